"""Competing risks, mixtures and thresholds as laws, against SciPy and closed forms."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, special, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.testing import check_family

W = bl.Weibull
MODES = g.CompetingRisks({"wear": W, "shock": bl.LogNormal})
TWO = g.Mixture([W, W])
LATE = g.Threshold(W)
WEAR, SHOCK = stats.weibull_min(3.0, scale=10.0), stats.lognorm(1.2, scale=np.exp(2.5))


def modes():
    return MODES.freeze(3.0, 10.0, 2.5, 1.2)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        (MODES, {}),
        (TWO, {"alpha_1": 3000.0, "beta_1": 50.0, "weight_1": 0.999}),
        (LATE, {"alpha": 0.3}),
        (g.CompetingRisks([bl.BXIIME, bl.PBXLL]), {}),
        (g.CompetingRisks([g.Cure(W), g.Cure(bl.LogNormal)]), {}),
        (g.CompetingRisks([TWO, LATE]), {}),
        (g.CompetingRisks([W, bl.Uniform]), {}),
        (g.Mixture([W, bl.Gamma, bl.Fr]), {}),
        (g.Mixture([g.Cure(W), W]), {}),
        (g.Mixture([LATE, LATE]), {"alpha_1": 0.6}),
        (g.Mixture([W, bl.Gumbel]), {}),
        (g.Threshold(TWO), {}),
        (g.Threshold(g.Cure(bl.BirnbaumSaunders)), {}),
        (g.Cure(TWO), {}),
        (g.PowerTime(g.Power(LATE)), {}),
        (g.Discrete(TWO), {}),
        (g.OrderStatistic(MODES, 2, 5), {}),
    ],
    ids=lambda value: getattr(value, "name", ""),
)
def test_composites_conform(family, params):
    check_family(family, params, pymc=False, draws=2000)


@pytest.mark.slow
@pytest.mark.parametrize(
    "family", [MODES, TWO, LATE, g.Mixture([g.Cure(W), g.Threshold(bl.LogNormal)])], ids=lambda f: f.name
)
def test_composites_conform_in_pymc(family):
    check_family(family)


def test_competing_hazards_add_in_both_tails():
    law, x = modes(), np.array([1e-90, 1e-3, 4.0, 30.0, 1e4, 1e40])
    assert_allclose(law.logsf(x), WEAR.logsf(x) + SHOCK.logsf(x), rtol=1e-12)
    hazard = 0.3 * (x / 10) ** 2 + np.exp(SHOCK.logpdf(x) - SHOCK.logsf(x))
    assert_allclose(law.hazard(x), hazard, rtol=1e-11)
    assert_allclose(law.logcdf(1e-200), 3 * np.log(1e-201), rtol=1e-14)


def test_incidence_is_the_integral_of_each_cause():
    times = np.array([12.0, 0.5, np.inf, 0.0])
    expected = [
        [
            integrate.quad(lambda x: own.pdf(x) * other.sf(x), 0, min(t, 60.0), epsabs=1e-14)[0]  # noqa: B023
            for own, other in ((WEAR, SHOCK), (SHOCK, WEAR))
        ]
        for t in times
    ]
    assert modes().labels == ("wear", "shock")
    assert_allclose(modes().incidence(times), expected, rtol=1e-8)


def test_incidence_broadcasts_and_leaves_the_cured_out():
    rates = np.array([[1.0], [3.0]])
    law = g.Cure(g.CompetingRisks([bl.Exponential] * 2)).freeze(0.25, rates, 1.0)
    times = np.array([0.1, 1.0, np.inf])
    failed = -0.75 * np.expm1(-(rates + 1) * times)
    assert_allclose(law.incidence(times), np.stack([rates * failed, failed], -1) / (rates + 1)[..., None])


def test_removing_a_cause_leaves_the_others():
    assert_allclose(modes().without("shock").ppf([1e-9, 0.1]), WEAR.ppf([1e-9, 0.1]))
    assert_allclose(modes().part("shock").mean(), SHOCK.mean())
    three = g.CompetingRisks(dict.fromkeys("abc", bl.Exponential)).freeze(1.0, 2.0, 4.0)
    rest = pickle.loads(pickle.dumps(three.without("b")))
    assert_allclose([rest.mean(), *rest.incidence(np.inf)], [0.2, 0.2, 0.8])
    with pytest.raises(ValueError, match="Did you mean 'wear'"):
        modes().without("waer")
    with pytest.raises(ValueError, match="must remain"):
        modes().without("wear", "shock")
    with pytest.raises(TypeError, match="has no parts"):
        W.freeze(2, 1).incidence(1.0)


def test_a_mixture_is_exact_in_both_tails_and_between_its_components():
    law, x = TWO.freeze(8.0, 1.0, 40.0, 100.0, 0.3), np.array([1e-30, 0.9, 5.0, 101.0, 500.0, 1e5])
    parts, weights = [stats.weibull_min(8.0), stats.weibull_min(40.0, scale=100.0)], np.array([[0.3], [0.7]])
    expected = special.logsumexp([part.logpdf(x) for part in parts], b=weights, axis=0)
    assert_allclose(law.logpdf(x), expected, rtol=1e-12)
    assert_allclose(law.logsf(1e5), np.log(0.3) - 1e40)
    assert_allclose(law.hazard(1e5), 8e35, rtol=1e-12)
    gap = bl.Lifetimes.from_intervals([4.0], [5.0])
    assert_allclose(law.loglik(gap), np.log(0.7 * (0.05**40 - 0.04**40)), rtol=1e-12)


def test_a_narrow_component_is_never_missed():
    law = g.Mixture([W, bl.LogNormal]).freeze(1.0, 1.0, np.log(3e4), 1e-5, 0.999)
    assert_allclose(law.mean(), 0.999 + 30.0, rtol=1e-8)
    assert_allclose(law.incidence(np.inf), [0.999, 0.001], rtol=1e-8)
    assert_allclose(law.mean_residual_life(100.0), 3e4 - 100, rtol=1e-8)


def test_three_components_have_plain_weights():
    family = g.Mixture([bl.Exponential] * 3)
    assert family.parameter_names[3:] == ("weight_1", "share_2")
    law = family.freeze(1.0, 2.0, 4.0, 0.2, 0.25)
    assert_allclose(law.weights(), [0.2, 0.2, 0.6])
    assert_allclose(law.mean(), 0.2 + 0.1 + 0.15)


@pytest.mark.parametrize("shape", [0.2, 1.0, 2.5])
def test_a_threshold_moves_the_law(shape):
    law, peer = LATE.freeze(shape, 2.0, 1000.0), stats.weibull_min(shape, 1000.0, 2.0)
    x = np.array([0.0, 999.0, 1000.0 + 1e-11, 1001.0, 1100.0])
    for name in ("logpdf", "logcdf", "logsf"):
        assert_allclose(getattr(law, name)(x), getattr(peer, name)(x), rtol=1e-12)
    assert_allclose(law.stats("mvs"), peer.stats("mvs"), rtol=1e-8)
    assert_allclose([law.entropy(), law.ppf(0.0)], [peer.entropy(), 1000.0], rtol=1e-9)
    assert_allclose(law.mean_residual_life([0.0, 400.0]), peer.mean() - np.array([0.0, 400.0]))
    assert_allclose(law.mode(), 1000.0 + 2.0 * max(1 - 1 / shape, 0.0) ** (1 / shape))
    assert law.support() == (1000.0, np.inf)
    assert_allclose(law.minimum(4).mean(), 1000.0 + (peer.mean() - 1000.0) * 4 ** (-1 / shape))


def test_a_threshold_of_zero_is_the_base():
    assert_allclose(LATE.freeze(2.0, 3.0, 0.0).stats(), stats.weibull_min(2.0, scale=3.0).stats())
    assert g.Threshold(W, 0.0).has_scale
    assert not g.Threshold(W, 1.0).has_scale


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: g.Mixture(W), TypeError, "a list or a dict"),
        (lambda: g.CompetingRisks([W]), ValueError, "at least two"),
        (lambda: g.CompetingRisks({1: W, "1": W}), ValueError, "distinct"),
        (lambda: g.Mixture([W, bl.BITL]), TypeError, "single lifetimes"),
        (lambda: g.Threshold(bl.Gumbel), TypeError, r"on \(0, inf\)"),
        (lambda: LATE.freeze(1.0, 1.0, -1.0), ValueError, "threshold"),
    ],
)
def test_bad_composites_are_refused(build, error, message):
    with pytest.raises(error, match=message):
        build()
