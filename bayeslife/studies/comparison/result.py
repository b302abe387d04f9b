"""The result of `compare`."""

from collections.abc import Mapping
from functools import cached_property
from typing import TYPE_CHECKING, Any, NoReturn

import pandas as pd

from ..._forward import forward
from ..._lazy import xr  # noqa: F401 (named in the bases of the class)
from ..._spelling import Action, Option
from ..._text import Displayed, Part, Parts, listing
from ..._types import FilePath
from ...classical.estimate import Estimate
from ...classical.point_estimate import PointEstimate
from ...data.containers import Data
from ...distributions.base import BaseFamily
from ...flags import Flags, spelled
from ...model.likelihood import Likelihood
from ...model.truncation import truncation_note
from ...queries.methods import Questions
from ...queries.presentations import WithReport
from ...queries.questions import Quantile
from .averaging import PSEUDO_BMA, ModelAverage
from .ranking import REMARKS, Ranking
from .scoring import EVIDENCE_COLUMNS, evidence_finding

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_SHOWN = "elpd_loo se elpd_diff dse weight pseudo_bma waic dic k m2ll aic bic status flags"
_SHOWN_CLASSICAL = "k m2ll aic aicc bic hqic delta_aic aic_weight status"
_MOST_MESSAGES = 12  # a screening of many families has more, and its table says enough


class Comparison(Questions["xr.DataArray", "xr.Dataset"], WithReport, Displayed):
    """Several models of one data set, from `compare` or `load`.

    It answers every question that a `Fit` does, with draws that are averaged over its models. It warns if
    models that are too close to tell apart disagree on the answer.

    Attributes
    ----------
    table : pandas.DataFrame
        A row for each model, best first: by LOO, or by AIC if the comparison is classical. ``waic`` and
        ``dic`` are on the deviance scale, ``weight`` is the stacking weight, ``pseudo_bma`` the weight in
        averaged answers, ``flags`` lists the reasons for doubt, and ``reason`` says why a fit or an estimate
        is missing. Results that existed already are described under ``model``. Bayes factors against the
        first row are in ``log_bf``, ``log_bf_half`` and ``log_bf_twice``, if they were asked for.
    fits : dict of Fit
        Empty if the comparison is classical.
    families : dict
    data : Lifetimes or Pairs
    formula : str, dict or None
        The formula, if all the models have the same.
    bayesian : bool
    flags : dict
        The reasons to doubt the leading model, and so what the comparison concludes.
    warnings : dict
        For each model, its flags and their messages.
    random_seed : int
    """

    _OPTIONS = ("weights",)

    def __init__(self, families: dict[str, BaseFamily], data: Data, ranking: Ranking, seed: int) -> None:
        self.families, self.data, self._ranking, self.random_seed = families, data, ranking, seed
        self.table, self.warnings = ranking.table, ranking.warnings
        self.bayesian = ranking.scoring is not None
        self.fits = {name: candidate.fit for name, candidate in ranking.candidates.items()}
        first, *others = (design.formula if design else None for design in ranking.designs.values())
        self.formula = first if all(formula == first for formula in others) else None

    @property
    def _result(self) -> ModelAverage:  # type: ignore[override]
        return ModelAverage(self._ranking)

    def _answering(self, keywords: Mapping[str, Any]) -> ModelAverage:
        return ModelAverage(self._ranking, keywords.get("weights", PSEUDO_BMA))

    @property
    def flags(self) -> Flags:
        """The reasons to doubt what the comparison concludes: a short code, and a message."""
        return {} if self.best is None else self._ranking.doubts[self.best]

    def ratios(self, level: float = 0.95) -> NoReturn:
        """Refuse to average coefficients, whose meaning differs from one model to the next."""
        raise ValueError(
            "A coefficient means something else in each model, so ratios cannot be averaged. Use contrast(), "
            "which compares what the models predict, or ask one of result.fits or result.estimates."
        )

    @cached_property
    def estimates(self) -> dict[str, Estimate]:
        """The maximum-likelihood estimates that exist, in the table's order."""
        if self.bayesian:
            return {name: fit.mle for name, fit in self.fits.items() if fit.mle}
        estimates = {}
        for name in self.table.index[self.table["m2ll"].notna()]:  # a saved file does not hold them
            likelihood = Likelihood(self.families[name], self.data, self._ranking.designs[name])
            estimates[name] = Estimate(PointEstimate(self.families[name], likelihood))
        return estimates

    @property
    def best(self) -> str | None:
        """The name of the first model, which `verdict` qualifies; None if none could be ranked."""
        return self._ranking.best

    @property
    def verdict(self) -> str:
        """Who leads, and which rivals are too close to tell apart; or why there is no verdict."""
        return self._ranking.verdict

    def save(self, path: FilePath) -> None:
        """Write the comparison with all its fits to one netCDF file, which `load` restores."""
        forward("save_comparison", self, path)

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the ranking, and return the axes."""
        return forward("comparison", self, ax=ax)

    def _shown(self, columns: list[str]) -> pd.DataFrame:
        shown = self.table[columns].rename_axis(None)
        for name in shown.select_dtypes("float"):
            digits = 3 if name in ("m2ll", "aic", "aicc", "bic", "hqic", "evidence_se") else 2
            shown[name] = [f"{value + 0.0:.{digits}f}" if value == value else "-" for value in shown[name]]
        for name in REMARKS.keys() & set(columns):  # so that a doubtful number is not read as a win
            shown[name] += ["?" if name in self.warnings[model] else " " for model in shown.index]
        return shown.assign(k=shown["k"].astype("string").fillna("-")) if "k" in shown else shown

    @cached_property
    def _disagreement_on_b10(self) -> str:
        return (self._result.disagreement(Quantile(0.1)) or "") if self.fits and self.best else ""

    def _remarks(self) -> list[str]:
        """Return what a reader must know beside the verdict."""
        remarks = [self._disagreement_on_b10]
        if "model" in self.table:
            described = [f"{name} is {text}" for name, text in self.table["model"].items() if name != text]
            remarks += [f"{', '.join(described)}."] if described else []
        remarks += dict.fromkeys(truncation_note(self.data, each) for each in self._ranking.designs.values())
        if (scoring := self._ranking.scoring) and scoring.groups is not None:
            remarks.append(f"LOO leaves out each of {scoring.groups.max() + 1:,} groups as a whole.")
        if bound := listing(list(self.table.index[self.table["unit_dependent"]])):
            remarks.append(f"The result depends on the unit of time for {bound} (no scale parameter).")
        if any("pareto_k" in flags for flags in self.warnings.values()):
            exact = Option("exact", True)
            remarks.append(f"Compare with {exact} to repair the LOO wherever a Pareto k is high.")
        for code, cause in REMARKS.items():
            if names := [name for name, flags in self.warnings.items() if code in flags]:
                remarks.append(f"For {listing(names)}, rely on LOO rather than {code.upper()} (?): {cause}.")
        return [remark for remark in remarks if remark]

    def _messages(self) -> list[str]:
        doubts = self._ranking.doubts
        found = [(name, code, spelled(flag)) for name in doubts for code, flag in doubts[name].items()]
        lines = []
        if len(found) > _MOST_MESSAGES:
            advice = f"{Action('warnings_say')} what to do."
            lines.append(f"Where the status is not interior, or a flag is set, {advice}")
            found = [message for message in found if message[1] in ("failed", "not_converged")]
        for name, code, text in found:
            about = "" if name == self.families[name].name else f" on {name}"
            lines.append(f"{name} failed: {text}" if code == "failed" else f"Warning{about}: {text}")
        return lines

    def _parts(self) -> Parts:
        one, several = ("model", "models") if "model" in self.table else ("family", "families")
        count = len(self.table)
        title = f"Comparison of {count} {one if count == 1 else several} on {self.data}"
        shown = self._shown((_SHOWN if self.bayesian else _SHOWN_CLASSICAL).split())
        remarks: list[Part] = [self.verdict, *self._remarks()]
        if "log_bf" in self.table:
            remarks += [self._shown(EVIDENCE_COLUMNS), evidence_finding(self.table)]
        return Parts(title, [shown], remarks, self._messages())


def ranking_of(comparison: Comparison) -> Ranking:
    """Return the record behind a comparison, which the package works with."""
    return comparison._ranking
