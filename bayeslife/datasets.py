"""Data sets from the papers, from trials and from life tests, with their sources."""

import io
import tomllib
from importlib import resources

import numpy as np

from ._lazy import pd
from ._text import suggest
from .data.containers import Lifetimes, Pairs

__all__ = ["load", "names", "table"]

_FOLDER = resources.files("bayeslife.data") / "bundled"
_SETS = tomllib.loads((_FOLDER / "catalogue.toml").read_text(encoding="utf-8"))


def _plain(text: str) -> Lifetimes | Pairs:
    columns = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, ndmin=2).T
    return Pairs(*columns) if len(columns) == 2 else Lifetimes(columns[0])


def _with_roles(text: str, roles: dict[str, str]) -> Lifetimes:
    frame = pd.read_csv(io.StringIO(text), float_precision="round_trip")
    columns = {role: frame[header].to_numpy() for role, header in roles.items()}
    columns["event"] = ~frame[roles["event"]].isin([0, "Censored"]).to_numpy()
    data = Lifetimes(**columns)
    others = frame.drop(columns=list(roles.values()))
    data.covariates = None if others.empty else others
    return data


def names() -> list[str]:
    """Return the names of the bundled data sets."""
    return list(_SETS)


def load(name: str) -> Lifetimes | Pairs:
    """Load a bundled data set.

    Parameters
    ----------
    name : str
        One of `names`.

    Returns
    -------
    Lifetimes or Pairs
        With ``name``, ``unit`` and ``source`` filled in, and ``covariates`` where the set has any.
    """
    key = str(name).strip().lower().replace("-", "_")
    if key not in _SETS:
        raise ValueError(f"Unknown data set {name!r}.{suggest(key, _SETS)} There are: {', '.join(_SETS)}.")
    about, text = _SETS[key], (_FOLDER / f"{key}.csv").read_text(encoding="utf-8")
    data = _with_roles(text, about["columns"]) if "columns" in about else _plain(text)
    data.name, data.unit, data.source = key, about["unit"], about["source"]
    return data


def table() -> "pd.DataFrame":
    """Describe the bundled data sets.

    Returns
    -------
    pandas.DataFrame
        A row for each, with ``name``, ``rows``, ``description``, ``unit`` and ``source``.
    """
    rows = [{"name": name, "rows": len(load(name)), **about} for name, about in _SETS.items()]
    return pd.DataFrame(rows, columns=["name", "rows", "description", "unit", "source"])
