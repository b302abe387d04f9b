import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

FAMILY = bl.Weibull.fix(beta=1)
KNOWN = {"alpha": bl.between(1.9999, 2.0001)}


def replicates(data):
    tree = bl.prior_predictive(data, FAMILY, KNOWN, draws=300, random_seed=0)
    return {name: values.values[0] for name, values in tree["prior_predictive"].data_vars.items()}


def test_a_truncated_unit_is_replicated_inside_its_window():
    drawn = replicates(bl.Lifetimes([0.5, 0.6], entry=[0.3, 0], cutoff=[0.8, np.inf]))["time"]
    assert stats.kstest(drawn[:, 0], stats.truncweibull_min(2, 0.3, 0.8).cdf).pvalue > 0.01
    assert stats.kstest(drawn[:, 1], stats.weibull_min(2).cdf).pvalue > 0.01


@pytest.mark.parametrize(
    ("lower", "upper"),
    [([0, 0, 0.7], [0.5, 1, np.inf]), ([0, 0.5, 1], [0.5, 1, np.inf]), ([0.2, 0.3], [0.6, 0.9])],
    ids=["seen once", "one schedule", "own schedules"],
)
def test_an_inspected_replicate_is_recorded_as_an_interval(lower, upper):
    drawn = replicates(bl.Lifetimes.from_intervals(lower, upper))
    failed = drawn["event"] == 1
    assert failed.any() and (drawn["lower"] < drawn["lifetime"]).all()
    assert (drawn["lifetime"] <= drawn["time"])[failed].all()
    assert (drawn["lower"] == drawn["time"])[~failed].all()
