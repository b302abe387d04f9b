"""The public face of a family: its parameters, frozen laws and the PyMC entry points."""

import inspect
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import lru_cache, partial, wraps
from inspect import Parameter
from types import MethodType
from typing import TYPE_CHECKING, Any, Literal, Protocol, Self

import numpy as np
from numpy.typing import ArrayLike

from .._forward import forward
from .._named import by_name
from .definition import Definition

if TYPE_CHECKING:
    import sympy
    from pytensor.tensor import TensorVariable

    import bayeslife as bl

type Method = Callable[..., Any]
type Value = ArrayLike | TensorVariable
type Function = Literal["cdf", "pdf", "sf", "hazard"]


class _Defined[D: Definition](Protocol):
    @property
    def _definition(self) -> D: ...


def definition_of[D: Definition](family: _Defined[D]) -> D:
    """Return the `Definition` behind a family. All code but the user's works with that."""
    return family._definition


def _with_names(method: Method, default: object, other_keywords: bool, names: tuple[str, ...]) -> Method:
    """Return the method with a signature that names these parameters, for ``help`` and the Tab key."""
    signature = inspect.signature(method)
    declared = signature.parameters.values()
    slot = next(p for p in declared if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
    kind = Parameter.POSITIONAL_OR_KEYWORD if slot.kind == slot.VAR_POSITIONAL else Parameter.KEYWORD_ONLY
    kept = [p for p in declared if p.kind != p.VAR_POSITIONAL]
    kept = kept if other_keywords else [p for p in kept if p.kind != p.VAR_KEYWORD]
    try:
        own = [Parameter(name, kind, default=default, annotation=slot.annotation) for name in names]
        signature = signature.replace(parameters=sorted([*kept, *own], key=lambda p: p.kind))
    except ValueError:  # a name is no identifier, or is that of another argument
        return method

    @wraps(method)
    def named(*args: Any, **kwargs: Any) -> Any:
        return method(*args, **kwargs)

    named.__signature__ = signature  # type: ignore[attr-defined]
    return named


def names_parameters[F](default: object = Parameter.empty, other_keywords: bool = False) -> Callable[[F], F]:
    """Decorate a method whose ``*args``, or else its ``**kwargs``, stand for the instance's parameters.

    Each is shown with the ``default``. With ``other_keywords``, the ``**kwargs`` are still shown after them.
    """

    def decorate(method: Any) -> Any:
        for_names = lru_cache(maxsize=256)(partial(_with_names, method, default, other_keywords))
        return PerInstance(lambda instance: MethodType(for_names(instance.parameter_names), instance), method)

    return decorate


class PerInstance:
    """An attribute that is computed from the instance when it is read, and has a fixed value on the class."""

    def __init__(self, compute: Callable[[Any], object], on_class: object = None) -> None:
        self._compute, self._on_class = compute, on_class

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self._on_class if instance is None else self._compute(instance)


CALL_SIGNATURE = PerInstance(lambda instance: inspect.signature(instance.__call__))


@dataclass(frozen=True, eq=False, repr=False)
class BaseFamily:
    """The part shared by families of single lifetimes and of pairs."""

    _definition: Definition
    name: str = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "name", self._definition.name)

    def __init_subclass__(cls) -> None:
        """Give each instance its own docstring, and leave the class's as it is."""
        cls.__doc__ = PerInstance(partial(forward, "help_text"), cls.__doc__)  # type: ignore[assignment]

    @property
    def source(self) -> str:
        """Where the family comes from."""
        return self._definition.source

    @property
    def parameter_names(self) -> tuple[str, ...]:
        """The names of the free parameters, in order."""
        return self._definition.parameter_names

    @property
    def support(self) -> tuple[float, float]:
        """The smallest and the largest possible time."""
        support = self._definition.support
        return support.lower, support.upper

    @property
    def has_scale(self) -> bool:
        """Whether the family can follow a change of the unit of time. If not, a fit depends on the unit."""
        units, parameters = self._definition.units, self._definition.parameters
        if self.support == (-np.inf, np.inf):  # the unit of time is in a location and in a width
            return bool(units) and any(p.dimension > 0 and p.positive for p in parameters)
        return bool(units) and self.support == (0.0, np.inf) and not self.discrete

    @property
    def discrete(self) -> bool:
        """Whether lifetimes are whole numbers: the floor of a continuous lifetime."""
        return self._definition.discrete

    @property
    def causes(self) -> tuple[str, ...]:
        """The labels of the family's competing risks, in order; empty if it has none."""
        return self._definition.chain.causes

    @names_parameters(default=..., other_keywords=True)
    def fix(self, **values: float) -> Self:
        """Return the sub-family in which some parameters are held at given numbers.

        Parameters
        ----------
        **values : float
            The fixed parameters, by name, or as ``shape``, ``scale`` or ``rate``.
        """
        return type(self)(self._definition.fix(values)) if values else self

    @names_parameters(default=...)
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
        return type(self)(self._definition.rename(name, order, names))

    @names_parameters(other_keywords=True)
    def __call__(
        self, name: str, /, *args: Value, observed: "ArrayLike | None" = None, **kwargs: object
    ) -> "TensorVariable":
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
        """
        return forward("variable", self, name, *self._definition.split(args, kwargs), observed)

    @names_parameters(other_keywords=True)
    def dist(self, *args: Value, **kwargs: object) -> "TensorVariable":
        """Return an unnamed PyMC variable, for ``pm.logp``, ``pm.draw``, ``pm.Censored`` and the like.

        Parameters
        ----------
        *args, **kwargs
            The parameters, and ``shape`` or ``size``.
        """
        return forward("variable", self, None, *self._definition.split(args, kwargs), None)

    def freeze(self, *args: ArrayLike, **kwargs: ArrayLike) -> "bl.Law | bl.PairLaw":
        """Return the NumPy law with these parameters."""
        raise NotImplementedError

    def symbolic(self, function: Function = "cdf") -> "sympy.Expr":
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
        return forward("expression", self._definition, function)

    def latex(self, function: Function = "cdf") -> str:
        """Return the formula of `symbolic` as LaTeX, for use in mathematics mode.

        Parameters
        ----------
        function : {"cdf", "pdf", "sf", "hazard"}
        """
        return forward("as_latex", self._definition, function)

    def _repr_latex_(self) -> str | None:
        try:
            return forward("displayed_formula", self._definition)
        except (ImportError, NotImplementedError):
            return None

    __signature__ = CALL_SIGNATURE

    def __eq__(self, other: object) -> bool:
        return isinstance(other, BaseFamily) and self._definition.key == definition_of(other).key

    def __hash__(self) -> int:
        return hash(self._definition.key)

    def __reduce__(self) -> tuple[Any, ...]:
        return forward, ("rebuild", self._definition.recipe)

    def __repr__(self) -> str:
        return repr(self._definition)


@dataclass(frozen=True, eq=False, repr=False)
class Family(BaseFamily):
    """A family of lifetime laws.

    Call it inside a ``pm.Model`` like any PyMC distribution, `freeze` it to a NumPy law, or pass it to
    `estimate`, `fit` and `compare`. Families come from `family`, `baseline` and ``bayeslife.generators``.

    Attributes
    ----------
    name : str
        Its name in tables and plots.
    """

    @names_parameters()
    @by_name
    def freeze(self, *args: ArrayLike, **kwargs: ArrayLike) -> "bl.Law":
        """Return the NumPy law with these parameters.

        Parameters
        ----------
        *args, **kwargs : float or array_like
            The parameters, by position or by name. Arrays broadcast. DataArrays, such as posterior
            draws, do so by name, and the law's methods then return their dimensions.

        Raises
        ------
        ValueError
            If a parameter breaks its constraint.
        """
        return forward("Law", self, self._definition.bind(args, kwargs))
