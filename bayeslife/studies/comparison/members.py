"""One posterior of a comparison, which can be asked whatever its rivals can."""

import copy
from collections.abc import Collection, Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...model.formulas.encoding import as_frame
from ...queries.contrasts import Contrast

if TYPE_CHECKING:
    import xarray as xr

    from ...bayes.fit import Fit


def _groupings(fit: "Fit") -> set[str]:
    groups = fit._likelihood.scaling.groups
    return {name for part in groups for name in (part.name, part.grouping.column) if name}


def _covariates(fit: "Fit") -> set[str]:
    design = fit._likelihood.design
    return set(design.frame.columns) if design else set()


class Member:
    """A `Fit` in which the covariates and the groups that only its rivals have are without effect.

    Parameters
    ----------
    draws : numpy.ndarray, optional
        The places, among the flat draws, of those to answer with. By default all are used.
    """

    def __init__(self, fit: "Fit", rivals: "Iterable[Fit]", draws: np.ndarray | None = None) -> None:
        rivals = list(rivals)
        self._absent_groups = set().union(*map(_groupings, rivals)) - _groupings(fit)
        self._absent_covariates = set().union(*map(_covariates, rivals)) - _covariates(fit)
        self._fit = fit
        if draws is not None:
            self._fit = copy.copy(fit)
            self._fit._points = fit._flat[draws][None]

    def __getattr__(self, name: str) -> Any:
        found = getattr(self._fit, name)
        return partial(self._ask, found) if callable(found) else found

    def _ask(self, method: Any, *args: Any, **options: Any) -> Any:
        """Call a method without what the fit lacks, and repeat its answer for each row that was listed."""
        own, rows = dict(options), None
        if (group := options.get("group")) is not None and self._absent_groups:
            own["group"] = self._own_groups(group)
            listed = [g for g in (group.values() if isinstance(group, Mapping) else [group]) if np.ndim(g)]
            rows = np.asarray(listed[0]) if listed else None
        if options.get("covariates") is not None and (self._absent_covariates or self._absent_groups):
            frame = as_frame(options["covariates"])
            rows = frame.index.to_numpy() if rows is None or len(rows) <= len(frame) else rows
            if not (self._fit._likelihood.scaling.regressions or _groupings(self._fit) & set(frame.columns)):
                own["covariates"] = None
        answer = method(*args, **own)
        if rows is None or "row" in getattr(answer, "dims", ["row"]):
            return answer
        return answer.expand_dims(row=rows, axis=2)

    def _own_groups(self, group: Any) -> Any:
        if isinstance(group, Mapping):
            return {name: label for name, label in group.items() if name not in self._absent_groups} or None
        return group if self._fit._likelihood.scaling.groups else None

    def contrast(
        self,
        levels: Mapping[str, Any],
        quantity: str = "survival",
        at: Any = None,
        *,
        member: Any = None,
        without: Any = None,
    ) -> "xr.Dataset":
        """Return `Fit.contrast`; the difference is 0 for a covariate that the fit lacks."""
        absent: Collection[str] = (self._absent_covariates | self._absent_groups) - (
            _covariates(self._fit) | _groupings(self._fit)
        )
        return self._fit._contrast(
            Contrast.of(self._fit._likelihood, levels, quantity, at, member, absent, without=without)
        )
