"""The definition of a family: its parameters, its formulas, and the recipe that rebuilds it."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._text import suggest
from ..numerics.namespace import Array, Namespace
from .chains.chain import Chain
from .domains import Parameter, Support
from .form import TIME, Argument, Form, ScaleExponent, Values

Recipe = list[Any]
"""Plain JSON that rebuilds a family: an operation's name, then its arguments. See ``recipes.py``."""


@dataclass(frozen=True, eq=False, repr=False)
class Definition:
    """What stands behind a public family. Generators transform it, and the later layers compute with it."""

    name: str
    parameters: tuple[Parameter, ...]
    chain: Chain
    recipe: Recipe
    source: str = ""
    discrete: bool = False

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        return tuple(parameter.name for parameter in self.parameters)

    @cached_property
    def key(self) -> str:
        """The recipe as text. Two families are equal if their keys are."""
        return json.dumps(self.recipe)

    @property
    def support(self) -> Support:
        return self.chain.support

    @property
    def form(self) -> Form:
        """The chain as the later layers see it: its functions, without its steps."""
        return self.chain

    @property
    def follows_knots(self) -> bool:
        """Whether its only unit of time is that of its knots."""
        return self.chain.follows_knots and not self.discrete

    @property
    def targets(self) -> Mapping[str, tuple[str, ...]]:
        """The shifts that a formula can name, each with the shifts that then get coefficients."""
        return self.chain.targets

    def absorbers(self, target: str) -> dict[str, ScaleExponent]:
        """Return the parameters that can stand in for a shift; none if the family is not closed under it."""
        return self.chain.absorbers(target)

    @property
    def units(self) -> dict[str, ScaleExponent]:
        """The parameters that carry the unit of time."""
        return self.absorbers(TIME)

    @property
    def roles(self) -> dict[str, str]:
        """The ``"scale"`` or the ``"rate"``, and the ``"shape"`` if it is the only one; also of parts."""
        roles = {}
        if len(self.units) == 1:
            [(name, unit)] = self.units.items()
            if not unit.by and abs(unit.power) == 1 and not self.parameter(name).real:
                roles["scale" if unit.power > 0 else "rate"] = name
        if inherited := {p.role: p.name for p in self.parameters if p.role}:
            return inherited | roles
        unitless = [p for p in self.parameters if p.name not in self.units and not p.dimension]
        others = [p.name for p in unitless if not p.bounded]
        return roles | ({"shape": others[0]} if len(others) == 1 else {})

    def role_of(self, name: str) -> str:
        """Return "shape", "scale" or "rate" for a parameter whose name does not say so; otherwise ""."""
        roles = (role for role, holder in self.roles.items() if holder == name and role != name)
        return next(roles, "").partition("_")[0]

    def parameter(self, name: str) -> Parameter:
        return self.parameters[self.parameter_names.index(name)]

    def substitute(self, changes: Mapping[str, Argument]) -> Self:
        """Rename parameters in the formulas, or replace them by numbers."""
        return replace(self, chain=self.chain.substitute(changes))

    def fix(self, given: Mapping[str, float]) -> Self:
        """Hold some parameters, given by name or by role, at numbers."""
        names = self.parameter_names
        values = {key if key in names else self.roles.get(key, key): value for key, value in given.items()}
        if len(values) < len(given):
            raise TypeError(f"{self!r} was given one parameter twice, among {', '.join(given)}.")
        self._check_names(values)
        held = [p for p in self.parameters if p.name in values]
        fixed = {p.name: float(p.check(values[p.name], self.name)) for p in held}
        if not fixed:
            return self
        return replace(
            self.substitute(fixed),
            name=f"{self.name}[{', '.join(f'{name}={value:g}' for name, value in fixed.items())}]",
            parameters=tuple(p for p in self.parameters if p.name not in fixed),
            recipe=["fix", self.recipe, fixed],
        )

    def rename(self, name: str | None, order: Sequence[str] | None, names: Mapping[str, str]) -> Self:
        """Give the family another name, and rename or reorder its parameters."""
        self._check_names(names)
        renamed = [replace(p, name=names.get(p.name, p.name)) for p in self.parameters]
        by_name = {p.name: p for p in renamed}
        order = list(by_name if order is None else order)
        if len(by_name) < len(renamed) or sorted(order) != sorted(by_name):
            raise ValueError(
                f"Parameter names must be distinct, and order must list each: {[p.name for p in renamed]}."
            )
        return replace(
            self.substitute(names),
            name=name or self.name,
            parameters=tuple(by_name[key] for key in order),
            recipe=["rename", self.recipe, name, order, names],
        )

    def _check_names(self, given: Iterable[str]) -> None:
        for name in given:
            if name not in self.parameter_names:
                raise TypeError(f"{self!r} has no parameter {name!r}.{suggest(name, self.parameter_names)}")

    def split(self, args: Sequence[Any], kwargs: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Separate the parameters, put in order, from other keywords."""
        names = self.parameter_names
        given = dict(zip(names, args))
        if len(args) > len(names) or given.keys() & kwargs.keys():
            raise TypeError(f"{self!r} was given too many parameters, or one of them twice.")
        given |= kwargs
        if missing := [name for name in names if name not in given]:
            raise TypeError(f"{self!r} needs {', '.join(missing)}; got {', '.join(given) or 'nothing'}.")
        return {name: given.pop(name) for name in names}, given

    def bind(self, args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, np.ndarray]:
        """Return the parameters of a call by name, as arrays, or say which constraint they break."""
        self._check_names(kwargs)
        given, _ = self.split(args, kwargs)
        values = {p.name: p.check(given[p.name], self.name) for p in self.parameters}
        np.broadcast_shapes(*(value.shape for value in values.values()))
        self.chain.check(values)
        return values

    def evaluate(self, xp: Namespace, name: str, x: Array, values: Values) -> Array:
        """Return ``logpdf`` (the log mass, if discrete), ``logcdf``, ``logsf`` or ``loghazard`` anywhere."""
        form = self.chain
        if not self.discrete:
            return form.anywhere(xp, name, x, values)
        whole = xp.floor(x)
        if name in ("logcdf", "logsf"):
            return form.anywhere(xp, name, whole + 1.0, values)
        possible = (whole >= x) & (x >= 0) & (x < np.inf)
        low = xp.where(possible & (x > 0), whole, 1.0)
        first = form.inside(xp, "logcdf", xp.constant(1.0), values)
        mass = xp.where(possible, xp.where(x > 0, form.between(xp, low, low + 1.0, values), first), -np.inf)
        if name == "loghazard":
            return xp.where(possible, mass - form.anywhere(xp, "logsf", whole, values), -np.inf)
        return mass

    def quantile(self, xp: Namespace, odds: Array, values: Values) -> Array:
        """Return the time at which log(F / S) equals ``odds``; a whole number, if discrete."""
        x = self.chain.quantile(xp, odds, values)
        # The smallest k with k + 1 >= x; the margin keeps ppf(cdf(k)) at k despite rounding.
        return xp.maximum(-xp.floor(1.0 - x * (1 - 1e-13)), 0.0) if self.discrete else x

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameter_names)})"
