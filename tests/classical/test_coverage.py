"""How often bounds cover the truth, and how often a test rejects it, by simulation."""

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl

pytestmark = pytest.mark.slow
LAW = bl.Weibull.freeze(2, 10)


def censored(rng, size, stop):
    life = LAW.rvs(size, random_state=rng)
    return bl.Lifetimes(np.minimum(life, stop), life < stop)


def assert_share(hits, expected):
    assert stats.binomtest(int(np.sum(hits)), len(hits), expected).pvalue > 0.002


@pytest.mark.parametrize("method", ["profile", "wald", "bootstrap"])
def test_intervals_cover(method):
    rng, hits = np.random.default_rng(1), []
    for _ in range(400):
        estimate = bl.estimate(censored(rng, 60, 10), "Weibull")
        options = {"level": 0.9, "method": method, "replications": 200}
        tables = estimate.quantile(0.1, **options), estimate.survival(8, **options)
        truths = LAW.ppf(0.1), LAW.sf(8)
        hits.append([t["lower"].item() < truth < t["upper"].item() for t, truth in zip(tables, truths)])
    for column in np.transpose(hits):
        assert_share(column, 0.9)


def test_weibayes_covers_at_least_as_often_as_it_says():
    rng = np.random.default_rng(2)
    bounds = [
        bl.weibayes(censored(rng, 20, 4), bl.Weibull.fix(alpha=2), 0.8).params["beta"] for _ in range(300)
    ]
    assert 0.8 <= np.mean(np.array(bounds) < 10) < 0.97


@pytest.mark.filterwarnings("ignore:.*(ridge|boundary|presses against):bayeslife.TrustWarning")
def test_a_null_at_a_limit_is_rejected_as_often_as_it_should_be():
    rng, rejected = np.random.default_rng(3), []
    for _ in range(100):
        x = rng.exponential(size=200)
        rejected.append(
            bl.likelihood_ratio(bl.estimate(x, "Exponential"), bl.estimate(x, "Gompertz")).p_value < 0.3
        )
    assert_share(rejected, 0.3)
