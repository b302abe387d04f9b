"""Renyi's entropy, and the mode of a law of pairs."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special, stats

import bayeslife as bl
from bayeslife import generators as g

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("shape", [0.7, 1.0, 3.5])
def test_renyi_entropy_of_weibull(shape):
    order, scale = np.array([0.01, 0.5, 0.9995, 2.0, 3.0, 50.0]), 40.0
    power = order + (1 - order) / shape
    log_integral = (order - 1) * np.log(shape / scale) + special.gammaln(power) - power * np.log(order)
    expected = np.where(power > 0, log_integral / (1 - order), -np.inf)
    assert_allclose(bl.Weibull.freeze(shape, scale).renyi_entropy(order), expected, rtol=1e-8)


def test_renyi_entropy_at_its_limits():
    law, twin = bl.Gamma.freeze(3, 2), stats.gamma(3, scale=2)
    expected = [np.inf, twin.entropy(), twin.entropy(), -twin.logpdf(4)]
    assert_allclose(law.renyi_entropy([0, 1, 1 + 1e-12, np.inf]), expected, rtol=1e-9)
    assert_allclose(bl.Lomax.freeze(2, 1).renyi_entropy([0.3, 0.5]), [np.inf, 2 * np.log(2 * np.sqrt(2))])
    geometric = g.Discrete(bl.Exponential).freeze(np.log(2))
    assert_allclose(geometric.renyi_entropy(2), np.log(3))
    assert np.isnan(g.Cure(bl.Weibull).freeze(0.2, 1, 1).renyi_entropy([1, 2])).all()
    with pytest.raises(ValueError, match="at least 0"):
        law.renyi_entropy(-1)


@pytest.mark.parametrize(
    "law",
    [
        bl.BITL.freeze(1.0, 2.0, 1.5),
        bl.BITLac.freeze(9.0, 0.5, 0.2),
        bl.BGE.freeze(4.0, 2.0, 1.5, 0.1),
        bl.MOBW.freeze(0.1, 0.1, 3.0, 4.0),
    ],
    ids=repr,
)
def test_the_mode_of_pairs_against_a_direct_search(law):
    def depth(v, side):  # the earlier time and the gap, on the log scale
        return -law.logpdf(np.array([np.exp(v[0]), np.exp(v[0]) + np.exp(max(v[1], -25))])[::side])

    start, options = np.log(law.minimum().median()) * np.ones(2), {"xatol": 1e-9, "fatol": 1e-13}
    searches = {s: optimize.minimize(depth, start, (s,), "Nelder-Mead", options=options) for s in (1, -1)}
    side = min(searches, key=lambda s: searches[s].fun)
    assert_allclose(law.mode(), np.cumsum(np.exp(searches[side].x))[::side], rtol=1e-5)


def test_the_mode_of_pairs_at_an_end_and_for_many_parameters():
    assert_allclose(bl.MOBE.freeze(1, 2, 3).mode(), [0, 0])
    many = bl.BITL.freeze([1.0, 2.0], [2.0, 1.0], 1.5).mode()
    assert_allclose(many, [bl.BITL.freeze(1, 2, 1.5).mode(), many[0, ::-1]], rtol=1e-6)
