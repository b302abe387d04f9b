"""What a ranking shows, in a sentence."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ..._spelling import Option
from ..._text import listing
from .scoring import LOO_FLAGS

_CLEAR = 4.0  # a gap in elpd or in AIC
_CLOSE_AIC = 2.005  # a rival whose extra parameter adds nothing lies behind by 2, give or take rounding


def gaps_of(table: pd.DataFrame) -> pd.Series:
    """Return how far each ranked model lies behind the first, in order."""
    return table["elpd_diff" if "elpd_loo" in table else "delta_aic"].dropna().abs()


def close_rivals(table: pd.DataFrame) -> list[str]:
    """Return the models whose gap to the first is too small to tell."""
    gaps = gaps_of(table).iloc[1:]
    margin = np.maximum(_CLEAR, 2 * table["dse"][gaps.index]) if "elpd_loo" in table else _CLOSE_AIC
    return list(gaps.index[gaps < margin])


def verdict_on(table: pd.DataFrame, warnings: Mapping[str, Mapping[str, str]], noun: str) -> str:
    """Say who leads and who is too close to tell. Chains that have not converged get no verdict."""
    gaps, bayesian = gaps_of(table), "elpd_loo" in table
    if gaps.empty:
        return f"No {noun} could be ranked."
    best, unsound = gaps.index[0], [name for name in gaps.index if "not_converged" in warnings[name]]
    rivals = gaps.drop(unsound).iloc[1:]
    if unsound and (best in unsound or rivals.empty):
        return (
            f"No verdict: the chains of {listing(unsound)} have not converged, so the order may be noise. "
            f"Leave {Option('draws')} to its default, or raise it."
        )
    if rivals.empty:
        return f"{best} is the only {noun} that could be ranked."
    caveats = []
    if unsound:
        caveats.append(f"There is no verdict on {listing(unsound)}, whose chains have not converged.")
    if warnings[best].keys() & set(LOO_FLAGS):  # smoothing that fails flatters a model
        caveats.append(f"The LOO of {best} is doubtful and may flatter it.")
    criterion = "LOO" if bayesian else "AIC"
    if close := [name for name in close_rivals(table) if name not in unsound]:
        rule = "under 4 in elpd or two standard errors" if bayesian else "2 or less"
        lead = f"{best} leads by {criterion}, but the gap to {listing(close)} is too small to tell ({rule})."
    else:
        standing = "is clearly best" if rivals.iloc[0] >= _CLEAR and not caveats else "leads"
        lead = f"{best} {standing} by {criterion}, {rivals.iloc[0]:.1f} ahead of {rivals.index[0]}."
    return " ".join([lead, *caveats])
