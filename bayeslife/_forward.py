"""The few convenience methods that are answered by a later layer.

Imports run one way between the layers. A method such as ``law.loglik(data)`` or ``fit.plot()`` belongs on
its object all the same, so it forwards through this table, which is the complete list of such calls.
"""

from importlib import import_module
from typing import Any

_TARGETS = {
    "rebuild": "distributions.recipes",
    "help_text": "distributions.recipes",
    "expression": "distributions.symbolic.formulas",
    "as_latex": "distributions.symbolic.formulas",
    "displayed_formula": "distributions.symbolic.formulas",
    "Law": "laws.single",
    "PairLaw": "laws.paired",
    "variable": "model.custom_dist",
    "row_loglik": "model.blocks",
    "save_fit": "io.saved.fits",
    "save_own": "io.saved.own",
    "save_comparison": "studies.comparison.saving",
    "overview": "plots",
    "comparison": "plots",
    "sensitivity": "plots",
    "simulation": "plots",
    "calibration": "plots",
    "write_report": "report",
}


def forward(name: str, /, *args: Any, **kwargs: Any) -> Any:
    """Call the function ``name`` in the layer that owns it."""
    return getattr(import_module(f"bayeslife.{_TARGETS[name]}"), name)(*args, **kwargs)
