"""Dimensions by name, for frozen laws: xarray arguments become plain arrays, and the result is labelled.

All arithmetic stays in NumPy. A call that has no xarray in it passes straight through.
"""

import inspect
from collections.abc import Callable
from functools import wraps
from typing import Any, Self, cast

import numpy as np

from ._lazy import xr

DRAWS = ("chain", "draw", "sample")  # ArviZ stacks the first two as the last
_NOT_BROADCAST = ("size", "random_state", "data", "pairs")  # arguments
_PAIRED = ("xy", "uv")  # arguments whose last axis holds the two members


class Named:
    """A law whose public methods all work `by_name`."""

    _shape: tuple[int, ...]
    _axes: Any = None  # if the parameters came with dimensions, a blank DataArray that has them

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, member in list(vars(cls).items()):
            if inspect.isfunction(member) and not name.startswith("_"):
                setattr(cls, name, by_name(member))

    def _mapped(self, function: Callable[[Any], np.ndarray]) -> Self:
        """Return the law without dimensions, and with a function applied to each of its arrays."""
        raise NotImplementedError


def by_name[F: Callable[..., Any]](function: F) -> F:
    """Let a function of laws and arrays broadcast DataArrays by name, and return their dimensions."""

    @wraps(function)
    def wrapped(*args: Any, **kwargs: Any) -> Any:
        for value in (*args, *kwargs.values()):
            if value._axes is not None if isinstance(value, Named) else hasattr(value, "coords"):
                return _call(function, args, kwargs)
        return function(*args, **kwargs)

    return cast(F, wrapped)


def _call(function: Callable[..., Any], args: tuple[Any, ...], kwargs: dict[str, Any]) -> Any:
    names = [p.name for p in inspect.signature(function).parameters.values() if p.kind < p.VAR_POSITIONAL]
    given = dict(zip([*names, *(f"dim_{i}" for i in range(len(args)))], args)) | kwargs
    arrays, is_positional = _with_dimensions(given)
    axes = _common_axes(arrays)
    adds_rows = function.__name__ == "loglik" and axes.ndim and axes.dims[-1] in DRAWS
    dims = [*axes.dims, "row"] if adds_rows else [*axes.dims]
    plain = [_plain(value, arrays[name], dims) if name in arrays else value for name, value in given.items()]
    result = function(*plain[: len(args)], **dict(zip(kwargs, plain[len(args) :])))
    if is_positional or not axes.ndim:
        return result
    return _labelled(result, axes, function.__name__, getattr(args[0], "labels", ()))


def _with_dimensions(given: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    """Return the arguments that have dimensions, aligned, and whether any other adds axes by position.

    A plain vector that does not go with the last dimension gets one of its own.
    """
    found = {k: v._axes if isinstance(v, Named) else v for k, v in given.items() if k not in _NOT_BROADCAST}
    arrays = {name: value for name, value in found.items() if isinstance(value, xr.DataArray)}
    arrays |= {k: v.rename({v.dims[-1]: "_pair"}) for k, v in arrays.items() if k in _PAIRED and v.ndim}
    aligned = dict(zip(arrays, xr.align(*arrays.values(), join="inner", exclude=[*DRAWS, "_pair"])))
    if any(aligned[name].shape != array.shape for name, array in arrays.items()):
        raise ValueError("These arrays have different labels on one dimension. Select the same ones in each.")
    axes, is_positional = _common_axes(aligned), given.get("size") is not None
    for name in [name for name in found if name not in arrays]:
        value, is_law, last = given[name], isinstance(given[name], Named), ["_pair"] * (name in _PAIRED)
        shape = value._shape if is_law else np.shape(value)[: np.ndim(value) - len(last)]
        fits = len(shape) <= axes.ndim and all(n in (1, m) for n, m in zip(shape[::-1], axes.shape[::-1]))
        by_chance = axes.dims[-2:] == DRAWS[:2] and shape != (1,)  # there may be as many times as draws
        if len(shape) == 1 and not is_law and axes.ndim and (by_chance or not fits):
            dim, values = {"x": "time", "t": "time", "xy": "point"}.get(name, name), np.asarray(value)
            aligned[name] = xr.DataArray(values, {} if last else {dim: values}, [dim, *last])
        else:
            is_positional |= not fits
    return aligned, is_positional


def _common_axes(arrays: dict[str, Any]) -> Any:
    """Return a blank DataArray with the dimensions and the labels of all the arrays."""
    sizes = {dim: size for array in arrays.values() for dim, size in array.sizes.items() if dim != "_pair"}
    coords = [array.coords.to_dataset().drop_dims("_pair", errors="ignore") for array in arrays.values()]
    merged = xr.merge(coords, compat="minimal", join="override").coords
    return xr.DataArray(np.broadcast_to(0.0, [*sizes.values()]), merged, [*sizes])


def _plain(value: Any, array: Any, dims: list[str]) -> Any:
    """Return a law or an array in NumPy, with an axis for each of ``dims``."""
    if not isinstance(value, Named):
        return array.variable.set_dims([*dims, "_pair"] if "_pair" in array.dims else dims).values

    def laid_out(values: Any) -> np.ndarray:
        own = value._axes.copy(data=np.broadcast_to(values, value._shape))
        return own.reindex_like(array).variable.set_dims(dims).values

    return value._mapped(laid_out)


def _labelled(result: Any, axes: Any, name: str, causes: tuple[str, ...]) -> Any:
    """Give the dimensions to a law, or to arrays. Any further axes are of rows, rates, causes or members."""
    if isinstance(result, tuple):
        return tuple(_labelled(part, axes, name, causes) for part in result)
    if isinstance(result, Named):
        result._axes = axes
    if not isinstance(result, np.ndarray):
        return result
    further, last = result.shape[axes.ndim :], dict[str, Any]()
    if len(further) == 2:
        last = dict.fromkeys(["rate", "other_rate"], (1, 2, 3))
    elif further and name == "loglik":
        last = {"row": range(*further)}
    elif further:
        last = {"cause": causes} if causes else {"member": (1, 2)}
    values = np.broadcast_to(result, axes.shape + further).copy()
    labelled = xr.DataArray(values, axes.coords, [*axes.dims, *last], name=name)
    return labelled.assign_coords({dim: [*labels] for dim, labels in last.items()})
