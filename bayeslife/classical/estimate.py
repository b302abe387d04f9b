"""`estimate` and its result."""

from typing import Literal

import numpy as np
from numpy.typing import ArrayLike

from .._lazy import pd
from .._text import Displayed, Parts, check_whole, interval_labels, warning_lines
from .._types import Grouping, IntervalMethod, Seed, Side, Table, Truncation
from ..data.containers import Data
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from ..distributions.composites.structure import plain_weights
from ..estimands import Interval
from ..flags import warn
from ..laws.paired import PairLaw
from ..laws.single import Law
from ..model.design import Formula
from ..model.likelihood import Likelihood
from ..model.prediction import is_unit_dependent, notes, with_roles
from ..numerics.arrays import NUMPY, quiet
from ..queries.methods import BOUNDS, Questions
from ..queries.presentations import WithOverview, WithReport
from ..queries.ratios import ratios_from
from .hypothesis_tests import goodness_of_fit as goodness
from .hypothesis_tests.goodness_of_pairs import PairGoodnessOfFit, assess_pairs
from .intervals.likelihood_region import Region
from .intervals.profile_likelihood import profile_curve
from .optimiser.losses import METHODS, check_method, conventional
from .point_estimate import PointEstimate


class Estimate(Questions["pd.DataFrame", "pd.DataFrame"], WithOverview, WithReport, Displayed):
    """A point estimate, from `estimate`.

    Its answers, such as `quantile` and `survival`, are tables of ``estimate``, ``lower`` and ``upper``.

    Attributes
    ----------
    family : Family or PairFamily
    data : Lifetimes or Pairs
    method : str
    formula : str, dict or None
    params : dict
        The estimates by name.
    loglik : float
        The log likelihood at the estimates, whatever the method.
    objective : float
        The minimised objective of the method, as it is usually printed.
    status : str
        ``"interior"`` for a regular optimum; ``"ridge"`` if a tenfold change of some parameter costs under
        0.1 in -2 log L; ``"boundary"`` if the best value is at a limit of the parameters; ``"unbounded"`` if
        a density spike can make the likelihood infinite, in which case the best point without one is given.
    flags : dict
        Reasons for doubt: a short code, and a message that says what to do.
    n, k : int
        The numbers of observations (or pairs) and of parameters.
    unit_dependent : bool
        Whether the result would change with the unit of time, as the family has no scale.
    compression : Compression or None
        The ``rows``, ``nodes`` and ``error``, if a large sample was compressed.
    """

    _OPTIONS = BOUNDS
    _result: PointEstimate

    def __init__(self, result: PointEstimate) -> None:
        self._result, likelihood = result, result.likelihood
        self.family, self.data, self.method = result.family, likelihood.data, result.method
        self.formula = likelihood.design.formula if likelihood.design else None
        self.params, self.loglik, self.status = result.params, result.loglik, result.optimum.status
        self.flags, self.compression = result.flags, result.compression
        self.n, self.k = self.data.n_observations, len(self.params)
        loss = float(result.optimum.best.value[0])
        self.objective = -self.loglik if self.method == "ml" else conventional(self.method, loss, self.n)
        self.unit_dependent = is_unit_dependent(likelihood)

    @property
    def m2ll(self) -> float:
        """Minus twice the log likelihood."""
        return -2.0 * self.loglik

    @property
    def aic(self) -> float:
        """Akaike's criterion, -2 log L + 2k."""
        return self.m2ll + 2 * self.k

    @property
    def aicc(self) -> float:
        """AIC corrected for small samples (the papers' CAIC); infinite unless n > k + 1."""
        return self.m2ll + 2 * self.k * self.n / (self.n - self.k - 1) if self.n > self.k + 1 else np.inf

    @property
    def bic(self) -> float:
        """Schwarz's criterion, -2 log L + k log n."""
        return self.m2ll + self.k * float(np.log(self.n))

    @property
    def hqic(self) -> float:
        """Hannan and Quinn's criterion, -2 log L + 2k log log n; NaN for one observation."""
        return self.m2ll + 2 * self.k * float(np.log(np.log(self.n))) if self.n > 1 else np.nan

    @property
    def se(self) -> dict[str, float]:
        """Large-sample standard errors by name; NaN unless the optimum is interior."""
        _, covariance = self._result.unconstrained
        return dict(zip(self.params, (self._result.slopes * np.sqrt(np.diag(covariance))).tolist()))

    @property
    def covariance(self) -> "pd.DataFrame":
        """The large-sample covariance of the estimates; NaN unless the optimum is interior."""
        (_, covariance), slopes, names = self._result.unconstrained, self._result.slopes, list(self.params)
        return pd.DataFrame(np.reshape(covariance * np.outer(slopes, slopes), (self.k, self.k)), names, names)

    @property
    def local_optima(self) -> "pd.DataFrame":
        """The other local optima that the search met, best first, with their -2 log L."""
        likelihood, optimum = self._result.likelihood, self._result.optimum
        surface, others = optimum.surface, optimum.others
        peaked = (surface.covariance(others).diagonal(axis1=1, axis2=2) < 1e3).all(axis=1)  # not level ground
        points = surface.reparam.to_standard(others.point[peaked])
        return pd.DataFrame({**likelihood.scaling.natural(points), "m2ll": -2 * likelihood.total(points)})

    @property
    def law(self) -> Law | PairLaw:
        """The fitted law. With covariates, that of a unit at their means; see `predict`."""
        return self._result.model.units().law(self._result.points)

    def predict(self, covariates: Table) -> Law | PairLaw:
        """Return the fitted law of new units.

        Parameters
        ----------
        covariates : DataFrame or dict
            One row for each unit.

        Returns
        -------
        Law
            With one entry for each row, so that ``.sf(100)`` or ``.ppf(0.1)`` answers for all of them.
        """
        return self._result.model.units(covariates).law(self._result.points)

    def confint(
        self,
        level: float = 0.95,
        method: IntervalMethod = "wald",
        *,
        side: Side = "both",
        replications: int = 1000,
        random_seed: Seed = 0,
    ) -> "pd.DataFrame":
        """Return confidence intervals for the parameters. Those for lives come from `quantile` and the like.

        Parameters
        ----------
        level : float
        method : {"wald", "profile", "bootstrap"}
            Wald intervals are symmetric on the unconstrained scale (the log of a positive parameter), and are
            NaN unless the optimum is interior. A profile interval reaches the end of the parameter's domain
            where the data set no limit. The bootstrap resamples rows and gives percentiles.
        side : {"both", "lower", "upper"}
            With one side, all of 1 - ``level`` lies beyond that bound, and the other is the domain's end.
        replications, random_seed
            For the bootstrap.

        Returns
        -------
        pandas.DataFrame
            A row for each parameter, with columns such as ``2.5%`` and ``97.5%``.
        """
        if isinstance(level, str):
            raise ValueError(
                f"confint takes a level, such as 0.95, and bounds every parameter; got {level!r}. For one of "
                "them take its row, as in confint().loc[name]. For a life use quantile(0.1), which is B10, "
                "or mean(), and for a reliability survival(t)."
            )
        table, flags = self._result.intervals(Interval(level, method, side, replications, random_seed))
        warn(flags)
        return table

    def profile(self, name: str, values: ArrayLike | None = None) -> "pd.DataFrame":
        """Return the profile log likelihood of one parameter.

        Parameters
        ----------
        name : str
        values : array_like, optional
            Where to evaluate it; by default over about its 99.5% interval.

        Returns
        -------
        pandas.DataFrame
            With the columns ``name``, ``loglik`` and ``deviance`` (twice the fall from the maximum).
        """
        parameter, quantity = self._result.to_profile(name)
        targets = None
        with quiet():
            if values is not None:
                checked = parameter.check(values, self.family.name)
                targets = np.atleast_1d(parameter.unconstrain(NUMPY, checked))
                targets = np.clip(targets, -16.0, 16.0) if parameter.bounded else targets
            targets, falls = profile_curve(Region([self._result.optimum]), quantity, targets)
            grid = parameter.constrain(NUMPY, targets) if values is None else np.atleast_1d(values)
        return pd.DataFrame({name: grid, "loglik": self.loglik - falls, "deviance": 2 * falls})

    def gof(
        self, replications: int = 499, random_seed: Seed = 0
    ) -> goodness.GoodnessOfFit | PairGoodnessOfFit:
        """Measure how well the law fits the sample, which may be censored.

        Parameters
        ----------
        replications : int
            Of the parametric bootstrap; 0 skips it.
        random_seed : int, optional

        Returns
        -------
        GoodnessOfFit or PairGoodnessOfFit
            KS, W* and A*, with the asymptotic and the bootstrap p-values. Pairs have them for each member
            and for the first failure.
        """
        count, rng = check_whole("replications", replications, 0), np.random.default_rng(random_seed)
        likelihood, point = self._result.likelihood, self._result.points
        result = (
            assess_pairs(likelihood, point, count, rng)
            if likelihood.is_paired
            else goodness.assess(likelihood, self.method, point, count, rng)
        )
        warn(result.flags)
        return result

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Return the estimates with their standard errors and Wald intervals at ``level``."""
        table, _ = self._result.intervals(Interval(level, "wald"))
        table.insert(0, "se", list(self.se.values()))
        table.insert(0, "estimate", list(self.params.values()))
        return table

    def ratios(self, level: float = 0.95) -> "pd.DataFrame":
        """Return the coefficients as time, hazard or odds ratios, with their Wald intervals at ``level``."""
        columns = ["estimate", *interval_labels(level)]
        return ratios_from(self.summary(level), self._result.likelihood.scaling, columns)

    def _parts(self, summary: "pd.DataFrame | None" = None) -> Parts:
        """Return what is printed. The command line gives a ``summary`` with other intervals."""
        likelihood, summary = self._result.likelihood, self.summary() if summary is None else summary
        tables = [with_roles(summary, likelihood.scaling)]
        if len(ratios := ratios_from(summary, likelihood.scaling, list(summary.columns.drop("se")))):
            tables.append(ratios)
        weights = [f"{name} {value:.4g}" for name, value in plain_weights(self.family, self.params).items()]
        remarks = [f"The other weights: {', '.join(weights)}."] if weights else []
        remarks += [
            f"-2logL {self.m2ll:.3f}, AIC {self.aic:.3f}, AICc {self.aicc:.3f}, BIC {self.bic:.3f}, HQIC "
            f"{self.hqic:.3f}; status: {self.status}",
            *notes(likelihood),
        ]
        if self.compression:
            remarks.append(str(self.compression))
        title = f"{self.family.name} by {METHODS[self.method]}, on {self.data}"
        return Parts(title, tables, remarks, warning_lines(self.flags))


def estimate(
    data: Data | ArrayLike,
    family: BaseFamily | str,
    method: Literal["ml", "mps", "ls", "wls", "cvm", "ad"] = "ml",
    *,
    formula: Formula | None = None,
    covariates: Table | None = None,
    group: Grouping | None = None,
    truncation: Truncation | None = None,
    compress: bool = True,
    missing: Literal["error", "drop"] = "error",
) -> Estimate:
    """Estimate a family's parameters, from many starts and without compiling anything.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like
    family : family or str
    method : {"ml", "mps", "ls", "wls", "cvm", "ad"}
        Maximum likelihood, maximum product of spacings, least squares, weighted least squares, or minimum
        Cramer-von Mises or Anderson-Darling distance. All but the first need complete single lifetimes.
    formula, covariates, truncation, missing
        As for `fit`. Text such as ``"age + C(arm)"`` acts on log time, and a dict names other targets, as in
        ``{"hazard": "arm"}``.
    group : str, array_like or dict, optional
        One grouping, as for `fit`. The groups' normal effects are integrated out, and ``group_sd`` is
        estimated by this marginal likelihood. Answers are then for the typical group, which has no effect.
    compress : bool
        Whether a large sample may be compressed. The result is checked against the exact likelihood.

    Raises
    ------
    DataError
        If the family or the method cannot use the data.
    NoMaximumError
        If there is no estimate to give: without failures, or if the only optimum is a spike.

    Warns
    -----
    TrustWarning
        If the optimum is not interior, or the model misses the data.
    """
    family = look_up(family)
    likelihood = Likelihood.of(data, family, formula, covariates, group, missing, truncation)
    result = PointEstimate(family, likelihood, check_method(method), compress)
    result.hold_against_data()
    warn(result.flags)
    return Estimate(result)
