import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayeslife as bl
from bayeslife import generators as g, plots


def weibull(result):
    return stats.weibull_min(result.params["alpha"], scale=result.params["beta"])


def sample(n, seed=0):
    return np.random.default_rng(seed).weibull(2, n)


def bars(ax):
    return ax.patches[0].get_data()[:2]


@pytest.mark.parametrize(
    ("plot", "expected"),
    [
        (plots.survival, lambda law, t: law.sf(t)),
        (plots.cdf, lambda law, t: law.cdf(t)),
        (plots.density, lambda law, t: law.pdf(t)),
        (plots.hazard, lambda law, t: law.pdf(t) / law.sf(t)),
    ],
)
def test_an_estimate_is_drawn_as_its_law(fit, xy, legend, plot, expected):
    ax = plot(fit.mle)
    [(t, y)] = xy(ax)
    assert_allclose(y, expected(weibull(fit.mle), t), atol=1e-9)
    assert ax.get_xlabel() == "Strength (GPa)" and "Weibull" in legend(ax)


def test_a_fit_has_its_median_and_a_labelled_band(fit, xy, legend):
    ax = plots.survival(fit, level=0.8)
    [(t, y)] = xy(ax)
    draws = fit.survival(t[100]).values
    vertices = ax.collections[0].get_paths()[0].vertices
    ends = np.sort(vertices[vertices[:, 0] == t[100], 1])
    assert_allclose([ends[0], y[100], ends[-1]], np.quantile(draws, [0.1, 0.5, 0.9]), atol=5e-4)
    assert "80% credible band" in legend(ax)
    assert not plots.survival(fit, level=None).collections


def test_kaplan_meier_and_its_marks(xy):
    ax = plots.survival(bl.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0], count=[1, 1, 1, 2]))
    [(t, y)] = xy(ax, "data")
    assert_allclose(np.interp([0.5, 1.5, 3.5], t, y), [1, 0.8, 0.8 * 2 / 3])
    assert_allclose(xy(ax, "censored")[0], [[2, 4], [0.8, 0.8 * 2 / 3]])


def test_the_histogram_of_a_complete_sample_is_the_usual_one():
    times = sample(300)
    heights, edges = bars(plots.density(times))
    assert_allclose(heights, np.histogram(times, edges, density=True)[0], atol=1e-9)


def test_censored_times_do_not_enter_the_histogram():
    times, stop = sample(200_000), np.random.default_rng(1).uniform(0, 0.6, 200_000)
    data = bl.Lifetimes(np.minimum(times, stop), times <= stop)
    heights, edges = bars(plots.density(data, bins=[0, 0.2, 0.4, 0.5]))
    assert_allclose(heights * np.diff(edges), np.diff(stats.weibull_min(2).cdf(edges)), rtol=0.06)


def test_bins_end_at_inspections(legend):
    ax = plots.density(bl.Lifetimes.from_intervals([0, 2, 6], [2, 6, np.inf], count=[20, 50, 30]))
    heights, edges = bars(ax)
    assert_allclose(edges, [0, 2, 6])
    assert_allclose(heights, [0.1, 0.125], rtol=1e-5)
    assert legend(ax) == ["Histogram from Turnbull"]


def test_late_entry_conditions_the_model_as_it_does_the_data(xy):
    times = sample(300)
    result = bl.estimate(
        bl.Lifetimes(times[times > 0.8], entry=np.full((times > 0.8).sum(), 0.8)), bl.Weibull
    )
    ax, law = plots.survival(result), weibull(result)
    [(t, y)] = xy(ax)
    assert_allclose(y, law.sf(t) / law.sf(0.8))
    assert ax.get_ylabel() == "Survival, given age 0.8"


@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_a_long_tail_gets_a_log_axis_in_any_unit(xy, unit):
    times = unit * np.random.default_rng(0).lognormal(0, 3, 200)
    ax = plots.density(bl.estimate(times, bl.LogNormal))
    [(t, y)], (heights, edges) = xy(ax), bars(ax)
    assert (ax.get_xscale(), ax.get_ylabel()) == ("log", "Density of log time")
    assert_allclose(y, stats.norm(np.log(times).mean(), np.log(times).std()).pdf(np.log(t)), rtol=1e-3)
    assert heights @ np.diff(np.log(edges)) == pytest.approx(1)


def test_a_million_rows_are_thinned_without_moving_the_curve(xy, legend):
    times = sample(10**6)
    ax = plots.survival(bl.Lifetimes(times, np.arange(times.size) % 100 > 0))
    [(t, y)] = xy(ax, "data")
    assert sum(len(line.get_xdata()) for line in ax.lines) < 4000 and "Censored (a selection)" in legend(ax)
    assert_allclose(y, np.exp(-0.99 * t**2), atol=0.003)


def test_a_discrete_law_is_drawn_at_whole_numbers(xy):
    times = np.floor(5 * sample(200))
    ax = plots.density([times, g.Discrete(bl.Weibull).freeze(2, 5)])
    [(k, y)], (heights, edges) = xy(ax), bars(ax)
    assert_allclose(y, np.exp(-((k / 5) ** 2)) - np.exp(-(((k + 1) / 5) ** 2)))
    assert_allclose(edges % 1, 0.5)
    assert_allclose(heights, np.bincount(times.astype(int))[int(times.min()) :] / 200, atol=1e-12)


def test_a_cured_share_levels_off(xy):
    family = g.Cure(bl.Weibull)
    law = family.freeze(**dict.fromkeys(family.parameter_names, 0.5) | {"alpha": 2, "beta": 1})
    [(t, y)] = xy(plots.survival(law))
    assert np.isfinite(t).all() and y[-1] == pytest.approx(0.5, abs=0.01)


def test_overlays_are_told_apart(fit, fibres, xy, legend):
    ax = plots.cdf([fit, fit.mle, bl.estimate(fibres, bl.LogNormal)])
    assert legend(ax)[:4] == ["ECDF", "Weibull, posterior", "Weibull, ML", "LogNormal"]
    assert plots.cdf(bl.Weibull.freeze(2, 3), ax=ax) is ax
    assert len({line.get_color() for line in ax.lines if line.get_gid() == "model"}) == 4
    halves = {name: bl.estimate(fibres[i::2], bl.Weibull) for i, name in enumerate("ab")}
    assert len(xy(plots.survival(halves), "data")) == 2


def test_users_text_stays_text(fibres, rendered):
    data = fibres.rescale(1, r"$\x^$ <u>")
    results = {r"_a $\bad^$": bl.estimate(data, bl.Weibull), "<b>": bl.estimate(data[:50], bl.Weibull)}
    for plot in (plots.survival, plots.qq, plots.box, plots.describe_table):
        svg = rendered(plot(results).figure)
        assert r"_a $\bad^$" in svg and "&lt;b&gt;" in svg and r"$\x^$ &lt;u&gt;" in svg


def test_shapes(xy, legend):
    ax = plots.shapes("Weibull", [{"alpha": 1, "beta": 2}, {"alpha": 3, "beta": 1}], "hazard")
    (_, flat), (t, rising) = xy(ax)
    assert_allclose(flat, 0.5)
    assert_allclose(rising, 3 * t**2, atol=1e-12)
    assert legend(ax) == ["alpha=1, beta=2", "alpha=3, beta=1"] and ax.get_title() == "Weibull"


@pytest.mark.parametrize(
    "name", ["BXIIME", "PBXLL", "UnitBXIIME", "DiscreteBXIIME", "Pareto", "Gumbel", "BITL"]
)
def test_default_shapes_are_in_view(xy, name):
    ax = plots.shapes(name)
    assert len(xy(ax)) >= 4
    assert all(((y > 0.01 * ax.get_ylim()[1]) & (y < ax.get_ylim()[1])).sum() > 1 for _, y in xy(ax))


@pytest.mark.parametrize(
    ("call", "error", "message"),
    [
        (lambda fit: plots.hazard(fit.data), TypeError, "needs a model"),
        (lambda fit: plots.survival(bl.Weibull), TypeError, "frozen law"),
        (lambda fit: plots.survival([]), ValueError, "empty"),
        (lambda fit: plots.survival(fit, level=95), ValueError, "level"),
        (lambda fit: plots.survival(fit, member=1), ValueError, "only for pairs"),
        (lambda fit: plots.survival(fit, covariates={"x": 1}), ValueError, "no formula"),
        (lambda fit: plots.survival([fit, fit.data.rescale(1e3, "MPa")]), ValueError, "different units"),
        (lambda fit: plots.density(fit, bins=[2, 1]), ValueError, "increasing"),
        (lambda fit: plots.shapes(bl.Weibull, kind="pdf"), ValueError, "'hazard'"),
        (lambda fit: plots.pairs(fit), ValueError, "for pairs"),
        (lambda fit: plots.shapes(bl.Weibull, [(1, 2, 3)]), ValueError, "alpha, beta"),
        (lambda fit: plots.comparison(fit), TypeError, "bl.compare"),
        (lambda fit: plots.predictive(fit.idata), TypeError, "without replicates"),
    ],
)
def test_bad_input_is_named(fit, call, error, message):
    with pytest.raises(error, match=message):
        call(fit)


def test_one_inspection_of_each_unit_gives_no_spikes():
    times, visit = sample(200), np.random.default_rng(1).uniform(0, 2, 200)
    failed = times < visit
    data = bl.Lifetimes.from_intervals(np.where(failed, 0, visit), np.where(failed, visit, np.inf))
    heights, edges = bars(plots.density(data))
    order = np.argsort(visit)  # the estimate for such data is the isotonic regression of the status
    shares = optimize.isotonic_regression(failed[order].astype(float)).x
    assert_allclose(heights * np.diff(edges), np.diff(np.interp(edges, visit[order], shares)), atol=1e-4)
    assert np.diff(edges).min() > 0.1


@pytest.mark.parametrize(
    ("family", "params", "labels"),
    [
        ("Weibull", [(1, 2), (3, 1)], ["alpha=1, beta=2", "alpha=3, beta=1"]),
        ("Weibull", (1, 2), ["alpha=1, beta=2"]),
        ("Exponential", [1, 2], ["lam=1", "lam=2"]),
    ],
)
def test_shapes_take_tuples(legend, family, params, labels):
    assert legend(plots.shapes(family, params)) == labels


@pytest.mark.parametrize(
    ("unit", "label"),
    [("", "Time"), ("100 days", "Time (100 days)"), ("km", "Life (km)"), ("euros", "Value (euros)")],
)
def test_an_axis_is_named_for_its_unit(unit, label):
    assert plots.survival(bl.Lifetimes([1, 2]).rescale(1, unit)).get_xlabel() == label
