"""From options to the questions that a result is to answer."""

from argparse import Namespace
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from .._text import listing
from ..model.design import Design
from ..report.questions import Questions
from . import notation
from .options import UsageError, given, refuse


def _columns(designs: Sequence[Design | None]) -> tuple[dict[str, pd.Series], dict[str, pd.Series]]:
    """Return the covariates of the formulas, and the labels of the groupings that have a column."""
    present = [design for design in designs if design]
    covariates = {str(name): column for design in present for name, column in design.frame.items()}
    groupings = [grouping for design in present for grouping in design.groupings if grouping.column]
    groups = {str(g.column): pd.Series([*g.labels, "new", "unseen"], dtype=object) for g in groupings}
    return covariates, groups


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


def _rows(flag: str, texts: Sequence[str] | None, designs: Sequence[Design | None]) -> pd.DataFrame | None:
    """Return the units that an option such as ``--predict`` lists. The group may be left out."""
    if not texts:
        return None
    covariates, groups = _columns(designs)
    if not covariates and not groups:
        raise UsageError(f"{flag} needs a --formula.")
    rows = [
        {
            key.strip(): value.strip()
            for key, _, value in (part.partition("=") for part in notation.split(text))
        }
        for text in texts
    ]
    for text, row in zip(texts, rows):
        if row.keys() - groups.keys() != covariates.keys() - groups.keys() or row.keys() != rows[0].keys():
            raise UsageError(
                f"{flag} {text!r} must read {','.join(f'{name}=VALUE' for name in covariates or groups)}."
            )
    known = groups | covariates
    frame = pd.DataFrame(
        {name: _typed(flag, name, [row[name] for row in rows], known[name]) for name in rows[0]}
    )
    for part in (part for design in designs if design for part in design.columns):
        part.new_rows(frame)  # refuses values that the formula cannot take
    return frame


def _contrast(text: str | None, designs: Sequence[Design | None]) -> dict[str, list[object]] | None:
    if text is None:
        return None
    covariates, groups = _columns(designs)
    name, _, levels = (part.strip() for part in text.partition("="))
    if name not in (known := groups | covariates):
        raise UsageError(
            f"--contrast reads COL=A,B, with a column of the model ({listing(list(known)) or 'it has none'})."
        )
    if not levels and known[name].nunique() > 6:
        raise UsageError(f"{name} has many values, so name those to compare: --contrast {name}=A,B.")
    if not levels:
        return {name: known[name].drop_duplicates().sort_values().tolist()}
    return {name: _typed("--contrast", name, notation.split(levels), known[name]).tolist()}


def plain_questions(args: Namespace) -> Questions:
    """Return the questions that do not depend on the model, and so can be checked before any work."""
    if args.contrast is None:
        refuse(args, ("quantity",), "without --contrast")
    elif not args.at and args.quantity not in ("mean", "quantile"):
        raise UsageError("--contrast needs the times to compare at: give --at.")
    if not args.use:
        refuse(args, ("test",), "without --use")
    options = given(args, "side", "interval", "quantity", "costs", "demonstration")
    return Questions(args.lives or [10, 50], args.at or [], level=args.level, **options)


def questions_of(args: Namespace, designs: Sequence[Design | None]) -> Questions:
    """Return all the questions, with covariates typed like the columns of the data."""
    return replace(
        plain_questions(args),
        covariates=_rows("--predict", args.predict, designs),
        use=_rows("--use", args.use, designs),
        test=_rows("--test", args.test, designs),
        contrast=_contrast(args.contrast, designs),
    )
