import pickle

import numpy as np
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import generators as g

TAXES = bl.datasets.load("taxes_revenue")
CENSORED = bl.Lifetimes([1.2, 1.9, 2.6, 3.1, 4.4, 5, 5], [1, 1, 1, 1, 1, 0, 0])
TIED = [2, 3, 3, 3, 5, 7, 7, 11]
METHODS = ["ml", "mps", "ls", "wls", "cvm", "ad"]


def test_criteria():
    result = bl.estimate(TAXES, "BXIIME")
    expected = 375.290 + np.array([0, 6, 6 * 59 / 55, 3 * np.log(59), 6 * np.log(np.log(59))])
    assert [result.m2ll, result.aic, result.aicc, result.bic, result.hqic] == pytest.approx(
        expected, abs=1e-3
    )
    assert "375.290" in repr(result) and "<table" in result._repr_html_()


@pytest.mark.parametrize("c", [1e-9, 1, 1e9])
def test_unit_of_time(c):
    result = bl.estimate(CENSORED * c, "Weibull")
    assert [result.params["alpha"], result.params["beta"] / c] == pytest.approx(
        [1.880943, 4.270019], rel=1e-6
    )
    assert result.loglik == pytest.approx(-11.623478 - 5 * np.log(c), abs=1e-6)
    assert not result.unit_dependent


@pytest.mark.parametrize(
    "family", ["BXIIME", "PBXFr", "GME", "LogNormal", "LinearFailureRate", g.Scaled(bl.GITL)]
)
@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")
def test_every_scale_family_follows_the_unit(family):
    data = bl.datasets.load("glass_fibres")
    one, other = bl.estimate(data, family), bl.estimate(data * 1e9, family)
    assert other.loglik + 63 * np.log(1e9) == pytest.approx(one.loglik, abs=1e-3)
    assert other.status == one.status


def test_a_family_without_scale_says_so():
    result = bl.estimate(TAXES, "ITL")
    x = np.asarray(TAXES)
    assert result.params["beta"] == pytest.approx(59 / np.log1p(x**2 / (1 + 2 * x)).sum(), rel=1e-7)
    assert result.unit_dependent and "depends on the unit" in repr(result)


def test_zero_times_as_intervals():
    t = np.array([0, 0, 1, 2, 2, 3, 5, 8])
    for data, family in ((bl.Lifetimes.from_intervals(t, t + 1), bl.Weibull), (t, g.Discrete(bl.Weibull))):
        assert list(bl.estimate(data, family).params.values()) == pytest.approx(
            [1.166945, 3.277238], rel=1e-6
        )


def test_no_failures():
    with pytest.raises(bl.NoMaximumError, match="no failures"):
        bl.estimate(bl.Lifetimes([500] * 6, [0] * 6), "Exponential")
    with pytest.raises(bl.NoMaximumError, match="left-censored"):
        bl.estimate(bl.Lifetimes.from_intervals([0, 0], [1, 2]), "Weibull")


@pytest.mark.parametrize("family", ["Weibull", "Gamma", "LogNormal", "LogLogistic", "BXIIME", "PBXFr"])
@pytest.mark.parametrize("data", [bl.Lifetimes([30, 45, 60, 80], [0, 0, 0, 1]), [7.0, 7.0, 7.0], [3.0]])
def test_too_few_failures(family, data):
    with pytest.raises(bl.NoMaximumError, match="unbounded") as caught:
        bl.estimate(data, family)
    assert caught.value.status == "unbounded"


def test_one_failure_is_enough_for_one_parameter():
    assert bl.estimate(
        bl.Lifetimes([30, 45, 60, 80], [0, 0, 0, 1]), "Exponential"
    ).law.mean() == pytest.approx(215)


@pytest.mark.parametrize("data", [TIED, bl.Lifetimes([11, 2, 3, 5, 7], count=[1, 1, 3, 1, 2])])
def test_ties(data):
    assert list(bl.estimate(data, "Weibull", "mps").params.values()) == pytest.approx(
        [1.51256, 6.05682], rel=1e-5
    )
    assert list(bl.estimate(data, "Weibull").params.values()) == pytest.approx([1.940435, 5.820263], rel=1e-6)


@pytest.mark.parametrize("method", METHODS[1:])
def test_other_methods_refuse_what_they_cannot_use(method):
    with pytest.raises(bl.DataError, match=r"censored.*method='ml'"):
        bl.estimate(CENSORED, "Weibull", method)
    with pytest.raises(bl.DataError, match="pairs"):
        bl.estimate(bl.datasets.load("uefa"), "BITL", method)


@pytest.mark.parametrize("method", METHODS)
def test_standard_errors_match_the_spread_of_estimates(method):
    table = bl.simulate(bl.Weibull.freeze(2, 3), 300, 1000, method, random_seed=4).table
    np.testing.assert_allclose(
        table["ci_length"] / 3.92, np.sqrt(table["mse"]), rtol=0.08
    )  # 3.5 Monte Carlo errors


def test_intervals_of_an_exponential_rate():
    result, rate = bl.estimate(CENSORED, "Exponential"), 5 / 23.2
    assert result.se["lam"] == pytest.approx(rate / np.sqrt(5), rel=1e-5)
    wald = result.confint(0.9)
    assert list(wald.columns) == ["5%", "95%"]
    np.testing.assert_allclose(
        wald.loc["lam"], rate * np.exp(stats.norm.ppf([0.05, 0.95]) / np.sqrt(5)), rtol=1e-5
    )

    def excess(lam):
        return 2 * (5 * np.log(rate / lam) - 5 + 23.2 * lam) - stats.chi2.ppf(0.95, 1)

    ends = [optimize.brentq(excess, *bracket) for bracket in ((1e-3, rate), (rate, 5))]
    np.testing.assert_allclose(result.confint(method="profile").loc["lam"], ends, rtol=1e-5)


@pytest.mark.parametrize(
    ("family", "name"), [("Weibull", "beta"), ("BXIIME", "alpha"), ("GME", "lam"), ("PBXLL", "theta")]
)
def test_profile_equals_the_fit_with_that_parameter_fixed(family, name):
    result = bl.estimate(TAXES, family)
    values = result.params[name] * np.array([0.8, 1.3])
    expected = [bl.estimate(TAXES, result.family.fix(**{name: value})).loglik for value in values]
    np.testing.assert_allclose(result.profile(name, values)["loglik"], expected, atol=1e-4)


def test_a_ridge_withholds_wald_intervals_and_has_an_open_profile():
    with pytest.warns(bl.TrustWarning, match="ridge"):
        result = bl.estimate(bl.datasets.load("carbon_fibres"), "PBXLL")
    assert np.isnan(list(result.se.values())).all()
    with pytest.warns(bl.TrustWarning, match="withheld"):
        assert result.confint().isna().all(axis=None)
    lower, upper = result.confint(method="profile").loc["lam"]
    assert lower < -3.21 and upper == np.inf  # it covers the paper's mode too
    assert result.local_optima["m2ll"].iloc[0] == pytest.approx(284.6202, abs=1e-3)


def test_bootstrap_interval_against_scipy():
    x = np.random.default_rng(2).exponential(4, 200)
    expected = stats.bootstrap(
        (x,), lambda v, axis: 1 / v.mean(axis), method="percentile", rng=0
    ).confidence_interval
    found = bl.estimate(x, "Exponential").confint(method="bootstrap", replications=4000)
    np.testing.assert_allclose(found.loc["lam"], expected, rtol=0.012)


def test_bootstrap_p_value_against_scipy():
    x = np.random.default_rng(3).gamma(1.35, size=60)
    expected = stats.goodness_of_fit(stats.expon, x, known_params={"loc": 0}, statistic="ks", rng=0).pvalue
    gof = bl.estimate(x, "Exponential").gof(replications=9999)
    assert gof.ks_p_bootstrap == pytest.approx(expected, abs=0.02)
    assert gof.ks_p_asymptotic > gof.ks_p_bootstrap + 0.05
    with pytest.raises(bl.DataError, match="discrete"):
        bl.estimate([1, 2, 2, 5], bl.generators.Discrete(bl.Exponential)).gof()


def test_bitl_without_ties_or_without_one_order():
    uefa = bl.datasets.load("uefa") / 100
    for rows, name in ((uefa.time1 >= uefa.time2, "beta1"), (~uefa.tied, "beta3")):
        with pytest.warns(bl.TrustWarning, match=f"boundary .{name} -> 0"):
            result = bl.estimate(uefa[rows], "BITL")
        assert result.status == "boundary" and result.params[name] < 1e-6


def test_bitl_covariance_is_the_inverse_of_the_closed_form_information():
    result = bl.estimate(bl.datasets.load("uefa") / 100, "BITL")
    np.testing.assert_allclose(
        result.covariance, np.linalg.inv(result.law.observed_information(result.data)), rtol=1e-4
    )


def test_a_cured_share_and_an_extreme_are_fitted():
    rng = np.random.default_rng(0)
    x = np.where(rng.uniform(size=3000) < 0.3, np.inf, 5 * rng.weibull(2, 3000))
    cure = bl.estimate(bl.Lifetimes(np.minimum(x, 14), x < 14), g.Cure("Weibull"))
    assert abs(cure.params["cure"] - 0.3) < 3 * cure.se["cure"]
    second = bl.estimate(np.sort(5 * rng.weibull(2, (2000, 6)))[:, 1], g.OrderStatistic("Weibull", 2, 6))
    assert abs(second.params["beta"] - 5) < 3 * second.se["beta"]


def test_an_estimate_pickles():
    result = bl.estimate(TAXES, g.Power("Weibull").fix(alpha=1), "mps")
    assert pickle.loads(pickle.dumps(result)).summary().equals(result.summary())


def test_bad_arguments():
    with pytest.raises(ValueError, match="Did you mean 'mps'"):
        bl.estimate(TAXES, "Weibull", "mpss")
    with pytest.raises(bl.DataError, match="pairs"):
        bl.estimate(TAXES, "BITL")
    with pytest.raises(ValueError, match="between 0 and 1"):
        bl.estimate(TAXES, "Weibull").confint(95)


def test_where_every_descent_ends_in_a_spike_the_sub_model_remains():
    rng = np.random.default_rng(1)
    for _ in range(3):
        life, stop = rng.weibull(0.8, 60), rng.uniform(0.3, 1.3, 60)
        data = bl.Lifetimes(np.minimum(life, stop), life < stop)
        with pytest.warns(bl.TrustWarning, match="unbounded"):
            table = bl.compare(data, ["EBXIIME", "BXIIME", "BIIIME"], bayesian=False).table
        assert table.loc["EBXIIME", "m2ll"] <= table["m2ll"].min() + 0.01


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # rich families have ridges
@pytest.mark.parametrize("name", bl.families().query("kind == 'single' and parameters != ''")["name"])
def test_every_estimator_on_every_family(name):
    family = bl.family(name)
    law = family.freeze(*[0.8 + 0.1 * (i % 3) for i in range(len(family.parameter_names))])
    x = np.sort(law.rvs(60, random_state=1))
    for method in METHODS:
        assert stats.kstest(x, bl.estimate(x, family, method).law.cdf).statistic < 0.15
    assert bl.estimate(x, family, "cvm").objective <= stats.cramervonmises(x, law.cdf).statistic
