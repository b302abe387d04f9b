"""Answers that include the doubt about the model: each model supplies its weight's share of the draws."""

import warnings
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import special

from ..._errors import TrustWarning, warn
from ..._text import listing, suggest
from ...numerics.arrays import quiet
from .members import Member
from .verdicts import close_rivals

if TYPE_CHECKING:
    import xarray as xr

    from ...bayes.fit import Fit

type Weights = str | Mapping[str, float]
type Ask = Callable[[Member], Any]
"""From a model to its draws: a DataArray, or the Dataset of a contrast."""

PSEUDO_BMA = "pseudo-bma+"
_SCHEMES = {PSEUDO_BMA: "pseudo_bma", "stacking": "weight", "evidence": "log_bf"}
_PROBABILITIES = ("survival", "cdf", "incidence")
_HEARD = 4  # the models at the top whose answers are held against each other
_PROBE = 400  # draws of each
_APART = 0.5  # posterior standard deviations between two medians, at which models disagree...
_MATERIAL = 0.2  # ...if that is also this share of the answer, or of a probability's smaller tail
_NEGLIGIBLE = 1e-3  # a tail under this counts as this large


def weights_from(table: pd.DataFrame, weights: Weights) -> pd.Series:
    """Return the weight of each ranked model, by a scheme's name or as the user gives them."""
    ranked = table.dropna(subset="weight")
    if isinstance(weights, Mapping | pd.Series):
        if unknown := [name for name in weights.keys() if name not in ranked.index]:  # noqa: SIM118
            raise ValueError(f"{unknown[0]!r} is not among the ranked models, {listing(list(ranked.index))}.")
        given = pd.Series(weights, dtype=float).reindex(ranked.index, fill_value=0.0)
        if not ((given >= 0).all() and 0 < given.sum() < np.inf):
            raise ValueError(f"weights must not be negative, nor all be 0; got {dict(weights)!r}.")
        return given / given.sum()
    if (column := _SCHEMES.get(str(weights).lower())) is None:
        raise ValueError(
            f"weights is one of {', '.join(map(repr, _SCHEMES))}, or a dict by model; got {weights!r}."
            f"{suggest(weights, _SCHEMES)}"
        )
    if column not in ranked:
        raise ValueError("Weights by evidence need bl.compare(result.fits, bayes_factors=True).")
    return ranked[[column]].apply(special.softmax)[column] if column == "log_bf" else ranked[column]


def _spread_over(fit: "Fit", count: int) -> np.ndarray:
    return np.linspace(0, len(fit._flat) - 1, count).astype(int)


def _like(part: "xr.DataArray", pattern: "xr.DataArray") -> np.ndarray:
    """Return the flat draws of one model, with the other axes as they are in ``pattern``."""
    if "cause" in part.dims:
        if set(part["cause"].values) != set(pattern["cause"].values):
            raise ValueError("The models name other causes, so their incidences cannot be averaged.")
        part = part.sel(cause=pattern["cause"])
    draws = part.values.reshape(-1, *part.shape[2:])
    return np.broadcast_to(draws, (len(draws), *pattern.shape[2:]))


def _mixed(parts: "list[xr.DataArray]", shape: tuple[int, ...]) -> "xr.DataArray":
    """Shuffle the models' draws into chains of the given shape, always in the same way."""
    pattern = max(parts, key=lambda part: np.prod(part.shape[2:]))
    draws = np.concatenate([_like(part, pattern) for part in parts])
    draws = draws[np.random.default_rng(0).permutation(len(draws))]
    result = pattern.reindex(chain=np.arange(shape[0]), draw=np.arange(shape[1]))
    result = result.copy(data=draws.reshape(result.shape))
    return result.assign_attrs(infinite_share=float(np.isinf(draws).mean(axis=0).max(initial=0.0)))


def _entry(pattern: "xr.DataArray", place: int) -> str:
    """Name one entry of an answer, as in "quantile at probability 0.1"."""
    first = pattern.isel(dict(zip(pattern.dims, (0, 0, *np.unravel_index(place, pattern.shape[2:])))))
    where = [
        f"{name} {f'{label.item():g}' if label.dtype.kind == 'f' else label.item()}"
        for name, label in first.coords.items()
        if name not in ("chain", "draw")
    ]
    return str(pattern.name).replace("_", " ") + (f" at {', '.join(where)}" if where else "")


def disagreement(answers: "Mapping[str, xr.DataArray]") -> str:
    """Describe the entry of an answer on which some models differ most, if they differ enough to matter."""
    pattern = max(answers.values(), key=lambda part: np.prod(part.shape[2:]))
    draws = np.array([_like(part, pattern).reshape(_PROBE, -1) for part in answers.values()])
    low, median, high = np.quantile(draws, [0.16, 0.5, 0.84], axis=1, method="inverted_cdf")
    with quiet():
        tail = np.minimum(median, 1 - median).clip(min=_NEGLIGIBLE)
        size = tail if pattern.name in _PROBABILITIES else np.abs(median)
        # Two skewed posteriors are told apart by the sides that face each other.
        gap = median[:, None] - median
        apart = 2 * gap / ((median - low)[:, None] + (high - median))
        apart[np.isinf(gap) & (gap > 0)] = np.inf
        material = gap >= _MATERIAL * np.maximum(size[:, None], size)
    apart = np.where(material & (apart > 0), apart, 0.0)
    if not apart.size or not apart.max() > _APART:
        return ""
    above, below, place = np.unravel_index(apart.argmax(), apart.shape)
    names = list(answers)
    return (
        f"{names[below]} and {names[above]} are too close to tell apart, but disagree on the "
        f"{_entry(pattern, int(place))}: their medians are {median[below, place]:.4g} and "
        f"{median[above, place]:.4g}. These data do not settle it, so report the averaged interval."
    )


class Averages:
    """The part of `Comparison` that answers for all its models at once.

    The methods take the arguments of those of `Fit`, and ``weights``: ``"pseudo-bma+"``, ``"stacking"``,
    ``"evidence"`` (posterior probabilities from even odds) or a dict by model. A covariate or a grouping that
    a model lacks has no effect in it. The same draw comes from the same model and parameters in every answer.
    """

    table: pd.DataFrame
    fits: "dict[str, Fit]"

    def _member(self, name: str, draws: int) -> Member:
        return Member(self.fits[name], self.fits.values(), _spread_over(self.fits[name], draws))

    def _disagreement(self, ask: Ask) -> str:
        """Say so if models that the data cannot tell apart give other answers."""
        names = [self.table.index[0], *close_rivals(self.table)][:_HEARD]
        if len(names := [name for name in names if self.fits[name].converged]) < 2:
            return ""
        with warnings.catch_warnings(action="ignore", category=TrustWarning):
            answers = {name: ask(self._member(name, _PROBE)) for name in names}
        return disagreement({n: a["difference"] if "quantity" in a.attrs else a for n, a in answers.items()})

    def _averaged(self, ask: Ask, weights: Weights) -> Any:
        if not self.fits or self.table["weight"].isna().all():
            raise ValueError(
                "Averaging needs posteriors; this comparison has none. Compare with bayesian=True, or ask "
                "one of result.estimates."
            )
        shares = weights_from(self.table, weights)
        shape = self.fits[shares.index[0]]._points.shape[:2]
        counts = np.diff(np.round(np.append(0.0, shares.cumsum()) * np.prod(shape)).astype(int))
        with warnings.catch_warnings(action="ignore", category=TrustWarning):  # of one model's draws alone
            parts = [ask(self._member(name, count)) for name, count in zip(shares.index, counts) if count]
        if hasattr(first := parts[0], "data_vars"):
            mixed = {name: _mixed([part[name] for part in parts], shape) for name in first.data_vars}
            result, values = type(first)(mixed, attrs=first.attrs), mixed["value"]
        else:
            result = values = _mixed(parts, shape)
        flags = self._flags_of_average(values, shares) | {"disagreement": self._disagreement(ask)}
        flags = {code: text for code, text in flags.items() if text}
        warn(flags)
        return result.assign_attrs(flags)

    def _flags_of_average(self, draws: "xr.DataArray", shares: pd.Series) -> dict[str, str]:
        flags = {}
        if unsound := [name for name in shares.index[shares >= 0.01] if not self.fits[name].converged]:
            flags["not_converged"] = (
                f"This average rests on {listing(unsound)}, whose chains have not converged. Draw more, or "
                "leave them out through weights=."
            )
        if draws.attrs["infinite_share"] and draws.name in ("mean", "value"):
            flags["infinite"] = (
                f"This answer is infinite for {100 * draws.attrs['infinite_share']:.3g}% of the draws, so it "
                "has no posterior mean. Report its median, a quantile or restricted_mean."
            )
        return flags

    def survival(self, t: ArrayLike, *, weights: Weights = PSEUDO_BMA, **options: Any) -> "xr.DataArray":
        """Return draws of `Fit.survival`, averaged over the models.

        Parameters
        ----------
        t : float or array_like
        weights : {"pseudo-bma+", "stacking", "evidence"} or dict
            Each model's share of the draws. The other averaged answers take it too.
        **options
            As for `Fit.survival`. A covariate or a grouping that a model lacks has no effect in it.

        Warns
        -----
        TrustWarning
            If models that are too close to tell apart disagree on the answer.
        """
        return self._averaged(lambda fit: fit.survival(t, **options), weights)

    def cdf(self, t: ArrayLike, *, weights: Weights = PSEUDO_BMA, **options: Any) -> "xr.DataArray":
        """Return draws of `Fit.cdf`, averaged over the models as in `survival`."""
        return self._averaged(lambda fit: fit.cdf(t, **options), weights)

    def quantile(self, p: ArrayLike, *, weights: Weights = PSEUDO_BMA, **options: Any) -> "xr.DataArray":
        """Return draws of `Fit.quantile`, averaged over the models as in `survival`."""
        return self._averaged(lambda fit: fit.quantile(p, **options), weights)

    def hazard(self, t: ArrayLike, *, weights: Weights = PSEUDO_BMA, **options: Any) -> "xr.DataArray":
        """Return draws of `Fit.hazard`, averaged over the models as in `survival`.

        Each draw is the hazard of the same draw of `survival`. The hazard of their mean curve is not their
        mean, but their mean with the draws of survival as weights.
        """
        return self._averaged(lambda fit: fit.hazard(t, **options), weights)

    def mean(self, *, weights: Weights = PSEUDO_BMA, **options: Any) -> "xr.DataArray":
        """Return draws of `Fit.mean`, averaged over the models as in `survival`."""
        return self._averaged(lambda fit: fit.mean(**options), weights)

    def restricted_mean(
        self, t: ArrayLike, *, weights: Weights = PSEUDO_BMA, **options: Any
    ) -> "xr.DataArray":
        """Return draws of `Fit.restricted_mean`, averaged over the models as in `survival`."""
        return self._averaged(lambda fit: fit.restricted_mean(t, **options), weights)

    def incidence(self, t: ArrayLike, *, weights: Weights = PSEUDO_BMA, **options: Any) -> "xr.DataArray":
        """Return draws of `Fit.incidence`, averaged over the models as in `survival`."""
        return self._averaged(lambda fit: fit.incidence(t, **options), weights)

    def derive(
        self,
        function: Callable[[Any], ArrayLike],
        name: str = "value",
        *,
        weights: Weights = PSEUDO_BMA,
        **options: Any,
    ) -> "xr.DataArray":
        """Return draws of any function of the law, as `Fit.derive` does, averaged as in `survival`."""
        return self._averaged(lambda fit: fit.derive(function, name, **options), weights)

    def contrast(
        self,
        levels: Mapping[str, Any],
        quantity: str = "survival",
        at: ArrayLike | None = None,
        *,
        member: Any = None,
        without: Any = None,
        weights: Weights = PSEUDO_BMA,
    ) -> "xr.Dataset":
        """Return draws of `Fit.contrast`, averaged over the models as in `survival`.

        A model without the covariate adds draws in which the difference is 0.
        """
        return self._averaged(
            lambda fit: fit.contrast(levels, quantity, at, member=member, without=without), weights
        )
