"""Asking about columns without a role that would change what the rows mean."""

import numpy as np
import pandas as pd

from ..._spelling import Option
from ...data.containers import Data, Lifetimes, Pairs
from .columns import RoleFinder, is_identifier, is_running
from .numerals import is_number, mostly
from .table import Column
from .vocabulary import COUNT_WORDS, COVARIATE_WORDS, ID_WORDS, NAMES, base_name, words


def _is_headed_as_count(column: Column) -> bool:
    """Say whether a header only counts units, as "Pcs" and "No. of samples" do but "Serial no." does not."""
    counting = COUNT_WORDS | NAMES["count"] | {f"{word}s" for word in ID_WORDS - {"id", "no"}}
    rest = set(words(column.name)) - {"no", "nr", "of", "total", "tested", "on", "test"}
    return base_name(column.name) in counting or bool(rest and rest <= counting)


def _is_shaped_like_count(header: list[str], values: np.ndarray, data: Lifetimes) -> bool:
    """Say whether numbers are like counts: mostly 1, far larger for survivors, or on a grid of times."""
    failed, steps = data.event, np.diff(data.lower)
    if len(data) > 2 and (data.lower[1:] == data.upper[:-1]).all() and steps.all():  # a life table
        return True
    if not 0 < values.min() < 10 or values.max() < 3:
        return False
    ratio = values[~failed].max() / values[failed].max() if 0 < failed.mean() < 1 else 0
    number_of = header[:1] == ["n"] or header[:2] in (["no", "of"], ["number", "of"])
    on_grid = len(data) > 3 and (steps == steps[0]).all()
    return ratio >= 3 or on_grid or number_of or (values == 1).mean() > 0.5


def _names_rows(column: Column, values: pd.Series) -> bool:
    header = words(column.name)
    return is_identifier(column) and values.is_unique and header not in ([], ["no"]) and "of" not in header


def ask_about_counts(finder: RoleFinder, data: Data, unused: dict[Column, pd.Series]) -> None:
    """Refuse to take each row as one unit beside a column that may count them."""
    # Where rows are counted, none has a name, and none is written twice.
    named = finder.has("subject") or any(_names_rows(*item) for item in unused.items())
    for column, values in unused.items():
        numbering = is_running(column) and base_name(column.name) not in ("pcs", "pieces")
        if finder.is_settled("count") or numbering or not mostly(is_number, column):
            continue
        numbers, header = (
            pd.to_numeric(values, errors="coerce").to_numpy(float, na_value=1),
            words(column.name),
        )
        if not ((numbers >= 0) & (numbers == np.floor(numbers))).all():
            continue
        usual = named or COVARIATE_WORDS & {*header}
        shaped = isinstance(data, Lifetimes) and not usual and _is_shaped_like_count(header, numbers, data)
        rest = (other.distinct[0] for other in finder.table.columns if other is not column)
        if _is_headed_as_count(column) or (shaped and pd.MultiIndex.from_arrays(list(rest)).is_unique):
            ways = f"{column.option('count')} or {Option('count', False)}"
            finder.table.refuse(f"{column} may be the number of units in each row. Pass {ways}.")


def _labels_repairs(column: Column, time: np.ndarray, failed: np.ndarray) -> bool:
    """Say whether each label's ages rise through failures to the end of its watch."""
    labels = column.distinct[0]
    ages, ends = pd.Series(time).groupby(labels), np.bincount(labels, ~failed)
    if len(ends) < 2 or ends.max() > 1 or column.blank.any() or ages.nunique().max() < 2:
        return False
    if (time < ages.transform("max"))[~failed].any():
        return False
    in_order = (
        (is_identifier(column) or "machine" in words(column.name))
        and ages.diff().min() >= 0
        and len(time) - len(ends) > 1
    )
    return in_order or (ends.min() == 1 and failed.sum() > 2 and len(ends) > 2 * mostly(is_number, column))


def ask_about_repairs(finder: RoleFinder, data: Data) -> None:
    """Refuse to take the ages at which one unit was repaired as the lives of several."""
    if isinstance(data, Pairs) or finder.is_settled("subject") or finder.has("entry", "count", "start"):
        return
    for column in finder.free:
        usual = (COVARIATE_WORDS - {"machine"}) & {*words(column.name)}
        if not usual and _labels_repairs(column, data.time, data.event):
            finder.table.refuse(
                f"the labels in {column} repeat with rising ages, as if the same units failed and were "
                f"repaired. Give the times between repairs, or each row's previous age as {Option('entry')}. "
                f"If each time already counts from a renewal, pass {column.option('subject')}; if the rows "
                f"are independent, pass {Option('subject', False)}."
            )
