"""Estimates and simulation studies."""

import numpy as np

import bayeslife as bl

from . import peers
from .timing import child, report, timed

METHODS = ["ml", "mps", "ls", "wls", "cvm", "ad"]
LAW = bl.BXIIME.freeze(alpha=0.25, beta=3, lam=3)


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


def misfit():
    from bayeslife.queries.methods import result_of

    for n, repeats in ((100, 200), (2_000, 50), (100_000, 9), (1_000_000, 3)):
        rng = np.random.default_rng(n)
        life, stop = 30 * rng.weibull(1.7, n), rng.exponential(60, n)
        data = bl.Lifetimes(np.minimum(life, stop), life < stop)
        for formula in (None, "x + arm"):
            table = formula and {"x": rng.normal(size=n), "arm": rng.integers(2, size=n)}
            times = []
            for _ in range(repeats):
                whole, estimate = timed(bl.estimate, data, "Weibull", formula=formula, covariates=table)
                times.append((whole, timed(result_of(estimate).hold_against_data)[0]))
            whole, check = 1e3 * np.min(times, axis=0)  # other programs disturb so short a time
            work = f"The check for misfit, {n:,} rows{f', {formula}' if formula else ''}"
            rest = f"the rest of the MLE, {whole - check:.1f} ms"
            report(work, f"{check:.2f} ms", rest, check / (whole - check), "under 0.2")


def simulation():
    from scipy.optimize import minimize

    from bayeslife.studies.simulation.replications import Plan

    def loop(samples):
        with np.errstate(all="ignore"):
            start = np.log(list(LAW.params.values()))
            return [
                [minimize(peers.bxiime_objective(m, np.sort(x)), start).x for x in samples] for m in METHODS
            ]

    sizes, count, ours, theirs = (20, 140, 260, 380, 500), 250, 0.0, 0.0
    for n in sizes:
        seconds, study = timed(bl.simulate, LAW, n, count, METHODS, random_seed=1, progressbar=False)
        other, found = timed(loop, Plan(LAW, None, 0.95, "wald", False, None, None, 1).draw(n, 0, count)[0])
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
