"""Posteriors of small samples, against a model written by hand in PyMC."""

import tempfile
from functools import cache

import numpy as np

import bayeslife as bl

from . import peers
from .timing import child, report, timed

QUIET = {"progressbar": False}
SEEDS = range(1, 7)


def numbers(fit):
    return {name: tuple(prior.args.values()) for name, prior in fit.priors.items()}


def least_ess(idata):
    import arviz as az

    return min(float(value) for value in az.ess(idata).values())


@cache
def second_fits():
    """Return (least ESS, seconds) of six fits of ours and of PyMC's, after one that warms each."""
    taxes = np.asarray(bl.datasets.load("taxes_revenue"))
    peers.pymc_posterior(taxes, None, numbers(bl.fit(taxes, "BXIIME", random_seed=0, **QUIET)), 0)
    ours, theirs = [], []
    for seed in SEEDS:
        x = bl.BXIIME.freeze(0.16, 3.43, 3.87).rvs(60, seed)
        seconds, fit = timed(bl.fit, x, "BXIIME", random_seed=seed, **QUIET)
        ours.append((least_ess(fit.idata), seconds))
        seconds, idata = timed(peers.pymc_posterior, x, None, numbers(fit), seed)
        theirs.append((least_ess(idata), seconds))
    return np.array(ours), np.array(theirs)


def refit():
    ours, theirs = (ess.sum() / seconds.sum() for ess, seconds in map(np.transpose, second_fits()))
    rates = f"{ours:.0f} ESS/s", f"PyMC {theirs:.0f} ESS/s"
    report("A second fit of BXIIME, 60 rows", *rates, ours / theirs, "20 or more")


def first_fit():
    data = "import bayeslife as bl, numpy as np; x = np.asarray(bl.datasets.load('taxes_revenue'));"
    priors = "dict(alpha=(0, 1.5), beta=(0, 1.5), lam=(np.log(x).mean(), 2.5))"
    codes = (
        data + "bl.fit(x, 'BXIIME', random_seed=1, progressbar=False)",
        data + f"from tests.benchmarks.peers import pymc_posterior; pymc_posterior(x, None, {priors}, 1)",
    )

    def cold_and_warm(code):
        with tempfile.TemporaryDirectory() as folder:
            caches = {"PYTENSOR_FLAGS": f"base_compiledir={folder}", "NUMBA_CACHE_DIR": folder}
            return [child(code, **caches)[0] for _ in range(2)]

    child("import arviz, nutpie, pymc")  # neither side pays for reading the libraries from the disk
    cold, warm = np.transpose([cold_and_warm(code) for code in codes])
    for (ours, theirs), caches, target in ((cold, "empty", "0.45 or less"), (warm, "warm", "0.79 or less")):
        work = f"The first fit in a new process, with imports and {caches} caches"
        report(work, f"{ours:.1f} s", f"PyMC {theirs:.1f} s", ours / theirs, target)


def sample_for(family):
    """Return about 60 lifetimes that the family can take: the tax revenues, or the football pairs."""
    if isinstance(family, bl.PairFamily):
        goals = bl.datasets.load("uefa")
        goals = bl.Pairs(goals.time1 / 100, goals.time2 / 100) if family.support[1] == 1 else goals
        return goals if family.singular else goals[~goals.tied]
    taxes = np.asarray(bl.datasets.load("taxes_revenue"))
    return np.round(taxes) if family.discrete else taxes / 40 if family.support[1] == 1 else taxes


def new_models():
    """Yield the catalogue, and then other kinds of censoring and other numbers of covariates."""
    for name in bl.families()["name"]:
        if name != "BXIIME" and bl.family(name).parameter_names:  # `second_fits` has compiled BXIIME
            yield name, sample_for(bl.family(name)), name, {}
    x, rng = sample_for(bl.Weibull), np.random.default_rng(0)
    kind = rng.integers(4, size=x.size)
    lower, upper = x * np.choose(kind, [1, 0, 1, 0.8]), x * np.choose(kind, [1, 1.2, np.inf, 1.2])
    for name in ("BXIIME", "Gamma", "GeneralizedGamma", "BEBXII"):
        yield f"{name}, every kind of censoring", bl.Lifetimes.from_intervals(lower, upper), name, {}
    for name, count in (("Weibull", 3), ("Weibull", 12), ("BXIIME", 2), ("Gamma", 5)):
        columns = {f"x{j}": rng.normal(size=x.size) for j in range(count)}
        yield f"{name}, {count} covariates", x, name, {"formula": " + ".join(columns), "covariates": columns}


def new_family():
    from bayeslife.bayes.sampling import through_nutpie

    theirs = np.median(second_fits()[1][:, 1])
    plain, longer, runs, run = {}, {}, [], through_nutpie.run_chains
    through_nutpie.run_chains = lambda *args, **options: runs.append(None) or run(*args, **options)
    try:
        for label, data, family, options in new_models():
            runs.clear()
            seconds, _ = timed(bl.fit, data, family, random_seed=1, **QUIET, **options)
            (plain if len(runs) == 1 else longer)[label] = seconds
    finally:
        through_nutpie.run_chains = run
    against = f"PyMC's second fit {theirs:.2f} s"
    catalogue = [seconds for label, seconds in (plain | longer).items() if "," not in label]
    median = np.median(catalogue)
    work = f"A new family in a running process, median of {len(catalogue)}"
    report(work, f"{median:.2f} s", against, median / theirs, "0.6 or less")
    for times, which, target in ((plain, "sampled once", "3 or less"), (longer, "sampled on", "none")):
        slowest = max(times, key=times.get)
        work = f"The slowest of {len(times)} new models that {which}: {slowest}"
        report(work, f"{times[slowest]:.2f} s", against, times[slowest] / theirs, target)
