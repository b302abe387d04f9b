"""One self-contained HTML page on a fit, an estimate or a comparison."""

from .page import write_report

__all__ = ["write_report"]
