"""Data sets from the papers, from trials and from life tests, with their sources."""

import io
from importlib import resources
from typing import TYPE_CHECKING

import numpy as np

from ._text import suggest
from .data.containers import Lifetimes, Pairs

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["load", "names", "table"]

# name: (what was measured, unit, source and caveats)
_SETS = {
    "carbon_fibres": (
        "breaking stress of carbon fibres",
        "GPa",
        "Nichols & Padgett (2006), Quality and Reliability Engineering International 22, 141-151. "
        "One value is 2.41, as in three public copies, where the PBXLL paper prints 2.40.",
    ),
    "fatigue_life": (
        "fatigue life of 6061-T6 aluminium at 31,000 psi",
        "1000 cycles",
        "Birnbaum & Saunders (1969), Journal of Applied Probability 6, 328-347.",
    ),
    "glass_fibres": (
        "strength of 1.5 cm glass fibres",
        "",
        "Smith & Naylor (1987), Applied Statistics 36. The unit is not stated.",
    ),
    "guinea_pigs": (
        "survival of guinea pigs",
        "100 days",
        "Bjerkedal (1960), American Journal of Hygiene 72, 130-148.",
    ),
    "guinea_pigs_as_printed": (
        "guinea_pigs with the PBXLL paper's misprint",
        "100 days",
        "Bjerkedal (1960), with 7.0 in place of one 1.07. Use it only to reproduce that paper's table.",
    ),
    "leukaemia": (
        "survival with leukaemia",
        "weeks",
        "Usually credited to Feigl & Zelen (1965), Biometrics 21; taken from the PBXLL paper, which "
        "names no source.",
    ),
    "taxes_revenue": (
        "monthly tax revenue of Egypt, January 2006 to November 2010, not in time order",
        "1000 million Egyptian pounds",
        "Nassar & Nada (2011), Journal of Statistics: Advances in Theory and Applications 6, 1-17.",
    ),
    "uefa": (
        "first goal from a direct kick, and the home team's first goal",
        "minutes",
        "Meintanis (2007), Journal of Statistical Planning and Inference 137, 3954-3963. Caveat: this is the "
        "BITL paper's table with rows 5, 19 and 28 corrected. The corrections were not checked against the "
        "published table; they are confirmed only in that they reproduce a published BGE fit and that "
        "paper's covariance matrix.",
    ),
    "uefa_as_printed": (
        "uefa with the BITL paper's three wrong rows",
        "minutes",
        "Meintanis (2007), as printed in Muhammed (2025): rows 5, 19 and 28 read (4, 4), (36, 0.52) and "
        "(44, 6) for (40, 40), (36, 52) and (44, 13). Use it only to reproduce that paper.",
    ),
    "ball_bearings": (
        "endurance of deep-groove ball bearings",
        "million revolutions",
        "Lieblein & Zelen (1956).",
    ),
    "bearing_cage": (
        "fracture of bearing cages in a fleet of jet engines",
        "hours",
        "Abernethy et al. (1983), as given by Meeker & Escobar (1998).",
    ),
    "shock_absorbers": (
        "distance to the failure of vehicle shock absorbers, by two modes",
        "km",
        "O'Connor (1985), as given by Meeker & Escobar (1998).",
    ),
    "motors": (
        "life of motor insulation at four temperatures (celsius)",
        "hours",
        "Nelson & Hahn (1972), from R's survival package.",
    ),
    "gbsg": (
        "recurrence-free survival with breast cancer, by hormonal therapy (hormon) and positive nodes",
        "days",
        "Schumacher et al. (1994); Royston & Altman (2013); from R's survival package.",
    ),
    "colon_recurrence": (
        "recurrence of colon cancer in two arms of a trial of adjuvant therapy (trt)",
        "days",
        "Moertel et al. (1990, 1995), from R's survival package.",
    ),
    "colon_death": (
        "survival with colon cancer in the same two arms (trt)",
        "days",
        "Moertel et al. (1990, 1995), from R's survival package.",
    ),
    "lung": (
        "survival with advanced lung cancer, by sex (female) and age",
        "days",
        "Loprinzi et al. (1994), from R's survival package.",
    ),
    "kidney": (
        "time to infection at a catheter, twice for each patient (id), by age and sex (female)",
        "days",
        "McGilchrist & Aisbett (1991), from R's survival package.",
    ),
    "heart": (
        "survival on the Stanford waiting list, split into rows at a heart transplant",
        "days",
        "Crowley & Hu (1977), from R's survival package. age is in years above 48.",
    ),
}

# For the sets that are more than plain times: the column that each argument of Lifetimes takes. The other
# columns are covariates.
_TRIAL = {"time": "days", "event": "status"}
_COLUMNS = {
    "bearing_cage": {"time": "hours", "event": "event", "count": "count"},
    "shock_absorbers": {"time": "distance", "event": "mode", "cause": "mode"},
    "motors": {"time": "hours", "event": "status"},
    "heart": {"time": "stop", "event": "event", "entry": "start", "subject": "id"},
    **dict.fromkeys(["gbsg", "colon_recurrence", "colon_death", "lung", "kidney"], _TRIAL),
}


def _plain(text: str) -> Lifetimes | Pairs:
    columns = np.loadtxt(text.splitlines(), delimiter=",", skiprows=1, ndmin=2).T
    return Pairs(*columns) if len(columns) == 2 else Lifetimes(columns[0])


def _with_roles(text: str, roles: dict[str, str]) -> Lifetimes:
    import pandas as pd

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
    text = resources.files("bayeslife.data").joinpath("bundled", f"{key}.csv").read_text(encoding="utf-8")
    data = _with_roles(text, _COLUMNS[key]) if key in _COLUMNS else _plain(text)
    data.name, (_, data.unit, data.source) = key, _SETS[key]
    return data


def table() -> "pd.DataFrame":
    """Describe the bundled data sets.

    Returns
    -------
    pandas.DataFrame
        A row for each, with ``name``, ``rows``, ``description``, ``unit`` and ``source``.
    """
    import pandas as pd

    rows = [(name, len(load(name)), *about) for name, about in _SETS.items()]
    return pd.DataFrame(rows, columns=["name", "rows", "description", "unit", "source"])
