"""The one conformance check, for the catalogue's families and for your own."""

import json
from collections.abc import Callable, Mapping

import numpy as np
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import roots_sh_legendre

from ._text import check_whole
from .distributions import catalogue
from .distributions.base import BaseFamily, definition_of
from .distributions.recipes import rebuild
from .laws.curves import batch_shape, quantile_at_odds
from .laws.moments import power
from .laws.paired import PairLaw
from .laws.single import Law
from .numerics.arrays import NUMPY, quiet
from .numerics.namespace import Array

__all__ = ["check_family"]

_TAILS = np.array([1e-200, 1e-100, 1e-30, 1e-8, 1e-3, 0.1, 0.4])
_BODY = np.linspace(0.05, 0.95, 10)


def check_family(
    family: BaseFamily | str,
    params: Mapping[str, float] | None = None,
    *,
    pymc: bool = True,
    draws: int = 10_000,
    random_seed: int = 0,
) -> None:
    """Check that a family of single lifetimes, whole lifetimes or pairs is a consistent probability law.

    The checks are: total mass, the density against the cdf, both tails and their inverses down to 1e-200
    (as far as floats can hold the times), draws against the cdf, the change of unit if there is a scale,
    rebuilding from the saved form, and compiled PyTensor against NumPy with its gradients.

    Parameters
    ----------
    family : Family, PairFamily or str
    params : mapping, optional
        One number for each parameter. Those left out take ordinary values.
    pymc : bool
        Whether to include the PyTensor checks, which take some seconds to compile.
    draws : int
        The size of the sample. A correct family fails that check about once in a million seeds.
    random_seed : int

    Raises
    ------
    AssertionError
        Naming the law and each check that it fails.

    Examples
    --------
    >>> from bayeslife.testing import check_family
    >>> check_family(bl.Weibull, {"alpha": 0.7, "beta": 30.0}, pymc=False)
    """
    chosen = catalogue.family(family)
    parameters = definition_of(chosen).parameters
    ordinary = {p.name: p.constrain(NUMPY, 0.3 + 0.13 * i) for i, p in enumerate(parameters)}
    values = {**ordinary, **(params or {})}
    for parameter in parameters:
        parameter.check(values[parameter.name], chosen.name)
    try:
        law = chosen.freeze(**values)
    except ValueError as error:  # the numbers are legal, so the fault is the formula's
        raise AssertionError(f"tails: {error}") from None
    if batch_shape(law):
        raise ValueError("check_family takes one number for each parameter, not arrays.")
    sample = law.rvs(check_whole("draws", draws), random_seed)
    checks: dict[str, Callable[[], None]]
    if isinstance(law, PairLaw):
        checks = {
            "mass": lambda: _pair_mass(law),
            **_single_checks(law.marginal(1), sample[:, 0], " of member 1"),
            **_single_checks(law.marginal(2), sample[:, 1], " of member 2"),
            "draws against the joint survival function": lambda: _pair_draws(law, sample),
        }
    else:
        checks = _single_checks(law, sample, "")
    checks |= {"unit of time": lambda: _unit(law), "recipe": lambda: _recipe(law)}
    if pymc:
        checks["PyTensor"] = lambda: _tensors(law)
    failures = []
    for name, check in checks.items():
        try:
            with quiet():
                check()
        except AssertionError as error:
            failures.append(f"{name}: {str(error).strip()}")
    if failures:
        title = f"{law!r} fails {len(failures)} of {len(checks)} checks."
        raise AssertionError("\n\n".join([title, *failures]))


def _close(actual: Array, desired: Array, what: str, rtol: float = 0.0, atol: float = 0.0) -> None:
    assert_allclose(actual, desired, rtol=rtol, atol=atol, equal_nan=False, err_msg=what)


def _single_checks(law: Law, sample: np.ndarray, suffix: str) -> dict[str, Callable[[], None]]:
    return {
        f"mass{suffix}": lambda: _close(np.exp(law._measure.total(power, 0.0)[0]), 1.0, "total", 1e-7),
        f"density against cdf{suffix}": lambda: _density(law),
        f"tails{suffix}": lambda: _tails(law),
        f"inverse{suffix}": lambda: _inverse(law),
        f"draws{suffix}": lambda: _draws(law, sample),
    }


def _step(law: Law) -> float:
    """Return the gap between possible times: 1 for a discrete law, else 0."""
    return 1.0 if law.family.discrete else 0.0


def _resolved(law: Law, x: np.ndarray) -> np.ndarray:
    """Return where floats are dense enough, and far enough from the ends, to differentiate."""
    lower, upper = law.support()
    if law.family.discrete:
        return x < 1e12
    return (np.minimum(x - lower, upper - x) > 1e-5 * np.abs(x) + 1e-250) & (np.abs(x) < 1e250)


def _times(law: Law | PairLaw) -> np.ndarray:
    """Return times, or pairs of them, from the far lower tail to the far upper tail."""
    if isinstance(law, PairLaw):
        x = _times(law.minimum())
        pairs = np.stack(np.meshgrid(x, x), axis=-1).reshape(-1, 2)
        return pairs if law.family.singular else pairs[pairs[:, 0] != pairs[:, 1]]
    x = np.concatenate([law.ppf(_TAILS * law.cdf(np.inf)), law.isf(_TAILS)])
    return np.unique(x[_resolved(law, x)])


def _density(law: Law) -> None:
    support, (nodes, weights) = definition_of(law.family).support, roots_sh_legendre(24)
    for inverse, log_tail in ((law.ppf, law.logcdf), (law.isf, law.logsf)):
        ends = np.sort(inverse(np.outer([1.0, 1.2], _TAILS)), axis=0)
        low, high = ends[:, _resolved(law, ends).all(axis=0)]
        if law.family.discrete:  # a few terms of the sum
            low, high = low - 1.0, low + 2.0
            terms = law.logpdf(low[:, None] + [1.0, 2.0, 3.0])
        else:
            start, stop = (support.forward(NUMPY, x[:, None])[0] for x in (low, high))
            measure = law._measure
            peaks = np.sort([measure.points(y).z for y in measure.marks])  # of a law with parts
            edges = np.hstack([start, np.clip(peaks, start, stop), stop])[..., None]
            widths = np.diff(edges, axis=1)
            x = support.inverse(NUMPY, edges[:, :-1] + widths * nodes)
            terms = law.logpdf(x) - support.forward(NUMPY, x)[1] + np.log(widths * weights)
            terms = terms.reshape(low.size, widths.shape[1] * nodes.size)
        small, large = np.sort([log_tail(low), log_tail(high)], axis=0)
        share = np.exp(terms - large[:, None]).sum(axis=1)
        _close(share, -np.expm1(small - large), f"mass from {low} to {high}", rtol=1e-6, atol=1e-10)


def _tails(law: Law) -> None:
    x = _times(law)
    lower, upper = law.logcdf(x), law.logsf(x)
    small, large = np.minimum(lower, upper), np.maximum(lower, upper)
    _close(large, np.log1p(-np.exp(small)), f"one tail against the other at {x}", rtol=1e-9, atol=1e-300)
    support = definition_of(law.family).support
    z = np.unique(support.forward(NUMPY, x + 0.5 * _step(law))[0])
    grid = support.inverse(NUMPY, np.linspace(z[:-1], z[1:], 50, endpoint=False).T.ravel())
    odds = law.logcdf(grid) - law.logsf(grid)
    if (falls := ~(np.diff(odds) >= -1e-9 * (1.0 + np.abs(odds[1:])))).any():
        raise AssertionError(f"The cdf falls after time {grid[:-1][falls][0]:g}.")
    hazard = np.exp(law.logpdf(x) - law.logsf(x - _step(law)))
    _close(law.hazard(x), hazard, f"the hazard at {x}", rtol=1e-8, atol=1e-300)


def _inverse(law: Law) -> None:
    for inverse, log_tail, side in ((law.ppf, law.logcdf, 1.0), (law.isf, law.logsf, -1.0)):
        q = np.concatenate([_TAILS, _BODY])
        x = inverse(q)
        finite = np.clip(x, -1e300, 1e300)
        slack = 1e-11 * np.abs(finite) + 1e-300
        before, after = log_tail(finite - slack - _step(law)), log_tail(x + slack)
        reached = (side * (after - np.log(q)) >= 1e-9 * np.log(q)) | (x >= law.support()[1])
        wrong = ~(reached & (side * (np.log(q) - before) >= 1e-9 * np.log(q)))
        if wrong.any():
            raise AssertionError(
                f"{inverse.__name__}({q[wrong]}) = {x[wrong]}, where the tail is {np.exp(after[wrong])}."
            )


def _margin(count: int) -> float:
    """Return the error of a share that is exceeded with probability below 1e-8 (Hoeffding's bound)."""
    return float(np.sqrt(np.log(2e8) / (2 * count)))


def _draws(law: Law, sample: np.ndarray) -> None:
    x = law.ppf(_BODY * law.cdf(np.inf))
    x = x[_resolved(law, x)]
    _close(np.mean(sample[:, None] <= x, axis=0), law.cdf(x), f"shares up to {x}", atol=_margin(len(sample)))


def _pair_mass(law: PairLaw) -> None:
    """Integrate the density over both triangles and the diagonal of a square, and add what lies outside."""
    member, odds, (nodes, weights) = law.marginal(1), np.linspace(-12.0, 12.0, 97), roots_sh_legendre(100)
    start, stop = odds[_resolved(member, quantile_at_odds(member, odds))][[0, -1]]

    def spaced(low: Array) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        w = low + (stop - low) * nodes
        x = quantile_at_odds(member, w)
        return w, x, (stop - low) * weights * np.exp(member.logcdf(x) + member.logsf(x) - member.logpdf(x))

    w, x, dx = spaced(start)
    _, y, dy = spaced(w[:, None])
    pairs = np.stack(np.broadcast_arrays(x[:, None], y), axis=-1)
    apart = dx @ np.sum((law.pdf(pairs) + law.pdf(pairs[..., ::-1])) * dy, axis=1)
    low, high = quantile_at_odds(member, np.array([start, stop]))
    corners = [[low, low], [low, high], [high, low], [high, high]]
    for name, tail in (("sf", law.sf), ("cdf", law.cdf)):
        outside = 1.0 - tail(corners) @ [1.0, -1.0, -1.0, 1.0]
        total = apart + dx @ law.pdf(np.stack([x, x], axis=-1)) + outside
        _close(total, 1.0, f"the total, with {name}", 1e-6)


def _pair_draws(law: PairLaw, sample: np.ndarray) -> None:
    axes = [law.marginal(member).ppf(_BODY[::2]) for member in (1, 2)]
    grid = np.stack(np.meshgrid(*(x[_resolved(law.minimum(), x)] for x in axes)), axis=-1)
    margin = _margin(len(sample))
    survived = (sample > grid[..., None, :]).all(axis=-1).mean(axis=-1)
    _close(survived, law.sf(grid), "joint survival", atol=margin)
    told = _resolved(law.minimum(), sample).any(axis=1)  # floats cannot order the others
    for name, share, expected in (
        ("ties", sample[:, 0] == sample[:, 1], law.tie_probability()),
        ("pairs with x1 < x2", sample[:, 0] < sample[:, 1], law.first_probability()),
    ):
        _close(np.mean(share & told), expected, f"the share of {name}", atol=margin + np.mean(~told))


def _unit(law: Law | PairLaw) -> None:
    family, x = law.family, _times(law)
    for log_c in (-3.0, 7.0) if family.has_scale else ():
        moved = dict(law.params)
        for p in definition_of(family).parameters:
            if family.support[0] < 0:
                moved[p.name] = moved[p.name] * np.exp(log_c * p.dimension)
            elif unit := definition_of(family).units.get(p.name):
                u = unit.moved(NUMPY, p.unconstrain(NUMPY, moved[p.name]), log_c, moved)
                moved[p.name] = p.constrain(NUMPY, u)
        for name in ("logcdf", "logsf"):
            scaled = getattr(family.freeze(**moved), name)(x * np.exp(log_c))
            _close(scaled, getattr(law, name)(x), f"{name} in another unit", rtol=1e-7, atol=1e-300)


def _recipe(law: Law | PairLaw) -> None:
    family, x = rebuild(json.loads(json.dumps(definition_of(law.family).recipe))), _times(law)
    if repr(family) != repr(law.family):
        raise AssertionError(f"The saved form rebuilds {family!r}.")
    assert_array_equal(family.freeze(**law.params).logpdf(x), law.logpdf(x), "the rebuilt density")


def _slope(law: Law | PairLaw, method: str, x: np.ndarray, name: str) -> tuple[np.ndarray, np.ndarray]:
    """Return a five-point derivative in a parameter, one-sided at an end of its domain, and the step."""
    parameter, value = definition_of(law.family).parameter(name), float(law.params[name])
    step = 2e-5 * (max(abs(value), 1.0) if parameter.real else 1.0 if parameter.bounded else value)
    shifts, weights = np.array([-2.0, -1.0, 1.0, 2.0]), np.array([1.0, -8.0, 8.0, -1.0]) / 12
    if not parameter.allows(value + step * shifts).all():
        step = step if parameter.allows(value + 4 * step) else -step
        shifts, weights = np.arange(5.0), np.array([-25.0, 48.0, -36.0, 16.0, -3.0]) / 12

    def around(steps: np.ndarray) -> np.ndarray:
        return getattr(law.family.freeze(**{**law.params, name: value + steps * shifts[:, None]}), method)(x)

    steps = np.full(len(x), step)
    values = around(steps)
    if method != "logpdf":  # a log tail near 0 may change severalfold over the usual step
        change = np.nan_to_num(np.abs(np.log(values[-1] / values[0])), posinf=0.0)
        steps = steps / np.maximum(change / 0.05, 1.0)
        values = around(steps)
    return weights @ values / steps, np.abs(steps)


def _tensors(law: Law | PairLaw) -> None:
    import pymc as pm
    import pytensor
    import pytensor.tensor as pt

    family, x = law.family, _times(law)
    # Each point has parameters of its own, so that one gradient holds the derivative at every point.
    inputs = [pt.dvector(name) for name in family.parameter_names]
    value = pt.tensor(dtype="float64", shape=(None, 2)[: x.ndim])
    pick, rv = pt.dvector(), family.dist(*inputs)
    terms = {"logpdf": pm.logp(rv, value)}
    if isinstance(law, Law):
        terms |= {"logcdf": pm.logcdf(rv, value), "logsf": pm.logccdf(rv, value)}
    cost = sum(pick[i] * term.sum() for i, term in enumerate(terms.values()))
    outputs = [*terms.values(), *pytensor.grad(cost, inputs, disconnected_inputs="ignore")]
    compiled = pytensor.function([value, pick, *inputs], outputs, on_unused_input="ignore")
    columns = [np.full(len(x), number) for number in law.params.values()]
    for i, method in enumerate(terms):
        results, expected = compiled(x, np.eye(len(terms))[i], *columns), getattr(law, method)(x)
        floor = 1e-12 if method == "logpdf" else 1e-300
        _close(results[i], expected, f"{method} at {x}", rtol=1e-9, atol=floor)
        for name, gradient in zip(law.params, results[len(terms) :]):
            numeric, step = _slope(law, method, x, name)
            size = 2e-12 * (np.abs(expected) + (method == "logpdf")) / step  # its rounding error
            if not np.all(np.abs(gradient - numeric) <= 1e-5 * np.abs(numeric) + size + 1e-300):
                raise AssertionError(
                    f"The gradient of {method} in {name} at {x} is {gradient}, not {numeric}."
                )
