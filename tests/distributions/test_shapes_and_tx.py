"""The shapes of hazards, the T-X construction, and the reversed hazard of pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.cli import notation
from bayeslife.testing import check_family

UP, DOWN, HUMP = "increasing", "decreasing", "upside-down bathtub"


@pytest.mark.parametrize(
    ("family", "values", "shapes"),
    [
        (bl.Weibull, ([0.5, 1, 1.0001, 40], 1e6), [DOWN, "constant", UP, UP]),
        (bl.Gamma, ([0.01, 0.999, 1, 1.001, 500], 3), [DOWN, DOWN, "constant", UP, UP]),
        (bl.LogNormal, (0, [0.01, 1, 40]), [HUMP] * 3),  # the outer two turn at probabilities below 1e-300
        (bl.LogLogistic, ([0.5, 1, 1.001], 2), [DOWN, DOWN, HUMP]),
        (bl.GompertzPH, (1, [-1, 0, 1]), [DOWN, "constant", UP]),
        # Mudholkar and Srivastava's four regions, by the shape and its product with the power
        (g.Power(bl.Weibull), ([0.2, 4, 2, 0.5], [2, 0.5, 2, 0.5], 1), ["bathtub", HUMP, UP, DOWN]),
        (bl.BirnbaumSaunders, ([0.1, 3], 1), [HUMP] * 2),
        (bl.Normal, (0, [1e-6, 1e6]), [UP] * 2),
        (g.Cure(bl.Weibull), (0.3, [1, 2], 1), [DOWN, HUMP]),
        (g.Discrete(bl.Weibull), ([0.5, 1, 1, 3], [5, 0.01, 1e7, 0.1]), [DOWN, "constant", "constant", UP]),
        (g.Discrete(bl.LogLogistic), (3, [0.2, 30]), [DOWN, HUMP]),
        (g.Discrete(g.Cure(bl.Exponential)), (0.3, [0.01, 2]), [DOWN] * 2),
        (g.CompetingRisks([bl.Weibull] * 2), (0.5, 1, [0.7, 3], 100), [DOWN, "bathtub"]),
        (g.Threshold(bl.Exponential), ([1, 2], 5), ["constant"] * 2),
    ],
)
def test_hazards_have_their_known_shapes(family, values, shapes):
    assert family.freeze(*values).hazard_shape().tolist() == shapes


def test_further_turns_are_named_in_order():
    law = bl.piecewise([1, 1.2, 3, 4]).freeze(1, 2, 0.5, 0.5, 3)
    assert law.hazard_shape() == "increasing-decreasing-increasing"
    narrow = g.Mixture([bl.Exponential, bl.LogNormal.fix(mu=1, sigma=0.001)])
    assert "increasing-decreasing" in narrow.freeze(0.5, 0.5).hazard_shape()


def test_tx_of_the_odds_is_bxiime():
    family, x = g.TX(bl.BXII, link="odds")(bl.ME), np.geomspace(1e-30, 1e4, 30)
    assert_allclose(family.freeze(2, 0.5, 3).logpdf(x), bl.BXIIME.freeze(0.5, 2, 3).logpdf(x), rtol=1e-12)
    assert notation.family("tx(BXII, ME, link=odds)") == notation.family(family.name) == family
    assert "T-X" in family.__doc__ and r"\lambda" in family.latex("cdf")


def test_tx_of_the_cumulative_hazard_renames_what_is_taken():
    family, x = g.TX(bl.Gamma)(bl.LogLogistic), np.array([0.1, 1, 50])
    assert family.parameter_names == ("alpha_2", "scale", "alpha", "beta")
    expected = stats.gamma(2, scale=0.7).cdf(-stats.fisk(3, scale=5).logsf(x))
    assert_allclose(family.freeze(2, 0.7, 3, 5).cdf(x), expected, rtol=1e-10)
    check_family(family, pymc=False)
    check_family(g.TX(bl.LinearFailureRate)(bl.Weibull.fix(beta=1)), pymc=False)
    with pytest.raises(TypeError, match=r"on \(0, inf\)"):
        g.TX(bl.Normal)


def test_the_reversed_hazard_of_a_maximum_law_is_the_product_of_those_of_its_parts():
    def rate(x):
        return 0.7 / np.expm1(0.7 * x)

    found = bl.BGE.freeze(1, 2, 1.5, 0.7).reversed_hazard([[1, 2], [2, 1], [1, 1], [1e-99, 1e-90]])
    both = rate(1) * rate(2)
    assert_allclose(found, [2.5 * 2 * both, 1 * 3.5 * both, 1.5 * rate(1), 5 * rate(1e-99) * rate(1e-90)])
