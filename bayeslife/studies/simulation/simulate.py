"""`simulate`: how estimators behave on samples from a known law."""

from collections.abc import Iterable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from ..._errors import DataError
from ..._forward import forward
from ..._spelling import Option
from ..._text import Displayed, Parts, check_level, check_whole, warning_lines
from ..._types import FilePath, Seed
from ...classical.optimiser.losses import check_method
from ...distributions.base import definition_of
from ...distributions.composites.structure import is_composite
from ...distributions.pairs import PairFamily
from ...flags import Flags, by_code, studies as doubts, warn
from ...laws.curves import batch_shape
from ...laws.paired import PairLaw
from ...laws.single import Law
from ...model.coordinates.standard import Scaling
from ...model.ordering import Ordering
from ...numerics.arrays import quiet
from ..running.checkpoints import Checkpoint, Tasks
from ..running.tasks import run_tasks
from .censoring import AnyCensoring, Censoring, recorded_causes, resolved
from .quantities import Functions, Quantities
from .replications import POSTERIOR, Plan, run

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_BLOCK = 250  # replications that are drawn, and estimated, together
_POSTERIORS = 10  # in one task
_MOST_NUMBERS = 2_000_000
_MOST_PRINTED = 60  # rows
_PRINTED = ["true", "mean", "bias", "bias_se", "rab", "mse", "ci_length", "coverage", "failed"]


@dataclass(frozen=True, repr=False)
class Simulation(Displayed):
    """The result of `simulate`.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each ``n``, ``method`` and ``parameter`` (or quantity): the ``true`` value, ``mean``,
        ``bias``, ``rab`` (relative absolute bias), ``mse``, ``ci_length`` and ``coverage``, each with its
        Monte Carlo error in a column ending in ``_se``; and how many replications were ``used`` and how many
        ``failed``.
    estimates : pandas.DataFrame
        Every replication's ``estimate`` and the ``lower`` and ``upper`` end of its interval; NaN if it
        failed.
    law : Law or PairLaw
    level : float
    random_seed : int
    flags : dict
    censoring : Censoring or None
        The plan, if the test ended by the count of failures.
    """

    table: pd.DataFrame
    estimates: pd.DataFrame
    law: Law | PairLaw
    level: float
    random_seed: int
    flags: Flags
    censoring: Censoring | None = None

    def plot(self, ax: "Axes | None" = None, *, measure: str = "mse", parameter: str | None = None) -> "Axes":
        """Draw a measure against the sample size; see `bayeslife.plots.simulation`."""
        return forward("simulation", self, measure, parameter, ax=ax)

    def _parts(self) -> Parts:
        under = f" under {self.censoring}" if self.censoring else ""
        title = f"Simulation from {self.law!r}{under}, with {100 * self.level:g}% intervals"
        more = len(self.table) - _MOST_PRINTED
        cut = [f"... and {more} more rows in .table."] if more > 0 else []
        return Parts(title, [main_measures(self.table).head(_MOST_PRINTED)], cut, warning_lines(self.flags))


def main_measures(table: pd.DataFrame) -> pd.DataFrame:
    """Return the columns of a simulation's table that are printed."""
    return table.set_index(["n", "method", "parameter"])[_PRINTED]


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
            row["rab"], row["rab_se"] = (abs(row[k] / true) if true else np.nan for k in ("bias", "bias_se"))
    return row


def simulate(
    law: Law | PairLaw,
    sizes: Iterable[int] | int,
    replications: int = 1000,
    methods: Iterable[str] | str = ("ml",),
    *,
    censoring: AnyCensoring = None,
    level: float = 0.95,
    interval: Literal["wald", "log"] = "wald",
    search: bool = False,
    priors: Mapping[str, object] | None = None,
    draws: int | None = None,
    chains: int = 4,
    random_seed: Seed = None,
    progressbar: bool | None = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    linex: Iterable[float] | float = (),
    hdi: bool = False,
    quantities: Functions | None = None,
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
        Those of `estimate`, and ``"posterior"`` for the posterior mean, the Bayes estimate under
        squared-error loss.
    censoring : float, law or Censoring, optional
        A share: the test stops at the time when that share of units (or of pairs) is expected to be still
        working. Or a law, from which each unit's censoring time is drawn. Or a plan from `type_two`,
        `progressive` or `hybrid`.
    level : float
    interval : {"wald", "log"}
        Classical intervals are symmetric about the estimate, as in the papers, or on the unconstrained scale,
        as in `Estimate.confint`.
    search : bool
        By default replications are solved in batches, each descending from the true parameters. True runs
        the whole search of `estimate` on each, which is far slower but matters if there are several modes.
        Competing risks, mixtures and thresholds always get it. Causes that have names are recorded.
    priors, draws, chains
        For the posterior, as in `fit`.
    random_seed, progressbar, executor, checkpoint
        As for `compare`. The result does not depend on the number of workers.
    linex : float or list of float
        Adds a method ``"linex(c)"`` for each c: the Bayes estimate under the loss exp(c d) - c d - 1 of an
        error d, from the same draws as ``"posterior"``. A positive c punishes overestimates more. It fails
        where a few draws decide it, as they do when the estimate does not exist.
    hdi : bool
        Whether posterior intervals are of highest density rather than equal-tailed.
    quantities : dict, optional
        Functions of the law by name, such as ``{"R(5)": lambda law: law.sf(5)}``. Each gets rows as a
        parameter does. Classical intervals come from the delta method, for ``"log"`` on the log of a
        positive quantity; a posterior applies the function to its draws.
    """
    if not hasattr(law, "family") or not getattr(law, "params", None) or batch_shape(law):
        raise TypeError(
            "simulate needs one frozen law with parameters, such as bl.Weibull.freeze(alpha=2, beta=10)."
        )
    given = sizes if isinstance(sizes, Iterable) else [sizes]
    sizes = list(dict.fromkeys(check_whole("A size", n) for n in given))
    replications, constants = check_whole("replications", replications), _linex_constants(linex)
    methods = _methods(methods, bayesian=bool(constants or hdi))
    if not sizes or not methods or interval not in ("wald", "log"):
        raise ValueError(
            "simulate needs at least one size and one method, and interval must be 'wald' or 'log'. For "
            "highest-density intervals, pass hdi=True."
        )
    law, search = _in_reported_order(law), search or is_composite(law.family)
    censoring = resolved(law, censoring, sizes)
    plan = Plan(law, censoring, check_level(level), interval, search, linex=constants, hdi=hdi)
    for method in set(methods) - {"ml", POSTERIOR}:
        if isinstance(law.family, PairFamily) or law.family.discrete or censoring is not None:
            option = Option("method", method)
            raise DataError(f"{option} cannot use pairs, discrete or censored data. Use 'ml' or 'posterior'.")
    if POSTERIOR in methods:
        from ...bayes.priors.elicitation import resolve
        from ...bayes.sampling.settings import Settings

        # The default priors follow each sample, so only the stated ones are kept.
        every = resolve(Scaling.of(law.family), priors or {})
        stated = {name: p for name, p in every.items() if name in (priors or {}) or not p.is_default}
        plan = replace(plan, priors=stated, settings=Settings(draws=draws, chains=chains))
    study: list[object] = [law, sizes, replications, methods, censoring, level, interval, search, plan.priors]
    study += [draws, chains, constants, hdi] if constants or hdi else [draws, chains]
    if quantities:
        derived = Quantities.checked(law, quantities)
        plan, study = replace(plan, quantities=derived), [*study, {"quantities": derived.identity}]
    store = Checkpoint(checkpoint, random_seed, "simulate", study)
    plan = replace(plan, seed=store.seed)
    tasks = _tasks(plan, sizes, replications, methods)
    done = run_tasks("Simulating", run, tasks, executor, store, progressbar)
    reported = [name for m in methods for name in (plan.bayes_methods if m == POSTERIOR else [m])]
    cells = {
        (n, m): np.concatenate([r[m] for key, r in done.items() if tasks[key][2] == n and m in r], axis=1)
        for n in sizes
        for m in reported
    }
    return _collect(plan, cells)


def _in_reported_order(law: Law | PairLaw) -> Law | PairLaw:
    """Return the same law, with exchangeable parts in the order in which they are estimated."""
    scaling = Scaling(law.family, 0.0, definition_of(law.family).units, causes=recorded_causes(law.family))
    if not (ordering := Ordering.of(scaling)):
        return law
    point = scaling.standard(law.params)
    ordered = ordering.apply(point)
    return law if (ordered == point).all() else law.family.freeze(**scaling.natural(ordered))


def _linex_constants(linex: Iterable[float] | float) -> tuple[float, ...]:
    constants = tuple(dict.fromkeys(map(float, linex if isinstance(linex, Iterable) else [linex])))
    if not all(np.isfinite(c) and c for c in constants):
        raise ValueError(f"linex takes the loss's constants, which are finite and not 0; got {linex!r}.")
    return constants


def _methods(given: Iterable[str] | str, bayesian: bool) -> list[str]:
    names = [given] if isinstance(given, str) else list(given)
    if bayesian:
        names.append(POSTERIOR)
    if "linex" in names:
        raise ValueError("For estimates under LINEX loss, pass its constants, such as linex=[-1, 1].")
    return list(dict.fromkeys(POSTERIOR if m in (POSTERIOR, "bayes") else check_method(m) for m in names))


def _tasks(plan: Plan, sizes: list[int], replications: int, methods: list[str]) -> Tasks:
    tasks = {}
    groups = [[m for m in methods if m != POSTERIOR], [m for m in methods if m == POSTERIOR]]
    for n in sizes:
        together = max(1, min(_BLOCK, _MOST_NUMBERS // n))
        for block, first in enumerate(range(0, replications, together)):
            count = min(together, replications - first)
            for group in filter(None, groups):
                step = _POSTERIORS if plan.search or group == [POSTERIOR] else count
                for start in range(0, count, step):
                    name = f"n = {n}, {' '.join(group)} from {first + start + 1}"
                    tasks[name] = plan, group, n, block, count, range(start, min(start + step, count))
    return tasks


def _collect(plan: Plan, cells: dict[tuple[int, str], np.ndarray]) -> Simulation:
    rows, estimates = [], {}
    for (n, method), values in cells.items():
        known = (np.isfinite(values) if plan.interval == "wald" else ~np.isnan(values)).all(axis=0)
        estimated = known[:, : len(plan.law.params)].all(axis=1)
        for j, (name, true) in enumerate(plan.truth.items()):
            used = estimated & known[:, j] & (np.isfinite(values[0, :, j]) | (name in plan.law.params))
            values[:, ~used, j] = np.nan
            counts = {"used": used.sum(), "failed": (~used).sum()}
            with quiet():
                measures = _measures(true, *values[:, used, j])
            rows.append({"n": n, "method": method, "parameter": name, **measures, **counts})
            estimates[n, method, name] = pd.DataFrame(values[..., j].T, None, ["estimate", "lower", "upper"])
    table, flags = pd.DataFrame(rows), {}
    failed, used, method, n = table.loc[table["failed"].idxmax(), ["failed", "used", "method", "n"]]
    if failed:
        flags = by_code(doubts.failed_replications(int(failed), int(failed + used), method, int(n)))
    warn(flags)
    everything = pd.concat(estimates, names=["n", "method", "parameter", "replication"])
    censoring = plan.censoring if isinstance(plan.censoring, Censoring) else None
    return Simulation(table, everything, plan.law, plan.level, plan.seed, flags, censoring)
