"""From options to the questions that a result is to answer."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import fields, replace

import pandas as pd

from .._text import listing
from ..report.questions import Inputs, Request
from . import notation
from .options import UsageError, given, refuse

_READ_APART = ("lives", "times", "covariates", "use", "test", "contrast")
"""Every other field of `Request` is the value of the option of the same name."""


def _columns(inputs: Inputs) -> dict[str, pd.Series]:
    """Return the known values of each column. Those of a grouping include a new group."""
    groups = {name: pd.Series([*own, "new", "unseen"], dtype=object) for name, own in inputs.groups.items()}
    return groups | inputs.covariates


def _typed(flag: str, name: str, texts: Sequence[str], column: pd.Series) -> pd.Series:
    """Return values in the type of a column of the data."""
    levels, numeric = {str(level): level for level in column.unique()}, column.dtype.kind in "fiu"
    # Codes become floats in a column that once had a gap, and 3 must still find 3.0.
    codes = {str(level).removesuffix(".0"): level for level in levels.values() if isinstance(level, float)}
    typed = pd.Series(texts)
    values = pd.to_numeric(typed, errors="coerce") if numeric else typed.map(codes | levels)
    if values.isna().any():
        wanted = "a number" if numeric else f"one of {listing(list(levels), 20)}"
        raise UsageError(f"In {flag}, {name} must be {wanted}.")
    return values


def _rows(flag: str, texts: Sequence[str] | None, inputs: Inputs) -> pd.DataFrame | None:
    """Return the units that an option such as ``--predict`` lists. The group may be left out."""
    if not texts:
        return None
    (covariates, groups), known = inputs, _columns(inputs)
    if not known:
        raise UsageError(f"{flag} needs a --formula.")
    settings = [[part.partition("=") for part in notation.split(text)] for text in texts]
    rows = [{key.strip(): value.strip() for key, _, value in parts} for parts in settings]
    for text, row in zip(texts, rows):
        if row.keys() - groups.keys() != covariates.keys() - groups.keys() or row.keys() != rows[0].keys():
            form = ",".join(f"{name}=VALUE" for name in covariates or groups)
            raise UsageError(f"{flag} {text!r} must read {form}.")
    columns = {name: _typed(flag, name, [row[name] for row in rows], known[name]) for name in rows[0]}
    return pd.DataFrame(columns)


def _contrast(text: str | None, inputs: Inputs) -> dict[str, list[object]] | None:
    if text is None:
        return None
    name, _, levels = (part.strip() for part in text.partition("="))
    if name not in (known := _columns(inputs)):
        raise UsageError(
            f"--contrast reads COL=A,B, with a column of the model ({listing(list(known)) or 'it has none'})."
        )
    if not levels and known[name].nunique() > 6:
        raise UsageError(f"{name} has many values, so name those to compare: --contrast {name}=A,B.")
    if not levels:
        return {name: known[name].drop_duplicates().sort_values().tolist()}
    return {name: _typed("--contrast", name, notation.split(levels), known[name]).tolist()}


def plain_questions(args: Namespace) -> Request:
    """Return the questions that do not depend on the model, and so can be checked before any work."""
    if args.contrast is None:
        refuse(args, ("quantity",), "without --contrast")
    elif not args.at and args.quantity not in ("mean", "quantile"):
        raise UsageError("--contrast needs the times to compare at: give --at.")
    if not args.use:
        refuse(args, ("test",), "without --use")
    options = given(args, *(field.name for field in fields(Request) if field.name not in _READ_APART))
    return Request(args.lives or [10, 50], args.at or [], **options)


def questions_of(args: Namespace, inputs: Inputs) -> Request:
    """Return all the questions, with covariates typed like the columns of the data."""
    return replace(
        plain_questions(args),
        covariates=_rows("--predict", args.predict, inputs),
        use=_rows("--use", args.use, inputs),
        test=_rows("--test", args.test, inputs),
        contrast=_contrast(args.contrast, inputs),
    )
