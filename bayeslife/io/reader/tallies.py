"""Tables with a row for each time, which count the failures and the other units in separate columns."""

import numpy as np

from ...data.containers import Lifetimes
from .numerals import NumberReader
from .table import Column


def _whole(numbers: NumberReader, column: Column) -> np.ndarray:
    values = numbers.require(column).values
    bad = (values < 0) | (values > 2**53) | (values != np.floor(values))
    numbers.table.reject(bad, column, "{} is not a number of units")
    return values.astype(np.int64)


def split(data: Lifetimes, numbers: NumberReader, roles: dict[str, Column]) -> Lifetimes:
    """Return a row for the failures and one for the survivors of each row of ``data``, which are exact."""
    table, failures, lower = numbers.table, _whole(numbers, roles["failures"]), data.lower
    if "inspected" in roles:
        survivors, lower = _whole(numbers, roles["inspected"]) - failures, data.entry
        table.reject(survivors < 0, roles["failures"], "{} failures are more than were inspected")
        table.notes.append(
            "Took each row as other units, inspected once: those found failed are left-censored, and the "
            "rest right-censored."
        )
    else:
        survivors = _whole(numbers, roles["survivors"])
    count = np.column_stack([failures, survivors]).ravel()
    if not count.any():
        table.refuse("the data are empty: every count is 0.")
    both = data[np.repeat(np.arange(len(data)), 2)]._with(
        lower=np.column_stack([lower, data.lower]).ravel(),
        upper=np.column_stack([data.upper, np.full(len(data), np.inf)]).ravel(),
        count=count,
    )
    return both[count > 0]
