"""Stress against strength, and tables of extremes, for our laws and for SciPy's."""

from typing import TYPE_CHECKING, Any, Literal, Protocol, cast

import numpy as np
from numpy.typing import ArrayLike
from scipy import special

from .._lazy import pd, xr
from .._named import by_name
from .._text import check_whole
from ..distributions.base import BaseFamily, definition_of
from ..distributions.generators import OrderStatistic
from ..numerics.arrays import NUMPY, quiet
from ..numerics.namespace import Array, Floats
from ..numerics.quadrature import number
from .curves import Curves, floats, numeric
from .integration import Points

if TYPE_CHECKING:
    import bayeslife as bl


class FrozenLaw(Protocol):
    """A frozen law of one lifetime: a `Law`, or one of SciPy's."""

    def sf(self, x: Array, /) -> Floats: ...
    def ppf(self, q: Array, /) -> Floats: ...
    def isf(self, q: Array, /) -> Floats: ...


type Quantity = FrozenLaw | bl.Family | bl.Estimate | bl.Fit
type Probability = Floats | xr.DataArray | pd.Series | pd.DataFrame


def _frozen(law: Any, role: str) -> FrozenLaw:
    if isinstance(law, BaseFamily) and not law.parameter_names:
        law = law.freeze()
    if not all(hasattr(law, method) for method in ("sf", "ppf", "isf")):
        raise TypeError(
            f"{role} must be a frozen law of one lifetime, such as bl.Weibull.freeze(2, 1); got {law!r}."
        )
    return law


def stress_strength(strength: Quantity, stress: Quantity, s: int = 1, k: int = 1) -> Probability:
    """Return the probability that at least s of k independent strengths exceed one common stress.

    Parameters
    ----------
    strength, stress : Law, SciPy frozen law, Estimate or Fit
        The two need not be of one family. Arrays of parameters broadcast.
    s, k : int
        The components needed and the components present. With both 1, this is P(strength > stress).

    Returns
    -------
    float or numpy.ndarray
        With a `Fit`, its posterior draws as a DataArray over chain and draw. With an `Estimate`, a table
        with confidence bounds.
    """
    if hasattr(strength, "_as_stress"):  # a fitted model answers for itself, with its uncertainty
        return cast(Any, strength).stress_strength(stress, s, k)
    if hasattr(stress, "_as_stress"):
        return stress._as_stress(strength, s, k)
    return _reliability(strength, stress, s, k)


@by_name
@numeric
def _reliability(strength: Any, stress: Any, s: int, k: int) -> Array:
    strength, stress = _frozen(strength, "strength"), _frozen(stress, "stress")
    s, k = check_whole("s", s), check_whole("k", k)
    if s > k:
        raise ValueError(f"s must be at most k; got s = {s} and k = {k}.")
    if not (isinstance(strength, Curves) and isinstance(stress, Curves)):
        from scipy.integrate import quad_vec

        def holds(u: float) -> Array:
            return special.betainc(s, k - s + 1, strength.sf(stress.isf(u)))

        return quad_vec(holds, 0.0, 1.0, epsabs=1e-13, epsrel=1e-10, norm="max")[0]
    if k > 1:  # the system holds as long as its s-th strongest component does
        strength = Curves(OrderStatistic(strength.family, k - s + 1, k), strength.params)
    swap = strength.family.discrete and not stress.family.discrete  # a sum has no jumps to resolve
    outer, inner, tail = (strength, stress, "logcdf") if swap else (stress, strength, "logsf")
    family, measure = definition_of(inner.family), outer._measure
    chain = family.chain
    same = chain.support is measure.chain.support and not (family.discrete or outer.family.discrete)

    def weight(points: Points, *args: Array) -> tuple[Array, Array]:
        values = dict(zip(inner.params, args))
        if same:  # times beyond the range of floats still count
            size = chain.standard(NUMPY, tail, chain.run(NUMPY, points.z, values)[0], values)
            return 1.0, np.where(points.z < np.inf, np.fmax(size, -np.inf), -np.inf)
        size = np.fmax(family.evaluate(NUMPY, tail, points.x, values), -np.inf)
        return 1.0, size if swap else np.where(points.x < family.support.upper, size, -np.inf)

    return np.minimum(number(measure.total(weight, *inner.params.values(), smooth=not family.discrete)), 1.0)


def extreme_table(
    law: "FrozenLaw | bl.Family",
    sizes: ArrayLike = (1, 2, 5, 10, 20, 50, 100),
    probabilities: ArrayLike = (0.01, 0.05, 0.1, 0.5, 0.9, 0.95, 0.99),
    extreme: Literal["min", "max"] = "min",
) -> "pd.DataFrame":
    """Tabulate quantiles of the smallest or the largest of n independent draws.

    Parameters
    ----------
    law : Law or SciPy frozen law
        With one value for each parameter. A family without parameters, such as ``bl.Uniform``, also serves.
    sizes : sequence of int
        The numbers of draws.
    probabilities : sequence of float
        The probabilities that the extreme is at most the tabulated value.
    extreme : {"min", "max"}

    Returns
    -------
    pandas.DataFrame
        A row for each size ``n`` and a column for each probability ``p``.
    """
    law, p = _frozen(law, "law"), floats(probabilities).ravel()
    n = np.array([check_whole("Each size", size) for size in np.ravel(sizes).tolist()])
    if extreme not in ("min", "max"):
        raise ValueError(f"extreme is 'min' or 'max'; got {extreme!r}.")
    if not np.all((p >= 0) & (p <= 1)):
        raise ValueError(f"probabilities lie between 0 and 1; got {probabilities!r}.")
    if np.ndim(law.ppf(0.5)):
        raise ValueError("An extreme table needs a law with one value for each parameter, not arrays.")
    with quiet():
        log_share = (np.log1p(-p) if extreme == "min" else np.log(p)) / n[:, None]
        share, rest = np.exp(log_share), -np.expm1(log_share)
        below, above = (rest, share) if extreme == "min" else (share, rest)
        values = np.where(below <= 0.5, law.ppf(below), law.isf(above))
    return pd.DataFrame(values, index=pd.Index(n, name="n"), columns=pd.Index(p, name="p"))
