"""Posteriors of large samples."""

import numpy as np

import bayeslife as bl

from . import peers
from .classical import LAW
from .posteriors import QUIET, numbers
from .timing import child, peak_gigabytes, report, timed


def censored(n):
    rng = np.random.default_rng(n)
    life, stop = LAW.rvs(n, rng), rng.exponential(40, n)
    return bl.Lifetimes(np.minimum(life, stop), life < stop)


def posterior_with_criteria(data):
    fit = bl.fit(data, "BXIIME", random_seed=1, **QUIET)
    fit.dic(), fit.waic(), fit.loo()
    return fit


def large():
    import arviz as az

    data, draws = censored(100_000), 40
    posterior_with_criteria(censored(100))
    ours, fit = timed(posterior_with_criteria, data)
    arguments = data.time, data.event.astype(float), numbers(fit), 1
    peers.pymc_posterior(*arguments, draws=5, tune=1)  # warms the cache
    short, _ = timed(peers.pymc_posterior, *arguments, draws=draws, tune=100)
    longer, idata = timed(peers.pymc_posterior, *arguments, draws=3 * draws, tune=100)
    criteria, _ = timed(az.loo, idata.isel(y_dim_0=slice(2000), missing_dims="ignore"))
    # Only the time of the draws after tuning is scaled up, to 1000 for each chain; tuning stays at 100 steps.
    theirs = short + (longer - short) / (2 * draws) * (1000 - draws) + criteria * 50
    label = (
        f"PyMC {theirs:.0f} s, scaled from {draws} and {3 * draws} draws ({short:.0f} s and {longer:.0f} s)"
    )
    report(
        "Posterior and criteria, 100,000 censored rows", f"{ours:.2f} s", label, theirs / ours, "100 or more"
    )


def regression_data(n):
    """Return censored Weibull lifetimes and five covariates, one of them a category with 2% of the rows."""
    rng = np.random.default_rng(n)
    columns = {"a": rng.normal(size=n), "b": rng.uniform(size=n), "c": rng.exponential(size=n)}
    columns |= {"arm": rng.integers(2, size=n), "rare": rng.uniform(size=n) < 0.02}
    life = 30 * rng.weibull(1.7, n) * np.exp(np.dot([0.3, -0.5, 0.2, 0.4, -0.8], list(columns.values())))
    stop = rng.exponential(100, n)
    return bl.Lifetimes(np.minimum(life, stop), life < stop), columns


def regression_with_loo(case):
    data, columns = case
    fit = bl.fit(
        data, "Weibull", formula="a + b + c + arm + C(rare)", covariates=columns, random_seed=1, **QUIET
    )
    fit.loo()
    return fit


def measure(work, make, sizes):
    """Print the least time of two runs at each size, the last one's error, and the peak memory."""
    work(make(100))
    for case in map(make, sizes):
        runs = [(seconds, fit.compression) for seconds, fit in (timed(work, case) for _ in range(2))]
        print(min(seconds for seconds, _ in runs))
    print(runs[0][1].error, peak_gigabytes())


def in_a_new_process(call):
    return map(float, child(f"from tests.benchmarks.large_samples import *; measure({call})")[1].split())


def million():
    small, big, error, memory = in_a_new_process("posterior_with_criteria, censored, [1000, 10**6]")
    ours = f"{big:.2f} s, error {error:.1g}, peak memory {memory:.2f} GB"
    work = "Posterior and criteria, 1,000,000 censored rows"
    report(work, ours, f"{small:.2f} s for 1,000 rows", big / small, "3 or less, under 1.5 GB")


def regression():
    small, middle, big, error, memory = in_a_new_process(
        "regression_with_loo, regression_data, [1000, 10**5, 10**6]"
    )
    work, against = "Weibull regression on five covariates with LOO", f"{small:.2f} s for 1,000 rows"
    report(f"{work}, 100,000 rows", f"{middle:.2f} s", against, middle / small, "6 or less")
    ours = f"{big:.2f} s, error {error:.1g}, peak memory {memory:.2f} GB"
    report(f"{work}, 1,000,000 rows", ours, against, big / small, "30 or less, under 2 GB")
