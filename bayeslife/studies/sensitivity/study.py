"""`sensitivity` and its result."""

import os
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import pandas as pd
from numpy.typing import ArrayLike

from ..._errors import warn
from ..._forward import forward
from ..._text import Displayed, Parts, check_level, listing, warning_lines
from ...bayes.fit import Fit
from ...bayes.priors.prior import OTHER
from ...bayes.priors.widths import widened
from ..comparison.compare import Comparison
from ..comparison.scoring import Scoring
from ..running.checkpoints import Checkpoint
from . import summaries, tipping_point
from .alternatives import BASELINE, Grid, Plan, plans_from
from .power_scaling import FINE, HELD, THRESHOLD, diagnose, power_scale
from .refits import Refits, Trial, Trials, estimates_of
from .tracked_quantities import TrackedQuantities

_FEW = 12  # alternatives, which are each refitted and printed
_MUCH_WIDER = 10.0


class _Work(NamedTuple):
    """What it takes to look between the alternatives."""

    runner: Trials
    grid: Grid
    plans: dict[str, Plan]
    trials: dict[str, Trial]
    single: bool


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
    fits: Mapping[str, Any] = field(default_factory=dict)
    ranking_survives: bool | None = None
    best_survives: bool | None = None
    flags: dict[str, str] = field(default_factory=dict)
    grid: pd.DataFrame = field(default_factory=pd.DataFrame)
    _work: _Work | None = field(default=None, compare=False)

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

        Returns
        -------
        TippingPoint

        Examples
        --------
        >>> study.tipping_point("B10", above=2000, probability=0.9)
        """
        if self._work is None:
            raise ValueError("A tipping point lies among alternative priors. Give grid=, widths= or priors=.")
        return tipping_point.find(self, tipping_point.Conclusion(quantity, above, below, probability))

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw the result, and return the axes; see `bayeslife.plots.sensitivity`."""
        return forward("sensitivity", self, ax=ax, **options)

    def _overview(self, estimates: pd.DataFrame) -> list[Any]:
        """Return the ranges over a sweep, whose table is too long to print."""
        table, count = self.table, len(self.table.index.unique(0)) - 1
        how = f"Over {count:,} priors, the posterior medians range as follows."
        if "refitted" in table:
            refits = table["refitted"].sum()
            how += (
                f" All is by reweighting{f', but for {refits} refit' * bool(refits)}{'s' * int(refits > 1)}."
            )
        parts = [how, summaries.ranges(estimates["median"])]
        for column in ("elpd_diff", "log_bf"):
            parts += [summaries.ranges(table[column]).rename_axis(column)] if column in table else []
        return parts

    def _parts(self) -> Parts:
        shown = [self.table]
        if self.estimates is not None and len(self.table.index.unique(0)) > 1 + _FEW:
            shown = self._overview(self.estimates)
        return Parts("Prior sensitivity", shown, [self.diagnosis], warning_lines(self.flags))


def _by_power_scaling(work: _Work, power: pd.DataFrame, flags: dict[str, str]) -> Sensitivity:
    """Diagnose one fit without alternatives.

    A slight change of a prior that all but fixes a parameter moves little, and one of a uniform prior
    nothing. So the priors that are felt, or that have bounds of their own, are also made much wider.
    """
    ((model, fit),) = work.runner.fits.items()
    scaling = fit._likelihood.scaling
    felt = [
        name
        for own, (name, prior), term in zip(scaling.names, fit.priors.items(), fit._target.terms)
        if power["prior"].get(name, power["prior"][own]) >= THRESHOLD
        or prior.support != (term.subject.lower, term.subject.upper)
    ]
    moved = {}
    is_lost = any(prior.kind == OTHER and prior._graph is None for prior in fit.priors.values())  # on saving
    if felt and fit.converged and not is_lost:
        wider = widened(scaling, {name: fit.priors[name] for name in felt}, _MUCH_WIDER)
        plans = {BASELINE: {}, "wider": {model: fit.priors | wider}}
        moved = summaries.under_wider(work.runner.by_weights(plans, None, False), "wider")
    power = power.copy()
    power.loc[power.index.isin(list(moved)) & (power["diagnosis"] == FINE), "diagnosis"] = HELD
    sentences = [summaries.NO_VERDICT] * (not fit.converged)
    sentences += [diagnose(power)] * bool(not moved or (power["prior"] >= THRESHOLD).any())
    if moved:
        answers = {name: text for name, text in moved.items() if name not in scaling.names} or moved
        sentences.append(
            f"With the prior of {listing(felt)} {_MUCH_WIDER:g} times as wide, the medians move: "
            f"{listing([f'{name} from {text}' for name, text in answers.items()], 6)}."
        )
    return Sensitivity(power, power, " ".join(sentences), flags=flags)


def _result(work: _Work, numbers: pd.DataFrame, level: float, swept: bool) -> Sensitivity:
    runner, trials = work.runner, work.trials
    powers = {name: power_scale(own[0].fit, own[0].draws) for name, own in runner.references.items()}
    power = next(iter(powers.values())) if work.single else pd.concat(powers, names=["family"])
    flags = summaries.flags_of_trials(trials)
    if not work.plans:
        return _by_power_scaling(work, power, flags)
    estimates, fits = estimates_of(trials, level), Refits(runner, trials, work.single)
    sentences, order_survives, best_survives = [summaries.on_medians(trials, estimates)], None, None
    if work.single:
        table = summaries.table_of_fit(trials, estimates, swept)
        if table["elpd_loo"].count() > 1:
            sentences.append(
                f"The elpd_loo varies by {table['elpd_loo'].max() - table['elpd_loo'].min():.2f}."
            )
    else:
        table = summaries.table_of_comparison(trials, runner.evidence, swept)
        on_ranking, order_survives, best_survives = summaries.on_ranking(trials)
        sentences = [on_ranking, summaries.on_bayes_factors(table), *sentences]
    diagnosis = " ".join(filter(None, sentences))
    kept = fits if swept else dict(fits)
    return Sensitivity(
        table, power, diagnosis, estimates, kept, order_survives, best_survives, flags, numbers, work
    )


def sensitivity(
    result: Fit | Comparison,
    priors: Sequence[Mapping[str, Any]] | Mapping[str, Any] | None = None,
    *,
    grid: Mapping[str, Mapping[str, Any]] | None = None,
    times: ArrayLike | None = None,
    quantities: Mapping[str, Callable[[Any], Any]] | None = None,
    level: float = 0.95,
    random_seed: Any = None,
    progressbar: bool | None = None,
    executor: Any = None,
    checkpoint: str | os.PathLike[str] | None = None,
    widths: ArrayLike | None = None,
    answers: Mapping[str, Callable[[Any], Any]] | None = None,
    refit: bool | None = None,
) -> Sensitivity:
    """Measure how much the priors matter: by power scaling, and under alternatives that you name.

    It follows the parameters, B10, the median and survival. In a regression the lives are also those of rows
    at the edges of the data, and with groups those of a new group.

    Parameters
    ----------
    result : Fit or Comparison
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

    Returns
    -------
    Sensitivity
    """
    if not isinstance(result, Fit) and not (isinstance(result, Comparison) and result.fits):
        raise TypeError(
            "sensitivity needs posteriors: a result of bl.fit, or of bl.compare with bayesian=True."
        )
    single, level = isinstance(result, Fit), check_level(level)
    if isinstance(result, Fit):
        fits, scoring, evidence = {result.family.name: result}, Scoring(), False
    else:
        fits, scoring, evidence = result.fits, result._scoring or Scoring(), "log_bf" in result.table
    lattice = Grid.of(fits, grid or {}, widths)
    plans, numbers = plans_from(lattice, priors, single)
    tracked = TrackedQuantities.of(list(fits.values()), times, quantities, answers)

    study = [[fit.family, fit.data, fit._likelihood.design, fit._loglik] for fit in fits.values()]
    seed = result.random_seed if random_seed is None else random_seed
    store = Checkpoint(checkpoint, seed, "sensitivity", study, plans)
    runner = Trials(fits, tracked, scoring, evidence, store.seed)
    if refit is None:
        refit = len(plans) <= _FEW or checkpoint is not None
    swept = not refit and runner.can_reweight
    if swept:
        trials = runner.by_weights({BASELINE: {}} | plans, store, progressbar)
    else:
        trials = runner.by_refits({BASELINE: {}} | plans, executor, store, progressbar)
    answer = _result(_Work(runner, lattice, plans, trials, single), numbers, level, swept)
    warn(answer.flags)
    return answer
