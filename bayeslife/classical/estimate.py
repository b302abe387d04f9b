"""`estimate` and its result."""

import os
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import warn
from .._forward import forward
from .._text import Displayed, check_whole, interval_labels, listing, suggest
from ..distributions.base import BaseFamily
from ..distributions.catalogue import family as look_up
from ..distributions.composites.structure import plain_weights
from ..distributions.custom import formula_flags
from ..model.design import Formula
from ..model.integrated import IntegratedLikelihood
from ..model.likelihood import Likelihood
from ..model.prediction import is_unit_dependent, law_at, notes, with_roles
from ..model.redundancy import redundancy_flags
from ..model.schemes.pairs import round_off_flags
from ..numerics.arrays import NUMPY, quiet
from ..queries.contrasts import ratios_from
from ..queries.quantities import Quantity
from .bounds import Request, bounds, check_likelihood
from .effects import BoundedEffects
from .hypothesis_tests import goodness_of_fit as goodness
from .intervals.likelihood_region import Region
from .intervals.profile_likelihood import profile_curve
from .optimiser.losses import METHODS, check_method, conventional
from .optimiser.optimum import optimise
from .wider_family import limit_flags

if TYPE_CHECKING:
    import pandas as pd


class Estimate(BoundedEffects, Displayed):
    """A point estimate, from `estimate`.

    Its answers, such as `quantile` and `survival`, are tables of ``estimate``, ``lower`` and ``upper``.
    They take ``level``, ``method`` (``"profile"``, the default for ``ml``, ``"wald"`` or ``"bootstrap"``),
    ``side`` (``"both"``, ``"lower"`` or ``"upper"``), ``covariates`` and, for pairs, ``member``.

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

    def __init__(
        self, family: BaseFamily, likelihood: Likelihood, method: str, compress: bool = True
    ) -> None:
        likelihood = IntegratedLikelihood(likelihood) if likelihood.scaling.groups else likelihood
        self._likelihood, self._scaling = likelihood, likelihood.scaling
        self._optimum, self.loglik, self.compression = optimise(likelihood, method, compress)
        self.family, self.data, self.method = family, likelihood.data, method
        self.formula = likelihood.design.formula if likelihood.design else None
        self.status = self._optimum.status
        self.params = {
            name: float(value) for name, value in self._scaling.natural(self._optimum.point).items()
        }
        self.n, self.k = self.data.n_observations, len(self.params)
        loss = float(self._optimum.best.value[0])
        self.objective = -self.loglik if method == "ml" else conventional(method, loss, self.n)
        self.unit_dependent = is_unit_dependent(likelihood)
        self.flags = self._flags() | round_off_flags(self.data)

    def _flags(self) -> dict[str, str]:
        name, loose, parameters = self.family.name, self._optimum.loose, self._scaling.parameters
        tops = [self._scaling.ceilings.get(p.name, p.upper) for p in parameters]
        limits = [
            f"{parameters[j].name} -> {tops[j] if side > 0 else parameters[j].lower:g}"
            for j, side in loose.items()
        ]
        advice = "Standard errors are withheld; use confint(method='profile'), a simpler family, or bl.fit."
        messages = {
            "ridge": (
                f"{name} has a ridge: a tenfold change of {listing([parameters[j].name for j in loose])} "
                f"hardly changes the fit, so the estimates are one point among many. {advice}"
            ),
            "boundary": (
                f"{name} fits best at a boundary ({listing(limits)}), so the estimates are only a point on "
                f"the way there. {advice}"
            ),
            "unbounded": (
                f"The likelihood of {name} is unbounded: a density spike on one observation makes it "
                "infinite. This is the best fit without a spike, and its AIC is no valid comparison. "
                f"{advice}"
            ),
        }
        if self._optimum.on_wall:
            messages["boundary"] = (
                f"{name} fits best at a boundary: beyond these values of "
                f"{listing([parameters[j].name for j in loose])} its formula is not a law. {advice}"
            )
        flags = {self.status: messages[self.status]} if self.status in messages else {}
        if self.status != "interior":
            flags |= limit_flags(self.family, self._likelihood)
        return flags | formula_flags(self.family) | redundancy_flags(self._scaling)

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

    @cached_property
    def _unconstrained(self) -> tuple[np.ndarray, np.ndarray]:
        """The estimates and their covariance on the unconstrained scale."""
        optimum, convert = self._optimum, self._scaling.unconstrained
        covariance = optimum.surface.carry(convert, optimum.best.point[0], optimum.covariance)
        return convert(optimum.point), covariance if self.status == "interior" else np.full_like(
            covariance, np.nan
        )

    @cached_property
    def _slopes(self) -> np.ndarray:
        with quiet():
            return np.exp(
                [p.log_slope(NUMPY, u) for p, u in zip(self._scaling.parameters, self._unconstrained[0])]
            )

    @property
    def se(self) -> dict[str, float]:
        """Large-sample standard errors by name; NaN unless the optimum is interior."""
        return dict(zip(self.params, (self._slopes * np.sqrt(np.diag(self._unconstrained[1]))).tolist()))

    @property
    def covariance(self) -> "pd.DataFrame":
        """The large-sample covariance of the estimates; NaN unless the optimum is interior."""
        return self._frame(self._unconstrained[1] * np.outer(self._slopes, self._slopes), list(self.params))

    @property
    def local_optima(self) -> "pd.DataFrame":
        """The other local optima that the search met, best first, with their -2 log L."""
        import pandas as pd

        surface, others = self._optimum.surface, self._optimum.others
        peaked = (surface.covariance(others).diagonal(axis1=1, axis2=2) < 1e3).all(axis=1)  # not level ground
        points = surface.reparam.to_standard(others.point[peaked])
        return pd.DataFrame({**self._scaling.natural(points), "m2ll": -2 * self._likelihood.total(points)})

    @property
    def law(self) -> Any:
        """The fitted law. With covariates, that of a unit at their means; see `predict`."""
        return law_at(self._likelihood, self._optimum.point)

    def predict(self, covariates: Any) -> Any:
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
        return law_at(self._likelihood, self._optimum.point, covariates)

    def _frame(self, values: Any, columns: list[str]) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(
            np.reshape(values, (self.k, len(columns))), index=list(self.params), columns=columns
        )

    def confint(
        self,
        level: float = 0.95,
        method: str = "wald",
        *,
        side: str = "both",
        replications: int = 1000,
        random_seed: Any = 0,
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
        table, flags = self._intervals(Request(level, method, side, replications, random_seed))
        warn(flags)
        return table

    def _intervals(self, request: Request) -> tuple["pd.DataFrame", dict[str, str]]:
        found = bounds(
            [self], Quantity.of_parameters(self._scaling, list(range(self.k))), request, list(self.params)
        )
        labels = interval_labels(request.level, request.side)
        upper = np.minimum(found.upper, [self._scaling.ceilings.get(name, np.inf) for name in self.params])
        return self._frame(np.column_stack([found.lower, upper]), labels), found.flags

    def _parameter(self, name: str) -> Quantity:
        check_likelihood(self)
        if name not in self.params:
            raise ValueError(f"{self.family.name} has no parameter {name!r}.{suggest(name, self.params)}")
        return Quantity.of_parameters(self._scaling, [list(self.params).index(name)])

    def _profile_interval(self, name: str, level: float) -> tuple[np.ndarray, np.ndarray]:
        """Return one parameter's profile interval, and which of its ends are open."""
        found = bounds([self], self._parameter(name), Request(level, "profile"), [name])
        parameter = self._scaling.parameters[list(self.params).index(name)]
        ends = np.concatenate([found.lower, found.upper])
        return ends, ends == (parameter.lower, parameter.upper)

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
        import pandas as pd

        quantity = self._parameter(name)
        parameter = self._scaling.parameters[list(self.params).index(name)]
        targets = None
        with quiet():
            if values is not None:
                targets = np.atleast_1d(
                    parameter.unconstrain(NUMPY, parameter.check(values, self.family.name))
                )
                targets = np.clip(targets, -16.0, 16.0) if parameter.bounded else targets
            targets, falls = profile_curve(Region([self._optimum]), quantity, targets)
            grid = parameter.constrain(NUMPY, targets) if values is None else np.atleast_1d(values)
        return pd.DataFrame({name: grid, "loglik": self.loglik - falls, "deviance": 2 * falls})

    def gof(self, replications: int = 499, random_seed: Any = 0) -> goodness.GoodnessOfFit:
        """Measure how well the law fits the sample, which may be censored.

        Parameters
        ----------
        replications : int
            Of the parametric bootstrap; 0 skips it.
        random_seed : int, optional

        Returns
        -------
        GoodnessOfFit
            KS, W* and A*, with the asymptotic and the bootstrap p-values.
        """
        count, rng = check_whole("replications", replications, 0), np.random.default_rng(random_seed)
        result = goodness.assess(self._likelihood, self.method, self._optimum.point, count, rng)
        warn(result.flags)
        return result

    def summary(self, level: float = 0.95) -> "pd.DataFrame":
        """Return the estimates with their standard errors and Wald intervals at ``level``."""
        table, _ = self._intervals(Request(level, "wald"))
        table.insert(0, "se", list(self.se.values()))
        table.insert(0, "estimate", list(self.params.values()))
        return table

    def ratios(self, level: float = 0.95) -> "pd.DataFrame":
        """Return the coefficients as time, hazard or odds ratios, with their Wald intervals at ``level``."""
        return ratios_from(self.summary(level), self._scaling, ["estimate", *interval_labels(level)])

    def plot(self, **options: Any) -> Any:
        """Draw an overview of the fit against the data; see `bayeslife.plots.overview`."""
        return forward("overview", self, **options)

    def report(self, path: str | os.PathLike[str], **options: Any) -> Any:
        """Write one self-contained HTML page on the estimate to ``path``."""
        return forward("write_report", self, path, **options)

    def _parts(self) -> list[Any]:
        criteria = (
            f"-2logL {self.m2ll:.3f}, AIC {self.aic:.3f}, AICc {self.aicc:.3f}, BIC {self.bic:.3f}, HQIC "
            f"{self.hqic:.3f}"
        )
        weights = [f"{name} {value:.4g}" for name, value in plain_weights(self.family, self.params).items()]
        title = f"{self.family.name} by {METHODS[self.method]}, on {self.data}"
        return [
            title,
            with_roles(self.summary(), self._scaling),
            *(table for table in [self.ratios()] if len(table)),
            *([f"The other weights: {', '.join(weights)}."] if weights else []),
            f"{criteria}; status: {self.status}",
            *notes(self._likelihood),
            *([str(self.compression)] if self.compression else []),
            *(f"Warning: {m}" for m in self.flags.values()),
        ]


def estimate(
    data: Any,
    family: BaseFamily | str,
    method: str = "ml",
    *,
    formula: Formula | None = None,
    covariates: Any = None,
    group: Any = None,
    compress: bool = True,
    missing: str = "error",
) -> Estimate:
    """Estimate a family's parameters, from many starts and without compiling anything.

    Parameters
    ----------
    data : Lifetimes, Pairs or array_like
    family : family or str
    method : {"ml", "mps", "ls", "wls", "cvm", "ad"}
        Maximum likelihood, maximum product of spacings, least squares, weighted least squares, or minimum
        Cramer-von Mises or Anderson-Darling distance. All but the first need complete single lifetimes.
    formula : str or dict, optional
        A regression. Text such as ``"age + C(arm)"`` acts on log time, and ``Intercept`` then takes the place
        of the family's scale. A dict gives a formula for each of ``"time"``, ``"hazard"`` (proportional
        hazards), ``"odds"`` (proportional odds) and any parameters, as in ``{"time": "arm", "cure": "arm"}``.
    covariates : DataFrame, optional
        One row for each row of the data; by default the other columns of the file that was read.
    group : str, array_like or dict, optional
        One grouping, as for `fit`. The groups' normal effects are integrated out, and ``group_sd`` is
        estimated by this marginal likelihood. Answers are then for the typical group, which has no effect.
    missing : {"error", "drop"}
        What to do with rows in which a covariate of the model is missing.
    compress : bool
        Whether a large sample may be compressed. The result is checked against the exact likelihood.

    Returns
    -------
    Estimate

    Raises
    ------
    DataError
        If the family or the method cannot use the data.
    NoMaximumError
        If there is no estimate to give: without failures, or if the only optimum is a spike.

    Warns
    -----
    TrustWarning
        If the optimum is not interior.
    """
    family = look_up(family)
    result = Estimate(
        family,
        Likelihood.of(data, family, formula, covariates, group, missing=missing),
        check_method(method),
        compress,
    )
    warn(result.flags)
    return result
