"""The likelihood-ratio test of a model against a larger one."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from scipy import special

from ..._errors import DataError, NoMaximumError
from ..._spelling import Option
from ..._text import Displayed, Parts, check_whole, warning_lines
from ..._types import Seed
from ...data.containers import Lifetimes
from ...data.replicates import censoring_times
from ...data.rows import with_columns
from ...flags import Flags, by_code, estimates as doubts, warn
from ...laws.single import Law
from ...model.comparability import check_same_data, check_same_measure
from ...model.likelihood import Likelihood
from ...numerics.arrays import quiet
from ...queries.methods import result_of
from ..estimate import Estimate
from ..point_estimate import PointEstimate
from .goodness_of_fit import censored_samples
from .nesting import Place, place_within

type Method = Literal["chi-square", "chi-bar-square", "bootstrap"]

_METHODS: dict[Place, Method] = {
    "interior": "chi-square",
    "boundary": "chi-bar-square",
    "irregular": "bootstrap",
    "outside": "bootstrap",
}
_PLACES = {
    "interior": "The smaller model is a regular special case of the larger.",
    "boundary": "The smaller model lies on a boundary of the larger, or is a limit of it.",
    "irregular": "At the smaller model, the larger has a threshold, or parameters that have no effect.",
    "outside": "The smaller model does not seem to be a special case of the larger.",
}
_SHORTFALL = 0.1  # in -2 log L: a search towards a limit may stop this far short of it
_ENOUGH = 20  # samples that reach the observed statistic, after which more would only refine a large p-value


@dataclass(frozen=True, repr=False)
class LikelihoodRatio(Displayed):
    """The result of `likelihood_ratio`.

    Attributes
    ----------
    statistic : float
        Twice the gain in log likelihood.
    df : int
        The number of parameters that the larger model adds.
    p_value : float
    null : {"interior", "boundary", "irregular", "outside"}
        Where the smaller model lies in the larger.
    method : {"chi-square", "chi-bar-square", "bootstrap"}
        The law from which the p-value is taken.
    replications : int
        The bootstrap samples that were used.
    flags : dict
        Reasons for doubt.
    """

    statistic: float
    df: int
    p_value: float
    null: Place
    method: Method
    replications: int = 0
    flags: Flags = field(default_factory=dict)

    @property
    def boundary(self) -> bool:
        """Whether the smaller model lies at an edge of the larger, so that chi-square does not apply."""
        return self.null in ("boundary", "irregular")

    def _parts(self) -> Parts:
        source = {
            "chi-square": f"chi-square with {self.df} df",
            "chi-bar-square": f"chi-bar-square, an equal mixture of {self.df - 1} and {self.df} df",
            "bootstrap": f"a parametric bootstrap of {self.replications} samples",
        }[self.method]
        return Parts(
            f"Likelihood ratio: statistic {self.statistic:.4g}, df {self.df}, p = {self.p_value:.3g}",
            remarks=[f"{_PLACES[self.null]} The p-value is from {source}."],
            warnings=warning_lines(self.flags),
        )


def likelihood_ratio(
    smaller: Estimate,
    larger: Estimate,
    *,
    method: Method | None = None,
    replications: int = 199,
    random_seed: Seed = 0,
) -> LikelihoodRatio:
    """Test a model against a larger one that contains it.

    The p-value is from chi-square if the smaller model is a regular special case. If it has one parameter at
    a limit, such as a cured share of 0, it is from an equal mixture of chi-square with df - 1 and df. For an
    added threshold or component of a mixture, it is from a parametric bootstrap.

    Parameters
    ----------
    smaller, larger : Estimate
        By maximum likelihood, on the same data.
    method : {"chi-square", "chi-bar-square", "bootstrap"}, optional
        Overrides that choice.
    replications : int
        The most bootstrap samples. Each is estimated twice, with the full search.
    random_seed : int, optional

    Raises
    ------
    DataError
        If the data differ.
    ValueError
        If ``larger`` has no more parameters, or fits worse.

    Warns
    -----
    TrustWarning
        If the models do not seem to be nested, or the smaller has no regular optimum.
    """
    if method not in (None, *_METHODS.values()):
        raise ValueError(f"method is 'chi-square', 'chi-bar-square' or 'bootstrap'; got {method!r}.")
    replications = check_whole("replications", replications)
    _check(smaller, larger)
    statistic, df = max(smaller.m2ll - larger.m2ll, 0.0), larger.k - smaller.k
    small, large = result_of(smaller), result_of(larger)
    null = place_within(small, large)
    method, used = method or _METHODS[null], 0
    if method == "bootstrap":
        rng = np.random.default_rng(random_seed)
        p_value, used = _bootstrap(small, large, statistic, replications, rng)
    elif method == "chi-square":
        p_value = special.chdtrc(df, statistic)
    else:
        p_value = _chi_bar_square(statistic, df)
    flags = by_code(
        doubts.not_nested(smaller.family.name, larger.family.name) if null == "outside" else None,
        doubts.irregular_smaller(smaller.status) if smaller.status in ("boundary", "unbounded") else None,
        doubts.unbounded_larger(larger.family.name) if larger.status == "unbounded" else None,
    )
    warn(flags)
    return LikelihoodRatio(statistic, df, float(p_value), null, method, used, flags)


def _check(smaller: Estimate, larger: Estimate) -> None:
    named = {"smaller": smaller, "larger": larger}
    for name, model in named.items():
        if not isinstance(model, Estimate):
            raise TypeError(
                f"{name} must come from bl.estimate; got a {type(model).__name__}. For a posterior, pass "
                "fit.mle, or use bl.compare."
            )
        if model.method != "ml":
            needed = Option("method", "ml")
            raise ValueError(f"A likelihood ratio needs {needed}, and {name} is by {model.method!r}.")
    families = {name: model.family for name, model in named.items()}
    data = {name: model.data for name, model in named.items()}
    check_same_data(families, data)
    check_same_measure(families, data)
    if larger.k <= smaller.k:
        advice = "Give the smaller model first." if larger.k < smaller.k else "Rank them with bl.compare."
        raise ValueError(
            f"The larger model must have more parameters, but has {larger.k} against {smaller.k}. {advice}"
        )
    if larger.m2ll > smaller.m2ll + _SHORTFALL:
        raise ValueError(
            f"The larger model fits worse (-2 log L is {larger.m2ll:.3f} against {smaller.m2ll:.3f}), so the "
            "two are not nested, or its best fit was not found. Rank them with bl.compare."
        )


def _chi_bar_square(statistic: float, df: int) -> float:
    """Return the tail of the law for one parameter on a boundary (Self and Liang, 1987)."""
    if df == 1:  # half of all samples put the estimate on the boundary, with a statistic of 0
        return 1.0 if statistic < 1e-6 else 0.5 * special.chdtrc(1, statistic)
    return 0.5 * (special.chdtrc(df - 1, statistic) + special.chdtrc(df, statistic))


def _bootstrap(
    smaller: PointEstimate, larger: PointEstimate, observed: float, most: int, rng: np.random.Generator
) -> tuple[float, int]:
    """Return the p-value and the samples used, by Besag and Clifford's (1991) sequential rule."""
    reached = used = 0
    for sample in itertools.islice(_samples(smaller, rng), 3 * most):
        try:
            small, large = (
                PointEstimate(model.family, Likelihood(model.family, sample, model.likelihood.design))
                for model in (smaller, larger)
            )
        except (NoMaximumError, DataError):  # the test is one of samples that, like the data, have estimates
            continue
        used += 1
        if max(2 * (large.loglik - small.loglik), 0.0) >= observed - 1e-6:
            reached += 1
        if reached == _ENOUGH:
            return reached / used, used
        if used == most:
            break
    return (reached + 1) / (used + 1), used


def _samples(estimate: PointEstimate, rng: np.random.Generator) -> Iterator[Lifetimes]:
    """Return new samples from a fitted model, censored as its data were."""
    likelihood, data = estimate.likelihood, estimate.likelihood.data
    if isinstance(data, Lifetimes) and not (estimate.family.discrete or likelihood.scaling.groups):
        scheme = likelihood.scheme
        plain = scheme.independent_rows and not (scheme.at_risk.has_cutoff or likelihood.scaling.causes)
        if plain and not likelihood.design:
            return censored_samples(likelihood, estimate.optimum.point, rng)
        if plain and (data.count == 1).all() and (data.lower == data.upper)[data.event].all():
            return _samples_of_rows(estimate.model.rows(np.arange(len(data))).law(estimate.points), data, rng)
    raise DataError(
        "This test needs a bootstrap, which cannot repeat pairs, groups, causes, cutoffs, subjects, discrete "
        "times, or a regression with counts or intervals. Use bl.compare, or "
        f"{Option('method', 'chi-square')} as a rough guide."
    )


def _samples_of_rows(law: Law, data: Lifetimes, rng: np.random.Generator) -> Iterator[Lifetimes]:
    while True:
        with quiet():
            life = law.isf(law.sf(data.entry) * rng.uniform(size=len(data)))
        stop = censoring_times(data.time, data.event, data.entry, 1, rng)[0]
        failed = (life <= stop) & (life < np.inf)
        lower = np.where(failed, life, np.where(stop < np.inf, stop, data.time.max()))
        yield with_columns(data, lower=lower, upper=np.where(failed, life, np.inf))
