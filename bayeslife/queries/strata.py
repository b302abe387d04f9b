"""The rows of the data, divided by the levels of a covariate."""

from typing import TYPE_CHECKING, Any

import numpy as np

from .._text import listing, suggest
from ..data.checks import reject
from ..data.containers import Data
from ..model.design import Design
from ..model.likelihood import Likelihood

if TYPE_CHECKING:
    import pandas as pd

MOST_LEVELS = 8  # a number with more values than this is cut at its quartiles


def model_columns(design: Design) -> dict[str, Any]:
    """Return the covariates and the groups that a model uses, by name."""
    columns = dict(design.frame.items())
    for i, grouping in enumerate(design.groupings, 1):
        unnamed = "group" if len(design.groupings) == 1 else f"group{i}"
        columns[grouping.column or unnamed] = np.array(grouping.labels)[grouping.codes]
    return columns


def known_columns(data: Data, design: Design | None) -> dict[str, Any]:
    """Return what is known of each row, by name: the data's other columns, and the `model_columns`."""
    columns = {} if data.covariates is None else dict(data.covariates.items())
    return columns if design is None else columns | model_columns(design)


def row_labels(data: Data, design: Design | None, by: Any) -> "pd.Series":
    """Return each row's label. ``by`` is a name among the `known_columns`, or the labels themselves."""
    import pandas as pd

    if isinstance(by, str):
        columns = known_columns(data, design)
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


def rows_by_level(labels: "pd.Series") -> dict[Any, np.ndarray]:
    """Return a mask of the rows for each label, or for each quartile of a continuous number."""
    import pandas as pd

    if is_continuous(labels):
        bins = pd.qcut(labels, 4, duplicates="drop").cat.remove_unused_categories()
        ends = labels.groupby(bins, observed=True).agg(["min", "max"]).to_numpy()
        digits = 4 if np.abs(ends).max() < 1e4 and np.ptp(ends) > 0.1 * np.abs(ends).max() else 10
        labels = bins.cat.rename_categories([f"{low:.{digits}g} to {high:.{digits}g}" for low, high in ends])
    codes, levels = labels.factorize(sort=True)
    return {level: codes == code for code, level in enumerate(levels.tolist())}


def strata(likelihood: Likelihood, by: Any) -> dict[Any, np.ndarray]:
    """Return the rows of each level, with whole lifetimes together: one of several rows goes by its first."""
    labels = row_labels(likelihood.data, likelihood.design, by)
    return rows_by_level(labels.iloc[likelihood.scheme.lives.first_row])
