"""Covariate columns in plain types, so that a factor is a factor however pandas held it."""

from typing import Any

import numpy as np

from ..._errors import DataError
from ..._text import listing
from ...data.checks import numbers


def plain_columns(frame: Any) -> Any:
    """Return columns of NumPy numbers or truth values, of text, or of categories that all occur."""
    import pandas as pd

    def plain(column: Any) -> Any:
        if isinstance(column.dtype, pd.CategoricalDtype):
            column = column.cat.remove_unused_categories()
            simple = all(isinstance(level, str | int | float) for level in column.cat.categories.tolist())
            return column if simple else column.cat.rename_categories(str)
        if column.dtype.kind in "mM":
            raise DataError(f"The covariate {column.name!r} holds dates or durations. Convert it to numbers.")
        column = (column if isinstance(column.dtype, np.dtype) else column.astype(object)).infer_objects()
        return column if column.dtype.kind in "fiub" else column.astype(object)

    return pd.DataFrame({name: plain(column) for name, column in frame.items()}, index=frame.index)


def conform(new: Any, fitted: Any) -> Any:
    """Return new rows with the types of the fitted columns, so that a level is never taken for a number."""
    import pandas as pd

    if missing := [name for name in fitted.columns if name not in new.columns]:
        raise DataError(f"The new rows lack the covariate {listing(missing)}.")
    result = pd.DataFrame(index=range(len(new)))
    for name, known in fitted.items():
        values = new[name].tolist()
        if known.dtype.kind in "fiu":
            result[name] = numbers(f"The covariate {name!r}", np.array(values, dtype=object))
            continue
        levels = {
            level: level for level in ([False, True] if known.dtype.kind == "b" else known.unique().tolist())
        }
        matched = [levels.get(value, levels.get(str(value))) for value in values]
        if unknown := [repr(value) for value, level in zip(values, matched) if level is None]:
            raise DataError(
                f"The covariate {name!r} has no level {listing(unknown)}; it has {listing(list(levels))}."
            )
        result[name] = pd.Series(matched, dtype=known.dtype)
    return result
