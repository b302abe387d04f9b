"""Time bayeslife against its peers in one run: ``make bench``, or name some of the benchmarks.

Each line gives both times and their ratio. ``calibration`` takes long, and runs only when named.
"""

import multiprocessing
import resource
import subprocess
import sys
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import bayeslife as bl

from . import peers

METHODS = ["ml", "mps", "ls", "wls", "cvm", "ad"]
LAW = bl.BXIIME.freeze(alpha=0.25, beta=3, lam=3)


def timed(function, *args, **kwargs):
    start = time.perf_counter()
    result = function(*args, **kwargs)
    return time.perf_counter() - start, result


def report(work, ours, theirs, ratio, target):
    print(f"{work}\n    ours {ours}; against {theirs}\n    ratio {ratio:.3g} (target: {target})", flush=True)


def child(code):
    """Run code in a new process; return its wall time and what it printed."""
    seconds, done = timed(
        subprocess.run, [sys.executable, "-c", code], capture_output=True, text=True, check=True
    )
    return seconds, done.stdout.strip()


def numbers(fit):
    return {name: tuple(prior.args.values()) for name, prior in fit.priors.items()}


def least_ess(idata):
    import arviz as az

    return min(float(value) for value in az.ess(idata).values())


def censored(n):
    rng = np.random.default_rng(n)
    life, stop = LAW.rvs(n, rng), rng.exponential(40, n)
    return bl.Lifetimes(np.minimum(life, stop), life < stop)


def posterior_with_criteria(data):
    fit = bl.fit(data, "BXIIME", random_seed=1)
    fit.dic(), fit.waic(), fit.loo()
    return fit


def refit():
    taxes = np.asarray(bl.datasets.load("taxes_revenue"))
    peers.pymc_posterior(taxes, None, numbers(bl.fit(taxes, "BXIIME", random_seed=0)), 0)
    totals = np.zeros((2, 2))
    for seed in range(1, 7):
        x = bl.BXIIME.freeze(0.16, 3.43, 3.87).rvs(60, seed)
        seconds, fit = timed(bl.fit, x, "BXIIME", random_seed=seed)
        totals[0] += least_ess(fit.idata), seconds
        seconds, idata = timed(peers.pymc_posterior, x, None, numbers(fit), seed)
        totals[1] += least_ess(idata), seconds
    ours, theirs = totals[:, 0] / totals[:, 1]
    report(
        "A second fit of BXIIME, 60 rows",
        f"{ours:.0f} ESS/s",
        f"PyMC {theirs:.0f} ESS/s",
        ours / theirs,
        "6 or more",
    )


def first_fit():
    data = "import bayeslife as bl, numpy as np; x = np.asarray(bl.datasets.load('taxes_revenue'));"
    priors = "dict(alpha=(0, 1.5), beta=(0, 1.5), lam=(np.log(x).mean(), 2.5))"
    codes = (
        data + "bl.fit(x, 'BXIIME', random_seed=1)",
        data + f"from tests.benchmarks.peers import pymc_posterior; pymc_posterior(x, None, {priors}, 1)",
    )
    ours, theirs = np.median(
        [[child(code)[0] for code in codes] for _ in range(4)][1:], axis=0
    )  # the first warms
    report(
        "The first fit in a new process, with imports",
        f"{ours:.1f} s",
        f"PyMC {theirs:.1f} s",
        ours / theirs,
        "1.2 or less",
    )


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


def measure_million():
    posterior_with_criteria(censored(100))
    times = [
        min(timed(posterior_with_criteria, data)[0] for _ in range(3))
        for data in map(censored, (1000, 10**6))
    ]
    print(
        *times,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20),
    )


def million():
    small, big, memory = map(
        float, child("from tests.benchmarks.__main__ import *; measure_million()")[1].split()
    )
    ours = f"{big:.2f} s, peak memory {memory:.2f} GB"
    report(
        "The same with 1,000,000 rows",
        ours,
        f"{small:.2f} s for 1,000 rows",
        big / small,
        "3 or less, under 1.5 GB",
    )


def weibull():
    def ours(time, event):
        result = bl.estimate(bl.Lifetimes(time, event), "Weibull")
        return *result.params.values(), result.se

    for n, repeats in ((100, 40), (100_000, 5)):
        rng = np.random.default_rng(n)
        life, stop = 30 * rng.weibull(1.7, n), rng.exponential(60, n)
        data, times = (np.minimum(life, stop), life < stop), {}
        for name, function in {"ours": ours, **peers.weibull_estimators()}.items():
            times[name] = np.median([timed(function, *data)[0] for _ in range(repeats)])
            np.testing.assert_allclose(function(*data)[:2], ours(*data)[:2], rtol=1e-3)
        mine, shown = times.pop("ours"), ", ".join(f"{name} {1e3 * t:.1f} ms" for name, t in times.items())
        report(
            f"Censored Weibull MLE, {n:,} rows",
            f"{1e3 * mine:.1f} ms",
            shown,
            min(times.values()) / mine,
            "3 or more",
        )


def simulation():
    from scipy.optimize import minimize

    from bayeslife.studies.simulation import _Plan

    def loop(samples):
        with np.errstate(all="ignore"):
            start = np.log(list(LAW.params.values()))
            return [
                [minimize(peers.bxiime_objective(m, np.sort(x)), start).x for x in samples] for m in METHODS
            ]

    sizes, count, ours, theirs = (20, 140, 260, 380, 500), 250, 0.0, 0.0
    for n in sizes:
        seconds, study = timed(bl.simulate, LAW, n, count, METHODS, random_seed=1, progressbar=False)
        other, found = timed(loop, _Plan(LAW, None, 0.95, "wald", False, None, None, 1).draw(n, 0, count)[0])
        ours, theirs = ours + seconds, theirs + other
    mine = study.estimates["estimate"].to_numpy().reshape(len(METHODS), 3, count)
    assert np.nanquantile(np.abs(np.log(mine) - np.transpose(found, (0, 2, 1))), 0.99) < 0.01
    report(
        "A simulation study of six estimators, one core",
        f"{ours:.1f} s",
        f"SciPy {theirs:.1f} s",
        theirs / ours,
        "5 or more",
    )


def imports():
    code = (
        "import bayeslife as bl, sys; bl.estimate([1, 2, 4], 'Weibull'); print({'pymc', 'pytensor'} & "
        "set(sys.modules) or 'neither')"
    )
    seconds, loaded = child(code)
    print(f"Import and one MLE\n    {seconds:.2f} s; of PyMC and PyTensor it imports: {loaded}")


def calibration():
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as executor:
        for family in ("PBXLL", "PBXFr", "BXIIME", "BITL"):
            for censoring in (None, 0.3):
                result = bl.calibrate(
                    family, censoring=censoring, random_seed=1, executor=executor, progressbar=False
                )
                print(f"censoring {censoring}: {result}\n", flush=True)


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.TrustWarning)  # timing is the subject here
    # A child inherits its parent's peak memory, so the million rows come first.
    for name in sys.argv[1:] or [
        "million",
        "refit",
        "first_fit",
        "large",
        "weibull",
        "simulation",
        "imports",
    ]:
        globals()[name]()
