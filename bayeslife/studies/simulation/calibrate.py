"""`calibrate`: simulation-based calibration of a family, its priors and the sampler together."""

from collections.abc import Callable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import stats

from ..._errors import DataError
from ..._forward import forward
from ..._seeds import child_seed
from ..._text import Displayed, Parts, check_whole, warning_lines
from ..._types import FilePath, Seed
from ...bayes.diagnostics import mixing
from ...bayes.priors.defaults import as_first_released
from ...bayes.priors.elicitation import resolve
from ...bayes.priors.joint import JointPrior
from ...bayes.priors.prior import Prior
from ...bayes.sampling.nuts import sample
from ...bayes.sampling.settings import Settings
from ...distributions.base import BaseFamily
from ...distributions.catalogue import family as look_up
from ...flags import Flags, by_code, studies as doubts, warn
from ...laws.paired import PairLaw
from ...laws.single import Law
from ...model.coordinates.standard import Scaling
from ...model.likelihood import Likelihood
from ..running.checkpoints import Checkpoint
from ..running.tasks import run_tasks
from .censoring import observe, with_causes

if TYPE_CHECKING:
    from matplotlib.axes import Axes

type Simulator = Callable[[Law | PairLaw, int, np.random.Generator], ArrayLike]

_KEPT = 99  # draws among which the truth is ranked
_PER_TASK = 5
_SIZE = 0.01  # of the test over all quantities together


@dataclass(frozen=True, repr=False)
class Calibration(Displayed):
    """The result of `calibrate`.

    Attributes
    ----------
    table : pandas.DataFrame
        For each parameter and for the log likelihood: the ``mean_rank`` (0.5 is right), the ``coverage`` of
        90% intervals, and the ``p_value`` of a test that the ranks are uniform.
    ranks : pandas.DataFrame
        For each replication used, the share of the posterior below the true value.
    passed : bool
        Whether uniformity holds at the 1% level over all quantities together.
    skipped : int
        Replications whose data could not be represented or fitted.
    poorly_mixed : int
        Replications with R-hat above 1.05 or an ESS below 100. They are among the ranks.
    family : Family or PairFamily
    priors : dict of Prior
    random_seed : int
    flags : dict
    """

    table: pd.DataFrame
    ranks: pd.DataFrame
    passed: bool
    skipped: int
    poorly_mixed: int
    family: BaseFamily
    priors: dict[str, Prior]
    random_seed: int
    flags: Flags

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ranks against the band that uniform ones stay in, and return the axes."""
        return forward("calibration", self, ax=ax)

    def _parts(self) -> Parts:
        used = f"{len(self.ranks)} replications, {self.poorly_mixed} of them poorly mixed"
        counts = f"{used}; {self.skipped} more skipped."
        title = f"Calibration of {self.family.name}: {'passed' if self.passed else 'FAILED'}"
        return Parts(title, [self.table], [counts], warning_lines(self.flags))


class _Plan(NamedTuple):
    """What every replication shares."""

    family: BaseFamily
    priors: dict[str, Prior]
    size: int
    censoring: float
    simulator: Simulator | None
    settings: Settings

    def draw(self, rng: np.random.Generator) -> tuple[Law | PairLaw, np.ndarray]:
        """Return a law from the prior, and lifetimes from that law."""
        scaling, simulator = Scaling.of(self.family), self.simulator
        law = self.family.freeze(**scaling.natural(JointPrior.of(scaling, self.priors).draw(1, rng)[0]))
        times = simulator(law, self.size, rng) if simulator else law.rvs(size=self.size, random_state=rng)
        return law, np.asarray(times, dtype=float)


def _task(plan: _Plan, seeds: list[int]) -> dict[str, np.ndarray]:
    """Return the ranks of the true values in some replications, and which of them mixed poorly."""
    ranks, poor = np.full((len(seeds), len(plan.priors) + 1), np.nan), np.zeros(len(seeds), dtype=bool)
    for i, rng in enumerate(map(np.random.default_rng, seeds)):
        (law, lifetimes), stop = plan.draw(rng), np.inf
        try:
            if plan.censoring:  # stopping at a failure, like skipping, depends on the data alone: no bias
                stop = np.quantile(lifetimes, 1 - plan.censoring, method="inverted_cdf")
            likelihood = Likelihood(plan.family, with_causes(law, observe(lifetimes, stop), rng))
            columns = [column for block in likelihood.blocks for column in block.columns]
            if any(np.abs(column[column != 0]).min(initial=1.0) < 1e-300 for column in columns):
                raise DataError("A time has lost its digits to underflow.")
            drawn = sample(likelihood, plan.priors, plan.settings, rng)
        except (ValueError, RuntimeError):
            continue
        scaling, state = likelihood.scaling, mixing(drawn.points, drawn.stats["diverging"])
        point = JointPrior.of(scaling, plan.priors).ordering.apply(scaling.standard(law.params))
        values = np.dstack([scaling.unconstrained(drawn.points), drawn.loglik]).reshape(-1, point.size + 1)
        kept = values[np.linspace(0, len(values) - 1, _KEPT).astype(int)]
        below = (kept < np.append(scaling.unconstrained(point), likelihood.total(point))).sum(axis=0)
        ranks[i] = (below + rng.uniform(size=below.size)) / (_KEPT + 1)
        poor[i] = not (state.rhat <= 1.05 and state.ess >= 100)
    return {"ranks": ranks, "poor": poor}


def _uniformity(ranks: np.ndarray) -> float:
    """Return a p-value for ranks that lean to one side, or that crowd the middle or the ends."""
    least = min(stats.kstest(values, "uniform").pvalue for values in (ranks, np.abs(2 * ranks - 1)))
    return min(1.0, 2 * least)


def calibrate(
    family: BaseFamily | str,
    priors: Mapping[str, object] | None = None,
    *,
    size: int = 50,
    replications: int = 200,
    censoring: float | None = None,
    simulator: Simulator | None = None,
    draws: int = 500,
    chains: int = 2,
    random_seed: Seed = None,
    progressbar: bool | None = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
) -> Calibration:
    """Check that posteriors are right, by simulation-based calibration.

    Each replication draws parameters from the prior and data from that law, and ranks the true values among
    the posterior draws. If the likelihood, the random draws and the sampler agree, the ranks are uniform.

    Parameters
    ----------
    family : family or str
    priors : dict, optional
        As for `fit`. The defaults are those for data whose typical time is 1.
    size : int
        Lifetimes, or pairs, in each replication.
    replications : int
    censoring : float, optional
        The share of times still running when the test is stopped.
    simulator : callable, optional
        ``simulator(law, size, rng)`` returns the lifetimes, in place of ``law.rvs``. Use it to check the
        likelihood against an independent sampler, or to see what a wrong model does.
    draws, chains : int
        For each posterior.
    random_seed, progressbar, executor, checkpoint
        As for `compare`. The result does not depend on the number of workers.
    """
    family, size = look_up(family), check_whole("size", size)
    replications = check_whole("replications", replications, 2)
    if not family.parameter_names or not 0 <= (censoring or 0.0) < 1:
        raise ValueError("calibrate needs a family with parameters, and censoring must be a share below 1.")
    resolved, settings = resolve(Scaling.of(family), priors), Settings(draws=draws, chains=chains)
    plan = _Plan(family, resolved, size, censoring or 0.0, simulator, settings)
    simulator_name = getattr(simulator, "__qualname__", bool(simulator))
    known_by = as_first_released(Scaling.of(family), resolved)
    study = [family, known_by, size, replications, censoring, simulator_name, draws, chains]
    # One fixed sample lets a checkpoint tell two simulators of the same name apart.
    fixed = plan.draw(np.random.default_rng(0))[1].astype(np.float32) if simulator and checkpoint else None
    store = Checkpoint(checkpoint, random_seed, "calibrate", study, further=fixed)
    seeds = [child_seed(store.seed, i) for i in range(replications)]
    starts = range(0, replications, _PER_TASK)
    tasks = {f"replication {i + 1}": (plan, seeds[i : i + _PER_TASK]) for i in starts}
    done = run_tasks("Calibrating", _task, tasks, executor, store, progressbar).values()
    every = np.concatenate([part["ranks"] for part in done])
    ranks = pd.DataFrame(every, columns=[*family.parameter_names, "loglik"]).dropna()
    if ranks.empty:
        raise ValueError(
            f"No replication of {family.name} could be fitted. Its priors may give times that overflow, or "
            "a cured share may need censoring=."
        )
    coverage, skipped = ((ranks - 0.5).abs() < 0.45).mean(), replications - len(ranks)
    p_value = ranks.apply(_uniformity)
    table = pd.DataFrame({"mean_rank": ranks.mean(), "coverage": coverage, "p_value": p_value})
    wrong = list(table.index[table["p_value"] < _SIZE / len(table)])
    flags = by_code(
        doubts.not_calibrated(family.name, wrong) if wrong else None,
        doubts.skipped_replications(skipped, replications) if skipped > 0.1 * replications else None,
    )
    warn(flags)
    poor = int(sum(part["poor"].sum() for part in done))
    return Calibration(table, ranks, not wrong, skipped, poor, family, resolved, store.seed, flags)
