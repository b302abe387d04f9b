import warnings

import numpy as np
import pandas as pd
import pytest
from lifelines import AalenJohansenFitter, KaplanMeierFitter
from scipy.optimize import minimize
from scipy.special import softmax

import bayeslife as bl
from bayeslife.data.nonparametric import numbers_at_risk


@pytest.mark.parametrize("late", [False, True])
def test_incidence_and_its_interval_agree_with_lifelines(late):
    rng = np.random.default_rng(3)
    entry = rng.uniform(0, 0.5, 80) * (np.arange(80) > 20) * late
    time, cause = entry + rng.weibull(1.5, 80), rng.integers(0, 3, 80)
    cause[time.argmax()] = 0
    table = bl.aalen_johansen(bl.Lifetimes(time, cause > 0, entry, cause=cause))
    for name in (1, 2):
        with warnings.catch_warnings(action="ignore"):
            peer = AalenJohansenFitter().fit(time, cause, name, entry=entry)
        ours = table[(table["cause"] == str(name)) & (table["incidence"] > 0)]
        np.testing.assert_allclose(ours["incidence"], peer.cumulative_density_.loc[ours["time"]].iloc[:, 0])
        limits = np.sort(peer.confidence_interval_.loc[ours["time"]], axis=1)
        np.testing.assert_allclose(ours[["2.5%", "97.5%"]], limits, rtol=1e-6)


def test_without_censoring_incidence_is_a_binomial_share():
    data = bl.Lifetimes([1, 1, 2, 2, 3], count=[2, 1, 3, 1, 3], cause=list("ababb"))
    first = bl.aalen_johansen(data).query("cause == 'a'")
    share = np.array([0.2, 0.5, 0.5])
    spread = np.exp(1.959964 * np.sqrt(share * (1 - share) / 10) / (-share * np.log(share)))
    np.testing.assert_allclose(first[["incidence", "2.5%"]].T, [share, share**spread], rtol=1e-6)


def test_masked_failures_are_listed_apart():
    data = bl.Lifetimes([1, 2, 3, 4], [1, 1, 1, 0], cause=["a", None, "b", None])
    with pytest.warns(bl.TrustWarning, match="1 of the failures is masked"):
        last = bl.aalen_johansen(data).groupby("cause")["incidence"].last()
    assert last.to_dict() == pytest.approx({"a": 0.25, "b": 0.25, "(masked)": 0.25})


@pytest.mark.parametrize(
    "data", [[1, 2], bl.Lifetimes([1], cause="a", cutoff=2), bl.Lifetimes.from_intervals([1], [2], cause="a")]
)
def test_incidence_refuses_what_it_cannot_estimate(data):
    with pytest.raises(bl.DataError, match=r"cause=|CompetingRisks"):
        bl.aalen_johansen(data)


def test_a_life_in_several_rows_is_one_life():
    heart = bl.datasets.load("heart")
    whole = heart.to_frame().groupby("subject").last()
    whole = bl.Lifetimes.from_intervals(whole["lower"], whole["upper"])
    pd.testing.assert_frame_equal(bl.kaplan_meier(heart), bl.kaplan_meier(whole))
    pd.testing.assert_frame_equal(bl.describe(heart), bl.describe(whole))
    peer = KaplanMeierFitter().fit(whole.time, whole.event).event_table["at_risk"]
    assert numbers_at_risk(heart, peer.index).tolist() == peer.tolist()


def test_numbers_at_risk_with_late_entry_and_counts():
    data = bl.Lifetimes([0.3, 2, 3], [1, 0, 1], entry=[0, 0, 1], count=[1, 10, 100])
    assert numbers_at_risk(data, [0, 0.1 + 0.2, 1, 1.5, 3, 4]).tolist() == [11, 11, 10, 110, 100, 0]


def brute_force(data, points):
    """Maximise the likelihood over all laws on the points, and return the survival after each."""
    low, high, entry, cutoff = (c[:, None] for c in (data.lower, data.upper, data.entry, data.cutoff))
    seen = (points > entry) & (points <= cutoff)
    inside = ((points > low) | (points == high)) & (points <= high) & seen

    def loss(logits):
        return -data.count @ np.log(inside @ softmax(logits) / (seen @ softmax(logits)))

    return 1 - np.cumsum(softmax(minimize(loss, np.zeros(points.size), tol=1e-10).x))


@pytest.mark.parametrize("kind", ["exact", "intervals", "some unlimited", "late entry", "one cutoff"])
def test_right_truncation_gives_the_maximum_of_the_likelihood(kind):
    rng = np.random.default_rng(5)
    time, cutoff = rng.integers(1, 7, (2, 400)).astype(float)
    entry = rng.integers(0, 3, 400) * (kind in ("late entry", "one cutoff"))
    cutoff = {"some unlimited": np.where(cutoff > 4, np.inf, cutoff), "one cutoff": 0 * time + 6}.get(
        kind, cutoff
    )
    lower, upper = time.copy(), time.copy()
    if kind not in ("exact", "late entry"):
        lower[:200] -= 1
        upper[:100] = np.inf
    seen = (entry < time) & (time <= cutoff)
    data = bl.Lifetimes.from_intervals(lower[seen], upper[seen], entry[seen], cutoff=cutoff[seen])
    curve = bl.kaplan_meier(data).groupby("time")["survival"].last()
    np.testing.assert_allclose(curve.loc[1:], brute_force(data, np.arange(1.0, 7)), atol=1e-5)


def test_lynden_bells_interval_has_greenwoods_variance_in_reversed_time():
    row = bl.kaplan_meier(bl.Lifetimes([1, 1, 2, 3, 4], cutoff=[2, 5, 5, 5, 5])).iloc[1]
    cdf = (1 - 1 / 4) * (1 - 1 / 3)  # four could be seen to fail at 4, and three at 3
    sd_of_log = cdf * np.sqrt(1 / (4 * 3) + 1 / (3 * 2)) / (1 - cdf)
    lower = (1 - cdf) ** np.exp(1.959964 * sd_of_log / -np.log(1 - cdf))
    assert row[["time", "survival", "2.5%"]].tolist() == pytest.approx([2, 1 - cdf, lower])


def test_cutoffs_that_leave_a_gap_warn_and_all_three_complications_are_refused():
    with pytest.warns(bl.TrustWarning, match="estimate is 1 up to there"):
        bl.kaplan_meier(bl.Lifetimes([1, 3, 4], cutoff=[2, 5, 5]))
    with pytest.raises(bl.DataError, match="Fit a family"):
        bl.kaplan_meier(bl.Lifetimes([1, 3, 4], [1, 0, 1], entry=[0, 2, 0], cutoff=[2, 5, 5]))
