"""The terms that causes of failure add, against quadrature and closed forms."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import bayeslife as bl
from bayeslife import generators as g

MODES = g.CompetingRisks({"wear": bl.Weibull, "shock": bl.Weibull})


def chance(own, other, low, high):
    return integrate.quad(lambda x: own.pdf(x) * other.sf(x), low, high, epsabs=0, epsrel=1e-10)[0]


def test_known_masked_and_censored_rows():
    wear, shock = stats.weibull_min(3.0, scale=10.0), stats.weibull_min(0.7, scale=30.0)
    data = bl.Lifetimes(
        [4.0, 6.0, 7.0, 9.0], [1, 1, 1, 0], [0, 2.0, 0, 0], [1, 1, 2, 1], cause=["shock", "wear", None, None]
    )
    expected = [
        shock.pdf(4) * wear.sf(4),
        wear.pdf(6) * shock.sf(6) / (wear.sf(2) * shock.sf(2)),
        (wear.pdf(7) * shock.sf(7) + shock.pdf(7) * wear.sf(7)) ** 2,
        wear.sf(9) * shock.sf(9),
    ]
    assert_allclose(MODES.freeze(3.0, 10.0, 0.7, 30.0).loglik(data), np.log(expected), rtol=1e-12)


@pytest.mark.parametrize("shapes", [(3.0, 0.7), (6.0, 0.3), (1.0, 2.0)])
@pytest.mark.parametrize("ends", [(0.0, 3.0), (0.0, 15.0), (0.01, 12.0), (5.0, 6.0), (10.0, 20.0)])
def test_a_cause_known_within_an_interval(shapes, ends):
    wear, shock = stats.weibull_min(shapes[0], scale=10.0), stats.weibull_min(shapes[1], scale=30.0)
    data = bl.Lifetimes.from_intervals([ends[0]] * 2, [ends[1]] * 2, cause=["wear", "shock"])
    expected = np.log([chance(wear, shock, *ends), chance(shock, wear, *ends)])
    assert_allclose(MODES.freeze(shapes[0], 10.0, shapes[1], 30.0).loglik(data), expected, atol=2e-6)


def test_causes_under_a_cure_a_threshold_and_whole_periods():
    rates = g.CompetingRisks({"a": bl.Exponential, "b": bl.Exponential})
    data, early = bl.Lifetimes([2.0], cause=["b"]), bl.Lifetimes.from_intervals([0.5], [2.0], cause=["b"])
    assert_allclose(g.Cure(rates).freeze(0.4, 1.0, 3.0).loglik(data), np.log(0.6 * 3.0) - 8.0)
    assert_allclose(g.Threshold(rates).freeze(1.0, 3.0, 1.0).loglik(early), np.log(-0.75 * np.expm1(-4.0)))
    assert_allclose(g.Discrete(rates).freeze(1.0, 3.0).loglik(data), np.log(-0.75 * np.expm1(-4.0)) - 8.0)


def test_a_cause_that_the_family_lacks_is_refused_and_a_plain_family_ignores_causes():
    data = bl.Lifetimes([1.0, 2.0, 4.0], cause=["wear", "Shock", "wear"])
    with pytest.raises(bl.DataError, match=r"failures from 'Shock'.*Did you mean 'shock'"):
        bl.estimate(data, MODES)
    assert bl.estimate(data, bl.Weibull).loglik == bl.estimate(data.time, bl.Weibull).loglik


def test_what_sees_only_times_refuses_causes():
    data = bl.Lifetimes([1.0, 2.0, 4.0, 5.0, 7.0], cause=["wear", "shock", "wear", "shock", "wear"])
    with pytest.raises(bl.DataError, match="counts the causes"):
        bl.compare(data, [MODES, bl.Weibull], bayesian=False)
    with pytest.raises(bl.DataError, match="cannot use their causes"):
        bl.estimate(data, MODES, method="mps")
    with pytest.raises(bl.DataError, match="cannot use their causes"):
        bl.estimate(data, MODES).gof()
