import datetime as dt
import pickle

import numpy as np
import pandas as pd
import pytest

import bayeslife as bl

SIXTY_DAYS = [
    dt.timedelta(days=60),
    pd.Timedelta(1440, "h"),
    np.timedelta64(60, "D"),
    np.timedelta64(1440, "h"),
    np.timedelta64(60, "D").astype("m8[ns]"),
    [dt.timedelta(days=60), np.timedelta64(1440, "h")],
    pd.Series(pd.to_timedelta([60], unit="D")),
]
DAYS = bl.Lifetimes([20, 45, 70, 110, 160, 240]).rescale(1, "days")


@pytest.fixture(scope="module")
def law():
    return pickle.loads(pickle.dumps(bl.estimate(DAYS, "Weibull").law))


@pytest.mark.parametrize("duration", SIXTY_DAYS, ids=repr)
def test_a_duration_is_converted_to_the_unit_of_the_data_or_refused(law, duration):
    shape, scale = law.params.values()
    np.testing.assert_allclose(law.sf(duration), np.exp(-((60 / scale) ** shape)))
    np.testing.assert_allclose(law.restricted_mean(t=duration), law.restricted_mean(60))
    with pytest.raises(bl.DataError, match="unit of time is not known"):
        bl.Weibull.freeze(**law.params).sf(duration)


def test_derived_laws_and_plots_keep_the_unit(law):
    assert law.minimum(2).sf(SIXTY_DAYS[0]) == pytest.approx(law.sf(60) ** 2)
    assert bl.plots.shapes(law, times=(dt.timedelta(0), SIXTY_DAYS[0])).get_xlim() == (0, 60)


def test_units_that_are_multiples_or_no_clock_time():
    law = bl.estimate(DAYS.rescale(0.01, "100 days"), "Weibull").law
    assert law.cdf(np.timedelta64(1, "Y")) == pytest.approx(law.cdf(3.6525))
    with pytest.raises(bl.DataError, match="plain number of km"):
        bl.estimate(DAYS.rescale(1, "km"), "Weibull").law.cdf(SIXTY_DAYS[0])


@pytest.mark.parametrize("time", [dt.date(2024, 1, 1), np.datetime64("2024"), [np.timedelta64(1, "D"), 5]])
def test_dates_and_mixtures_are_no_times(law, time):
    with pytest.raises(bl.DataError, match=r"not a date|has no unit"):
        law.sf(time)


def test_durations_as_data_go_through_the_reader():
    lives = [dt.timedelta(hours=36)]
    with pytest.raises(bl.DataError, match=r"bl.read\(frame, unit='days'\)"):
        bl.Lifetimes(lives)
    assert bl.read(pd.DataFrame({"time": lives}), unit="days") == bl.Lifetimes([1.5])


def test_a_posterior_takes_durations():
    fit = bl.fit(DAYS, "Weibull", random_seed=1)
    month = dt.timedelta(days=30)
    assert fit.survival([2 * month], given=month).identical(fit.survival([60], given=30))


def test_round_off_does_not_break_ties():
    curve = bl.kaplan_meier(bl.Lifetimes([0.3, 0.1 + 0.2, 0.5, 0.6], [0, 1, 1, 1]))
    assert (curve["time"][0], curve["survival"][0]) == (0.3, 0.75)
    late = bl.Lifetimes([0.1 + 0.2, 0.5, 0.6], entry=[0, 0.3, 0])
    assert bl.kaplan_meier(late)["survival"][0] == 0.5
    clean, rough = (bl.Lifetimes.from_intervals([0, 0.3, 0.3], [t, 1, np.inf]) for t in (0.3, 0.1 + 0.2))
    pd.testing.assert_frame_equal(bl.kaplan_meier(rough), bl.kaplan_meier(clean))
    assert len(bl.kaplan_meier(1e12 + np.arange(3))) == 3


def test_pairs_that_miss_a_tie_by_round_off_are_flagged():
    pairs = bl.datasets.load("uefa") / 10
    start = np.linspace(2000.1, 2020.7, len(pairs))
    rough = bl.Pairs(pairs.time1, (start + pairs.time2) - start)
    with pytest.warns(bl.TrustWarning, match="resolution="):
        assert "round_off" in bl.estimate(rough, "MOBE").flags
    mended, right = (bl.estimate(data.rounded(0.1), "MOBE") for data in (rough, pairs))
    assert not mended.flags and mended.params == pytest.approx(right.params, rel=1e-5)
