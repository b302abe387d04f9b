"""Users' baselines and generators, against the same formulas in hundreds of digits."""

import json
import pickle
from functools import cache
from types import SimpleNamespace

import mpmath as mp
import numpy as np
import pymc as pm
import pytest
from numpy.testing import assert_allclose
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.distributions.recipes import rebuild
from bayeslife.testing import check_family

pytestmark = pytest.mark.filterwarnings("error")

FLOATS = SimpleNamespace(**vars(np) | {name: getattr(special, name) for name in ("erf", "erfc", "gamma")})
DIGITS = SimpleNamespace(**vars(mp) | {"arctan": mp.atan, "arcsin": mp.asin, "gamma": cache(mp.gamma)})
INF = np.inf

MAPS = {
    "alpha power": lambda m, G, a, b: (a ** (G**b) - 1) / (a - 1),
    "Kumaraswamy": lambda m, G, a, b: 1 - (1 - G**a) ** b,
    "Topp-Leone": lambda m, G, a, b: (G**b * (2 - G**b)) ** a,
    "sine": lambda m, G, a, b: m.sin(m.pi / 2 * G**a) ** b,
    "sine of a square": lambda m, G, a, b: m.sin(m.pi / 2 * (1 - (1 - G**b) ** 2) ** a),
    "cosine": lambda m, G, a, b: 1 - m.cos(m.pi / 2 * G**a) ** b,
    "tangent": lambda m, G, a, b: m.tan(m.pi / 4 * G**a) ** b,
    "arcsine": lambda m, G, a, b: 2 / m.pi * m.arcsin(G ** (a * b)),
    "odd log-logistic": lambda m, G, a, b: G**a / (G**a + b * (1 - G) ** a),
    "logistic of the odds": lambda m, G, a, b: b * (G / (1 - G)) ** a / (1 + b * (G / (1 - G)) ** a),
    "logarithmic": lambda m, G, a, b: m.log(1 + a * G**b) / m.log(1 + a),
    "DUS": lambda m, G, a, b: ((m.exp(a * G) - 1) / (m.exp(a) - 1)) ** b,
    "log-Lindley": lambda m, G, a, b: (G**a * (1 - a * m.log(G))) ** b,
    "half logistic": lambda m, G, a, b: ((1 - (1 - G) ** a) / (1 + (1 - G) ** a)) ** b,
    "error function": lambda m, G, a, b: m.erf(a * G**b) / m.erf(a),
    "smooth step": lambda m, G, a, b: (3 * G ** (2 * a) - 2 * G ** (3 * a)) ** b,
}
CDFS = {
    "alpha-power exponential": (lambda m, x, a, b: (a ** (1 - m.exp(-b * x)) - 1) / (a - 1), 0, INF),
    "Lindley": (lambda m, x, a, b: (1 - (1 + a + a * x) / (1 + a) * m.exp(-a * x)) ** b, 0, INF),
    "Erlang": (lambda m, x, a, b: (1 - m.exp(-a * x) * (1 + a * x + (a * x) ** 2 / 2)) ** b, 0, INF),
    "moment Weibull": (lambda m, x, a, b: 1 - (1 + (x / b) ** a) * m.exp(-((x / b) ** a)), 0, INF),
    "inverted Topp-Leone": (lambda m, x, a, b: 1 - (1 + 2 * b * x) ** a / (1 + b * x) ** (2 * a), 0, INF),
    "log-logistic": (lambda m, x, a, b: x**a / (x**a + b**a), 0, INF),
    "inverse Lomax": (lambda m, x, a, b: x**a / (b + x) ** a, 0, INF),
    "half logistic": (lambda m, x, a, b: ((m.exp(b * x) - 1) / (m.exp(b * x) + 1)) ** a, 0, INF),
    "growth beside time": (lambda m, x, a, b: x * m.exp(b * x) / (x * m.exp(b * x) + a), 0, INF),
    "half normal": (lambda m, x, a, b: m.erf((x / b) ** a / m.sqrt(2)), 0, INF),
    "half Cauchy": (lambda m, x, a, b: (2 / m.pi * m.arctan(x / b)) ** a, 0, INF),
    "lognormal": (lambda m, x, a, b: (1 + m.erf(m.log(x / b) / a)) / 2, 0, INF),
    "Weibull by its mean": (lambda m, x, a, b: 1 - m.exp(-((x * m.gamma(1 + 1 / a) / b) ** a)), 0, INF),
    "uniform mixture": (lambda m, x, a, b: (1 - (1 - m.exp(-b * x)) / (b * x)) ** a, 0, INF),
    "two rates": (lambda m, x, a, b: a / (a + 1) * (1 - m.exp(-x)) + (1 - m.exp(-b * x)) / (a + 1), 0, INF),
    "Cauchy": (lambda m, x, a, b: 0.5 + m.arctan((x - a) / b) / m.pi, -INF, INF),
    "normal": (lambda m, x, a, b: 0.5 * (1 + m.erf((x - a) / b)), -INF, INF),
    "Kumaraswamy": (lambda m, x, a, b: 1 - (1 - ((x - 2) / 3) ** a) ** b, 2, 5),
    "Pareto": (lambda m, x, a, b: (1 - (2 / x) ** a) ** b, 2, INF),
    "reversed Weibull": (lambda m, x, a, b: m.exp(-(((3 - x) / b) ** a)), -INF, 3),
}
PARAMETERS = (2.3, 0.7)


def assert_exact(law, cdf, times, rtol=2e-10):
    """Compare both tails, the density and the hazard with those of ``cdf`` in 450 digits."""
    with mp.workdps(450):
        for t in times:
            value, step = cdf(mp.mpf(t)), mp.mpf(abs(t)) / 10**60
            density = (cdf(t + step) - value) / step
            expected = [mp.log(value), mp.log(1 - value), mp.log(density), density / (1 - value)]
            found = [law.logcdf(t), law.logsf(t), law.logpdf(t), law.hazard(t)]
            assert_allclose(found, [float(v) for v in expected], rtol=rtol, atol=1e-300, err_msg=f"at {t}")


@pytest.mark.parametrize("name", MAPS)
def test_a_generator_keeps_both_tails(name):
    formula = MAPS[name]
    law = bl.generator(lambda G, a, b: formula(FLOATS, G, a, b))(bl.Exponential).freeze(*PARAMETERS, 1.0)
    exact = [mp.mpf(value) for value in PARAMETERS]
    times = [1e-60, 1e-12, 1e-4, 0.03, 0.7, 3.0, 6.0, 12.0, 40.0, 150.0]
    assert_exact(law, lambda t: formula(DIGITS, -mp.expm1(-t), *exact), times)


@pytest.mark.parametrize("name", CDFS)
def test_a_cdf_keeps_both_tails(name):
    formula, *support = CDFS[name]
    family = bl.baseline(cdf=lambda x, a, b: formula(FLOATS, x, a, b), support=support)
    law, tails = family.freeze(*PARAMETERS), np.array([1e-200, 1e-40, 1e-12, 1e-6, 1e-3, 0.02, 0.3])
    times = np.concatenate([law.ppf(tails), law.isf(tails)])
    times = times[np.abs(times[:, None] - support).min(axis=1) > 1e-14 * np.abs(times) + 1e-300]
    assert times.size >= 8
    assert_exact(law, lambda t: formula(DIGITS, t, *map(mp.mpf, PARAMETERS)), times)
    check_family(family, pymc=False, draws=500)


AlphaPower = bl.generator(lambda G, a: (a**G - 1) / (a - 1), name="AlphaPower")


def test_the_hazard_is_right_however_far_out():
    usual = bl.baseline(lambda x, a, lam: -np.log(1 - (a ** (1 - np.exp(-lam * x)) - 1) / (a - 1)))
    for family in (usual, AlphaPower(bl.Exponential)):
        assert_allclose(family.freeze(2.0, 1.0).hazard([40.0, 1e3, 1e15, 1e200]), 1.0, rtol=1e-12)


def test_a_generator_is_used_like_the_others():
    family = AlphaPower(g.Power("Weibull"))
    assert repr(family) == "AlphaPower(Power(Weibull))(a_2, a, alpha, beta)"
    assert family.has_scale
    assert AlphaPower(bl.Weibull, a=2.0) == AlphaPower(bl.Weibull, 2.0) == AlphaPower(bl.Weibull).fix(a=2.0)
    assert pickle.loads(pickle.dumps(AlphaPower))(bl.Weibull) == AlphaPower(bl.Weibull)
    assert rebuild(json.loads(json.dumps(definition_of(family).recipe, allow_nan=False))) == family
    for built in (
        family,
        g.Cure(AlphaPower(bl.Gamma)),
        AlphaPower(g.Cure(bl.Weibull)),
        AlphaPower(bl.Gumbel),
    ):
        check_family(built, pymc=False, draws=500)


def test_a_generator_fits_like_its_built_in_twin():
    data = bl.datasets.load("carbon_fibres")
    own = bl.generator(lambda G, c: G / (G + c * (1 - G)))(bl.Weibull)
    found, expected = bl.estimate(data, own), bl.estimate(data, g.MO(bl.Weibull))
    assert_allclose(found.loglik, expected.loglik, atol=1e-7)
    assert_allclose(found.summary(), expected.summary(), rtol=2e-3)


def test_zero_over_zero_is_its_limit():
    def assert_same(law, twin, rtol):
        x = np.array([0.2, 1.0, 9.0])
        found, expected = ([*d.cdf(x), *d.sf(x), *d.pdf(x), d.moment(2)] for d in (law, twin))
        assert_allclose(found, expected, rtol=rtol)

    assert_same(AlphaPower(bl.Weibull).freeze(1, 2, 3), stats.weibull_min(2, scale=3), 1e-10)
    growing = bl.baseline(lambda x, a, b: a / b * (np.exp(b * x) - 1), real="b")
    assert_same(growing.freeze(2, 0), stats.expon(0, 0.5), 1e-10)
    stages = bl.baseline(cdf=lambda x, a, b: 1 - (b * np.exp(-a * x) - a * np.exp(-b * x)) / (b - a))
    with pytest.warns(bl.TrustWarning, match="loses digits"):  # this one cancels close to its limit too
        assert_same(stages.freeze(2, 2), stats.gamma(2, scale=0.5), 1e-6)


def test_lost_digits_are_announced():
    with pytest.warns(bl.TrustWarning, match="loses digits where the survival function is below"):
        family = bl.baseline(cdf=lambda x, a: (np.exp(a * x) - 1) / (np.exp(a * x) + np.sqrt(x)))
    with pytest.warns(bl.TrustWarning, match="loses digits"):
        family.freeze(1.0)
    with pytest.warns(bl.TrustWarning, match="loses digits"):
        assert "lost_digits" in bl.estimate([0.3, 0.5, 1.1, 2.0], g.Scaled(family.fix(a=1))).flags


def test_a_cdf_given_as_a_cumulative_hazard():
    def F(x, lam, a):
        return (1 - np.exp(-lam * x)) ** a

    data = bl.datasets.load("leukaemia")
    with pytest.warns(bl.TrustWarning, match="levels off"):
        mistaken = bl.baseline(F)
    with (
        pytest.warns(bl.TrustWarning, match="misses the data"),
        pytest.warns(bl.TrustWarning, match=r"cdf=\.\.\."),
    ):
        assert "levels_off" in bl.estimate(data, mistaken).flags
    assert_allclose(mistaken.freeze(1, 2).sf(INF), np.exp(-1))
    advised = bl.estimate(data, bl.baseline(cdf=F))
    assert_allclose(advised.loglik, bl.estimate(data, bl.GeneralizedExponential).loglik, atol=1e-8)


def test_a_law_that_truly_levels_off():
    cured = bl.baseline(cdf=lambda x, p, a: p * x**a / (1 + x**a), bounds={"p": (0, 1)})
    law, twin = cured.freeze(0.7, 3.0), g.Cure(bl.LogLogistic).freeze(0.3, 3.0, 1.0)
    for method, at in [("sf", [2, INF]), ("pdf", [0.1, 1e30]), ("ppf", [0.5, 0.8]), ("restricted_mean", 9)]:
        assert_allclose(getattr(law, method)(at), getattr(twin, method)(at), rtol=1e-9)
    assert law.mean() == INF
    check_family(cured, pymc=False, draws=500)
    either = bl.baseline(lambda x, a, b: a / b * np.expm1(b * x), real=["b"]).freeze(0.5, [-1.0, 1.0])
    assert_allclose(either.sf(INF), [np.exp(-0.5), 0.0])
    assert_allclose(either.moment(2), [INF, stats.gompertz(0.5).moment(2)])


def test_a_domain_is_narrowed_to_what_makes_a_law():
    family, x = bl.baseline(lambda x, a, b: a * x + b * x**2, real=["a"]), bl.datasets.load("glass_fibres")
    with pytest.raises(ValueError, match="needs a >= 0"):
        family.freeze(-0.1, 1.0)
    with (
        pytest.warns(bl.TrustWarning, match="misses the data"),
        pytest.warns(bl.TrustWarning, match="boundary"),
    ):
        est = bl.estimate(x, family)
    rayleigh = 1 / np.mean(np.asarray(x) ** 2)
    assert_allclose(list(est.params.values()), [0.0, rayleigh], atol=1e-4)
    assert_allclose(family.freeze(0.0, 2.0).sf(1.5), np.exp(-4.5))
    transmuted = bl.generator(lambda G, a: (1 + a) * G - a * G**2, real="a")(bl.Weibull)
    with pytest.raises(ValueError, match="needs -1 <= a <= 1"):
        transmuted.freeze(1.2, 1, 1)


def test_an_optimum_on_a_slanting_wall_is_a_boundary():
    family = bl.baseline(lambda x, a, b: (a + b) * x + b * x**2, real=["a"])
    x = bl.datasets.load("glass_fibres")
    with pytest.raises(ValueError, match="not a law at a = -2, b = 1"):
        family.freeze(-2, 1)
    with (
        pytest.warns(bl.TrustWarning, match="misses the data"),
        pytest.warns(bl.TrustWarning, match="boundary: beyond these values"),
    ):
        est = bl.estimate(x, family)
    rayleigh = 1 / np.mean(np.asarray(x) ** 2)
    assert est.status == "boundary"
    assert_allclose(list(est.params.values()), [-rayleigh, rayleigh], rtol=1e-5)


@pytest.mark.slow
def test_priors_are_cut_off_at_a_wall():
    family, x = (
        bl.baseline(lambda x, a, b: (a + b) * x + b * x**2, real=["a"]),
        np.array([0.3, 0.6, 0.9, 1.4]),
    )
    priors = {"a": pm.Normal.dist(0, 2), "b": pm.Gamma.dist(2, 2)}
    drawn = bl.prior_predictive(x, family, priors, random_seed=1)["prior"]
    assert (drawn["a"] + drawn["b"] >= 0).all()
    rate, b = np.meshgrid(*[np.linspace(0.005, 11.995, 1200)] * 2)
    prior = stats.norm(0, 2).pdf(rate - b) * stats.gamma(2, scale=0.5).pdf(b)
    likelihood = np.prod([(rate + 2 * b * t) * np.exp(-rate * t - b * t * t) for t in x], axis=0)
    found = bl.fit(x, family, priors, random_seed=1).evidence().log_evidence
    assert found == pytest.approx(np.log(np.sum(prior * likelihood) / prior.sum()), abs=0.04)


def test_a_hazard_may_not_dip_below_zero_between_the_times():
    family = bl.baseline(lambda x, b: x + b * x**2 + x**3, real="b")  # its slope touches 0 at b = -sqrt(3)
    assert family.freeze(-1.732).hazard(0.577) > 0
    with pytest.raises(ValueError, match="not a law"):
        family.freeze(-1.7322)


def test_parameters_on_half_lines():
    data = bl.datasets.load("carbon_fibres")
    bounds = {"k": (1, INF), "c": (-INF, 5)}
    own = bl.estimate(data, bl.baseline(lambda x, k, c: (x / (5 - c)) ** k, bounds=bounds))
    shape, scale = bl.estimate(data, bl.Weibull).confint(method="profile").to_numpy()
    assert_allclose(own.confint(method="profile"), [shape, 5 - scale[::-1]], rtol=1e-4)


def test_gamma_of_time():
    with pytest.warns(bl.TrustWarning, match="loses digits where the survival function"):
        yule = bl.baseline(cdf=lambda x: 1 - 2 * special.gamma(1 + x) / special.gamma(3 + x)).freeze()
    x = np.array([1e-30, 0.01, 1.0, 1e3])
    assert_allclose(yule.cdf(x), x * (x + 3) / ((1 + x) * (2 + x)), rtol=1e-11)
    assert_allclose(yule.hazard(x), 1 / (1 + x) + 1 / (2 + x), rtol=1e-10)


def test_a_location_and_a_scale_on_the_real_line_follow_the_unit():
    normal = bl.baseline(cdf=lambda x, s, m: special.ndtr((x - m) / s), real="m", support=(-INF, INF))
    x = np.random.default_rng(1).normal(-3e6, 2e4, 50)
    est = bl.estimate(x, normal)
    assert normal.has_scale
    assert_allclose(
        [*est.params.values(), est.se["m"]], [x.std(), x.mean(), x.std() / np.sqrt(50)], rtol=1e-5
    )


def test_the_posterior_is_that_of_the_built_in_twin():
    data, own = bl.datasets.load("lung"), bl.generator(lambda G, c: G / (G + c * (1 - G)))(bl.Exponential)
    priors = {"c": bl.between(0.5, 10)}
    found, expected = (bl.fit(data, f, priors, random_seed=1).summary() for f in (own, g.MO(bl.Exponential)))
    assert (abs(found["median"] - expected["median"]) < 0.15 * expected["sd"]).all()


def test_moments_on_any_support():
    shifted = bl.baseline(cdf=lambda x, a: ((x + 1) / 4) ** a, support=(-1, 3)).freeze(2.5)
    above = bl.baseline(lambda x, a: (x - 2) ** a, support=(2, INF)).freeze(2.5)
    below = bl.baseline(cdf=lambda x, a: np.exp(-((1 - x) ** a)), support=(-INF, 1)).freeze(2.5)
    twins = stats.powerlaw(2.5, -1, 4), stats.weibull_min(2.5, 2), stats.weibull_max(2.5, 1)
    for law, twin in zip((shifted, above, below), twins):
        assert_allclose([*law.stats("mvs"), law.entropy()], [*twin.stats("mvs"), twin.entropy()], rtol=1e-8)


@pytest.mark.parametrize(
    ("build", "error", "message"),
    [
        (lambda: bl.baseline(), TypeError, "either a cumulative hazard or cdf="),
        (lambda: bl.baseline(cdf=lambda x, a: a * x), ValueError, "not a cdf"),
        (lambda: bl.baseline(cdf=lambda x, a: np.arctan(x / a) / 2), ValueError, "ends at 0.785"),
        (lambda: bl.baseline(cdf=lambda x, a: special.expit(a * x)), ValueError, r"support, \(0, inf\)"),
        (lambda: bl.baseline(lambda x, a: a * x, support=(0, "a")), TypeError, "two numbers"),
        (lambda: bl.baseline(lambda x, a: a * x, bounds={"b": (0, 1)}), ValueError, "parameters are"),
        (lambda: bl.baseline(lambda x, a: a * x, bounds={"a": (2, 1)}), ValueError, "lower end first"),
        (lambda: bl.baseline(lambda x, a: a * x, bounds={"a": (1, INF)}).freeze(1), ValueError, "a > 1"),
        (lambda: bl.baseline(cdf=lambda x, a: special.gammainc(a, x)), TypeError, "gammainc is not"),
        (lambda: bl.generator(lambda G, a: (1 - G) ** a), ValueError, "not a map of cdfs"),
        (lambda: AlphaPower(bl.Weibull, b=2), TypeError, "can fix only a"),
        (lambda: rebuild(["custom", "X", [], [], ["__import__", ""]]), ValueError, "cannot contain"),
    ],
)
def test_mistakes_are_named(build, error, message):
    with pytest.raises(error, match=message):
        build()
