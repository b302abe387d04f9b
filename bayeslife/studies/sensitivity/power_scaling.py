"""How much each quantity moves when the prior or the likelihood is raised to a power near 1."""

import numpy as np
import pandas as pd
from arviz_stats.base import array_stats
from scipy.special import softmax

from ..._spelling import Option
from ..._text import listing
from ...bayes.posterior import Posterior
from ...bayes.priors.prior import OTHER, Prior
from ...bayes.priors.widths import widened
from ..candidates import Candidate
from .alternatives import BASELINE
from .scenarios import Study
from .summaries import NO_VERDICT, moved_medians

THRESHOLD, _POWERS = 0.05, (0.99, 1.01)  # ArviZ's own
_MUCH_WIDER = 10.0
FINE = "the data decide"
PULL = "the default prior has some pull"
INFORMS = "prior and data both inform"
CONFLICT = "prior and data conflict"
WEAK = "the prior decides: weak data"
MOVES_IF_WIDER = "moves if the priors are much wider"


def sensitivities(densities: dict[str, np.ndarray], draws: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return ArviZ's sensitivity of each quantity to a power of each of some log densities."""
    values = np.array(list(draws.values()))
    with np.errstate(invalid="ignore"):
        usable = np.isfinite(values).all(axis=(1, 2)) & (np.ptp(values, axis=(1, 2)) > 0)
    table = pd.DataFrame(np.nan, pd.Index(list(draws), name="quantity"), list(densities))
    for part, density in densities.items():
        if np.ptp(density) < 1e-9:  # a power of a constant changes nothing
            table.loc[usable, part] = 0.0
            continue
        try:
            logs = [array_stats.power_scale_lw(np.ravel(density), alpha=power) for power in _POWERS]
        except ValueError:  # a stuck chain leaves no tail to smooth
            logs = [(power - 1) * np.ravel(density) for power in _POWERS]
        shape = values[usable].shape
        weights = [np.broadcast_to(softmax(log).reshape(shape[1:]), shape) for log in logs]
        table.loc[usable, part] = array_stats.power_scale_sense(values[usable], *weights, *_POWERS)
    return table


def power_scale(candidate: Candidate, draws: dict[str, np.ndarray]) -> pd.DataFrame:
    """Return the sensitivities to all the priors and to the likelihood, and a diagnosis in words."""
    table = sensitivities({"prior": candidate.log_prior(), "likelihood": candidate.loglik}, draws)
    weak = (table["likelihood"] < THRESHOLD) | (candidate.fit.data.n_failures == 0)
    cases = [table["prior"].isna(), table["prior"] < THRESHOLD, "prior_conflict" in candidate.fit.flags, weak]
    posterior = candidate.posterior
    are_defaults = posterior and all(prior.is_default for prior in posterior.priors.values())
    otherwise = PULL if are_defaults else INFORMS
    table["diagnosis"] = np.select(
        cases, ["not assessed: constant or infinite", FINE, CONFLICT, WEAK], otherwise
    )
    return table


def _in_words(power: pd.DataFrame) -> str:
    findings = {
        CONFLICT: "The conflict carries over to {}.",
        INFORMS: "The prior adds to what the data say about {}, and they do not rule it out.",
        PULL: (
            "The default priors have some pull on {}, as these data leave room for it. If that matters to "
            f"your question, state what you know, or refit with {Option('priors')}."
        ),
        WEAK: "The data say little about {}, so the prior decides. Justify it, or get more data.",
    }
    sentences = []
    for finding, text in findings.items():
        if names := list(power.index[power["diagnosis"] == finding]):
            sentences.append(text.format(listing(names)))
    return " ".join(sentences) or (
        "The prior hardly matters here: the data decide every quantity that was assessed. Follow any other "
        "with answers=."
    )


def _to_widen(posterior: Posterior, power: pd.DataFrame) -> dict[str, Prior]:
    """Return the priors that power scaling finds to matter, or that have bounds of their own."""
    is_lost = any(p.kind == OTHER and p._graph is None for p in posterior.priors.values())  # on saving
    if is_lost or not posterior.converged:
        return {}
    parts = zip(posterior.likelihood.scaling.names, posterior.priors.items(), posterior.prior.terms)
    return {
        name: prior
        for parameter, (name, prior), term in parts
        if power["prior"].get(name, power["prior"][parameter]) >= THRESHOLD
        or prior.support != (term.subject.lower, term.subject.upper)
    }


def diagnose(study: Study, power: pd.DataFrame) -> str:
    """Return the finding on one fit without alternatives, and complete the diagnoses in ``power``.

    A slight change of a prior that all but fixes a parameter moves little, and one of a uniform prior
    nothing. So some priors are also made much wider.
    """
    ((model, candidate),) = study.candidates.items()
    moved, posterior = {}, candidate.posterior
    if posterior and (chosen := _to_widen(posterior, power)):
        wider = posterior.priors | widened(posterior.likelihood.scaling, chosen, _MUCH_WIDER)
        moved = moved_medians(study.by_weights({BASELINE: {}, "wider": {model: wider}}), "wider")
    power.loc[power.index.isin(list(moved)) & (power["diagnosis"] == FINE), "diagnosis"] = MOVES_IF_WIDER
    sentences = [] if candidate.fit.converged else [NO_VERDICT]
    if conflict := candidate.fit.flags.get("prior_conflict"):
        sentences.append(conflict)
    if not (moved or conflict) or (power["prior"] >= THRESHOLD).any():
        sentences.append(_in_words(power))
    if moved:
        answers = {name: text for name, text in moved.items() if name not in candidate.parameters()} or moved
        sentences.append(
            f"With the prior of {listing(list(chosen))} {_MUCH_WIDER:g} times as wide, the medians move: "
            f"{listing([f'{name} from {text}' for name, text in answers.items()], 6)}."
        )
    return " ".join(sentences)
