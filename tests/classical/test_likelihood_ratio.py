"""The likelihood-ratio test, and the law that it takes its p-value from."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g

BEARINGS = bl.datasets.load("ball_bearings")
X = np.asarray(BEARINGS)
WEIBULL, EXPONENTIAL = bl.estimate(X, "Weibull"), bl.estimate(X, "Exponential")


def test_a_regular_null_against_scipy():
    weibull = stats.weibull_min.logpdf(X, *stats.weibull_min.fit(X, floc=0)).sum()
    statistic = 2 * (weibull - stats.expon.logpdf(X, scale=X.mean()).sum())
    result = bl.likelihood_ratio(EXPONENTIAL, WEIBULL)
    assert (result.df, result.method, result.boundary) == (1, "chi-square", False)
    assert [result.statistic, result.p_value] == pytest.approx(
        [statistic, stats.chi2.sf(statistic, 1)], rel=1e-5
    )
    assert "chi-square with 1 df" in repr(result)


@pytest.mark.filterwarnings("ignore:.*(ridge|fits best at a boundary|presses against):bayeslife.TrustWarning")
@pytest.mark.parametrize(
    ("smaller", "larger", "null"),
    [
        ("Exponential", "Gompertz", "boundary"),
        ("Exponential", "GompertzPH", "interior"),
        ("LogNormal", "GeneralizedGamma", "boundary"),
        ("LogNormal", "PrenticeGamma", "interior"),
        (g.Transmuted(bl.Weibull).fix(a=-1), g.Transmuted(bl.Weibull), "boundary"),
        ("Weibull", g.Threshold(bl.Weibull), "irregular"),
        ("Weibull", g.Mixture([bl.Weibull, bl.Weibull]), "irregular"),
    ],
)
def test_where_the_null_lies(smaller, larger, null):
    assert bl.likelihood_ratio(bl.estimate(X, smaller), bl.estimate(X, larger), replications=1).null == null


def test_a_cured_share_of_zero_is_a_boundary():
    data = bl.Lifetimes(np.minimum([*X, 999], 200), [1] * len(X) + [0])
    cure = bl.estimate(data, g.Cure(bl.Weibull))
    one, two = (bl.likelihood_ratio(bl.estimate(data, name), cure) for name in ("Weibull", "Exponential"))
    assert one.method == "chi-bar-square" and one.statistic > 0.1
    assert one.p_value == pytest.approx(stats.norm.sf(np.sqrt(one.statistic)))
    assert two.p_value == pytest.approx(stats.chi2.sf(two.statistic, [1, 2]).mean())
    with pytest.warns(bl.TrustWarning, match="boundary"):
        nothing_cured = bl.estimate(X, g.Cure(bl.Weibull))
    assert bl.likelihood_ratio(WEIBULL, nothing_cured).p_value == 1


def test_covariates_and_groups():
    kidney = bl.datasets.load("kidney")
    plain, female = (
        bl.estimate(kidney, "Weibull"),
        bl.estimate(kidney, "Weibull", formula={"hazard": "female"}),
    )
    both = bl.estimate(kidney, "Weibull", formula="age + female")
    assert [bl.likelihood_ratio(smaller, both).null for smaller in (plain, female)] == ["interior"] * 2
    grouped = bl.likelihood_ratio(both, bl.estimate(kidney, "Weibull", formula="age + female", group="id"))
    assert (grouped.df, grouped.method) == (1, "chi-bar-square")
    with pytest.warns(bl.TrustWarning, match="not seem to be nested"):
        other = bl.estimate(kidney, "Weibull", formula={"time": "female", "alpha": "female"})
        result = bl.likelihood_ratio(bl.estimate(kidney, "Weibull", formula="age"), other, replications=9)
    assert (result.null, result.replications) == ("outside", 9)


def test_the_bootstrap_against_an_exact_law():
    """Twice the total time on test, in units of the mean, is chi-square."""
    x = np.array([0.2, 0.5, 2.9, 4.4])
    known, free = bl.estimate(x, bl.Exponential.fix(lam=1)), bl.estimate(x, "Exponential")
    result = bl.likelihood_ratio(known, free, method="bootstrap", replications=400)
    means = stats.gamma.ppf((np.arange(20_000) + 0.5) / 20_000, 4) / 4
    exact = np.mean(8 * (means - 1 - np.log(means)) >= result.statistic)
    assert result.p_value == pytest.approx(exact, rel=3 / np.sqrt(20)) and result.replications < 400


def test_what_is_refused():
    with pytest.raises(bl.DataError, match="different data"):
        bl.likelihood_ratio(EXPONENTIAL, bl.estimate(X / 2, "Weibull"))
    with pytest.raises(ValueError, match="method='ml'"):
        bl.likelihood_ratio(EXPONENTIAL, bl.estimate(X, "Weibull", "mps"))
    with pytest.raises(ValueError, match="smaller model first"):
        bl.likelihood_ratio(WEIBULL, EXPONENTIAL)
    with pytest.raises(ValueError, match="fits worse"):
        bl.likelihood_ratio(bl.estimate(X, bl.Weibull.fix(alpha=2)), bl.estimate(X, "Gompertz"))
    with pytest.raises(TypeError, match=r"bl\.estimate"):
        bl.likelihood_ratio(EXPONENTIAL, WEIBULL.law)
