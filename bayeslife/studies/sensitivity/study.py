"""`sensitivity` and its result."""

from collections.abc import Mapping
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Literal

import pandas as pd
from numpy.typing import ArrayLike

from ..._forward import forward
from ..._text import Displayed, Part, Parts, check_level, warning_lines
from ..._types import FilePath, Seed
from ...bayes.fit import Fit
from ...bayes.own.result import PyMCFit
from ...flags import Flags, warn
from ..candidates import candidate_of, design_of, refittable
from ..comparison.result import Comparison, ranking_of
from ..comparison.scoring import Scoring
from ..running.checkpoints import Checkpoint
from . import summaries, tipping_point
from .alternatives import BASELINE, Alternatives, Grid, plans_from
from .power_scaling import diagnose, power_scale, sensitivities
from .scenarios import Refits, Study
from .tracked_quantities import Draws, OfFit, OfLaw, TrackedQuantities

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_FEW = 12  # alternatives, which are each refitted and printed


@dataclass(frozen=True, repr=False)
class Sensitivity(Displayed):
    """How much the priors matter, from `sensitivity`.

    Attributes
    ----------
    table : pandas.DataFrame
        Without alternatives, the same as ``power``. With them, a row for each prior (the baseline first):
        posterior medians, ``dic``, ``waic`` and ``elpd_loo``. For a comparison, a row for each prior and
        model, with its rank and any ``log_bf``. A sweep adds whether the row was ``refitted``, or else the
        ``pareto_k`` of its weights.
    power : pandas.DataFrame
        For each quantity (and model), the power-scaling sensitivity to the ``prior`` and to the
        ``likelihood``, and a ``diagnosis``. Above 0.05 counts as sensitive.
    diagnosis : str
        The finding in plain words.
    estimates : pandas.DataFrame or None
        With alternatives: mean, sd, median and interval, by prior and quantity. Those of a comparison are
        averaged over its models, with the pseudo-BMA+ weights under each prior.
    fits : mapping
        The refits by the prior's label; for a comparison, a dict by model for each. In a sweep, one that
        was not needed is sampled when it is asked for.
    ranking_survives, best_survives : bool or None
        For a comparison whose chains converged: whether every prior gives the same order, and the same first.
    flags : dict
    grid : pandas.DataFrame
        The numbers of each prior that comes of ``grid=`` or ``widths=``.
    """

    table: pd.DataFrame
    power: pd.DataFrame
    diagnosis: str
    estimates: pd.DataFrame | None = None
    fits: Mapping[str, Fit | dict[str, Fit]] = field(default_factory=dict)
    ranking_survives: bool | None = None
    best_survives: bool | None = None
    flags: Flags = field(default_factory=dict)
    grid: pd.DataFrame = field(default_factory=pd.DataFrame)
    _study: Study | None = field(default=None, compare=False)
    # For each model: its log priors, and the draws of its quantities.
    _scaled: Mapping[str, tuple[Draws, Draws]] = field(default_factory=dict, compare=False)

    @cached_property
    def by_prior(self) -> pd.DataFrame:
        """The sensitivity of each quantity (and model) in ``power`` to each prior alone, in columns."""
        tables = {name: sensitivities(*scaled) for name, scaled in self._scaled.items()}
        return pd.concat(tables, names=["family"]) if self.power.index.nlevels > 1 else tables.popitem()[1]

    def tipping_point(
        self,
        quantity: str,
        *,
        above: float | None = None,
        below: float | None = None,
        probability: float = 0.9,
    ) -> tipping_point.TippingPoint:
        """Find the nearest of the priors tried under which a conclusion no longer holds.

        On a grid, the search goes on along the line from that prior to the baseline.

        Parameters
        ----------
        quantity : str
            One of those in ``estimates``. For a comparison also a number of one model, which needs no
            probability: ``"rank[Weibull]"``, and likewise ``elpd_diff``, ``pseudo_bma`` and ``log_bf``.
        above, below : float, optional
            The conclusion is that the quantity lies above the one and below the other.
        probability : float
            The least posterior probability at which it holds.

        Examples
        --------
        >>> study.tipping_point("B10", above=2000, probability=0.9)
        """
        if self._study is None:
            raise ValueError("A tipping point lies among alternative priors. Give grid=, widths= or priors=.")
        conclusion = tipping_point.Conclusion(quantity, above, below, probability)
        return tipping_point.find(self, self._study, conclusion)

    def plot(
        self,
        ax: "Axes | None" = None,
        *,
        kind: Literal["power", "estimates", "criteria", "ranking", "sweep"] | None = None,
        quantity: str | None = None,
    ) -> "Axes":
        """Draw the result, and return the axes; see `bayeslife.plots.sensitivity`."""
        return forward("sensitivity", self, kind, quantity=quantity, ax=ax)

    def _overview(self, estimates: pd.DataFrame) -> list[Part]:
        """Return the ranges over a sweep, whose table is too long to print."""
        table, count = self.table, len(self.table.index.unique(0)) - 1
        how = f"Over {count:,} priors, the posterior medians range as follows."
        if "refitted" in table:
            refits = table["refitted"].sum()
            but = {0: "", 1: ", but for 1 refit"}.get(refits, f", but for {refits} refits")
            how += f" All is by reweighting{but}."
        of_models = [summaries.ranges(table[c]).rename_axis(c) for c in ("elpd_diff", "log_bf") if c in table]
        return [how, summaries.ranges(estimates["median"]), *of_models]

    def _parts(self) -> Parts:
        shown = [self.table]
        if self.estimates is not None and len(self.table.index.unique(0)) > 1 + _FEW:
            shown = self._overview(self.estimates)
        return Parts("Prior sensitivity", shown, [self.diagnosis], warning_lines(self.flags))


def study_of(sensitivity: Sensitivity) -> Study:
    """Return the record behind a study that has alternative priors, which the package works with."""
    assert sensitivity._study is not None
    return sensitivity._study


def _result(study: Study, numbers: pd.DataFrame, level: float, swept: bool) -> Sensitivity:
    scenarios = study.scenarios
    powers = {name: power_scale(own[0].candidate, own[0].draws) for name, own in study.references.items()}
    power = next(iter(powers.values())) if study.single else pd.concat(powers, names=["family"])
    flags = summaries.flags_of(scenarios)
    scaled = {name: (own[0].candidate.log_priors(), own[0].draws) for name, own in study.references.items()}
    if not study.plans:
        return Sensitivity(power, power, diagnose(study, power), flags=flags, _scaled=scaled)
    estimates = summaries.estimates_of(scenarios, level)
    sentences, order_survives, best_survives = [summaries.median_finding(scenarios, estimates)], None, None
    if study.single:
        table = summaries.table_of_fit(scenarios, estimates)
        if (elpd := table["elpd_loo"]).count() > 1:
            sentences.append(f"The elpd_loo varies by {elpd.max() - elpd.min():.2f}.")
    else:
        table = summaries.table_of_comparison(scenarios, study.scoring.bayes_factors)
        on_ranking, order_survives, best_survives = summaries.ranking_finding(scenarios)
        sentences = [on_ranking, summaries.bayes_factor_finding(table), *sentences]
    fits: Mapping[str, Fit | dict[str, Fit]] = Refits(study)
    if not swept:
        table, fits = table.drop(columns=summaries.OF_SWEEP), dict(fits)
    diagnosis = " ".join(filter(None, sentences))
    return Sensitivity(
        table, power, diagnosis, estimates, fits, order_survives, best_survives, flags, numbers, study, scaled
    )


def sensitivity(
    result: Fit | PyMCFit | Comparison,
    priors: Alternatives | None = None,
    *,
    grid: Mapping[str, Mapping[str, ArrayLike | Mapping[str, ArrayLike]]] | None = None,
    times: ArrayLike | None = None,
    quantities: OfLaw | None = None,
    level: float = 0.95,
    random_seed: Seed = None,
    progressbar: bool | None = None,
    executor: Executor | None = None,
    checkpoint: FilePath | None = None,
    widths: ArrayLike | None = None,
    answers: OfFit | None = None,
    refit: bool | None = None,
) -> Sensitivity:
    """Measure how much the priors matter: by power scaling, and under alternatives that you name.

    It follows the parameters, B10, the median and survival. In a regression the lives are also those of rows
    at the edges of the data, and with groups those of a new group.

    Parameters
    ----------
    result : Fit, PyMCFit or Comparison
    priors : list of dict, optional
        Alternatives, each changing some of the priors. A dict of such dicts labels them, and
        ``{"alpha": [p1, p2], "beta": [p3, p4]}`` tries every combination. For a comparison the keys are
        models, or parameters that they share; by default its priors are halved and doubled in width.
    grid : dict, optional
        Numbers to try in the present priors, in every combination:
        ``{"alpha": {"mu": [0, 1], "sigma": [0.5, 2]}}``. A lognormal prior also has a ``"median"``. In a
        comparison, ``{"Weibull": {"alpha": ...}}`` varies one model alone.
    times : array_like, optional
        Where to follow survival; by default at the median time of the data.
    quantities : dict, optional
        Further functions of the law, by name: ``{"B1": lambda law: law.ppf(0.01)}``.
    level : float
    random_seed : int, optional
        By default the seed of ``result``.
    progressbar, executor, checkpoint
        As for `compare`.
    widths : array_like, optional
        Factors on the spread of all the priors at once, as a further axis of the grid.
    answers : dict, optional
        Functions of the fit that return draws, by name:
        ``{"B10 at 80": lambda fit: fit.quantile(0.1, covariates={"stress": [80]})}``.
    refit : bool, optional
        True samples every alternative. False reweights the draws, and samples only where their Pareto k or
        their effective number says that this fails. By default, up to 12 alternatives are sampled, and so
        are those of a call with a checkpoint.
    """
    if single := candidate_of(result):
        candidates, scoring = {single.fit.family.name: single}, Scoring()
    elif isinstance(result, Comparison) and result.fits:
        candidates, scoring = dict(ranking_of(result).candidates), ranking_of(result).scoring or Scoring()
    else:
        raise TypeError(
            "sensitivity needs posteriors: a result of bl.fit, of bl.from_pymc, or of bl.compare with "
            "bayesian=True."
        )
    level, has_alternatives = check_level(level), priors or grid or widths is not None or not single
    posteriors = {name: refittable(each) for name, each in candidates.items() if has_alternatives}
    lattice = Grid(posteriors, grid or {}, widths)
    plans, numbers = plans_from(lattice, priors, bool(single))
    tracked = TrackedQuantities(list(candidates.values()), times, quantities or {}, answers or {})

    fitted = [[c.fit.family, c.fit.data, design_of(c.fit), c.loglik] for c in candidates.values()]
    seed = result.random_seed if random_seed is None else random_seed
    store = Checkpoint(checkpoint, seed, "sensitivity", fitted, plans)
    study = Study(candidates, bool(single), scoring, tracked, lattice, plans, store.seed)
    if refit is None:
        refit = len(plans) <= _FEW or checkpoint is not None
    if swept := not refit and study.can_reweight:
        study.scenarios = study.by_weights({BASELINE: {}} | plans, store, progressbar)
    else:
        study.scenarios = study.by_refits({BASELINE: {}} | plans, store, progressbar, executor)
    answer = _result(study, numbers, level, swept)
    warn(answer.flags)
    return answer
