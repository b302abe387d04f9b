"""Diagnostics in plain words."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._errors import DataError
from .._text import listing
from ..classical.estimate import Estimate
from ..model.prediction import notes
from ..queries.methods import result_of
from ..queries.residuals import schoenfeld
from ..studies.candidates import candidate_of
from ..studies.comparison.ranking import bayesian_row, flags_of
from ..studies.comparison.result import Comparison
from .questions import Model, Result, leader

FINE, REMARK, DOUBT = "fine", "remark", "doubt"
_MOST_UNITS = 20_000  # beyond this, replicating the sample takes too long
_MOST_TESTED = 2_000
_MOST_LEVELS = 6
_WORDED = {"not_converged", "prior_dominates", "pareto_k", "waic", "dic", "ridge", "boundary", "unbounded"}
"""The flags that have words of their own below, or that do not touch the answers."""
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
    from ..studies.sensitivity import power_scaling, study

    if not fit.data.n_failures:
        return Finding(DOUBT, "Priors", "Nothing has failed, so the figures rest mostly on the priors.")
    power = study.sensitivity(fit, progressbar=False).power
    moved = list(power.index[power["prior"].notna() & (power["diagnosis"] != power_scaling.FINE)])
    if fit.prior_dominates:
        text = "The data say little about at least one parameter, so its prior decides."
        lives = [name for name in moved if name.startswith(("B10", "median"))]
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


def _rows_of_observations(fit: Any) -> np.ndarray:
    data, observations = fit.data, fit._likelihood.observations
    return (
        np.repeat(np.arange(len(data)), data.count)
        if data._subject is None
        else observations.rows[observations.each]
    )


def _influence(fit: Any) -> Finding:
    loo = fit.loo()
    if not loo.warning:
        return Finding(FINE, "Influence", "No single observation sways the fit (every Pareto k is low).")
    text = "Some observation sways the fit, so the cross-validation score is unreliable."
    if loo.pareto_k is not None:
        rows = np.unique(_rows_of_observations(fit)[loo.pareto_k.values > loo.good_k])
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
    missed = list(p.index[(p < 0.01) | (p > 0.99)])
    for name, column in fit._likelihood.design.frame.items() if fit.formula else ():
        if column.nunique() <= _MOST_LEVELS:  # a regression can fit the pooled sample and miss every arm
            table = fit.predictive_check(draws=1000, by=name)
            p = table["p"][table.index.isin(["failures", "median time"], level=-1)]
            missed += [f"{what} at {name} = {label}" for label, what in p.index[(p < 0.01) | (p > 0.99)]]
    if missed:
        where = "; ".join(missed)
        text = f"Samples simulated from the model differ from the data in: {where}. Another model may suit."
        return Finding(DOUBT, "Fit", text)
    return Finding(
        FINE, "Fit", "Samples simulated from the model resemble the data in their extremes and quartiles."
    )


def _goodness(estimate: Estimate) -> Finding:
    try:
        p = estimate.gof(199).a2_p_bootstrap if estimate.n <= _MOST_TESTED else np.nan
    except DataError:  # pairs, covariates and the like have no such test
        p = np.nan
    if np.isnan(p):
        return Finding(REMARK, "Fit", "No formal test of fit was made on these data; judge it by the plots.")
    test = f"(Anderson-Darling, p = {p:.2g} by a bootstrap of 199 samples)"
    if p < 0.05:
        return Finding(DOUBT, "Fit", f"The data depart from this family by more than chance explains {test}.")
    return Finding(FINE, "Fit", f"The data depart from this family by no more than chance explains {test}.")


def _proportional(model: Model) -> list[Finding]:
    """Test that each hazard ratio is constant in time, if the model has any and the data allow it."""
    if not any(part.target == "hazard" for part in model._likelihood.scaling.regressions):
        return []
    point = model._optimum.point if isinstance(model, Estimate) else model._points.mean(axis=(0, 1))
    try:
        found = schoenfeld(result_of(model).model, point)
    except ValueError:
        return [Finding(REMARK, "Proportional hazards", "The assumption was not tested on these data.")]
    tests = {name: p for name, p in zip(found.names, found.p_values) if name in found.constant}
    if changing := [f"{name} (p = {p:.2g})" for name, p in tests.items() if p < 0.05 / len(tests)]:
        return [
            Finding(
                DOUBT, "Proportional hazards", f"The hazard ratio changes with time: {listing(changing)}."
            )
        ]
    return [Finding(FINE, "Proportional hazards", "No hazard ratio shows a trend in time.")]


def _maximum(model: Model) -> list[Finding]:
    """Judge the optimum. A posterior does not rest on it, so there a fault is only a remark."""
    own = isinstance(model, Estimate)
    optimum = model if isinstance(model, Estimate) else model._classical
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


def _rivals(comparison: Comparison) -> list[Finding]:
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


def findings(result: Result, doubts: Sequence[str] = ()) -> list[Finding]:
    """Check a fit or an estimate, or a comparison and its best model. ``doubts`` arose from its answers."""
    model, found = leader(result), _rivals(result) if isinstance(result, Comparison) else []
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
    own += _proportional(model)
    own += [Finding(DOUBT, "Model", text) for code, text in model.flags.items() if code not in _WORDED]
    own += [
        Finding(REMARK, "Model", text) for text in (*notes(model._likelihood), *getattr(model, "notes", ()))
    ]
    if model.compression:
        own.append(Finding(REMARK, "Large sample", str(model.compression)))
    if isinstance(result, Comparison):
        own = [finding._replace(topic=f"{finding.topic} ({result.best})") for finding in own]
    fresh = [text for text in dict.fromkeys(doubts) if text not in model.flags.values()]
    return own + found + [Finding(DOUBT, "Answers", text) for text in fresh]


def advice(result: Result) -> list[tuple[str, str]]:
    """Return every warning of the library, with the family and the flag that it belongs to."""
    if isinstance(result, Comparison):
        flags = {name: result.warnings[name] for name in result.table.index}
    elif candidate := candidate_of(result):
        bayesian_row(candidate)  # the criteria add their flags
        flags = {result.family.name: flags_of(candidate)}
    else:
        flags = {result.family.name: result.flags}
    return [(f"{name}, {code}", text) for name, own in flags.items() for code, text in own.items()]
