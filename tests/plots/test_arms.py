"""Curves by arm, by cause and under truncation; their ranges, tables and legends."""

import datetime

import lifelines
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g, plots
from tests.practice import frame, path


def at(curve, t):
    return np.interp(t, *curve)


@pytest.fixture(scope="module")
def rotterdam():
    table = frame("rotterdam")
    years = table["days"] / 365.25
    data = bl.Lifetimes(np.minimum(years, 10), (table["status"] == 1) & (years <= 10)).rescale(1, "years")
    formula = {"hazard": "hormon + age + np.log1p(nodes)"}
    return bl.estimate(data, bl.Weibull, formula=formula, covariates=table), table


def test_arms_are_standardised_beside_their_own_data(rotterdam, xy, legend):
    result, table = rotterdam
    ax = plots.survival(result, by="hormon", times=10, at_risk=True)
    assert_allclose([at(curve, 10) for curve in xy(ax)], [0.52929, 0.58402], atol=2e-4)
    written = np.reshape(
        [int(t.get_text().replace(",", "")) for t in ax.texts if t.get_gid() == "at risk"], (2, -1)
    )
    for arm, steps in enumerate(xy(ax, "data")):
        own = result.data[(table["hormon"] == arm).to_numpy()]
        assert at(steps, 7.001) == pytest.approx(
            lifelines.KaplanMeierFitter().fit(own.time, own.event).predict(7.001)
        )
        assert list(written[arm]) == [(own.time >= t).sum() for t in ax.get_xticks()]
    assert {"hormon = 0", "hormon = 1"} < set(legend(ax)) and "standardised" in ax.get_title("right")


def test_an_arm_over_its_own_rows(rotterdam, xy):
    result, table = rotterdam
    shape, scale, *slopes = result.params.values()
    risk = np.exp(np.column_stack([table["hormon"], table["age"], np.log1p(table["nodes"])]) @ slopes)
    for arm, (t, y) in enumerate(xy(plots.survival(result, by="hormon", standardise=False, level=None))):
        each = np.exp(-np.outer((t / scale) ** shape, risk[table["hormon"] == arm]))
        assert_allclose(y, each.mean(axis=1), atol=3e-4)


def test_a_contrast_against_time(rotterdam, xy, band):
    result, _ = rotterdam
    ax = plots.contrast(result, {"hormon": [0, 1]}, times=10)
    [(t, y)] = xy(ax)
    assert (t[-1], y[-1]) == pytest.approx((10, 0.58402 - 0.52929), abs=1e-4)
    assert band(ax, 10)[0] < y[-1] < band(ax, 10)[1] and ax.get_ylabel() == "Difference in survival"


def test_the_time_ratio_is_that_of_every_quantile(motors, xy, band):
    ax = plots.contrast(motors, {"celsius": [190, 130]}, "quantile", "ratio")
    [(share, ratio)], name = xy(ax), "arrhenius(celsius)"
    gap = 11604.518 * (1 / 403.15 - 1 / 463.15)
    assert_allclose(ratio, 24.27, rtol=1e-3)
    assert_allclose(band(ax, share[3]), np.exp(gap * motors.confint().loc[name]), rtol=1e-4)


def test_the_band_of_an_estimate_is_walds_on_the_log_cumulative_hazard(xy, band, legend):
    times = np.random.default_rng(0).exponential(size=25)
    ax = plots.survival(bl.estimate(times, bl.Exponential), level=0.9)
    t = xy(ax)[0][0][50]
    spent = t / times.mean() * np.exp(stats.norm.ppf([0.95, 0.05]) / 5)
    assert_allclose(band(ax, t), np.exp(-spent), rtol=1e-4)
    assert "90% Wald band" in legend(ax)


@pytest.mark.parametrize("plot", [plots.survival, plots.cdf, plots.density, plots.hazard, plots.probability])
@pytest.mark.parametrize(
    "times", [48_000, (100, 48_000), np.linspace(100, 48_000, 9), datetime.timedelta(2000)]
)
def test_times_beyond_the_data_are_marked(motors, xy, plot, times):
    ax = plot(motors, times=times, level=None)
    [shaded] = [patch for patch in ax.patches if patch.get_gid() == "extrapolation"]
    assert xy(ax)[0][0][-1] == ax.get_xlim()[1] == pytest.approx(48_000)
    assert shaded.get_x() >= 8064 and shaded.get_x() + shaded.get_width() == pytest.approx(48_000)


def test_an_overview_keeps_the_stresses_apart(motors, xy):
    panels = {ax.get_title("left"): ax for ax in motors.plot(level=None).axes}
    assert list(panels) == [
        "Survival",
        "Hazard",
        "Lognormal paper",
        "Life against stress",
        "P-P",
        "Residuals",
    ]
    for (t, y), celsius in zip(xy(panels["Hazard"]), (150, 170, 190, 220), strict=True):
        law = stats.lognorm(
            motors.params["sigma"], scale=motors.predict({"celsius": celsius}).median().item()
        )
        assert_allclose(y, law.pdf(t) / law.sf(t), atol=1e-12)


def test_a_model_without_the_covariate_is_drawn_in_each_arm(xy):
    times, arms = [1, 2, 4, 3, 6, 12], {"arm": [0, 0, 0, 1, 1, 1]}
    both = {"arms": bl.estimate(times, "Exponential", formula="arm", covariates=arms)}
    ax = plots.hazard(both | {"pooled": bl.estimate(times, "Exponential")}, by="arm", times=5)
    assert_allclose([y[-1] for _, y in xy(ax)], [3 / 7, 3 / 21, 6 / 28, 6 / 28], rtol=1e-4)


def test_incidence_on_aalen_johansen(absorbers, xy, band):
    ax = plots.incidence(absorbers, times=20_000)
    assert_allclose([y[-1] for _, y in xy(ax)], [0.185659, 0.113185], atol=2e-5)
    assert band(ax, 20_000)[0] < 0.12 and band(ax, 20_000)[1] > 0.3
    data = absorbers.data
    total = 1 - lifelines.KaplanMeierFitter().fit(data.time, data.event).predict(1e9)
    assert sum(y[-1] for _, y in xy(plots.incidence(data), "data")) == pytest.approx(total)


def test_incidence_by_arm(xy):
    table = frame("mgus2")
    data = bl.Lifetimes(table["months"] / 12, table["cause"] != "censored", cause=table["cause"])
    family = g.CompetingRisks({"progression": bl.Weibull, "death": bl.Weibull})
    result = bl.estimate(data, family, formula={"hazard": "male"}, covariates=table)
    women = xy(plots.incidence(result, by="male", times=10, level=None))[:2]
    assert_allclose([y[-1] for _, y in women], [0.07032, 0.48796], atol=2e-4)


def test_a_cutoff_conditions_the_model_as_it_does_the_data(xy):
    data = bl.Lifetimes([0.5, 0.7, 0.9, 1.1], entry=[0.4] * 4, cutoff=[1.2] * 4)
    both, expected = [data, bl.Weibull.freeze(2, 1)], stats.truncweibull_min(2, 0.4, 1.2)
    for plot, function in ((plots.survival, expected.sf), (plots.density, expected.pdf)):
        ax = plot(both, times=(0.41, 1.5))
        [(t, y)] = xy(ax)
        assert_allclose(y, function(t), atol=1e-12)
        assert ax.get_ylabel().endswith("given age 0.4 and failure by 1.2")
    assert_allclose(xy(plots.qq(both))[0][0], expected.ppf([0.125, 0.375, 0.625, 0.875]))


def test_a_truncated_regression_follows_the_curve_of_its_data(xy):
    rng = np.random.default_rng(0)
    x, cutoff = rng.integers(0, 2, 6000), rng.uniform(0.5, 3, 6000).round(1)
    times = rng.weibull(2, x.size) * np.exp(x)
    seen = times <= cutoff
    data = bl.Lifetimes(times[seen], cutoff=cutoff[seen])
    [(t, y)] = xy(
        plots.survival(bl.estimate(data, bl.Weibull, formula="x", covariates={"x": x[seen]}), level=None)
    )
    assert_allclose(y, (times[times <= 3, None] > t).mean(axis=0), atol=0.02)


def test_covariates_that_change_in_time(xy):
    """The hazard is 1 until a switch that comes at the rate 1, and 3 after it."""
    rng = np.random.default_rng(0)
    first, switch, second = rng.exponential(size=(3, 1500))
    late, ids = first > switch, np.arange(1500)
    data = bl.Lifetimes(
        np.append(np.minimum(first, switch), (switch + second / 3)[late]),
        np.append(~late, late[late]),
        np.append(0 * ids, switch[late]),
        subject=np.append(ids, ids[late]),
    )
    result = bl.estimate(data, bl.Exponential, formula={"hazard": "on"}, covariates={"on": data.entry > 0})
    [(t, y)] = xy(plots.survival(result))
    assert_allclose(y, 2 * np.exp(-2 * t) - np.exp(-3 * t), atol=0.02)
    (t, before), (_, after) = xy(plots.hazard(result, by="on", times=(0.1, 2)))
    assert_allclose([before / 1, after / 3], 1, atol=0.1)


def test_beyond_the_data_a_level_keeps_the_hazard_of_its_own_last_rows(xy):
    data = bl.Lifetimes([1, 3, 2, 4, 2], [0, 1, 0, 1, 1], [0, 1, 0, 2, 0], subject=[0, 0, 1, 1, 2])
    covariates = {"on": [0, 1, 0, 1, 0], "size": [0.0, 0.0, 1.0, 1.0, 3.0]}
    result = bl.estimate(data, bl.Exponential, formula={"hazard": "on + size"}, covariates=covariates)
    ax = plots.hazard(result, by="on", standardise=False, times=(0, 6), level=None)
    (_, before), (_, after) = xy(ax)
    rates = result.predict(covariates).hazard(1.0)
    assert_allclose([before[-1], after[0], after[-1]], [rates[::2].mean(), *[rates[1::2].mean()] * 2])


def test_a_new_group_is_drawn_as_the_fit_answers_for_it(xy):
    data = bl.Weibull.freeze(2, 10).rvs(40, random_state=1)
    fit = bl.fit(data, bl.Weibull, group=np.arange(40) % 5, draws=1000, random_seed=3)
    [(t, y)] = xy(plots.cdf(fit, group="new", level=None))
    draws = fit.cdf(t, group="new").values.reshape(-1, t.size)
    assert_allclose(y, np.quantile(draws, 0.5, axis=0, method="inverted_cdf"))


def test_an_estimate_with_groups_is_averaged_over_their_effects(xy):
    result = bl.estimate(bl.datasets.load("kidney"), bl.Weibull, formula="female", group="id")
    p, (t, y) = result.params, xy(plots.survival(result, by="female", level=None))[0]
    effects = stats.norm.ppf((np.arange(4000) + 0.5) / 4000) * p["group_sd"]
    each = stats.weibull_min(p["alpha"], scale=np.exp(p["Intercept"] + effects)).sf(t[:, None])
    assert_allclose(y, each.mean(axis=1), atol=3e-4)
    with pytest.raises(ValueError, match="integrated out"):
        plots.survival(result, by="id")


@pytest.mark.filterwarnings("ignore:.*cannot move that plateau")
def test_a_predictive_check_by_arm_catches_one_cured_share(xy):
    data = bl.datasets.load("colon_recurrence")
    fit = bl.fit(data, g.Cure(bl.Weibull), formula="trt", draws=400, chains=2, random_seed=1)
    ax = plots.predictive(fit, by="trt", draws=30)
    replicated = np.reshape([at(curve, 2500) for curve in xy(ax, "replicate")], (2, 30))
    control, treated = (at(curve, 2500) for curve in xy(ax, "data"))
    assert (replicated[0] > control).mean() > 0.85 and (replicated[1] < treated).mean() > 0.85


def test_inspected_data_and_their_replicates_have_turnbulls_curve(xy):
    known = {"alpha": bl.between(2.17, 2.18), "beta": bl.between(46.7, 46.8)}
    ax = plots.predictive(
        bl.prior_predictive(bl.read(path("turbine")), bl.Weibull, known, draws=40, random_seed=0)
    )
    assert at(xy(ax, "data")[0], 46) == pytest.approx(0.417, abs=1e-3)
    replicated = np.mean([at(curve, 30) for curve in xy(ax, "replicate")])
    assert replicated == pytest.approx(stats.weibull_min(2.175, scale=46.75).sf(30), abs=0.03)


@pytest.mark.parametrize(
    "draw",
    [
        lambda motors: plots.probability(motors, level=None),
        lambda motors: plots.life_stress(motors, level=None),
        lambda motors: plots.survival(motors, by="celsius", at_risk=True),
        lambda _: plots.qq([np.random.default_rng(0).gamma(9, size=99), bl.Weibull.freeze(0.5, 1)]),
    ],
)
def test_a_legend_covers_no_point(motors, draw):
    ax = draw(motors)
    ax.figure.draw_without_rendering()
    points = np.vstack([line.get_xydata() for line in ax.lines if line.get_gid() in ("data", "model")])
    pixels = ax.transData.transform(points)
    box = ax.get_legend().get_window_extent()
    assert not [xy for xy in pixels if box.contains(*xy) and ax.bbox.contains(*xy)]
    assert ax.figure.bbox.contains(*box.min) and ax.figure.bbox.contains(*box.max)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda result: plots.survival(result, by="celcius"), "Did you mean"),
        (lambda result: plots.survival(result, by=[1, 2]), "40 rows"),
        (lambda result: plots.survival(result, by=list(map(str, range(40)))), "1 to 12 levels"),
        (lambda result: plots.survival(result, times=(5, 1)), "a range"),
        (lambda result: plots.survival(result, times=-1), "must end after"),
        (lambda result: plots.incidence(result), "CompetingRisks"),
        (lambda result: plots.contrast(result, {"celsius": [150]}), "two levels"),
        (lambda _: plots.survival(bl.Weibull.freeze(1, 2), at_risk=True), "needs data"),
    ],
)
def test_bad_input_is_named(motors, call, message):
    with pytest.raises(ValueError, match=message):
        call(motors)
