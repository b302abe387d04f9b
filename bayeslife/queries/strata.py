"""The rows of the data, divided by the levels of a covariate."""

import numpy as np
from numpy.typing import ArrayLike

from .._lazy import pd
from .._spelling import Action
from .._text import listing, suggest
from .._types import Group, Label
from ..data.checks import reject
from ..data.containers import Data
from ..estimands import Whom
from ..protocols import Model
from .lifetimes import checked, narrowed, observed
from .population import distinct_units

MOST_LEVELS = 8  # a number with more values than this is cut at its quartiles


def is_regression(model: Model) -> bool:
    """Tell whether the rows of a model's data have laws of their own."""
    has_terms = model.covariates is not None or bool(
        model.formulas or model.groupings or model.outcome.averages
    )
    return model.scheme is not None and has_terms


def _groups_of_rows(model: Model) -> dict[str, np.ndarray]:
    if not model.groupings:
        return {}
    groups = model.rows(np.arange(len(observed(model).data))).groups
    return {name: np.array(labels.tolist()) for name, labels in groups.items()}


def model_columns(model: Model) -> "dict[str, pd.Series | np.ndarray]":
    """Return the covariates and the groups that a model uses, by name."""
    covariates = {} if model.covariates is None else dict(model.covariates.items())
    groups = {name: labels for name, labels in _groups_of_rows(model).items() if name not in covariates}
    return covariates | groups


def _integrated_out(model: Model | None) -> set[str]:
    """Return the names of the groupings whose effects the model's rows lack."""
    if model is None or not model.integrates_groups:
        return set()
    return {name for name in model.groupings if model.covariates is None or name not in model.covariates}


def known_columns(data: Data, model: Model | None) -> "dict[str, pd.Series | np.ndarray]":
    """Return what is known of each row, by name: the data's other columns, and the `model_columns`."""
    columns = {} if data.covariates is None else dict(data.covariates.items())
    if model is not None:
        lacking = _integrated_out(model)
        columns |= {name: labels for name, labels in model_columns(model).items() if name not in lacking}
    return columns


def row_labels(data: Data, model: Model | None, by: str | ArrayLike) -> "pd.Series":
    """Return each row's label. ``by`` is a name among the `known_columns`, or the labels themselves."""
    name = by.name if isinstance(by, pd.Series) else by
    if isinstance(name, str) and name in _integrated_out(model):
        raise ValueError(
            f"An estimate has the effects of {name!r} integrated out, so it has no curve for each group. "
            f"Use {Action('posterior')}."
        )
    if isinstance(by, str):
        columns = known_columns(data, model)
        if by not in columns:
            names = f"Name one of {listing(list(columns), 20)}, or give" if columns else "Give"
            raise ValueError(
                f"There is no covariate {by!r}.{suggest(by, columns)} {names} a label for each row."
            )
        by = columns[by]
    if np.shape(by) != (len(data),):
        raise ValueError(f"by needs a covariate's name, or one label for each of the {len(data)} rows.")
    labels = pd.Series(by).reset_index(drop=True)
    reject(labels.isna().to_numpy(), "The stratum is missing")
    return labels


def is_continuous(labels: "pd.Series") -> bool:
    """Whether these are numbers with too many values for each to be a level."""
    return labels.dtype.kind in "fiu" and labels.nunique() > MOST_LEVELS


def rows_by_level(labels: "pd.Series") -> dict[Label, np.ndarray]:
    """Return a mask of the rows for each label, or for each quartile of a continuous number."""
    if is_continuous(labels):
        bins = pd.qcut(labels, 4, duplicates="drop").cat.remove_unused_categories()
        ends = labels.groupby(bins, observed=True).agg(["min", "max"]).to_numpy()
        digits = 4 if np.abs(ends).max() < 1e4 and np.ptp(ends) > 0.1 * np.abs(ends).max() else 10
        labels = bins.cat.rename_categories([f"{low:.{digits}g} to {high:.{digits}g}" for low, high in ends])
    codes, levels = labels.factorize(sort=True)
    return {level: codes == code for code, level in enumerate(levels.tolist())}


def strata(model: Model, by: str | ArrayLike) -> dict[Label, np.ndarray]:
    """Return the rows of each level, with whole lifetimes together: one of several rows goes by its first."""
    scheme = observed(model)
    return rows_by_level(row_labels(scheme.data, model, by).iloc[scheme.lives.first_row])


def few_conditions(model: Model) -> list[str]:
    """Return a regression's covariates if they take few values together, as in a life test; else none."""
    frame = model.covariates
    return list(frame.columns) if frame is not None and len(frame.drop_duplicates()) <= MOST_LEVELS else []


def strongest_covariate(model: Model, point: np.ndarray, time: float, most: int) -> list[str]:
    """Return the covariate, if any has up to ``most`` levels, that best explains who has failed by a time."""
    if model.covariates is None:
        return []
    units, kinds = distinct_units(model, np.arange(len(model.covariates)))
    law = narrowed(units.law(point), checked(Whom(), model.outcome), model.outcome)
    failed, spreads = np.broadcast_to(law.cdf(time).ravel(), kinds.max() + 1)[kinds], {}
    for name, column in model.covariates.items():
        if len(levels := rows_by_level(column).values()) <= most:
            spreads[name] = sum(rows.sum() * (failed[rows].mean() - failed.mean()) ** 2 for rows in levels)
    return [max(spreads, key=spreads.__getitem__)] if spreads else []


def rows_like(
    model: Model, covariates: "pd.DataFrame | None", group: Group | None
) -> tuple[np.ndarray, dict[str, Label]]:
    """Return a mask of the rows that have one new unit's covariates and groups, and those groups' labels."""
    unit, alike = model.units(covariates, group), observed(model).data.count > 0
    if model.covariates is not None and covariates is not None:
        rows, settings = np.arange(alike.size), {name: covariates[name].iloc[0] for name in model.covariates}
        for own, wanted in zip(model.rows(rows).features(), model.rows(rows, settings).features()):
            alike &= np.isclose(own, wanted)
    elif covariates is None and (model.covariates is not None or model.formulas):
        alike[:] = False  # the unit has the mean covariates
    groups = {}
    for name, labels in _groups_of_rows(model).items():
        if (label := unit.groups[name][0]) is not None:
            alike &= labels == label
            groups[name] = label
    return alike, groups
