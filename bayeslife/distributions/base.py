"""What every family has: named parameters, a recipe that rebuilds it, and the PyMC entry points."""

import json
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Self

import numpy as np

from .._forward import forward
from .._text import suggest
from .chains.chain import Chain
from .domains import Parameter
from .form import TIME, Argument, Form, ScaleExponent

Recipe = list[Any]
"""Plain JSON that rebuilds a family: an operation's name, then its arguments. See ``recipes.py``."""


@dataclass(frozen=True, eq=False, repr=False)
class BaseFamily:
    """The part shared by families of single lifetimes and of pairs."""

    name: str
    _parameters: tuple[Parameter, ...]
    _form: Form
    _recipe: Recipe
    source: str = field(default="", kw_only=True)

    @cached_property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the free parameters, in order."""
        return tuple(parameter.name for parameter in self._parameters)

    @property
    def support(self) -> tuple[float, float]:
        """The smallest and the largest possible time."""
        return self._form.support.lower, self._form.support.upper

    @property
    def has_scale(self) -> bool:
        """Whether the family can follow a change of the unit of time. If not, a fit depends on the unit."""
        if self.support == (-np.inf, np.inf):  # the unit of time is in a location and in a width
            return bool(self._units) and any(p.dimension > 0 and p.positive for p in self._parameters)
        return bool(self._units) and self.support == (0.0, np.inf) and not self.discrete

    @property
    def _follows_knots(self) -> bool:
        """Whether its only unit of time is that of its knots."""
        return isinstance(self._form, Chain) and self._form.follows_knots and not self.discrete

    @property
    def discrete(self) -> bool:
        """Whether lifetimes are whole numbers."""
        return False

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of the family's competing risks, in order; empty if it has none."""
        return self._form.causes

    @property
    def _units(self) -> dict[str, ScaleExponent]:
        """The parameters that carry the unit of time."""
        return self._absorbers(TIME)

    @property
    def _chain(self) -> Chain:
        """The law as a chain, which generators extend and frozen laws integrate."""
        assert isinstance(self._form, Chain)
        return self._form

    @property
    def _targets(self) -> Mapping[str, tuple[str, ...]]:
        return self._form.targets

    def _absorbers(self, target: str) -> dict[str, ScaleExponent]:
        return self._form.absorbers(target)

    def _shifted(self, target: str, parameter: Parameter, recipe: Recipe) -> Self:
        form = self._form.shifted(target, parameter.name)
        return replace(self, _parameters=(*self._parameters, parameter), _form=form, _recipe=recipe)

    @property
    def _roles(self) -> dict[str, str]:
        """The ``"scale"`` or the ``"rate"``, and the ``"shape"`` if it is the only one; also of parts."""
        roles = {}
        if len(self._units) == 1:
            [(name, unit)] = self._units.items()
            if not unit.by and abs(unit.power) == 1 and not self._parameter(name).real:
                roles["scale" if unit.power > 0 else "rate"] = name
        if inherited := {p.role: p.name for p in self._parameters if p.role}:
            return inherited | roles
        others = [
            p.name for p in self._parameters if p.name not in self._units and not (p.bounded or p.dimension)
        ]
        return roles | ({"shape": others[0]} if len(others) == 1 else {})

    def _role_of(self, name: str) -> str:
        """Return "shape", "scale" or "rate" for a parameter whose name does not say so; otherwise ""."""
        keys = (key for key, own in self._roles.items() if own == name != key)
        return next(keys, "").partition("_")[0]

    def _parameter(self, name: str) -> Parameter:
        return self._parameters[self.parameter_names.index(name)]

    def fix(self, **values: float) -> Self:
        """Return the sub-family in which some parameters are held at given numbers.

        Parameters
        ----------
        **values : float
            The fixed parameters, by name, or as ``shape``, ``scale`` or ``rate``.
        """
        given, names = values, self.parameter_names
        values = {key if key in names else self._roles.get(key, key): value for key, value in given.items()}
        if len(values) < len(given):
            raise TypeError(f"{self!r} was given one parameter twice, among {', '.join(given)}.")
        self._check_names(values)
        fixed = {
            p.name: float(p.check(values[p.name], self.name)) for p in self._parameters if p.name in values
        }
        if not fixed:
            return self
        return replace(
            self._substitute(fixed),
            name=f"{self.name}[{', '.join(f'{name}={value:g}' for name, value in fixed.items())}]",
            _parameters=tuple(p for p in self._parameters if p.name not in fixed),
            _recipe=["fix", self._recipe, fixed],
        )

    def rename(self, name: str | None = None, /, *, order: Sequence[str] | None = None, **names: str) -> Self:
        """Return the same family under another name, or with its parameters renamed or reordered.

        Parameters
        ----------
        name : str, optional
            The family's name in tables and plots.
        order : sequence of str, optional
            All the new parameter names, in the order wanted.
        **names : str
            ``old="new"`` for each parameter to rename.
        """
        self._check_names(names)
        renamed = [replace(p, name=names.get(p.name, p.name)) for p in self._parameters]
        by_name = {p.name: p for p in renamed}
        order = list(by_name if order is None else order)
        if len(by_name) < len(renamed) or sorted(order) != sorted(by_name):
            raise ValueError(
                f"Parameter names must be distinct, and order must list each: {[p.name for p in renamed]}."
            )
        return replace(
            self._substitute(names),
            name=name or self.name,
            _parameters=tuple(by_name[key] for key in order),
            _recipe=["rename", self._recipe, name, order, names],
        )

    def __call__(self, name: str, /, *args: Any, observed: Any = None, **kwargs: Any) -> Any:
        """Add a ``pm.CustomDist`` of this family to the current PyMC model.

        Parameters
        ----------
        name : str
            The variable's name.
        *args, **kwargs
            The parameters, as numbers or tensors that broadcast, and PyMC's own options such as ``dims``
            and ``shape``.
        observed : array_like, Lifetimes or Pairs, optional
            Censoring, late entry and counts enter the variable's own ``logp``, one term for each row.

        Returns
        -------
        TensorVariable
        """
        return forward("variable", self, name, *self._split(args, kwargs), observed)

    def dist(self, *args: Any, **kwargs: Any) -> Any:
        """Return an unnamed PyMC variable, for ``pm.logp``, ``pm.draw``, ``pm.Censored`` and the like.

        Parameters
        ----------
        *args, **kwargs
            The parameters, and ``shape`` or ``size``.

        Returns
        -------
        TensorVariable
        """
        return forward("variable", self, None, *self._split(args, kwargs), None)

    def freeze(self, *args: Any, **kwargs: Any) -> Any:
        """Return the NumPy law with these parameters."""
        raise NotImplementedError

    def symbolic(self, function: str = "cdf") -> Any:
        """Return a function of the family as a SymPy expression. This needs the ``latex`` extra.

        Parameters
        ----------
        function : {"cdf", "pdf", "sf", "hazard"}

        Returns
        -------
        sympy.Expr
            In symbols named like the parameters, and ``x`` (for pairs, ``x_1`` and ``x_2``). It holds inside
            the support.
        """
        return forward("expression", self, function)

    def latex(self, function: str = "cdf") -> str:
        """Return the formula of `symbolic` as LaTeX, for use in mathematics mode.

        Parameters
        ----------
        function : {"cdf", "pdf", "sf", "hazard"}
        """
        return forward("as_latex", self, function)

    def _repr_latex_(self) -> str | None:
        try:
            return forward("displayed_formula", self)
        except (ImportError, NotImplementedError):
            return None

    def _substitute(self, changes: Mapping[str, Argument]) -> Self:
        return replace(self, _form=self._form.substitute(changes))

    def _check_names(self, given: Mapping[str, Any]) -> None:
        for name in given:
            if name not in self.parameter_names:
                raise TypeError(f"{self!r} has no parameter {name!r}.{suggest(name, self.parameter_names)}")

    def _split(self, args: Sequence[Any], kwargs: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, Any]]:
        """Separate the parameters, put in order, from other keywords."""
        names = self.parameter_names
        given = dict(zip(names, args))
        if len(args) > len(names) or given.keys() & kwargs.keys():
            raise TypeError(f"{self!r} was given too many parameters, or one of them twice.")
        given |= kwargs
        if missing := [name for name in names if name not in given]:
            raise TypeError(f"{self!r} needs {', '.join(missing)}; got {', '.join(given) or 'nothing'}.")
        return {name: given.pop(name) for name in names}, given

    def _values(self, args: Sequence[Any], kwargs: Mapping[str, Any]) -> dict[str, np.ndarray]:
        self._check_names(kwargs)
        given, _ = self._split(args, kwargs)
        values = {p.name: p.check(given[p.name], self.name) for p in self._parameters}
        np.broadcast_shapes(*(value.shape for value in values.values()))
        if isinstance(self._form, Chain):
            self._form.check(values)
        return values

    @cached_property
    def _key(self) -> str:
        return json.dumps(self._recipe)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseFamily) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)

    def __reduce__(self) -> tuple[Any, ...]:
        return forward, ("rebuild", self._recipe)

    def __repr__(self) -> str:
        return f"{self.name}({', '.join(self.parameter_names)})"


@dataclass(frozen=True, eq=False, repr=False)
class Family(BaseFamily):
    """A family of lifetime laws.

    Call it inside a ``pm.Model`` like any PyMC distribution, `freeze` it to a NumPy law, or pass it to
    `estimate`, `fit` and `compare`. Families come from `family`, `baseline` and ``bayeslife.generators``.

    Attributes
    ----------
    name : str
        Its name in tables and plots.
    source : str
        Where it comes from.
    """

    _whole: bool = field(default=False, kw_only=True)

    @property
    def discrete(self) -> bool:
        """Whether lifetimes are whole numbers: the floor of a continuous lifetime."""
        return self._whole

    def freeze(self, *args: Any, **kwargs: Any) -> Any:
        """Return the NumPy law with these parameters.

        Parameters
        ----------
        *args, **kwargs : float or array_like
            The parameters, by position or by name. Arrays broadcast.

        Returns
        -------
        Law

        Raises
        ------
        ValueError
            If a parameter breaks its constraint.
        """
        return forward("Law", self, self._values(args, kwargs))

    def _evaluate(self, xp: Any, name: str, x: Any, values: Mapping[str, Any]) -> Any:
        """Return ``logpdf`` (the log mass, if discrete), ``logcdf``, ``logsf`` or ``loghazard`` anywhere."""
        form = self._form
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

    def _quantile(self, xp: Any, odds: Any, values: Mapping[str, Any]) -> Any:
        x = self._form.quantile(xp, odds, values)
        # The smallest k with k + 1 >= x; the margin keeps ppf(cdf(k)) at k despite rounding.
        return xp.maximum(-xp.floor(1.0 - x * (1 - 1e-13)), 0.0) if self.discrete else x
