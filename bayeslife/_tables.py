"""The table of an answer, which says whom it is for when it is shown."""

import html
import textwrap
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

_WORDS = ("for", "rows", "reference")


class AnswerTable(pd.DataFrame):
    """A DataFrame that differs only in how it is shown. Whatever is computed from it is a plain one."""

    def _shown(self) -> pd.DataFrame:
        """Return it with covariates for the numbers of rows, and without a level compared with itself."""
        shown, names = pd.DataFrame(self), self.index.names
        dim, _, reference = self.attrs.get("reference", "").partition("=")
        if dim in names and "sd" in self:
            is_reference = self.index.get_level_values(dim).astype(str) == reference
            shown = shown[~is_reference | (self["sd"] > 0) | (self.index.get_level_values(0) == "value")]
        if "row" in names and (rows := row_words(self.attrs)):
            shown = shown.rename(index=lambda label: rows.get(str(label), label), level="row")
            shown = shown.rename_axis(index=["covariates" if name == "row" else name for name in names])
        return shown

    def __repr__(self) -> str:
        caption = textwrap.fill(f"For: {self.attrs.get('for')}", 110, subsequent_indent="  ")
        return f"{caption}\n{self._shown().to_string(max_rows=pd.options.display.max_rows)}"

    def _repr_html_(self) -> str:
        table = self._shown().to_html(max_rows=pd.options.display.max_rows, border=0)
        return f"<p>For: {html.escape(str(self.attrs.get('for')))}</p>{table}"

    def round(self, *args: Any, **keywords: Any) -> pd.DataFrame:
        return labelled(super().round(*args, **keywords), self.attrs)


def row_words(attrs: Mapping[Hashable, Any]) -> dict[str, str]:
    """Return what to show for each label of a row. A label that is more than the row's position stays."""
    entries = [entry.partition(": ") for entry in attrs.get("rows", ())]
    is_numbered = all(label == str(place) for place, (label, _, _) in enumerate(entries))
    words = {label: text if is_numbered else f"{label}: {text}" for label, _, text in entries}
    return words if len(words) == len(entries) else {}  # a repeated label cannot tell its rows apart


def labelled(table: pd.DataFrame, attrs: Mapping[Any, Any]) -> pd.DataFrame:
    """Return a table that shows whom it is for, if the ``attrs`` of its answer say so."""
    if "for" not in attrs:
        return table
    answer = AnswerTable(table)
    answer.attrs = {**table.attrs, **{name: attrs[name] for name in _WORDS if name in attrs}}
    return answer
