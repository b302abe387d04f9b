import numpy as np
import pytest

import bayeslife as bl

N = 30_000


def samples():
    rng = np.random.default_rng(5)
    x, stop = 30 * rng.weibull(1.7, N), rng.exponential(60, N)
    pairs = bl.BITL.freeze(1, 2, 1.5).rvs(N, rng)
    watch = rng.exponential(3, (N, 1))
    return {
        "censored": (bl.Lifetimes(np.minimum(x, stop), x < stop), "Weibull"),
        "late entry": (bl.Lifetimes(x, entry=x * rng.uniform(0, 0.5, N)), "LogLogistic"),
        "left": (
            bl.Lifetimes.from_intervals(np.where(x < stop, 0, stop), np.where(x < stop, stop, np.inf)),
            "Weibull",
        ),
        "intervals": (
            bl.Lifetimes.from_intervals(x * rng.uniform(0.5, 1, N), x * rng.uniform(1, 1.5, N)),
            "Weibull",
        ),
        "heavy": (bl.ITL.freeze(0.2).rvs(N, rng), "ITL"),
        "sharp": (bl.BXIIME.freeze(0.02, 60, 1).rvs(N, rng), "BXIIME"),
        "spiky": (np.concatenate([x, 30 + 1e-6 * rng.normal(size=N), [1e-30]]), "Weibull"),
        "heaped": (np.where(rng.uniform(size=N) < 0.7, np.ceil(x / 5) * 5, x), "Gamma"),
        "pairs": (bl.Pairs(*np.minimum(pairs, watch).T, *(pairs <= watch).T), "BITL"),
    }


@pytest.mark.parametrize("kind", samples())
def test_compressed_estimates_are_the_exact_ones(kind):
    data, family = samples()[kind]
    estimate = bl.estimate(data, family)
    assert estimate.compression.nodes < estimate.compression.rows / 2
    assert estimate.compression.error <= 1e-3
    assert estimate.loglik == pytest.approx(estimate.law.loglik(data).sum(), abs=1e-6)
    for name, value in estimate.params.items():  # the exact likelihood has its peak there too
        step = 0.05 * estimate.se[name]
        for moved in (value - step, value + step):
            assert (
                estimate.family.freeze(**estimate.params | {name: moved}).loglik(data).sum() < estimate.loglik
            )


def test_compression_can_be_turned_off():
    data, family = samples()["censored"]
    exact, compressed = bl.estimate(data, family, compress=False), bl.estimate(data, family)
    assert exact.compression is None
    assert compressed.params == pytest.approx(exact.params, rel=1e-6)
    assert compressed.se == pytest.approx(exact.se, rel=1e-3)


def test_repeated_rows_collapse_without_approximation():
    times = np.ceil(30 * np.random.default_rng(1).weibull(1.7, 200_000))
    values, counts = np.unique(times, return_counts=True)
    estimate = bl.estimate(times, "Weibull")
    assert estimate.compression is None
    assert estimate.params == pytest.approx(
        bl.estimate(bl.Lifetimes(values, count=counts), "Weibull").params, rel=1e-10
    )
