import numpy as np
import pandas as pd
import pytest
from lifelines import KaplanMeierFitter
from lifelines.utils import restricted_mean_survival_time
from numpy import inf
from numpy.testing import assert_allclose
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.data import nonparametric
from bayeslife.data.descriptive import plotting_positions

intervals = bl.Lifetimes.from_intervals


def censored_sample(late=False, seed=1):
    rng = np.random.default_rng(seed)
    time = np.ceil(rng.weibull(1.5, 80) * 20)
    entry = np.floor(time * rng.random(80)) * (rng.random(80) < 0.5) if late else None
    return bl.Lifetimes(time, (rng.random(80) < 0.7) & (time < time.max()), entry, rng.integers(1, 4, 80))


def lifelines_fit(data, **options):
    return KaplanMeierFitter().fit(data.time, data.event, entry=data.entry, weights=data.count, **options)


@pytest.mark.parametrize("late", [False, True])
def test_kaplan_meier_matches_lifelines(late):
    data = censored_sample(late)
    table, theirs = bl.kaplan_meier(data, level=0.9).set_index("time"), lifelines_fit(data, alpha=0.1)
    assert_allclose(table["survival"], theirs.survival_function_.loc[table.index].iloc[:, 0], rtol=1e-12)
    assert_allclose(table[["5%", "95%"]], theirs.confidence_interval_.loc[table.index], rtol=1e-9)
    at_risk = [data.count[(data.entry < t) & (t <= data.time)].sum() for t in table.index]
    assert table["at_risk"].tolist() == at_risk


def test_edges_of_kaplan_meier():
    assert bl.kaplan_meier([0, 0, 1, 2])["survival"].tolist() == [0.5, 0.25, 0]
    assert bl.kaplan_meier(bl.Lifetimes([5, 5], [0, 0])).to_numpy().tolist() == [[5, 2, 0, 1, 1, 1]]
    with pytest.warns(bl.TrustWarning, match="before others entered"):
        bl.kaplan_meier(bl.Lifetimes([1, 5], entry=[0, 2]))
    with pytest.raises(bl.DataError, match="member"):
        bl.kaplan_meier(bl.Pairs([1], [2]))


@pytest.mark.parametrize("late", [False, True])
def test_turnbull_reduces_to_kaplan_meier_on_one_schedule_of_inspections(late):
    data = censored_sample(late)
    grouped = intervals(np.where(data.event, data.time - 1, data.time), data.upper, data.entry, data.count)
    table = bl.kaplan_meier(grouped)
    expected = bl.kaplan_meier(data).set_index("time").loc[table["time"]].reset_index()
    assert table["failures"].sum() == pytest.approx(data.n_failures)
    assert_allclose(table.drop(columns="at_risk"), expected.drop(columns="at_risk"), rtol=1e-5)


def test_turnbull_is_isotonic_regression_for_current_status():
    rng = np.random.default_rng(2)
    seen = np.sort(rng.random(2000) * 2)
    failed = rng.exponential(size=2000) < seen
    table = bl.kaplan_meier(intervals(np.where(failed, 0, seen), np.where(failed, seen, inf)))
    expected = 1 - optimize.isotonic_regression(failed.astype(float)).x
    assert_allclose(table["survival"], expected[np.searchsorted(seen, table["time"])], atol=1e-5)


def test_turnbull_matches_lifelines():
    lower, upper = [0, 1, 2, 2, 4, 5, 3, 6, 7], [2.5, 3.5, 4.5, 5.5, 6.5, 5.2, 7.5, inf, 9]
    table = bl.kaplan_meier(intervals(lower, upper))
    theirs = KaplanMeierFitter().fit_interval_censoring(lower, upper, tol=1e-9).survival_function_
    assert_allclose(table["survival"], theirs.loc[table["time"]].min(axis=1), atol=1e-4)


@pytest.mark.parametrize("seed", range(8))
def test_no_other_distribution_beats_turnbull(seed):
    rng = np.random.default_rng(seed)
    lower = rng.integers(0, 8, 40).astype(float)
    upper = lower + rng.choice([0, 1, 2, 3, inf], 40)
    entry = np.floor(lower * rng.random(40)) * (seed % 2)
    table = bl.kaplan_meier(intervals(lower, upper, entry))
    grid = np.arange(0, 12, 0.5)
    inside = np.where(
        (lower == upper)[:, None], grid == lower[:, None], (grid > lower[:, None]) & (grid <= upper[:, None])
    )
    reached = (grid > entry[:, None]) | (entry[:, None] == 0)
    mass = np.zeros(grid.size)
    mass[np.searchsorted(grid, table["time"])] = -np.diff(table["survival"], prepend=1)
    mass[-1] += table["survival"].iloc[-1]

    def deviance(p):
        return np.log(reached @ p).sum() - np.log(inside @ p).sum()

    rival = optimize.minimize(deviance, np.ones(grid.size), bounds=[(1e-12, None)] * grid.size)
    assert deviance(mass) <= rival.fun + 1e-6


def test_an_unsettled_turnbull_estimate_says_so(monkeypatch):
    monkeypatch.setattr(nonparametric, "_MOST_ROUNDS", 1)
    with pytest.warns(bl.TrustWarning, match="approximate"):
        bl.kaplan_meier(intervals([0, 1, 2, 2, 4, 3], [2.5, 3.5, 4.5, 5.5, 6.5, inf]))


def test_plotting_positions():
    assert_allclose(plotting_positions([4, 1, 3, 2])["cdf"], (np.arange(4) + 0.5) / 4)
    censored = plotting_positions(bl.Lifetimes([1, 2, 3, 4], [1, 0, 1, 0]))
    assert_allclose(censored[["time", "cdf"]], [[1, 1 / 8], [3, (1 / 4 + 5 / 8) / 2]])
    grouped = plotting_positions(intervals([0, 1, 2], [1, 2, 3], count=[1, 2, 1]))
    assert_allclose(grouped[["time", "cdf"]], [[1, 0.25], [2, 0.75]], rtol=1e-6)


def test_total_time_on_test_of_a_complete_sample():
    x, r = np.sort(np.random.default_rng(1).weibull(2, 30)), np.arange(1, 31)
    table = bl.total_time_on_test(x[::-1])
    assert_allclose(table["fraction"], np.arange(31) / 30)
    assert_allclose(table["ttt"], np.append(0, (np.cumsum(x) + (30 - r) * x) / x.sum()))


def test_a_constant_hazard_follows_the_diagonal_under_censoring():
    rng = np.random.default_rng(1)
    life, stop = rng.exponential(size=100_000), rng.random(100_000)
    table = bl.total_time_on_test(bl.Lifetimes(np.minimum(life, stop), life < stop))
    assert abs(table["ttt"] - table["fraction"]).max() < 0.03
    with pytest.raises(bl.DataError, match="at least one failure"):
        bl.total_time_on_test(bl.Lifetimes([5], [0]))


@pytest.mark.parametrize("unit", [1e-100, 1, 1e100])
def test_describe_a_complete_sample(unit):
    x = np.asarray(bl.datasets.load("guinea_pigs"))
    table, expected = bl.describe(x * unit)["time"], pd.Series(x).describe()
    assert_allclose(table[["mean", "sd", "min", "25%", "median", "75%", "max"]] / unit, expected[1:])
    assert_allclose(
        table[["n", "skewness", "kurtosis"]], [72, stats.skew(x), stats.kurtosis(x, fisher=False)]
    )


def test_describe_is_honest_under_censoring():
    data = censored_sample()
    table, theirs = bl.describe(data)["time"], lifelines_fit(data)
    assert table[["mean", "sd", "skewness", "kurtosis"]].isna().all()
    assert table["median"] == theirs.median_survival_time_
    assert table["restricted mean"] == pytest.approx(restricted_mean_survival_time(theirs, data.time.max()))
    assert np.isnan(bl.describe(bl.Lifetimes([1, 2, 3], [1, 0, 0])).loc["median", "time"])
    assert bl.describe(bl.Lifetimes([1, 2, 4], [1, 0, 1])).loc["mean", "time"] == pytest.approx(3)


def test_describe_pairs():
    pairs = bl.datasets.load("uefa")
    table = bl.describe(pairs)
    assert_allclose(table.loc["mean"], [1513 / 37, 1216 / 37])
    assert_allclose(table.loc[["ties", "correlation"], "time1"], [14, np.corrcoef(np.asarray(pairs).T)[0, 1]])
    assert bl.describe(bl.Pairs([1, 2, 3], [2, 1, 5], [1, 1, 0])).loc["correlation"].isna().all()


@pytest.mark.parametrize(
    "function", [bl.kaplan_meier, bl.describe, bl.total_time_on_test, plotting_positions]
)
@pytest.mark.parametrize("upper", [[2, 3, 5, 7], [2, inf, 5, 7], [4, inf, 6, 7]])
def test_counts_are_repeated_rows(function, upper):
    lower, count = [2, 3, 5, 7], [3, 2, 4, 0]
    repeated = intervals(np.repeat(lower, count), np.repeat(upper, count))
    assert_allclose(function(intervals(lower, upper, count=count)), function(repeated[::-1]))
