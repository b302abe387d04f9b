"""Confidence bounds on an estimate's answers, against reference values, closed forms and SciPy."""

import numpy as np
import pytest
from scipy import optimize, special, stats

import bayeslife as bl
from bayeslife import generators as g

CAGE = bl.estimate(bl.datasets.load("bearing_cage"), "Weibull")
CENSORED = bl.Lifetimes([1.2, 1.9, 2.6, 3.1, 4.4, 5, 5], [1, 1, 1, 1, 1, 0, 0])
FALL = stats.chi2.ppf(0.95, 1) / 2


def row(table):
    assert list(table.columns) == ["estimate", "lower", "upper"] and len(table) == 1
    return table.iloc[0].tolist()


def ends(profile, peak, low, high):
    """Return where a profile log likelihood has fallen by FALL on either side of its peak."""
    top = profile(peak)
    return [optimize.brentq(lambda v: top - profile(v) - FALL, *pair) for pair in ((low, peak), (peak, high))]


def test_bearing_cage():
    assert row(CAGE.quantile(0.1)) == pytest.approx([3903.13, 2094.28, 22144.4], rel=1e-5)
    assert row(CAGE.quantile(0.1, level=0.9, side="lower"))[1:] == pytest.approx([2445.93, np.inf], rel=1e-5)
    assert row(CAGE.quantile(0.1, level=0.975, side="upper"))[1:] == pytest.approx([0, 22144.4], rel=1e-5)
    assert row(CAGE.quantile(0.1, method="wald"))[1:] == pytest.approx([1489, 10234], abs=0.5)
    assert row(CAGE.survival(8000)) == pytest.approx([0.635092, 1.6406e-5, 0.963514], rel=1e-4)
    assert row(CAGE.cdf(8000)) == pytest.approx([0.364908, 0.036486, 1 - 1.6406e-5], rel=1e-4)


def test_every_answer_of_an_exponential_law_follows_from_its_rate():
    estimate = bl.estimate(CENSORED, "Exponential")
    rates = np.array([5 / 23.2, *ends(lambda lam: 5 * np.log(lam) - 23.2 * lam, 5 / 23.2, 1e-3, 5)])
    down = rates[[0, 2, 1]]
    cases = [
        (estimate.hazard(3), rates),
        (estimate.mean(), 1 / down),
        (estimate.mean_residual_life(40), 1 / down),
        (estimate.restricted_mean(4), -np.expm1(-4 * down) / down),
        (estimate.survival(9, given=7), np.exp(-2 * down)),
        (estimate.cdf(1e-20), 1e-20 * rates),
        (estimate.quantile(0.5, given=7), 7 + np.log(2) / down),
        (estimate.derive(lambda law: law.var()), down**-2),
        (estimate.stress_strength(bl.Exponential.freeze(2)), 2 / (2 + down)),
        (bl.stress_strength(bl.Exponential.freeze(2), estimate), rates / (2 + rates)),
    ]
    for table, expected in cases:
        np.testing.assert_allclose(row(table), expected, rtol=2e-5)


def test_stress_and_strength_that_are_both_estimated():
    strength, stress = bl.estimate(CENSORED, "Exponential"), bl.estimate([0.2, 0.5, 0.9, 2.4], "Exponential")

    def profile(reliability):  # the stress's rate is `ratio` times the strength's, which is then solved for
        ratio = reliability / (1 - reliability)
        return 4 * np.log(ratio) - 9 * np.log(23.2 + 4 * ratio)

    best = 1 / (1 + 5 / 23.2)
    assert row(strength.stress_strength(stress)) == pytest.approx(
        [best, *ends(profile, best, 0.01, 0.9999)], rel=1e-5
    )
    wald = special.expit(special.logit(best) + stats.norm.ppf([0.025, 0.975]) * np.sqrt(1 / 5 + 1 / 4))
    assert row(strength.stress_strength(stress, method="wald"))[1:] == pytest.approx(wald, rel=1e-5)


def test_a_life_at_the_use_condition_against_scipy():
    data = bl.datasets.load("motors")
    estimate = bl.estimate(data, "LogNormal", formula="arrhenius(celsius)")
    x = 11604.518 * (1 / (data.covariates["celsius"].to_numpy() + 273.15) - 1 / 403.15)

    def profile(log_median):
        def loss(p):
            law = stats.norm(log_median + p[0] * x, np.exp(p[1]))
            return -np.where(data.event, law.logpdf(np.log(data.time)), law.logsf(np.log(data.time))).sum()

        return -optimize.minimize(loss, [0.85, -0.5]).fun

    table = estimate.quantile([0.1, 0.5], covariates={"celsius": [150, 130]})
    assert table.index.names == ["row", "probability"]
    expected = [47135, *np.exp(ends(profile, np.log(47135), 9.5, 12.5))]
    assert table.loc[(1, 0.5)].tolist() == pytest.approx(expected, rel=1e-4)
    assert estimate.confint(method="profile").iloc[-1].tolist() == pytest.approx([0.6908, 1.054], abs=1e-4)


def test_many_coefficients_against_the_normal_likelihood_ratio():
    rng = np.random.default_rng(0)
    x, names = rng.normal(size=(40, 7)), list("abcdefg")
    y = x.sum(axis=1) + rng.normal(size=40)
    estimate = bl.estimate(np.exp(y), "LogNormal", formula="+".join(names), covariates=dict(zip(names, x.T)))
    design, unit = np.column_stack([np.ones(40), x]), np.ones(8)
    slopes, squares = np.linalg.lstsq(design, y)[:2]
    half = np.sqrt(squares[0] * np.expm1(FALL / 20) * unit @ np.linalg.inv(design.T @ design) @ unit)
    found = estimate.quantile(0.5, covariates={name: [1.0] for name in names})
    assert row(found) == pytest.approx(np.exp(slopes.sum() + half * np.array([0, -1, 1])), rel=1e-5)


def test_a_mean_that_may_not_exist():
    def shape_bounds(x):
        return bl.estimate(x, "LogLogistic").confint(method="profile").loc["alpha"].tolist()

    finite, doubtful, infinite = [1, 2, 4, 9, 30, 70], [0.5, 2, 4, 9, 30, 170], [0.1, 2, 4, 9, 300, 700]
    assert shape_bounds(finite)[0] < 1 < shape_bounds(doubtful)[1] and shape_bounds(infinite)[1] < 1
    means = [row(bl.estimate(x, "LogLogistic").mean()) for x in (finite, doubtful, infinite)]
    assert np.isinf(means).tolist() == [[False, False, True], [True, False, True], [True, True, True]]

    def profile(mean):
        def loss(shape):
            return -stats.fisk.logpdf(doubtful, shape, scale=mean * np.sinc(1 / shape)).sum()

        return -optimize.minimize_scalar(loss, bounds=(1.001, 9), method="bounded").fun

    estimate = bl.estimate(doubtful, "LogLogistic")
    assert estimate.loglik - profile(means[1][1]) == pytest.approx(FALL, abs=1e-4)
    with pytest.warns(bl.TrustWarning, match="no Wald bounds"):
        assert np.isnan(row(estimate.mean(method="wald"))[1:]).all()


@pytest.mark.parametrize("method", ["profile", "wald", "bootstrap"])
def test_certain_answers_have_no_width(method):
    estimate = bl.estimate(bl.datasets.load("ball_bearings"), "Weibull")
    assert estimate.survival([0, np.inf], method=method).to_numpy().tolist() == [[1, 1, 1], [0, 0, 0]]
    assert row(estimate.restricted_mean(1, method=method))[2] <= 1
    assert row(bl.estimate([1, 2], bl.Exponential.fix(lam=2)).mean(method=method)) == pytest.approx([0.5] * 3)


def test_a_discrete_quantile_is_the_continuous_one_rounded_down():
    t = np.array([0, 3, 5, 8, 12, 13, 21, 30])
    whole = bl.estimate(t, g.Discrete(bl.Weibull)).quantile([0.3, 0.8])
    continuous = bl.estimate(bl.Lifetimes.from_intervals(t, t + 1), "Weibull").quantile([0.3, 0.8])
    assert whole.equals(np.floor(continuous))


def test_a_member_of_a_pair():
    estimate = bl.estimate(bl.datasets.load("uefa") / 100, "MOBE")
    first, member = row(estimate.hazard(1)), row(estimate.hazard(1, member=1))
    exposure = np.asarray(estimate.data).min(axis=1).sum()
    assert first[0] == pytest.approx(sum(estimate.params.values())) and first[0] == pytest.approx(
        37 / exposure, rel=0.3
    )
    assert (
        member[0] == pytest.approx(estimate.law.marginal(1).hazard(1)) and member[1] < member[0] < member[2]
    )


def test_the_bootstrap_of_a_mean_against_scipy():
    x = np.random.default_rng(2).exponential(4, 200)
    expected = stats.bootstrap((x,), np.mean, method="percentile", alternative="greater", rng=0)
    found = bl.estimate(x, "Exponential").mean(method="bootstrap", side="lower", replications=4000)
    assert row(found)[1:] == pytest.approx(list(expected.confidence_interval), rel=0.01)


def test_other_estimators_get_wald_bounds_and_no_profile():
    estimate = bl.estimate(bl.datasets.load("ball_bearings"), "Weibull", "mps")
    scale = estimate.quantile(1 - np.exp(-1))
    assert scale.attrs["method"] == "wald"
    assert row(scale)[1:] == pytest.approx(estimate.confint().loc["beta"].tolist(), rel=1e-6)
    with pytest.raises(ValueError, match="needs method='ml'"):
        estimate.mean(method="profile")


@pytest.mark.parametrize("method", ["wald", "profile"])
def test_one_sided_intervals_of_parameters(method):
    both, lower = CAGE.confint(0.8, method), CAGE.confint(0.9, method, side="lower")
    assert list(lower.columns) == ["10%", "100%"] and np.isinf(lower["100%"]).all()
    np.testing.assert_allclose(lower["10%"], both["10%"], rtol=1e-6)


def test_bad_questions():
    with pytest.raises(ValueError, match=r"quantile\(0.1\), which is B10"):
        CAGE.confint("B10")
    for options, error, text in [
        ({"side": "left"}, ValueError, "side is"),
        ({"method": "lr"}, ValueError, "method must be"),
        ({"levl": 0.9}, TypeError, "Did you mean 'level'"),
        ({"member": 1}, ValueError, "only for pairs"),
        ({"covariates": {"x": [1]}}, ValueError, "no formula"),
    ]:
        with pytest.raises(error, match=text):
            CAGE.quantile(0.1, **options)
    with pytest.raises(ValueError, match="no causes"):
        CAGE.incidence(100)


def test_profile_intervals_from_a_boundary():
    with pytest.warns(bl.TrustWarning, match=r"boundary \(a -> 0, alpha -> inf"):
        estimate = bl.estimate([5, 7, 8, 8.8, 9.3, 9.6, 9.8, 10], "GeneralizedGamma")
    found = estimate.confint(method="profile").loc[["a", "alpha", "beta"]]
    np.testing.assert_allclose(found, [[0, 0.41084], [14.361, np.inf], [9.7868, 10.619]], rtol=1e-4)
    deviance = estimate.profile("a", [1e-4, 0.01, 0.41084])["deviance"]
    assert deviance.is_monotonic_increasing and deviance.iloc[-1] == pytest.approx(2 * FALL, abs=1e-3)


def test_a_limit_that_overflow_hides_is_a_boundary():
    x = [2.93, 3.21, 3.33, 3.34, 5.02, 5.18, 5.74, 7.01, 7.03, 9.43, 11.77, 12.25, 12.31, 14.38, 17.25]
    with pytest.warns(bl.TrustWarning):
        estimate = bl.estimate(x, "GeneralizedGamma")
    assert "boundary (a -> inf" in estimate.flags["boundary"]
    assert estimate.loglik == pytest.approx(-41.864378, abs=1e-3) and np.isnan(estimate.se["a"])
    # The other limit, a power law up to the last time, fits well enough too.
    power = len(x) / np.log(17.25 / np.array(x)).sum()
    assert stats.powerlaw.logpdf(x, power, scale=17.25).sum() > estimate.loglik - FALL
    assert estimate.confint(method="profile").loc["a"].tolist() == [0, np.inf]


def test_an_arm_without_failures_has_one_bound():
    data = bl.Lifetimes([3, 5, 8, 11, 14, 20, 20], [1, 1, 1, 1, 1, 0, 0], count=[1, 1, 1, 1, 1, 1, 4])
    with pytest.warns(bl.TrustWarning, match="boundary"):
        estimate = bl.estimate(data, "Exponential", formula="arm", covariates={"arm": [0] * 6 + [1]})
    # That arm's log likelihood is 4 log S(20).
    assert row(estimate.survival(20, covariates={"arm": [1]}))[1:] == pytest.approx(
        [np.exp(-FALL / 4), 1], rel=1e-5
    )
    assert row(estimate.mean(covariates={"arm": [1]}))[1:] == pytest.approx([80 / FALL, np.inf], rel=1e-5)


def test_the_incidence_of_each_cause():
    family = g.CompetingRisks({"a": bl.Exponential, "b": bl.Exponential})
    estimate = bl.estimate(bl.Lifetimes([1, 2, 3, 4, 5, 6, 7], cause=list("aabaaba")), family)
    table = estimate.incidence(1e4)  # in the end, a binomial share
    expected = [5 / 7, *ends(lambda p: 5 * np.log(p) + 2 * np.log1p(-p), 5 / 7, 0.01, 0.999)]
    assert table.loc[(1e4, "a")].tolist() == pytest.approx(expected, rel=1e-4)
    assert table.loc[(1e4, "b")].tolist() == pytest.approx(1 - np.array(expected)[[0, 2, 1]], rel=1e-3)


def test_exchanging_the_components_of_a_mixture_widens_no_interval():
    rng = np.random.default_rng(1)
    early, late = rng.exponential(1, 12), rng.exponential(1e5, 20)
    found = bl.estimate([*early, *late], g.Mixture([bl.Exponential] * 2)).confint(method="profile")
    alone = bl.estimate(early, "Exponential").confint(method="profile")
    np.testing.assert_allclose(found.loc["lam_1"], alone.loc["lam"], rtol=0.01)


def test_a_bound_beside_a_spike_is_flagged():
    estimate = bl.estimate([3.4, 3.9, 4.3, 5.1, 5.6, 6.2, 6.9, 7.7, 8.8, 10.4, 2.6], g.Threshold(bl.Weibull))
    with pytest.warns(bl.TrustWarning, match=r"only a local maximum|could not be followed"):
        estimate.confint(method="profile")
