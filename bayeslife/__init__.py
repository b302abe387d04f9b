"""Bayesian lifetime analysis on PyMC and ArviZ, beside maximum likelihood.

The public interface is what this package exports, with its modules ``datasets``, ``generators``, ``plots``
and ``testing``. It is listed in ``__init__.pyi`` and loaded on first use, so that classical work never
imports PyMC.
"""

import lazy_loader as _lazy

__version__ = "0.1.0"

__getattr__, __dir__, __all__ = _lazy.attach_stub(__name__, __file__)
