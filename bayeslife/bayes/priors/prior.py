"""A prior as plain data: a PyMC distribution's name and numbers.

In this form it can be shown, evaluated in NumPy, saved without pickle, sent to a worker, and fed to a model
that is already compiled.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from ..._spelling import Option
from ..._types import Seed
from ...numerics.arrays import quiet

if TYPE_CHECKING:
    from pytensor.tensor import TensorVariable

# PyMC name: (its arguments, in the order of its op; the SciPy law and its arguments)
KINDS: dict[str, tuple[str, Callable[..., tuple[Any, ...]]]] = {
    "Normal": ("mu sigma", lambda mu, sigma: ("norm", mu, sigma)),
    "LogNormal": ("mu sigma", lambda mu, sigma: ("lognorm", sigma, 0.0, math.exp(mu))),
    "HalfNormal": ("sigma", lambda sigma: ("halfnorm", 0.0, sigma)),
    "Gamma": ("alpha beta", lambda alpha, beta: ("gamma", alpha, 0.0, 1 / beta)),
    "InverseGamma": ("alpha beta", lambda alpha, beta: ("invgamma", alpha, 0.0, beta)),
    "Exponential": ("lam", lambda lam: ("expon", 0.0, 1 / lam)),
    "Weibull": ("alpha beta", lambda alpha, beta: ("weibull_min", alpha, 0.0, beta)),
    "Uniform": ("lower upper", lambda lower, upper: ("uniform", lower, upper - lower)),
    "Beta": ("alpha beta", lambda alpha, beta: ("beta", alpha, beta)),
    "LogitNormal": ("mu sigma", lambda mu, sigma: ("johnsonsb", -mu / sigma, 1 / sigma)),
    "StudentT": ("nu mu sigma", lambda nu, mu, sigma: ("t", nu, mu, sigma)),
    "Cauchy": ("alpha beta", lambda alpha, beta: ("cauchy", alpha, beta)),
    "HalfCauchy": ("beta", lambda beta: ("halfcauchy", 0.0, beta)),
    "Laplace": ("mu b", lambda mu, b: ("laplace", mu, b)),
    "Logistic": ("mu s", lambda mu, s: ("logistic", mu, s)),
    "Gumbel": ("mu beta", lambda mu, beta: ("gumbel_r", mu, beta)),
    "Pareto": ("alpha m", lambda alpha, m: ("pareto", alpha, 0.0, m)),
    "Wald": ("mu lam alpha", lambda mu, lam, alpha: ("invgauss", mu / lam, alpha, lam)),
    "SkewNormal": ("mu sigma alpha", lambda mu, sigma, alpha: ("skewnorm", alpha, mu, sigma)),
    "Triangular": ("lower c upper", lambda a, c, b: ("triang", (c - a) / (b - a), a, b - a)),
    "TruncatedNormal": (
        "mu sigma lower upper",
        lambda m, s, a, b: ("truncnorm", (a - m) / s, (b - m) / s, m, s),
    ),
    "HalfStudentT": ("nu sigma", lambda nu, sigma: ("t", nu, 0.0, sigma)),
}
IMPROPER = {"Flat": -math.inf, "HalfFlat": 0.0}
OTHER = "Other"  # any other PyMC graph: it works in a fit, but only its description can be saved


@dataclass(frozen=True, repr=False)
class Prior:
    """The prior of one parameter, as ``fit.priors`` shows it. It can be passed to ``priors=`` again.

    Attributes
    ----------
    kind : str
        The name of the PyMC distribution.
    args : dict
        Its arguments.
    about : str
        What the law describes, if that is not the parameter itself.
    is_default : bool
    """

    kind: str
    args: dict[str, Any]
    about: str = ""
    is_default: bool = field(default=False, compare=False)
    _reference: float | None = None  # the law holds when time is measured in units of exp(_reference)
    _graph: Any = None
    # The law is of the unconstrained parameter plus these others, each times a weight.
    _partners: tuple[tuple[str, float], ...] = ()
    _on_hazard: bool = False  # the law is of the cumulative hazard at the position _reference
    _source: tuple[str, ...] = ()  # an earlier fit's family, by name and by recipe, and its unit of time

    def __repr__(self) -> str:
        if self.kind == OTHER:
            return str(self.args["description"])
        shown = (
            f"{name}={value:.4g}" if isinstance(value, float) else f"{name}={value}"
            for name, value in self.args.items()
        )
        return f"{self.kind}({', '.join(shown)})" + (f" on {self.about}" if self.about else "")

    def __getstate__(self) -> dict[str, Any]:
        return {key: value for key, value in vars(self).items() if key not in ("_scipy", "_compiled")}

    def dist(self) -> "TensorVariable":
        """Return the prior as an unnamed PyMC variable."""
        import pymc as pm

        if self.kind == OTHER:
            if self._graph is None:
                raise ValueError(
                    f"The prior {self} could not be saved with the fit. Give it again in {Option('priors')}."
                )
            return self._graph.owner.clone().outputs[self._graph.index]
        infinite = [name for name, x in self.args.items() if isinstance(x, float) and math.isinf(x)]
        args = {name: value for name, value in self.args.items() if name not in infinite}
        if self.kind == "Truncated":
            args["dist"] = args["dist"].dist()
        if self.kind == "Mixture":
            args["comp_dists"] = [component.dist() for component in args["comp_dists"]]
        return getattr(pm, self.kind).dist(**args)

    @cached_property
    def _scipy(self) -> tuple[Any, list[float], float, float]:
        """SciPy's law and its arguments, and the bounds to which it is cut."""
        from scipy import stats

        if self.kind == "Truncated":
            law, args, lower, upper = self.args["dist"]._scipy
            return law, args, max(lower, self.args["lower"]), min(upper, self.args["upper"])
        name, *args = KINDS[self.kind][1](*self.args.values())
        return getattr(stats, name), args, 0.0 if self.kind == "HalfStudentT" else -math.inf, math.inf

    @cached_property
    def _compiled(self) -> Callable[[np.ndarray], np.ndarray]:
        import pymc as pm
        import pytensor.tensor as pt

        x = pt.dvector()
        return pm.compile([x], pm.logp(self.dist(), x), mode="FAST_COMPILE")  # in Python: nothing to wait for

    def logpdf(self, x: ArrayLike) -> np.ndarray:
        """Return the log density at ``x``."""
        x = np.asarray(x, dtype=float)
        if self.kind == OTHER:
            with quiet():
                return self._compiled(x.ravel()).reshape(x.shape)
        if self.kind in IMPROPER:
            return np.where(x > IMPROPER[self.kind], 0.0, -np.inf)
        with quiet():
            if self.kind == "Mixture":
                weighted = [np.log(weight) + part.logpdf(x) for weight, part in zip(*self.args.values())]
                return special.logsumexp(weighted, axis=0)
            law, args, lower, upper = self._scipy
            log_mass = np.log(law.sf(lower, *args) - law.sf(upper, *args))
            return np.where((x >= lower) & (x <= upper), law.logpdf(x, *args) - log_mass, -np.inf)

    def rvs(self, size: int, random_state: Seed = None) -> np.ndarray:
        """Draw ``size`` values, from a seed or a generator."""
        rng = np.random.default_rng(random_state)
        if self.kind in IMPROPER:
            raise ValueError(f"{self} is improper, so nothing can be drawn from it. Use a proper prior.")
        if self.kind == OTHER:
            import pymc as pm

            from ...numerics.disk_cache import afresh_if_damaged

            drawn = afresh_if_damaged(lambda: pm.draw(self.dist(), draws=size, random_seed=rng))
            return np.atleast_1d(drawn).astype(float)
        if self.kind == "Mixture":
            weights, parts = self.args.values()
            drawn = np.array([part.rvs(size, rng) for part in parts])
            return drawn[rng.choice(len(parts), size, p=weights), range(size)]
        law, args, lower, upper = self._scipy
        return law.isf(rng.uniform(law.sf(upper, *args), law.sf(lower, *args), size), *args)

    @cached_property
    def _typical(self) -> np.ndarray:
        """A fixed sample that shows where the prior lies; empty if nothing can be drawn from it."""
        lost = self.kind == OTHER and self._graph is None
        return np.empty(0) if lost or self.kind in IMPROPER else self.rvs(1000, 0)

    @cached_property
    def support(self) -> tuple[float, float]:
        """The smallest and the largest value that the prior allows."""
        if self.kind in IMPROPER:
            return IMPROPER[self.kind], math.inf
        if self.kind == OTHER:
            lower, upper = self.args.get("support") or (self._edge(-1), self._edge(1))
            return lower, upper
        if self.kind == "Mixture":
            ends = np.array([part.support for part in self.args["comp_dists"]])
            return float(ends.min()), float(ends.max())
        law, args, lower, upper = self._scipy
        low, high = law.support(*args)
        if self.kind != "Truncated":  # SciPy rebuilds the ends from a location and a scale; ours are exact
            low, high = self.args.get("lower", low), self.args.get("upper", high)
        return float(max(low, lower)), float(min(high, upper))

    def _edge(self, side: int) -> float:
        """Find where the density of an arbitrary graph ends, beyond its most extreme draw."""
        inner = side * (side * self._typical).max()
        outer = inner + side * 100.0 * np.ptp(self._typical)
        if self.logpdf(outer) > -np.inf:
            return side * math.inf
        for _ in range(80):
            middle = 0.5 * (inner + outer)
            inner, outer = (middle, outer) if self.logpdf(middle) > -np.inf else (inner, middle)
        return 0.0 if abs(inner) < 1e-15 * np.ptp(self._typical) else float(f"{inner:.14g}")

    def _to_json(self) -> dict[str, Any]:
        args = _converted(self.args, lambda value: value._to_json() if isinstance(value, Prior) else value)
        if self._graph is not None:  # a few draws tell one graph from another, as a checkpoint must
            args |= {"support": list(self.support), "draws": self._typical[:3].tolist()}
        record = {"kind": self.kind, "args": args, "about": self.about, "default": self.is_default}
        optional = {"partners": self._partners, "on_hazard": self._on_hazard, "source": self._source}
        given = {key: value for key, value in optional.items() if value}
        return {**record, "reference": self._reference, **given}


def _converted(args: dict[str, Any], convert: Callable[[Any], Any]) -> dict[str, Any]:
    """Apply ``convert`` to each argument of a prior, or to each item of one that is a list."""
    return {
        name: [*map(convert, value)] if isinstance(value, list) else convert(value)
        for name, value in args.items()
    }


def prior_from_json(record: dict[str, Any]) -> Prior:
    """Undo `Prior._to_json`."""
    if record["kind"] not in {*KINDS, *IMPROPER, OTHER, "Truncated", "Mixture"}:
        raise ValueError(f"unknown kind of prior {record['kind']!r}")
    args = _converted(record["args"], lambda x: prior_from_json(x) if isinstance(x, dict) else x)
    partners = tuple((str(name), float(weight)) for name, weight in record.get("partners", ()))
    prior = Prior(record["kind"], args, str(record["about"]), bool(record["default"]), record["reference"])
    on_hazard, source = bool(record.get("on_hazard")), tuple(map(str, record.get("source", ())))
    return replace(prior, _partners=partners, _on_hazard=on_hazard, _source=source)


def map_numbers(value: Any, convert: Callable[[float], Any]) -> Any:
    """Return a prior, or one of its arguments, with ``convert`` applied to every finite number."""
    if isinstance(value, Prior):
        return replace(value, args=_converted(value.args, partial(map_numbers, convert=convert)))
    return convert(value) if isinstance(value, float) and math.isfinite(value) else value


def is_proper(prior: Prior) -> bool:
    """Tell whether a prior's density integrates to 1."""
    parts = prior.args.get("comp_dists", [prior.args["dist"]] if "dist" in prior.args else [])
    return prior.kind not in IMPROPER and all(map(is_proper, parts))


def make(kind: str, *numbers: float) -> Prior:
    """Return a prior of one of the `KINDS` from its arguments, in order."""
    return Prior(kind, dict(zip(KINDS[kind][0].split(), map(float, numbers), strict=True)))


def between(lower: float, upper: float, probability: float = 0.9, *, ratio: bool = False) -> Prior:
    """State a prior as a range: the value lies between two numbers with a given probability.

    The prior is lognormal for a positive quantity and normal for a real one, with equal tails outside the
    range. Use it for a parameter, or for a life such as B10.

    Parameters
    ----------
    lower, upper : float
    probability : float
    ratio : bool
        Whether the range is that of a hazard, time or odds ratio, and not of the coefficient, its log.

    Examples
    --------
    >>> fit = bl.fit(data, "Weibull", priors={"B10": bl.between(200, 600, probability=0.9)})
    """
    if not -math.inf < lower < upper < math.inf:
        raise ValueError(f"between needs finite numbers with lower < upper; got {lower!r} and {upper!r}.")
    if not 0 < probability < 1:
        raise ValueError(f"probability must lie between 0 and 1, such as 0.9; got {probability!r}.")
    if ratio and lower <= 0:
        raise ValueError(f"A ratio is positive, and 1 means no effect; got a lower end of {lower!r}.")
    args = {"lower": float(lower), "upper": float(upper), "probability": float(probability)}
    return Prior("between", args | ({"ratio": True} if ratio else {}))


def described(prior: Prior, ratio: str = "") -> str:
    """Return a prior in words. For a stated one on a coefficient, add the range of its ``ratio``."""
    if prior.is_default or prior._partners or not (ratio and prior._typical.size):
        return str(prior)
    if prior.kind == "Normal":
        ends = prior.args["mu"] + prior.args["sigma"] * special.ndtri([0.05, 0.95])
    else:
        ends = np.quantile(prior.rvs(100_000, 0), [0.05, 0.95])
    with quiet():
        return "{}: {} {:.3g} to {:.3g} (90%)".format(prior, ratio, *np.exp(ends))
