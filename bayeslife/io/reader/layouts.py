"""The ways in which a table holds its units. Each is a `Layout` in `LAYOUTS`."""

import re
from itertools import permutations

import numpy as np
import pandas as pd

from ..._spelling import Option
from ..._units import UNITS
from ...data.containers import Lifetimes
from ...data.rows import with_columns
from .columns import RoleFinder, is_row_label
from .lifetimes import Built, DataBuilder, Layout
from .numerals import is_number, mostly
from .status import has_status_codes
from .table import Column
from .vocabulary import NAMES, base_name, hints_at_survival, words

_MOST_READOUTS = 100  # in a table that is tried under any headers


def _counted(builder: DataBuilder, at: Lifetimes, since: np.ndarray, leaving: np.ndarray) -> Built:
    """Split each row into the failures between ``since`` and its time, and the survivors leaving then."""
    count = np.column_stack([builder.counts("failures"), leaving]).ravel()
    if not count.any():
        builder.table.refuse("the data are empty: every count is 0.")
    lower = np.column_stack([since, at.lower]).ravel()
    upper = np.column_stack([at.upper, np.full(len(at), np.inf)]).ravel()
    rows = np.repeat(np.arange(len(at)), 2)
    return with_columns(at[rows], lower=lower, upper=upper, count=count)[count > 0], rows[count > 0]


def _successive(finder: RoleFinder, *counts: Column) -> tuple[np.ndarray, np.ndarray]:
    """Return the rows of each readout and of the next. Where times repeat, labels tell the lots apart."""
    time = pd.Series(finder.numbers.read(finder.roles["time"]).values)
    labels = [pd.Series(c.distinct[0]) for c in finder.free if c not in counts and not c.blank.any()]
    lots = [x for x in labels if 2 * x.nunique() <= len(x) and x.groupby(time).nunique().max() > 1]
    starts_again = (time.diff() <= 0) & (not time.is_unique)
    following = time.sort_values().index.to_series().groupby(lots or starts_again.cumsum()).shift(-1).dropna()
    return following.index.to_numpy(), following.to_numpy(int)


def _find_readouts(finder: RoleFinder) -> dict[str, Column]:
    """Return the columns, by role, of failures and of units whose number falls with those failures."""
    named = finder.roles.get("failures")
    whole = [c for c in (named, *finder.free) if c and c.spellings and all(map(str.isdecimal, c.spellings))]
    for failures, units in permutations(whole if len(whole) <= 6 else [], 2):
        headed = failures is named or base_name(failures.name) in NAMES["failures"]
        if not headed and (named or has_status_codes(failures) or len(failures.cells) > _MOST_READOUTS):
            continue
        failed, number = (finder.numbers.read(column).values for column in (failures, units))
        before, after = _successive(finder, failures, units)
        fall, header = number[before] - number[after], base_name(units.name)
        plain = headed and header in NAMES["survivors"] | NAMES["inspected"]
        if not fall.any() or fall.min() < 0 or (len(fall) < 2 and not plain):
            continue
        # How many left unfailed, if the units were counted after each readout, or before it.
        leaving = {"survivors": fall - failed[after], "inspected": fall - failed[before]}
        exact = [role for role, left in leaving.items() if not left.any()]
        usual = [role for role, left in leaving.items() if header in NAMES[role] and left.min() == 0]
        if found := exact or (headed and (["survivors"] if header == "survivors" else usual)):
            return {"failures": failures, found[0]: units}
    return {}


def readouts(builder: DataBuilder) -> Built:
    """The same units, checked at each time: a failure lies between two readouts."""
    finder, table, roles = builder.finder, builder.table, builder.roles
    finder.find_times()
    if finder.has("time") and not finder.has("inspected", "survivors"):
        roles |= _find_readouts(finder)
    finder.find_count_table()
    at, failed, (before, after) = builder.lifetimes(), builder.counts("failures"), _successive(finder)
    role = "inspected" if "inspected" in roles else "survivors"
    on_test = builder.counts(role) + (failed if role == "survivors" else 0)
    leaving, since = on_test - failed, at.entry.copy()
    leaving[before] -= on_test[after]
    since[after] = at.lower[before]
    advice = "Count only the new failures at each readout, and only the units that were still on test."
    table.reject(leaving < 0, roles[role], "{} are too few for the failures and the next readout", advice)
    table.reject((since >= at.lower) & (failed > 0), roles["time"], "failures at {} leave no time to fail in")
    table.notes.append(f"Took the rows as readouts of the same {(failed + leaving).sum():,} units.")
    return _counted(builder, at, since, leaving)


def _find_sides(finder: RoleFinder) -> dict[str, list[Column]]:
    """Return the columns of numbers that are headed as failures, and as survivors."""
    numeric = [c for c in finder.free if mostly(is_number, c) and not has_status_codes(c)]
    working = [c for c in numeric if hints_at_survival(c.name) and "survival" not in words(c.name)]
    failed = [c for c in numeric if re.search("fail|ttf|death|died|dead|event|broke", c.name, re.I)]
    return {"failures": [c for c in failed if c not in working], "survivors": working}


def side_by_side(builder: DataBuilder) -> Built:
    """The times of the failures in one column, and those of the survivors in another."""
    sides, signed = _find_sides(builder.finder), builder.options.signed
    for role, found in sides.items():
        builder.finder.assign(role, found)
    if builder.roles.keys() != sides.keys():
        builder.table.refuse(
            f"name the two columns with {Option('failures')} and {Option('survivors')} alone."
        )
    times = np.array([builder.times(role, missing=True).values for role in sides])
    for role, values in zip(sides, times):
        bad = np.isinf(values) | ((values < 0) & (not signed))
        builder.table.reject(bad, builder.roles[role], "{} is not a lifetime")
        builder.reject_totals(values)
    side, rows = np.nonzero(~np.isnan(times))
    return Lifetimes(times[side, rows], side == 0, signed=signed), rows


def _ask_about_sides(finder: RoleFinder) -> None:
    failed, working = _find_sides(finder).values()
    others = {c for c in finder.free if mostly(is_number, c) and not is_row_label(c)} - {*failed, *working}
    timed = any(base_name(c.name) in {*NAMES["time"], *UNITS} for c in finder.free if c not in failed)
    if finder.roles or timed or not (failed and working):
        return
    if not others or failed[0].blank.any() or working[0].blank.any():
        finder.table.refuse(
            f"{failed[0]} and {working[0]} may hold the times of failures and of survivors. If so, pass "
            f"{Option('layout', 'side_by_side')}; if not, name the one column of times with {Option('time')}."
        )


def _ask_about_readouts(finder: RoleFinder) -> None:
    settled = finder.is_settled("inspected", "survivors", "event", "censored", "count")
    if finder.has("time") and not settled and (found := _find_readouts(finder)):
        failures, units = found.values()
        role = "survivors" if units in finder.candidates("survivors") else "inspected"
        finder.table.refuse(
            f"{units} falls with {failures}, as if the same units were checked at each time. If so, pass "
            f"{Option('layout', 'readouts')}; if each row counts other units, pass "
            f"{failures.option('failures')}, {units.option(role)} (or {Option('count', False)} if neither)."
        )


def by_row(builder: DataBuilder) -> Built:
    """Each row has units of its own."""
    finder, table = builder.finder, builder.table
    _ask_about_sides(finder)
    finder.find_times()
    _ask_about_readouts(finder)
    if finder.has("time1"):
        finder.find_for_pairs()
        return builder.pairs(), slice(None)
    finder.find_for_singles()
    data = builder.lifetimes()
    if finder.has("survivors"):
        return _counted(builder, data, data.lower, builder.counts("survivors"))
    if not finder.has("inspected"):
        return data, slice(None)
    leaving = builder.counts("inspected") - builder.counts("failures")
    table.reject(leaving < 0, builder.roles["failures"], "{} failures are more than were inspected")
    table.notes.append(
        "Took each row as other units, inspected once: those found failed are left-censored, and the rest "
        f"right-censored. For the same units, pass {Option('layout', 'readouts')}."
    )
    return _counted(builder, data, data.entry, leaving)


LAYOUTS: dict[str | None, Layout] = {None: by_row, "readouts": readouts, "side_by_side": side_by_side}
