"""PrenticeGamma, GompertzPH, the laws on the real line and ToppLeone, against mpmath and SciPy."""

import mpmath as mp
import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.testing import check_family


def prentice(w, q):
    """Return the log density of w and both log tails, by quadrature of the density in 40 digits."""
    with mp.workdps(40 + 2 * int(-np.log10(abs(q) or 1) + 1)):
        w, q = mp.mpf(w), mp.mpf(q)
        a = 1 / q**2 if q else None

        def exponent(v):
            return a * (q * v - mp.expm1(q * v)) if q else -v * v / 2

        constant = mp.log(abs(q)) + a * mp.log(a) - a - mp.loggamma(a) if q else -mp.log(2 * mp.pi) / 2
        side, rate = mp.sign(w), max(abs(mp.expm1(q * w) / q if q else w), mp.mpf(0.2))
        with mp.workdps(30 + int(-np.log10(float(abs(q)) or 1) + 1)):
            area = mp.quad(lambda u: mp.exp(exponent(w + side * u / rate) - exponent(w)), [0, 2, 10, 40, 150])
        density = constant + exponent(w)
        small = density + mp.log(area / rate)
        large = mp.log1p(-mp.exp(small))
        return [float(v) for v in (density, *((large, small) if w > 0 else (small, large)))]


@pytest.mark.parametrize("q", [0.0, 1e-9, -1e-4, 0.02, -0.0999, 0.1001, -0.7, 2.0])
def test_prentice_gamma_keeps_its_digits_in_both_tails(q):
    law = bl.PrenticeGamma.freeze(0.0, 1.0, q)
    for w in (-14.0, -2.9, -0.2, 1.0, 3.1, 14.0):
        x = np.exp(w)
        found = [law.logpdf(x) + w, law.logcdf(x), law.logsf(x)]
        assert found == pytest.approx(prentice(w, q), rel=2e-12, abs=1e-300)


def test_prentice_gamma_holds_the_lognormal_weibull_gamma_and_frechet():
    x, mu, sigma = np.geomspace(0.05, 60, 9), 0.7, 0.6
    special = {
        0.0: stats.lognorm(sigma, scale=np.exp(mu)),
        1.0: stats.weibull_min(1 / sigma, scale=np.exp(mu)),
        sigma: stats.gamma(sigma**-2, scale=np.exp(mu) * sigma**2),
        -1.0: stats.invweibull(1 / sigma, scale=np.exp(mu)),
    }
    for q, expected in special.items():
        law = bl.PrenticeGamma.freeze(mu, sigma, q)
        assert law.logpdf(x) == pytest.approx(expected.logpdf(x), rel=1e-11)
        assert law.ppf([0.01, 0.9]) == pytest.approx(expected.ppf([0.01, 0.9]), rel=1e-11)
        assert law.mean() == pytest.approx(expected.mean(), rel=1e-8)
    assert bl.PrenticeGamma.freeze(0.0, 1.0, -1.5).mean() == np.inf


@pytest.mark.parametrize("growth", [0.0, 1e-12, -1e-5, 0.004, 0.3, -0.3])
def test_gompertz_keeps_its_digits(growth):
    law = bl.GompertzPH.freeze(0.2, growth)
    for t in (1e-200, 1e-3, 2.4, 2.6, 50.0, 900.0):
        with mp.workdps(60):
            spent = mp.mpf(0.2) * (mp.expm1(mp.mpf(growth) * t) / growth if growth else t)
            expected = [-spent, mp.log(-mp.expm1(-spent)), 0.2 * mp.exp(mp.mpf(growth) * t)]
        found = [law.logsf(t), law.logcdf(t), law.hazard(t)]
        assert found == pytest.approx([float(v) for v in expected], rel=1e-11, abs=1e-50)


def test_whether_a_share_never_fails_depends_on_growth():
    law = bl.GompertzPH.freeze(0.2, [-0.1, 0.0, 0.1])
    rising = stats.gompertz(2.0, scale=10.0)
    assert law.sf(np.inf) == pytest.approx([np.exp(-2), 0, 0])
    assert law.mean() == pytest.approx([np.inf, 5.0, rising.mean()])
    assert law.ppf(0.9) == pytest.approx([np.inf, 5 * np.log(10), rising.ppf(0.9)])
    assert law.median()[0] == pytest.approx(-10 * np.log1p(-np.log(2) / 2))
    assert law.entropy() == pytest.approx([np.nan, 1 + np.log(5), rising.entropy()], nan_ok=True)
    assert law.hazard(np.inf) == pytest.approx([0.0, 0.2, np.inf])
    area = mp.quad(lambda t: mp.exp(2 * mp.expm1(-t / 10)), [0, 30])
    assert law.restricted_mean(30.0)[0] == pytest.approx(float(area))


def test_an_interval_on_the_plateau_keeps_its_digits():
    data = bl.Lifetimes.from_intervals([3.0, 15.0, 90.0], [4.0, 16.0, 95.0])
    with mp.workdps(80):
        sf = [[mp.exp(mp.expm1(-t) / 2) for t in ends] for ends in zip(data.lower, data.upper)]
        expected = [float(mp.log(start - end)) for start, end in sf]
    assert bl.GompertzPH.freeze(0.5, -1.0).loglik(data) == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("family", "peer"),
    [(bl.Normal, stats.norm), (bl.Logistic, stats.logistic), (bl.SmallestExtremeValue, stats.gumbel_l)],
)
def test_laws_on_the_real_line(family, peer):
    law, expected, x = family.freeze(3.0, 2.0), peer(3.0, 2.0), np.array([-60.0, -1.0, 3.0, 8.0, 14.0])
    for name in ("logpdf", "logcdf", "logsf"):
        assert getattr(law, name)(x) == pytest.approx(getattr(expected, name)(x), rel=1e-12, abs=1e-300)
    assert law.stats("mvs") == pytest.approx(expected.stats("mvs"), abs=1e-9)


def test_topp_leone():
    law, x = bl.ToppLeone.freeze(2.5), np.array([1e-50, 0.2, 0.9])
    assert law.logcdf(x) == pytest.approx(2.5 * np.log(x * (2 - x)), rel=1e-13)
    assert law.sf(1 - 2.0**-30) == pytest.approx(2.5 * 2.0**-60, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("family", "params"),
    [
        *((bl.PrenticeGamma, {"q": q}) for q in (0.0, -0.05, -1.3)),
        *((bl.GompertzPH, {"growth": growth}) for growth in (0.0, -0.4)),
        (g.Power(bl.GompertzPH), {"growth": -0.4}),
        (g.Cure(bl.GompertzPH), {"growth": 0.4}),
        (g.Cure(bl.GompertzPH), {"growth": -0.4}),
    ],
)
def test_conformance_on_either_side_of_zero(family, params):
    check_family(family, params, pymc=False)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("family", "params"),
    [
        *((bl.PrenticeGamma, {"q": q}) for q in (0.0, -0.05)),
        *((bl.GompertzPH, {"growth": growth}) for growth in (0.0, -0.4)),
    ],
)
def test_gradients_on_either_side_of_zero(family, params):
    check_family(family, params)
