"""Every family passes ``check_family``, and broken ones do not."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.distributions.chains import maps
from bayeslife.distributions.chains.chain import Step
from bayeslife.distributions.pairs import PairDefinition
from bayeslife.numerics.arrays import NUMPY
from bayeslife.testing import check_family

NAMES = list(bl.families().name)
CHEN = bl.baseline(lambda x, lam, beta: lam * (np.exp(x**beta) - 1), "Chen")
# test_values.py compiles the main families. These add the remaining kinds of step and support.
COMPILED = ["Exponential", "Uniform", "Pareto", "BirnbaumSaunders", "LinearFailureRate", "BITLac", "BGE"]
IN_POINTS = set(pd.read_csv(Path(__file__).parents[1] / "reference" / "points.csv").family)
REST = [name for name in NAMES if name not in IN_POINTS and name not in COMPILED]
COMPOSED = [g.Cure(bl.Exponential), g.Discrete(bl.Exponential), CHEN]
MORE = [
    g.Power(g.Cure(bl.Gamma)),
    g.Discrete(g.Power(g.Cure(bl.Weibull))),
    g.OrderStatistic(bl.Weibull, 3, 7),
    g.ShockMinimum(bl.BXIIME),
    g.BlockBasu(g.ShockMaximum(g.ReversedToppLeone(bl.Fr))),
    bl.BITLac.freeze(1, 2, 3).maximum().family,
    bl.baseline(lambda x, a, lam: -np.log(1 - (1 - np.exp(-lam * x)) ** a)),
    bl.baseline(lambda x, a, b: a * np.sinh(x) * np.tanh(x) + b * np.arcsinh(x) * np.arctan(np.sqrt(x))),
]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("family", [*NAMES, *COMPOSED, *MORE], ids=str)
def test_in_numpy(family):
    family, rng = bl.family(family), np.random.default_rng(1)
    check_family(family, pymc=False)
    for _ in range(2):
        params = {p.name: p.constrain(NUMPY, rng.normal()) for p in definition_of(family).parameters}
        check_family(family, params, pymc=False, draws=2000)


@pytest.mark.parametrize(
    "family",
    [*COMPILED, *COMPOSED, *(pytest.param(f, marks=pytest.mark.slow) for f in REST + MORE)],
    ids=str,
)
def test_compiled(family, interpreted):
    check_family(family)


EXPONENTIAL = definition_of(bl.Exponential)


def broken(forward=maps.RAISE.forward, inverse=maps.RAISE.inverse):
    """Return the exponential family with a faulty step."""
    step = Step(maps.Map(forward, inverse, shift=1), ("lam",))
    return bl.Family(replace(EXPONENTIAL, chain=replace(EXPONENTIAL.chain, steps=(step,))))


def with_step(forward, inverse=lambda xp, z: z):
    return bl.Family(replace(EXPONENTIAL, chain=EXPONENTIAL.chain.then(maps.Map(forward, inverse))))


@pytest.mark.parametrize(
    ("family", "check"),
    [
        (with_step(lambda xp, z: (z, 1e-4)), "mass:"),
        (with_step(lambda xp, z: (z, xp.where(z < -300, 0.01, 0.0))), "density against cdf:"),
        (with_step(lambda xp, z: (z, 0.0), lambda xp, z: xp.maximum(z, -400.0)), "inverse:"),
        (with_step(lambda xp, z: (z, 0.0), lambda xp, z: z + 0.2), "draws:"),
        (
            broken(lambda xp, z, a: (z + 2 * xp.log(a), 0.0), lambda xp, z, a: z - 2 * xp.log(a)),
            "unit of time:",
        ),
        (bl.Family(replace(definition_of(bl.Weibull), recipe=["catalogue", "LogLogistic"])), "recipe:"),
        (with_step(lambda xp, z: (z - 3 * xp.exp(-(z**2)), 0.0)), "The cdf falls"),
        (bl.baseline(lambda x, a: x * (x - 30) ** 2 / 100 + a * x), "tails: Custom is not a law"),
    ],
)
def test_a_broken_family_is_caught(family, check):
    with pytest.raises(AssertionError, match=check):
        check_family(family, pymc=False)


def test_a_broken_pair_is_caught(monkeypatch):
    monkeypatch.setattr(PairDefinition, "log_normaliser", lambda *_: 0.0)
    with pytest.raises(AssertionError, match=r"(?s)mass:.*joint survival"):
        check_family(bl.BITLac, pymc=False)


@pytest.mark.parametrize(
    ("forward", "message"),
    [
        (lambda xp, z: (z + (xp is not NUMPY) * 1e-6, 0.0), "logpdf at"),
        (lambda xp, z: (z + 1e-30 * xp.sqrt(xp.maximum(z, 0.0) * (z < 0)), 0.0), "gradient of logpdf in lam"),
    ],
)
def test_a_broken_graph_is_caught(forward, message):
    with pytest.raises(AssertionError, match=f"(?s)PyTensor:.*{message}"):
        check_family(with_step(forward))
