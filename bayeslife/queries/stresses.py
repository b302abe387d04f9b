"""The scales on which covariates act, and which of them are the stresses of an accelerated test."""

import re

import numpy as np

from ..estimands import LINEAR, LOG, Scale
from ..model.formulas.expressions import Column, Operation, Transform, walk
from ..model.formulas.syntax import parse
from ..model.formulas.transforms import ZERO_CELSIUS
from ..protocols import Model
from .strata import MOST_LEVELS

ARRHENIUS = Scale(
    lambda celsius: -1 / np.maximum(celsius + ZERO_CELSIUS, 1e-9),
    lambda x: -1 / np.minimum(x, -1e-9) - ZERO_CELSIUS,
)
IN_KELVIN = Scale(lambda kelvin: -1 / np.maximum(kelvin, 1e-9), lambda x: -1 / np.minimum(x, -1e-9))
TEMPERATURES = (ARRHENIUS, IN_KELVIN)
_SCALES = dict.fromkeys(["arrhenius", "eyring", "from C"], ARRHENIUS) | {"from K": IN_KELVIN}
_SCALES |= {prefix + name: LOG for name in ("log", "log2", "log10") for prefix in ("", "np.")}
_STRESS_NAME = re.compile(r"(?<![a-z])(stress|volt|kv|celsius|kelvin|temp|humid)", re.IGNORECASE)


def stress_scales(model: Model) -> dict[str, Scale]:
    """Return each numeric covariate with the scale on which the formulas make log life straight."""
    numeric = {} if model.covariates is None else model.covariates.select_dtypes("number")
    scales = {name: LINEAR for name, column in numeric.items() if column.nunique() > 1}
    factors = [tree for formula in model.formulas for tree in parse(formula.text).factors.values()]
    for node in (node for tree in factors for node in walk(tree)):
        if isinstance(node, Operation | Transform):
            operand = node.operands[0] if isinstance(node, Operation) else node.operand
            if isinstance(operand, Column) and node.name == "C":
                scales.pop(operand.name, None)
            elif isinstance(operand, Column) and operand.name in scales and node.name in _SCALES:
                scales[operand.name] = _SCALES[node.name]
    return scales


def stresses(model: Model) -> list[str]:
    """Return the covariates that make this a life-stress model.

    One is a temperature in Arrhenius's law, or shows two of three signs: a power law, few levels, the name.
    """
    found, scales = [], stress_scales(model)
    for name, column in model.covariates[list(scales)].items() if model.covariates is not None else ():
        signs = [scales[name] is LOG, column.nunique() <= MOST_LEVELS, bool(_STRESS_NAME.search(str(name)))]
        if scales[name] in TEMPERATURES or sum(signs) >= 2:
            found.append(name)
    return found
