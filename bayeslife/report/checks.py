"""Diagnostics in plain words."""

from typing import Any, NamedTuple

import numpy as np

from .._text import listing
from ..classical.estimation import Estimate
from ..studies.ranking import bayesian_row, flags_of
from .lives import is_comparison, leader

FINE, REMARK, DOUBT = "fine", "remark", "doubt"
_MOST_UNITS = 20_000  # beyond this, replicating the sample takes too long
_MOST_TESTED = 2_000
_STATUS = {
    "ridge": (
        "Quite different parameter values fit almost equally well, so the estimates are one choice "
        "among many."
    ),
    "boundary": (
        "The best fit lies at a limit of the parameters, so the estimates are only a point on the way there."
    ),
    "unbounded": "The likelihood can grow without limit, so there is no true best fit.",
}


class Finding(NamedTuple):
    """The outcome of one check."""

    state: str
    topic: str
    text: str


def _sampling(fit: Any) -> Finding:
    if fit.converged:
        return Finding(
            FINE,
            "Sampling",
            f"The computation converged: its chains agree and are long enough ({fit._mixing}).",
        )
    text = (
        f"The computation has not converged, so every figure may be off ({fit._mixing}). Run it for longer."
    )
    return Finding(DOUBT, "Sampling", text)


def _prior(fit: Any) -> Finding:
    from ..studies import power_scaling

    if not fit.data.n_failures:
        return Finding(DOUBT, "Priors", "Nothing has failed, so the figures rest mostly on the priors.")
    power = power_scaling.power_scale(fit, power_scaling.quantities_of(fit, None, None))
    moved = list(
        power.index[power["diagnosis"].isin([power_scaling.CONFLICT, power_scaling.PULL, power_scaling.WEAK])]
    )
    if fit.prior_dominates:
        text = "The data say little about at least one parameter, so its prior decides."
        lives = [name for name in moved if name in ("B10", "median")]
        if lives:
            return Finding(DOUBT, "Priors", f"{text} That carries over to {listing(lives)}.")
        return Finding(
            REMARK, "Priors", f"{text} B10 and the median hardly move with the weight of the priors."
        )
    if moved:
        text = (
            f"A change in the weight of the priors moves {listing(moved)}. Check that they say what you "
            "believe."
        )
        return Finding(REMARK, "Priors", text)
    return Finding(
        FINE, "Priors", "The data decide: a change in the weight of the priors hardly moves the result."
    )


def _influence(fit: Any) -> Finding:
    loo = fit.loo()
    if not loo.warning:
        return Finding(FINE, "Influence", "No single observation sways the fit (every Pareto k is low).")
    text = "Some observation sways the fit, so the cross-validation score is unreliable."
    if loo.pareto_k is not None:
        rows = np.unique(
            np.repeat(np.arange(len(fit.data)), fit.data.count)[loo.pareto_k.values > loo.good_k]
        )
        lines = fit.data._lines
        where = [
            f"row {row + 1} (from 1)" if lines is None else f"line {lines[row]} of the file" for row in rows
        ]
        text += f" Check {listing(where)}." * bool(where)
    return Finding(DOUBT, "Influence", text)


def _predictive(fit: Any) -> Finding:
    if fit.data.n_observations > _MOST_UNITS or not fit.data.n_failures:
        return Finding(
            REMARK, "Fit", "The fit was not tested against simulated samples; judge it by the plots."
        )
    p = fit.predictive_check()["p"].dropna()
    if missed := "; ".join(p.index[(p < 0.01) | (p > 0.99)]):
        text = f"Samples simulated from the model differ from the data in: {missed}. Another family may suit."
        return Finding(DOUBT, "Fit", text)
    return Finding(
        FINE, "Fit", "Samples simulated from the model resemble the data in their extremes and quartiles."
    )


def _goodness(estimate: Estimate) -> Finding:
    likelihood = estimate._likelihood
    plain = estimate.data.is_complete and not (
        likelihood.is_paired or likelihood.design or estimate.family.discrete
    )
    p = estimate.gof(199).a2_p_bootstrap if plain and estimate.n <= _MOST_TESTED else np.nan
    if np.isnan(p):
        return Finding(REMARK, "Fit", "No formal test of fit was made on these data; judge it by the plots.")
    test = f"(Anderson-Darling, p = {p:.2g} by a bootstrap of 199 samples)"
    if p < 0.05:
        return Finding(DOUBT, "Fit", f"The data depart from this family by more than chance explains {test}.")
    return Finding(FINE, "Fit", f"The data depart from this family by no more than chance explains {test}.")


def _maximum(model: Any) -> list[Finding]:
    """Judge the optimum. A posterior does not rest on it, so there a fault is only a remark."""
    own = isinstance(model, Estimate)
    optimum = model if own else model._classical
    if optimum is None:
        return []
    if not isinstance(optimum, Estimate):
        text = "There is no maximum-likelihood estimate for these data. The posterior does not need one."
        return [Finding(REMARK, "Optimum", text)]
    if optimum.status == "interior":
        return [Finding(FINE, "Optimum", "The best-fitting parameters are well defined.")]
    after = (
        "No standard errors can be given." if own else "This concerns maximum likelihood, not the posterior."
    )
    return [Finding(DOUBT if own else REMARK, "Optimum", f"{_STATUS[optimum.status]} {after}")]


def _rivals(comparison: Any) -> list[Finding]:
    found, table = [], comparison.table
    ranked = table["elpd_loo" if comparison.bayesian else "delta_aic"].notna()
    if not ranked.all():
        text = f"Could not be ranked: {listing(list(table.index[~ranked]))}. The reasons are below."
        found.append(Finding(REMARK if ranked.any() else DOUBT, "Candidates", text))
    shaky = [
        name
        for name, fit in comparison.fits.items()
        if name != comparison.best and fit.flags.keys() & {"not_converged", "pareto_k"}
    ]
    if shaky:
        text = f"The score of {listing(shaky)} is unreliable, so the order and the weights may be wrong."
        found.append(Finding(DOUBT, "Ranking", text))
    return found


def findings(result: Any) -> list[Finding]:
    """Check a fit or an estimate, or a comparison and its best family."""
    model, found = leader(result), _rivals(result) if is_comparison(result) else []
    if model is None:
        return found
    if isinstance(model, Estimate):
        own = [*_maximum(model), _goodness(model)]
        if model.data.n_failures < 10 * model.k and model.status == "interior":
            text = (
                f"There are few failures ({model.data.n_failures}), so these large-sample intervals may "
                "be too narrow."
            )
            own.append(Finding(REMARK, "Sample size", text))
    else:
        own = [_sampling(model), _prior(model), _influence(model), _predictive(model), *_maximum(model)]
    if model.unit_dependent:
        text = f"{model.family.name} has no scale parameter, so another unit of time would give another fit."
        own.append(Finding(REMARK, "Unit", text))
    if model.compression:
        own.append(Finding(REMARK, "Large sample", str(model.compression)))
    if is_comparison(result):
        own = [finding._replace(topic=f"{finding.topic} ({result.best})") for finding in own]
    return own + found


def advice(result: Any) -> list[tuple[str, str]]:
    """Return every warning of the library, with the family and the flag that it belongs to."""
    if is_comparison(result):
        flags = {name: result.warnings[name] for name in result.table.index}
    else:
        if not isinstance(result, Estimate):
            bayesian_row(result)  # the criteria add their flags
        flags = {result.family.name: flags_of(result)}
    return [(f"{name}, {code}", text) for name, own in flags.items() for code, text in own.items()]
