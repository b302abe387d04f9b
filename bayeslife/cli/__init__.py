"""The ``bayeslife`` command. Nothing heavy is imported until the arguments have been read."""

from .process import main

__all__ = ["main"]
