"""Bayes factors, which are never given without how far the width of the priors moves them."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from ...flags import Flags, by_code, studies as doubts
from ..candidates import Candidate, refittable

COLUMNS = ["log_evidence", "evidence_se", "log_bf", "log_bf_half", "log_bf_twice"]
_FACTORS = COLUMNS[2:]
_NOTABLE = np.log(3.0)  # the usual least Bayes factor that counts as evidence


def table_of(candidates: Mapping[str, Candidate]) -> tuple[pd.DataFrame, dict[str, Flags]]:
    """Return the `COLUMNS`, with the factors against the first model, and the reasons to doubt each row."""
    from ...bayes.importance.evidence import check_proper, estimate_evidence, evidence_flags
    from ...bayes.priors.prior import OTHER
    from ...bayes.priors.widths import HALF_AND_TWICE, widened

    posteriors = {name: refittable(candidate) for name, candidate in candidates.items()}
    for posterior in posteriors.values():
        check_proper(posterior.priors)
    rows, flags = {}, {}
    for name, posterior in posteriors.items():
        found = [posterior.evidence]
        for factor in HALF_AND_TWICE.values():
            priors = widened(posterior.likelihood.scaling, posterior.priors, factor)
            found.append(estimate_evidence(posterior.likelihood, priors, posterior.flat, posterior.seed))
        rows[name] = [found[0].log_evidence, found[0].se, *(each.log_evidence for each in found)]
        flags[name] = by_code(*(flag for each in found[::-1] for flag in evidence_flags(name, each).values()))
        if fixed := [key for key, prior in posterior.priors.items() if prior.kind == OTHER]:
            flags[name] |= by_code(doubts.fixed_width(name, fixed))
    table = pd.DataFrame.from_dict(rows, orient="index", columns=COLUMNS)
    table[_FACTORS] -= table[_FACTORS].iloc[0]
    return table, flags


def finding(table: pd.DataFrame) -> str:
    """Say which model the evidence favours, and whether that holds under the other widths."""
    factors = table[_FACTORS].dropna()
    if len(factors) < 2:
        return "A Bayes factor needs two models."
    favoured, rival = factors["log_bf"].nlargest(2).index
    leads = factors.loc[favoured] - factors.drop(favoured).max()
    usual, half, twice = (_ratio(value) for value in factors.loc[favoured] - factors.loc[rival])
    if leads.min() > _NOTABLE:
        judgement = "It is favoured at every width."
    elif leads.abs().max() < _NOTABLE:
        judgement = "That is too little to tell at every width."
    else:
        judgement = "So the conclusion depends on the width of the priors."
    return (
        f"The Bayes factor for {favoured} against {rival} is {usual}; with priors half as wide it is {half}, "
        f"and twice as wide {twice}. {judgement}"
    )


def _ratio(log_factor: float) -> str:
    return f"{np.exp(log_factor):.3g}" if abs(log_factor) < 500 else f"exp({log_factor:.0f})"
