import re
import subprocess
import sys
from pathlib import Path

import matplotlib as mpl
import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl
from bayeslife import plots
from bayeslife.flags import Flag


def titles(figure):
    return [ax.get_title("left") for ax in figure.axes]


@pytest.fixture(scope="module")
def regression():
    rng = np.random.default_rng(0)
    x = np.tile([0.0, 1.0, 2.0], 40)
    times = rng.weibull(3, x.size) * np.exp(1.5 * x)
    result = bl.estimate(times, bl.Weibull, formula="x", covariates={"x": x})
    p = result.params
    return result, times, lambda x=x: stats.weibull_min(p["alpha"], scale=np.exp(p["Intercept"] + p["x"] * x))


def test_probability_plots(fit, xy):
    times = np.random.default_rng(0).weibull(2, 50)
    result, shares = bl.estimate(times, bl.Weibull), (np.arange(50) + 0.5) / 50
    shape, scale = result.params.values()
    law = stats.weibull_min(shape, scale=scale)
    assert_allclose(xy(plots.pp(result))[0], [law.cdf(np.sort(times)), shares])
    assert_allclose(xy(plots.qq(result))[0], [law.ppf(shares), np.sort(times)])
    ax = plots.weibull_paper(result)
    [(t, y)] = xy(ax)
    assert_allclose(y, shape * np.log(t / scale), atol=1e-9)
    assert_allclose(xy(ax, "data")[0], [np.sort(times), np.log(-np.log1p(-shares))])
    assert_allclose(
        [float(t.get_text()) for t in ax.get_yticklabels()], -100 * np.expm1(-np.exp(ax.get_yticks()))
    )
    assert all(len(plot(fit).collections) == 1 for plot in (plots.pp, plots.qq, plots.weibull_paper))


def test_a_regression_is_judged_row_by_row(regression, xy):
    result, times, law = regression
    assert_allclose(xy(plots.pp(result))[0][0], np.sort(law().cdf(times)))
    assert_allclose(xy(plots.qq(result))[0][1], np.sort(law(1.0).ppf(law().cdf(times))))
    [(t, y)] = xy(plots.survival(result))
    assert_allclose(y, law().sf(t[:, None]).mean(axis=1), atol=1e-12)
    [(t, y)] = xy(plots.hazard(result))
    assert_allclose(y, law().pdf(t[:, None]).sum(axis=1) / law().sf(t[:, None]).sum(axis=1), atol=1e-9)


def test_given_units_are_drawn_against_their_own_rows(regression, xy, legend):
    result, times, law = regression
    ax = plots.survival(result, covariates={"x": [0.0, 0.5]}, log=False)
    for (t, y), x in zip(xy(ax), (0.0, 0.5), strict=True):
        assert_allclose(y, law(x).sf(t), atol=1e-12)
    [(t, _)] = xy(ax, "data")
    assert_allclose(np.unique(t)[1:], np.sort(times[::3]))
    assert {"x = 0", "x = 0.5"} < set(legend(ax))


def test_a_regression_with_late_entry_follows_kaplan_meier(xy):
    rng = np.random.default_rng(0)
    x, entry = rng.normal(size=20_000), rng.uniform(0.3, 2, 20_000)
    times = rng.weibull(1.2, x.size) * np.exp(0.6 * x)
    seen = times > entry
    data = bl.Lifetimes(times[seen], entry=entry[seen])
    ax = plots.survival(bl.estimate(data, bl.Weibull, formula="x", covariates={"x": x[seen]}))
    [(t, y)] = xy(ax)
    assert_allclose(y, (times[:, None] > t).sum(axis=0) / (times > 0.3).sum(), atol=0.03)


def test_profile_and_its_intervals(fit, fibres, xy, legend):
    ax = plots.profile(fit, "alpha")
    [(alpha, y)], t = xy(ax), fibres.time
    best = [stats.weibull_min(a, scale=np.mean(t**a) ** (1 / a)).logpdf(t).sum() for a in alpha]
    assert_allclose(y, best, atol=1e-4)
    [(ends, cut)] = xy(ax, "interval")
    assert_allclose(np.interp(ends, alpha, y), cut, atol=0.01)
    assert cut[0] == pytest.approx(max(best) - stats.chi2(1).ppf(0.95) / 2)
    assert "95% credible interval" in legend(ax)


def test_replicates_are_censored_like_the_data(fibres, xy, legend):
    data = bl.Lifetimes(np.minimum(fibres.time, 2.5), fibres.time <= 2.5)
    ax = plots.predictive(bl.prior_predictive(data, bl.Weibull, draws=30, random_seed=0))
    assert "30 prior replicates" in legend(ax) and len(xy(ax, "replicate")) == 30
    assert max(t.max() for t, _ in xy(ax, "replicate")) == 2.5


def test_posterior_replicates_surround_the_data(fit, xy):
    ax = plots.predictive(fit, draws=40)
    at_three = [np.interp(3, t, y) for t, y in xy(ax, "replicate")]
    assert np.mean(at_three) == pytest.approx(np.mean(fit.data.time > 3), abs=0.05)
    assert ax.get_xlabel() == "Strength (GPa)"


def test_plots_of_the_data(fit, xy):
    assert_allclose(xy(plots.ttt([1, 2, 6]))[0], [[0, 1 / 3, 2 / 3, 1], [0, 3 / 9, 5 / 9, 1]])
    ax, quartiles = plots.box(fit), np.quantile(fit.data.time, [0.25, 0.5, 0.75])
    assert_allclose([*ax.patches[0].get_bbox().intervalx, xy(ax, "median")[0][0, 0]], quartiles[[0, 2, 1]])
    cells = plots.describe_table([1, 2, 6]).tables[0].get_celld()
    table = {cells[i, 0].get_text().get_text(): cells[i, 1].get_text().get_text() for i, _ in cells}
    assert (table["n"], table["mean"], table["median"]) == ("3", "3", "2")


def test_a_box_stays_open_under_heavy_censoring(xy):
    ax = plots.box(bl.Lifetimes([1, 2, 9], [1, 1, 0], count=[2, 2, 6]))
    assert not xy(ax, "median") and "Under 50%" in ax.texts[0].get_text()


def test_overview(fit, pair_fit):
    before = dict(mpl.rcParams)
    assert titles(fit.plot()) == ["Survival", "Hazard", "Density", "P-P", "Weibull paper", "Predictive check"]
    assert "Q-Q" in titles(fit.mle.plot())
    assert titles(pair_fit.plot())[0] == "Pairs"
    assert dict(mpl.rcParams) == before


def test_without_failures_the_band_is_in_view(rendered):
    with pytest.warns(bl.TrustWarning):
        fit = bl.fit(bl.Lifetimes([10, 20], [0, 0], count=[5, 9]), bl.Weibull, draws=500, random_seed=1)
    figure = fit.plot()
    assert titles(figure) == ["Survival", "Hazard", "Predictive check"]
    assert figure.axes[0].get_ylim()[0] < np.quantile(fit.survival(10), 0.025)
    assert "the prior dominates" in rendered(figure)
    with pytest.raises(bl.DataError, match="needs failures"):
        plots.pp(fit)


def test_an_estimate_is_drawn_without_pymc():
    code = (
        "import sys, bayeslife as bl; bl.estimate([1, 2, 4, 5], bl.Weibull).plot();"
        "print({'pymc', 'pytensor', 'arviz'} & set(sys.modules))"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout.strip() == "set()"


def test_the_manual_runs_and_names_every_plot():
    page, scope = (Path(__file__).parents[2] / "docs" / "plots.md").read_text(encoding="utf-8"), {}
    for block in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(block, scope)
    assert [name for name in plots.__all__ if f"`{name}(" not in page] == ["overview"]


def test_a_dominant_prior_is_named_also_if_its_flag_was_saved_as_a_message_alone(tmp_path):
    early = bl.Lifetimes(10 * np.linspace(0.02, 0.98, 30) ** 0.5, cutoff=np.full(30, 10.0))
    with pytest.warns(bl.TrustWarning, match="prior dominates beta"):
        fit = bl.fit(early, bl.Weibull, random_seed=1)
    remark, flag = plots.survival(fit).get_title("right"), fit.flags["prior_dominates"]
    assert remark == "Weibull: the prior dominates beta"
    fit.flags["prior_dominates"] = Flag.restored("prior_dominates", str(flag))
    fit.save(tmp_path / "fit.nc")
    assert plots.survival(bl.load(tmp_path / "fit.nc")).get_title("right") == remark
