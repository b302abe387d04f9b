"""Generators: each turns a family into a richer one.

Below, G is the cdf of the base family and O = G / (1 - G) its odds.
"""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

from .._text import check_whole
from . import domains
from .base import Family
from .chains import maps
from .chains.chain import Chain
from .chains.links import BETA, GAMMA, HAZARD, ODDS, REVERSE
from .domains import Parameter, factor, shape
from .names import look_up


def fresh_name(name: str, taken: Any) -> str:
    """Return ``name``, or ``name_2``, ``name_3``, ... if it is taken."""
    candidates = (name if i == 1 else f"{name}_{i}" for i in range(1, len(taken) + 2))
    return next(candidate for candidate in candidates if candidate not in taken)


def continuous_base(base: Any, user: str, positive: bool = False) -> Family:
    """Return ``base`` as a continuous family of single lifetimes, or say why ``user`` cannot take it."""
    base = look_up(base)
    if not isinstance(base, Family) or base.discrete:
        raise TypeError(
            f"{user} applies to a continuous family of single lifetimes, which {base.name} is not."
        )
    if positive and base._form.support is not domains.POSITIVE:
        raise TypeError(f"{user} needs a family on (0, inf); {base.name} lives on {base._form.support}.")
    return base


def _generate(
    label: str,
    base: Family | str,
    own: list[Parameter],
    build: Callable[..., Chain],
    fixed: list[float | None],
    on_time: bool = False,
) -> Family:
    """Apply ``build(chain, *names)``. New parameters come first, or last if they act on time."""
    base = continuous_base(base, label, positive=on_time)
    names = [fresh_name(parameter.name, base.parameter_names) for parameter in own]
    new = tuple(replace(parameter, name=name) for parameter, name in zip(own, names))
    parameters = (*base._parameters, *new) if on_time else (*new, *base._parameters)
    result = Family(f"{label}({base.name})", parameters, build(base._chain, *names), [label, base._recipe])
    return result.fix(**{name: value for name, value in zip(names, fixed) if value is not None})


def _power(chain: Chain, a: str | float) -> Chain:
    return chain.to(REVERSE).then(maps.LOWER, a)


def _lehmann(chain: Chain, b: str | float) -> Chain:
    return chain.to(HAZARD).then(maps.RAISE, b)


def _odds_power(chain: Chain, b: str | float) -> Chain:
    return chain.to(ODDS).then(maps.STRETCH, b)


def Power(base: Family | str, a: float | None = None) -> Family:
    """Exponentiate the cdf: F = G^a.

    Parameters
    ----------
    base : Family or str
    a : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate("Power", base, [factor("a")], _power, [a])


def Lehmann(base: Family | str, b: float | None = None) -> Family:
    """Exponentiate the survival function: F = 1 - (1 - G)^b.

    Parameters
    ----------
    base : Family or str
    b : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate("Lehmann", base, [factor("b")], _lehmann, [b])


def Kum(base: Family | str, a: float | None = None, b: float | None = None) -> Family:
    """Apply the Kumaraswamy generator: F = 1 - (1 - G^a)^b.

    Parameters
    ----------
    base : Family or str
    a, b : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "Kum", base, [factor("a"), factor("b")], lambda chain, a, b: _lehmann(_power(chain, a), b), [a, b]
    )


def Beta(base: Family | str, a: float | None = None, b: float | None = None) -> Family:
    """Apply the beta generator: F = I_G(a, b), the regularised incomplete beta function.

    Parameters
    ----------
    base : Family or str
    a, b : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "Beta", base, [shape("a"), shape("b")], lambda chain, a, b: chain.to(ODDS).read_as(BETA, a, b), [a, b]
    )


def GammaG(base: Family | str, a: float | None = None) -> Family:
    """Apply the gamma generator: F = P(a, -log(1 - G)).

    Parameters
    ----------
    base : Family or str
    a : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate("GammaG", base, [factor("a")], lambda chain, a: chain.to(HAZARD).read_as(GAMMA, a), [a])


def MO(base: Family | str, c: float | None = None) -> Family:
    """Apply the Marshall-Olkin tilt: F = G / (G + c (1 - G)).

    Parameters
    ----------
    base : Family or str
    c : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate("MO", base, [factor("c")], lambda chain, c: chain.to(ODDS).then(maps.LOWER, c), [c])


def Transmuted(base: Family | str, a: float | None = None) -> Family:
    """Apply the quadratic transmutation: F = (1 + a) G - a G^2, for -1 <= a <= 1.

    Parameters
    ----------
    base : Family or str
    a : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "Transmuted",
        base,
        [Parameter("a", -1.0, 1.0, closed=True)],
        lambda chain, a: chain.to(ODDS).then(maps.TRANSMUTED, a),
        [a],
    )


def BurrX(base: Family | str, theta: float | None = None) -> Family:
    """Apply the Burr X generator: F = (1 - exp(-O^2))^theta.

    Parameters
    ----------
    base : Family or str
    theta : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "BurrX",
        base,
        [factor("theta")],
        lambda chain, theta: _power(_odds_power(chain, 2.0).read_as(HAZARD), theta),
        [theta],
    )


def OddBXII(base: Family | str, alpha: float | None = None, beta: float | None = None) -> Family:
    """Apply the odd Burr XII generator: F = 1 - (1 + O^beta)^-alpha.

    Parameters
    ----------
    base : Family or str
    alpha, beta : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "OddBXII",
        base,
        [shape("alpha"), shape("beta")],
        lambda chain, alpha, beta: _lehmann(_odds_power(chain, beta), alpha),
        [alpha, beta],
    )


def OddBIII(base: Family | str, alpha: float | None = None, beta: float | None = None) -> Family:
    """Apply the odd Burr III generator: F = (1 + O^-beta)^-alpha.

    Parameters
    ----------
    base : Family or str
    alpha, beta : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "OddBIII",
        base,
        [shape("alpha"), shape("beta")],
        lambda chain, alpha, beta: _power(_odds_power(chain, beta), alpha),
        [alpha, beta],
    )


def OddWeibull(base: Family | str, a: float | None = None, b: float | None = None) -> Family:
    """Apply the odd Weibull generator: F = 1 - exp(-a O^b).

    Parameters
    ----------
    base : Family or str
    a, b : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "OddWeibull",
        base,
        [factor("a"), shape("b")],
        lambda chain, a, b: _lehmann(_odds_power(chain, b).read_as(HAZARD), a),
        [a, b],
    )


def Poisson(base: Family | str, lam: float | None = None) -> Family:
    """Apply the Poisson generator: F = expm1(-lam G) / expm1(-lam), for any real lam.

    This is the minimum (lam > 0) or the maximum (lam < 0) of a zero-truncated Poisson number of lifetimes.
    At lam = 0 it is the base family.

    Parameters
    ----------
    base : Family or str
    lam : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "Poisson",
        base,
        [Parameter("lam", -math.inf, spread=5.0, wide=True)],
        lambda chain, lam: chain.to(ODDS).then(maps.POISSON, lam),
        [lam],
    )


def InvertedToppLeone(base: Family | str, beta: float | None = None) -> Family:
    """Apply the ITL generator: the cumulative hazard -log(1 - G) follows ITL(beta).

    Parameters
    ----------
    base : Family or str
    beta : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "InvertedToppLeone",
        base,
        [factor("beta")],
        lambda chain, beta: _lehmann(chain.to(HAZARD).then(maps.TOPP_LEONE).read_as(ODDS), beta),
        [beta],
    )


def ReversedToppLeone(base: Family | str, beta: float | None = None) -> Family:
    """Apply the ITL generator to the other tail: -log G follows ITL(beta).

    Parameters
    ----------
    base : Family or str
    beta : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "ReversedToppLeone",
        base,
        [factor("beta")],
        lambda chain, beta: _power(chain.to(REVERSE).then(maps.REVERSED_TOPP_LEONE).read_as(ODDS), beta),
        [beta],
    )


def Cure(base: Family | str, cure: float | None = None) -> Family:
    """Add a share that never fails: F = (1 - cure) G, for 0 < cure < 1.

    Parameters
    ----------
    base : Family or str
    cure : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "Cure",
        base,
        [Parameter("cure", 0.0, 1.0)],
        lambda chain, cure: chain.to(ODDS).then(maps.CURE, cure),
        [cure],
    )


def Scaled(base: Family | str, scale: float | None = None) -> Family:
    """Add a scale: F(x) = G(x / scale).

    Parameters
    ----------
    base : Family or str
    scale : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "Scaled",
        base,
        [domains.scale("scale")],
        lambda chain, scale: chain.first(maps.LOWER, scale),
        [scale],
        on_time=True,
    )


def PowerTime(base: Family | str, power: float | None = None) -> Family:
    """Transform time by a power: F(x) = G(x^power).

    Parameters
    ----------
    base : Family or str
    power : float, optional
        A number fixes the parameter; by default it is free.
    """
    return _generate(
        "PowerTime",
        base,
        [shape("power")],
        lambda chain, power: chain.first(maps.STRETCH, power),
        [power],
        on_time=True,
    )


def Unit(base: Family | str) -> Family:
    """Move a family onto (0, 1): the law of X / (1 + X).

    Parameters
    ----------
    base : Family or str
        A family on the positive half line.
    """
    base = continuous_base(base, "Unit", positive=True)
    chain = replace(base._chain, support=domains.UNIT)
    return Family(f"Unit({base.name})", base._parameters, chain, ["Unit", base._recipe])


def Discrete(base: Family | str) -> Family:
    """Count whole periods: the law of floor(X), with P(k) = S(k) - S(k + 1) for k = 0, 1, 2, ...

    Parameters
    ----------
    base : Family or str
        A family on the positive half line.
    """
    base = continuous_base(base, "Discrete", positive=True)
    return replace(
        base, name=f"Discrete({base.name})", _recipe=["Discrete", base._recipe], _whole=True, source=""
    )


def OrderStatistic(base: Family | str, k: int, n: int) -> Family:
    """Return the family of the k-th smallest of n independent lifetimes.

    Parameters
    ----------
    base : Family or str
        The family of one lifetime, whose parameters are kept.
    k, n : int
        The rank and the number of units, with 1 <= k <= n.
    """
    if not (isinstance(base, Family) and base.discrete):
        base = continuous_base(base, "OrderStatistic")
    n, k = check_whole("n", n), check_whole("k", k)
    if k > n:
        raise ValueError(f"k must be at most n; got k = {k} and n = {n}.")
    if k == 1:
        label, chain = "Minimum", _lehmann(base._chain, float(n))
    elif k == n:
        label, chain = "Maximum", _power(base._chain, float(n))
    else:
        label, chain = f"Rank{k}", base._chain.to(ODDS).read_as(BETA, float(k), float(n - k + 1))
    recipe = ["OrderStatistic", base._recipe, k, n]
    return replace(base, name=f"{label}({base.name}, {n})", _form=chain, _recipe=recipe, source="")


def Minimum(base: Family | str, n: int) -> Family:
    """Return the family of the first failure among n units: a series system.

    Parameters
    ----------
    base : Family or str
    n : int
    """
    return OrderStatistic(base, 1, n)


def Maximum(base: Family | str, n: int) -> Family:
    """Return the family of the last failure among n units: a parallel system.

    Parameters
    ----------
    base : Family or str
    n : int
    """
    return OrderStatistic(base, n, n)
