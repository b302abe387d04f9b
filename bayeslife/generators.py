"""Composable generators: each takes a family and returns a full family.

``base`` is a family or its name. A number for any other argument fixes that parameter; by default it is free.

With G the cdf of the base family, O = G / (1 - G) is its odds. A generator's parameters come before the
base's (`Scaled` and `PowerTime` put theirs last), and one whose name is taken gets the suffix ``_2``.

Examples
--------
>>> from bayeslife import generators as g
>>> g.Poisson(g.BurrX(bl.Weibull.fix(beta=1.0))).parameter_names
('lam', 'theta', 'alpha')
"""

from .distributions import catalogue as _catalogue  # noqa: F401  (so that a base can be given by name)
from .distributions.composites.builders import CompetingRisks, Mixture, Threshold
from .distributions.generators import (
    MO,
    TX,
    Beta,
    BurrX,
    Cure,
    Discrete,
    GammaG,
    InvertedToppLeone,
    Kum,
    Lehmann,
    Maximum,
    Minimum,
    OddBIII,
    OddBXII,
    OddWeibull,
    OrderStatistic,
    Poisson,
    Power,
    PowerTime,
    ReversedToppLeone,
    Scaled,
    Transmuted,
    Unit,
)
from .distributions.pairs import BlockBasu, ShockMaximum, ShockMinimum

__all__ = [
    "MO",
    "TX",
    "Beta",
    "BlockBasu",
    "BurrX",
    "CompetingRisks",
    "Cure",
    "Discrete",
    "GammaG",
    "InvertedToppLeone",
    "Kum",
    "Lehmann",
    "Maximum",
    "Minimum",
    "Mixture",
    "OddBIII",
    "OddBXII",
    "OddWeibull",
    "OrderStatistic",
    "Poisson",
    "Power",
    "PowerTime",
    "ReversedToppLeone",
    "Scaled",
    "ShockMaximum",
    "ShockMinimum",
    "Threshold",
    "Transmuted",
    "Unit",
]
