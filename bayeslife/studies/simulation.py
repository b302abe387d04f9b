"""`simulate`: how estimators behave on samples from a known law."""

import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from .._errors import DataError, NoMaximumError, warn
from .._forward import forward
from .._seeds import child_seed
from .._text import Displayed, check_level, check_whole
from ..classical import batches
from ..classical.estimation import Estimate
from ..classical.objectives import check_method
from ..data.containers import Data, Lifetimes, Pairs
from ..distributions.pairs.shocks import PairFamily
from ..likelihood.terms import split
from ..likelihood.total import Likelihood
from ..numerics.arrays import NUMPY, quiet
from .checkpoints import Checkpoint
from .running import run_tasks

POSTERIOR = "posterior"
_BLOCK = 250  # replications that are drawn, and estimated, together
_POSTERIORS = 10  # in one task
_MOST_NUMBERS = 2_000_000


@dataclass(frozen=True, repr=False)
class Simulation(Displayed):
    """The result of `simulate`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each ``n``, ``method`` and ``parameter``: the ``true`` value, ``mean``, ``bias``, ``rab``
        (relative absolute bias), ``mse``, ``ci_length`` and ``coverage``, each with its Monte Carlo error in
        a column ending in ``_se``; and how many replications were ``used`` and how many ``failed``.
    estimates : pandas.DataFrame
        Every replication's ``estimate`` and the ``lower`` and ``upper`` end of its interval; NaN if it
        failed.
    law : Law or PairLaw
    level : float
    random_seed : int
    flags : dict
    """

    table: pd.DataFrame
    estimates: pd.DataFrame
    law: Any
    level: float
    random_seed: int
    flags: dict[str, str]

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw a measure against the sample size; see `bayeslife.plots.simulation`."""
        return forward("simulation", self, ax=ax, **options)

    def _parts(self) -> list[Any]:
        shown = self.table.set_index(["n", "method", "parameter"])
        shown = shown[["true", "mean", "bias", "bias_se", "rab", "mse", "ci_length", "coverage", "failed"]]
        title = f"Simulation from {self.law!r}, with {100 * self.level:g}% intervals"
        cut = [f"... and {len(shown) - 60} more rows in .table."] if len(shown) > 60 else []
        return [title, shown.head(60), *cut, *(f"Warning: {text}" for text in self.flags.values())]


def observe(lifetimes: np.ndarray, stop: Any) -> Data:
    """Return lifetimes, or pairs, watched until ``stop``."""
    if lifetimes.ndim == 1:
        return Lifetimes(np.minimum(lifetimes, stop), lifetimes <= stop, signed=bool(lifetimes.min() < 0))
    first, second = lifetimes.T
    return Pairs(np.minimum(first, stop), np.minimum(second, stop), first <= stop, second <= stop)


@dataclass(frozen=True)
class _Plan:
    """What every task of a study shares."""

    law: Any
    censoring: Any
    level: float
    interval: str
    search: bool
    priors: Any
    settings: Any
    seed: int = 0

    def draw(self, n: int, block: int, count: int) -> tuple[np.ndarray, np.ndarray]:
        """Return a block of samples, and when the watch over each unit ends."""
        rng = np.random.default_rng(child_seed(self.seed, n, block))
        lifetimes = np.asarray(self.law.rvs(size=(count, n), random_state=rng), dtype=float)
        if hasattr(self.censoring, "rvs"):
            stops = self.censoring.rvs(size=(count, n), random_state=rng)
            return lifetimes, np.floor(stops) if self.law.family.discrete else stops
        return lifetimes, np.full((count, 1), np.inf if self.censoring is None else self.censoring)


def _wald(plan: _Plan, u: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return estimates and interval ends (3, replications, k) from the unconstrained scale."""
    result, steps = (
        np.empty((3, *u.shape)),
        np.array([[0.0], [-1.0], [1.0]]) * special.ndtri(0.5 + plan.level / 2),
    )
    with quiet():
        for j, p in enumerate(plan.law.family._parameters):
            if plan.interval == "log":
                result[..., j] = p.constrain(NUMPY, u[:, j] + steps * errors[:, j])
            else:
                result[..., j] = p.constrain(NUMPY, u[:, j]) + steps * errors[:, j] * np.exp(
                    p.log_slope(NUMPY, u[:, j])
                )
    return result


def _likelihood(plan: _Plan, lifetimes: np.ndarray, stop: np.ndarray) -> Likelihood | None:
    try:
        return Likelihood(plan.law.family, observe(lifetimes, stop))
    except DataError:  # a draw underflowed or overflowed
        return None


def _one_by_one(
    plan: _Plan, method: str, lifetimes: np.ndarray, stops: np.ndarray, seeds: Iterable[int]
) -> np.ndarray:
    result = np.full((3, len(lifetimes), len(plan.law.params)), np.nan)
    for i, seed in enumerate(seeds):
        if (likelihood := _likelihood(plan, lifetimes[i], stops[i])) is None:
            continue
        if method == POSTERIOR:
            from ..bayes.diagnostics import mixing
            from ..bayes.priors.elicitation import resolve
            from ..bayes.sampling.nuts import sample

            drawn = sample(
                likelihood,
                resolve(likelihood.scaling, plan.priors),
                plan.settings,
                np.random.default_rng(seed),
            )
            state = mixing(drawn.points, drawn.stats["diverging"])
            if not (state.is_slow or state.diverges):
                values = np.array([v.ravel() for v in likelihood.scaling.natural(drawn.points).values()])
                result[:, i] = (
                    values.mean(axis=1),
                    *np.quantile(values, [0.5 - plan.level / 2, 0.5 + plan.level / 2], axis=1),
                )
            continue
        try:
            u, covariance = Estimate(plan.law.family, likelihood, method)._unconstrained
        except NoMaximumError:
            continue
        result[:, i] = _wald(plan, u[None], np.sqrt(np.diag(covariance))[None])[:, 0]
    return result


def _together(
    plan: _Plan, methods: list[str], lifetimes: np.ndarray, stops: np.ndarray
) -> dict[str, np.ndarray]:
    family, count = plan.law.family, len(lifetimes)
    results = {method: np.full((3, count, len(plan.law.params)), np.nan) for method in methods}
    samples: Any
    if lifetimes.ndim == 2 and plan.censoring is None and not family.discrete:
        kept = np.flatnonzero(
            (lifetimes.min(axis=1) > family.support[0]) & (lifetimes.max(axis=1) < family.support[1])
        )
        samples = np.sort(lifetimes[kept])
    else:
        found = {}
        for i in range(count):
            try:
                found[i] = split(family, observe(lifetimes[i], stops[i]))
            except DataError:
                continue
        kept, samples = np.array(list(found), dtype=int), list(found.values())
    if kept.size:
        frame = Likelihood(family, observe(lifetimes[kept[0]], stops[kept[0]]))
        for method in methods:
            batch = batches.refit(frame, method, samples, frame.scaling.standard(plan.law.params))
            with quiet():
                results[method][:, kept] = _wald(
                    plan, frame.scaling.unconstrained(batch.points), batch.errors
                )
    return results


def _task(
    plan: _Plan, methods: list[str], n: int, block: int, count: int, part: range
) -> dict[str, np.ndarray]:
    lifetimes, stops = (array[part] for array in plan.draw(n, block, count))
    if not plan.search and methods != [POSTERIOR]:
        return _together(plan, methods, lifetimes, stops)
    seeds = [child_seed(plan.seed, n, block, i) for i in part]
    return {method: _one_by_one(plan, method, lifetimes, stops, seeds) for method in methods}


def _measures(true: float, estimate: np.ndarray, lower: np.ndarray, upper: np.ndarray) -> dict[str, float]:
    row, used = {"true": true}, estimate.size
    values = {
        "mean": estimate,
        "bias": estimate - true,
        "mse": (estimate - true) ** 2,
        "ci_length": upper - lower,
        "coverage": (lower <= true) & (true <= upper),
    }
    for name, value in values.items():
        row[name] = value.mean() if used else np.nan
        row[f"{name}_se"] = value.std(ddof=1) / np.sqrt(used) if used > 1 else np.nan
        if name == "bias":
            row["rab"], row["rab_se"] = (
                abs(row[key] / true) if true else np.nan for key in ("bias", "bias_se")
            )
    return row


def _stop_time(law: Any, censoring: Any) -> Any:
    if censoring is None or hasattr(censoring, "rvs"):
        return censoring
    if not 0 <= censoring < 1:
        raise ValueError(
            "censoring is the share of units censored, below 1, or a law of censoring times; got "
            f"{censoring!r}."
        )
    return (
        float((law.maximum() if isinstance(law.family, PairFamily) else law).isf(censoring))
        if censoring
        else None
    )


def simulate(
    law: Any,
    sizes: Iterable[int] | int,
    replications: int = 1000,
    methods: Iterable[str] | str = ("ml",),
    *,
    censoring: Any = None,
    level: float = 0.95,
    interval: str = "wald",
    search: bool = False,
    priors: Mapping[str, Any] | None = None,
    draws: int | None = None,
    chains: int = 4,
    random_seed: Any = None,
    progressbar: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
) -> Simulation:
    """Study estimators on samples from a known law. All methods see the same samples.

    A replication fails if it has no regular interior optimum, or its posterior has not converged. Failures
    are counted in the table, whose other columns describe the rest.

    Parameters
    ----------
    law : Law or PairLaw
        The truth, such as ``bl.BXIIME.freeze(0.25, 3, 3)``.
    sizes : list of int
    replications : int
    methods : list of str
        Those of `estimate`, and ``"posterior"`` for the posterior mean with its equal-tailed interval.
    censoring : float or law, optional
        A share: the test stops at the time when that share of units (or of pairs) is expected to be still
        working. Or a law, from which each unit's censoring time is drawn.
    level : float
    interval : {"wald", "log"}
        Classical intervals are symmetric about the estimate, as in the papers, or on the unconstrained scale,
        as in `Estimate.confint`.
    search : bool
        By default replications are solved in batches, each descending from the true parameters. True runs
        the whole search of `estimate` on each, which is far slower but matters if there are several modes.
    priors, draws, chains
        For the posterior, as in `fit`.
    random_seed, progressbar, executor, checkpoint
        As for `compare`. The result does not depend on the number of workers.

    Returns
    -------
    Simulation
    """
    if not hasattr(law, "family") or not getattr(law, "params", None) or law._shape:
        raise TypeError(
            "simulate needs one frozen law with parameters, such as bl.Weibull.freeze(alpha=2, beta=10)."
        )
    sizes = list(
        dict.fromkeys(check_whole("A size", n) for n in (sizes if isinstance(sizes, Iterable) else [sizes]))
    )
    names = [methods] if isinstance(methods, str) else methods
    methods = list(dict.fromkeys(POSTERIOR if m in (POSTERIOR, "bayes") else check_method(m) for m in names))
    replications, classical = (
        check_whole("replications", replications),
        [m for m in methods if m != POSTERIOR],
    )
    if not sizes or not methods or interval not in ("wald", "log"):
        raise ValueError(
            "simulate needs at least one size and one method, and interval must be 'wald' or 'log'."
        )
    plan = _Plan(law, _stop_time(law, censoring), check_level(level), interval, search, None, None)
    if law.family._form.defective and plan.censoring in (None, np.inf):
        raise ValueError("Some units never fail, so the study needs censoring= above the cured share.")
    for method in set(classical) - {"ml"}:
        if isinstance(law.family, PairFamily) or law.family.discrete or plan.censoring is not None:
            raise DataError(
                f"method={method!r} cannot use pairs, discrete or censored data. Use 'ml' or 'posterior'."
            )
    if POSTERIOR in methods:
        from ..bayes.priors.elicitation import resolve
        from ..bayes.sampling.nuts import Settings
        from ..likelihood.coordinates.standard import Scaling

        stated = {
            name: prior
            for name, prior in resolve(Scaling.of(law.family), priors).items()
            if name in (priors or {})
        }
        plan = replace(plan, priors=stated, settings=Settings(draws=draws, chains=chains))
    study = (
        law,
        sizes,
        replications,
        methods,
        plan.censoring,
        level,
        interval,
        search,
        plan.priors,
        draws,
        chains,
    )
    store = Checkpoint(checkpoint, random_seed, "simulate", study)
    plan, tasks = replace(plan, seed=store.seed), {}
    for n in sizes:
        together = max(1, min(_BLOCK, _MOST_NUMBERS // n))
        for block, first in enumerate(range(0, replications, together)):
            count = min(together, replications - first)
            for group, step in (
                (classical, _POSTERIORS if search else count),
                ([POSTERIOR] * (POSTERIOR in methods), _POSTERIORS),
            ):
                for start in range(0, count if group else 0, step):
                    part = range(start, min(start + step, count))
                    tasks[f"n = {n}, {' '.join(group)} from {first + start + 1}"] = (
                        plan,
                        group,
                        n,
                        block,
                        count,
                        part,
                    )
    done = run_tasks("Simulating", _task, tasks, executor, store, progressbar)
    return _collect(
        plan,
        {
            (n, m): np.concatenate([r[m] for key, r in done.items() if tasks[key][2] == n and m in r], axis=1)
            for n in sizes
            for m in methods
        },
    )


def _collect(plan: _Plan, cells: dict[tuple[int, str], np.ndarray]) -> Simulation:
    rows, estimates = [], {}
    for (n, method), values in cells.items():
        used = (
            np.isfinite(values).all(axis=(0, 2))
            if plan.interval == "wald"
            else ~np.isnan(values).any(axis=(0, 2))
        )
        values[:, ~used] = np.nan
        for j, (name, true) in enumerate(plan.law.params.items()):
            with quiet():
                measures = _measures(float(true), *values[:, used, j])
            rows.append(
                {
                    "n": n,
                    "method": method,
                    "parameter": name,
                    **measures,
                    "used": used.sum(),
                    "failed": (~used).sum(),
                }
            )
            estimates[n, method, name] = pd.DataFrame(
                values[..., j].T, columns=["estimate", "lower", "upper"]
            )
    table, flags = pd.DataFrame(rows), {}
    if table["failed"].any():
        worst = table.loc[table["failed"].idxmax()]
        flags["failed"] = (
            f"Some replications had no regular optimum or did not converge, at worst {worst['failed']} of "
            f"{worst['failed'] + worst['used']} ({worst['method']}, n = {worst['n']}). The column `failed` "
            "counts them, and the other columns describe only the rest."
        )
    warn(flags)
    everything = pd.concat(estimates, names=["n", "method", "parameter", "replication"])
    return Simulation(table, everything, plan.law, plan.level, plan.seed, flags)
