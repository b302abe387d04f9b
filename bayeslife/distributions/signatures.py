"""Signatures that name a family's own parameters, for ``help`` and for completion with Tab."""

import inspect
from collections.abc import Callable
from functools import lru_cache, wraps
from inspect import Parameter
from types import MethodType
from typing import Any, cast

type Method = Callable[..., Any]


class _NamedMethod:
    """A method whose signature, on an instance, shows that instance's ``parameter_names``."""

    def __init__(self, method: Method, default: object, other_keywords: bool) -> None:
        self._method, self._default, self._other_keywords = method, default, other_keywords
        self._for_names = lru_cache(maxsize=256)(self._with_names)

    def __get__(self, instance: Any, owner: type | None = None) -> Method:
        if instance is None:
            return self._method
        return MethodType(self._for_names(instance.parameter_names), instance)

    def _with_names(self, names: tuple[str, ...]) -> Method:
        method, signature = self._method, inspect.signature(self._method)
        declared = signature.parameters.values()
        slot = next(p for p in declared if p.kind in (p.VAR_POSITIONAL, p.VAR_KEYWORD))
        kind = Parameter.POSITIONAL_OR_KEYWORD if slot.kind == slot.VAR_POSITIONAL else Parameter.KEYWORD_ONLY
        kept = [p for p in declared if p.kind != p.VAR_POSITIONAL]
        kept = kept if self._other_keywords else [p for p in kept if p.kind != p.VAR_KEYWORD]
        try:
            own = [Parameter(name, kind, default=self._default, annotation=slot.annotation) for name in names]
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
    return cast(Any, lambda method: _NamedMethod(method, default, other_keywords))


class PerInstance:
    """An attribute that is computed from the instance when it is read, and has a fixed value on the class."""

    def __init__(self, compute: Callable[[Any], object], on_class: object = None) -> None:
        self._compute, self._on_class = compute, on_class

    def __get__(self, instance: Any, owner: type | None = None) -> Any:
        return self._on_class if instance is None else self._compute(instance)


CALL_SIGNATURE = PerInstance(lambda instance: inspect.signature(instance.__call__))
