"""SHIM: import from binding.py, columns.py, groups.py and protocol.py."""

from .binding import Rows, Shifts, absorbers, apply_shifts
from .columns import Slopes
from .groups import GroupEffects
from .protocol import Term as Predictor

__all__ = ["GroupEffects", "Predictor", "Rows", "Shifts", "Slopes", "absorbers", "apply_shifts"]
