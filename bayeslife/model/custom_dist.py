"""Families as ``pm.CustomDist`` variables."""

import re
from collections.abc import Callable
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
import pymc as pm
import pytensor.tensor as pt
from pymc.distributions import transforms
from pymc.distributions.dist_math import check_icdf_parameters, check_icdf_value, check_parameters
from pymc.distributions.shape_utils import rv_size_is_none
from pymc.logprob.abstract import _icdf, _logccdf
from pytensor.graph import Constant, ancestors
from pytensor.graph.traversal import explicit_graph_inputs
from pytensor.raise_op import CheckAndRaise

from .._text import suggest
from ..data.containers import Data
from ..data.foreign import is_bare
from ..distributions.base import BaseFamily, Family, definition_of
from ..distributions.form import Values
from ..distributions.pairs import PairFamily
from ..flags import data as doubts, warn
from ..numerics.logspace import Array
from ..numerics.tensors import TENSOR
from .blocks import data_for, term
from .schemes import scheme_of

_OPTIONS = ("dims", "shape", "size", "initval", "total_size", "transform", "default_transform", "rng")
_OTHER_VALUE = (
    "This variable was made with observed=Lifetimes or Pairs, whose censoring and counts belong to their own "
    "times, so it cannot take another value. Make a new variable with observed=the other data."
)
_MADE_FROM: WeakKeyDictionary[type, tuple[BaseFamily, Data | None]] = WeakKeyDictionary()

type LogDensity = Callable[[Array, Values], Array]


def _floats(value: Any) -> Array:
    if isinstance(value, int | float):
        return TENSOR.constant(value)
    return pt.as_tensor_variable(value).astype("float64")


def _checked(family: BaseFamily, function: LogDensity, check: Any = check_parameters) -> Callable[..., Array]:
    """Turn ``function(value, values)`` into PyMC's form, with the parameters' constraints attached."""

    def wrapped(value: Array, *args: Array, **_: Any) -> Array:
        result = function(_floats(value), dict(zip(family.parameter_names, args)))
        conditions = [parameter.allows(arg) for parameter, arg in zip(definition_of(family).parameters, args)]
        message = ", ".join(parameter.constraint for parameter in definition_of(family).parameters)
        return check(result, *conditions, msg=message) if conditions else result

    return wrapped


class _OnPairs(transforms.Transform):
    """A transform of each member, with one Jacobian term for each pair."""

    ndim_supp = 1

    def __init__(self, each: Any) -> None:
        self.each, self.name = each, each.name

    def forward(self, value: Array, *inputs: Any) -> Array:
        return self.each.forward(value, *inputs)

    def backward(self, value: Array, *inputs: Any) -> Array:
        return self.each.backward(value, *inputs)

    def log_jac_det(self, value: Array, *inputs: Any) -> Array:
        return self.each.log_jac_det(value, *inputs).sum(axis=-1)


def _default_transform(family: BaseFamily) -> Any:
    lower, upper = family.support
    ends = tuple(end if np.isfinite(end) else None for end in (lower, upper))
    if family.discrete or ends == (None, None):
        return None
    each = transforms.log if ends == (0.0, None) else transforms.Interval(*ends)
    return _OnPairs(each) if isinstance(family, PairFamily) else each


def _register_tails(kind: type, family: Family) -> None:
    """Give the op what ``CustomDist`` has no argument for. These are the only private PyMC hooks we use."""

    def quantile(q: Array, values: Values) -> Array:
        return check_icdf_value(definition_of(family).quantile(TENSOR, pt.log(q) - pt.log1p(-q), values), q)

    logsf = _checked(family, lambda x, values: definition_of(family).evaluate(TENSOR, "logsf", x, values))
    icdf = _checked(family, quantile, check_icdf_parameters)
    _logccdf.register(kind)(lambda op, value, rng, size, *args, **_: logsf(value, *args))
    _icdf.register(kind)(lambda op, value, rng, size, *args, **_: icdf(value, *args))
    transforms._default_transform.register(kind)(lambda op, rv: _default_transform(family))


def _support_point(family: BaseFamily, rv: Array, size: Array, *args: Array) -> Array:
    """Return the median; with a cured share, the median of those who fail; for pairs, two typical times."""
    values = dict(zip(family.parameter_names, args))
    shape = pt.broadcast_shape(TENSOR.constant(0.0), *args) if rv_size_is_none(size) else tuple(size)
    if isinstance(family, PairFamily):
        times = definition_of(family).typical_times(TENSOR, values)
        return pt.stack([pt.full(shape, x) for x in times], axis=-1)
    single = definition_of(family)
    log_half = TENSOR.constant(-np.log(2.0)) + single.form.at_infinity(TENSOR, "logcdf", values)
    median = single.quantile(TENSOR, log_half - pt.log1mexp(log_half), values)
    return pt.full(shape, median).astype(rv.dtype)


def _observed_terms(family: BaseFamily, data: Data) -> LogDensity:
    """Return the ``logp`` of a PyMC variable observed as ``data``: `row_loglik` as a tensor."""
    blocks = scheme_of(data_for(family, data)).blocks(family)

    def logp(_: Array, values: Values) -> Array:
        result = pt.zeros(len(data), dtype="float64")
        for block in blocks:
            here = {
                name: value.reshape(())
                if all(value.broadcastable)
                else pt.broadcast_to(value, (len(data),))[block.rows]
                for name, value in values.items()
            }
            value = term(TENSOR, family, block.kind, [pt.constant(column) for column in block.columns], here)
            result = result[block.rows].inc(value * (block.weight * data.count[block.rows]))
        return result

    return logp


def _tied_to_data(terms: LogDensity, plain: LogDensity | None, times: np.ndarray) -> LogDensity:
    """Return a ``logp`` that uses the data's ``terms`` only for the data's own ``times``.

    Any other value gets ``plain`` if there is one, and else an error: its censoring is unknown.
    """

    def logp(x: Array, values: Values) -> Array:
        if isinstance(x, Constant) and np.array_equal(x.data, times):
            return terms(x, values)
        if plain is not None:
            return plain(x, values)
        if isinstance(x, Constant):
            raise ValueError(_OTHER_VALUE)
        same = pt.eq(x.size, times.size) & pt.eq(x, times).all()
        return CheckAndRaise(ValueError, _OTHER_VALUE)(terms(x, values), same)

    return logp


def _own_op(rv: Array, random: Callable[..., np.ndarray]) -> type:
    """Find the op that ``CustomDist`` made. Imputation and ``total_size`` wrap it in ops that PyMC shares."""
    kinds = (type(node.owner.op) for node in ancestors([rv]) if node.owner)
    return next(kind for kind in kinds if getattr(kind, "_random_fn", None) is random)


def variable(
    family: BaseFamily, name: str | None, given: dict[str, Any], options: dict[str, Any], observed: Any
) -> Array:
    """Return the family's ``CustomDist``: in the current model if it has a name, else free-standing."""
    for key in options.keys() - _OPTIONS:
        hint = suggest(key, (*family.parameter_names, *_OPTIONS))
        raise TypeError(f"{family!r} has no parameter or option {key!r}.{hint}")
    pair = isinstance(family, PairFamily)
    args = [_floats(value) for value in given.values()]

    def random(*values: Array, rng: np.random.Generator, size: tuple[int, ...] | None) -> np.ndarray:
        draws = family.freeze(*values).rvs(size=size, random_state=rng)
        return np.minimum(draws, 2.0**62).astype("int64") if family.discrete else np.asarray(draws)

    def logp(x: Array, values: Values) -> Array:
        if isinstance(family, PairFamily):
            if name is not None and family.singular and any(True for _ in explicit_graph_inputs([x])):
                warn(doubts.no_ties(name, family.name))  # some of x is free, and so about to be sampled
            return definition_of(family).logpdf(TENSOR, x, values)
        return definition_of(family).evaluate(TENSOR, "logpdf", x, values)

    terms: Callable[..., Array] = logp
    data = None
    if hasattr(observed, "n_observations"):
        data, observed = observed, np.asarray(observed)
        observed = np.floor(observed).astype("int64") if family.discrete else observed
        terms = _tied_to_data(_observed_terms(family, data), logp if is_bare(data) else None, observed)
    options = {
        "logp": _checked(family, terms),
        "random": random,
        "support_point": partial(_support_point, family),
        "signature": f"{','.join(['()'] * len(args))}->({'2' if pair else ''})",
        "dtype": "int64" if family.discrete else "float64",
        "class_name": re.sub(r"\W+", "_", family.name).strip("_"),
        **options,
    }
    if isinstance(family, Family):
        options["logcdf"] = _checked(family, partial(definition_of(family).evaluate, TENSOR, "logcdf"))
    if name is None:
        rv = pm.CustomDist.dist(*args, **options)
    else:
        if options.get("transform", True) is not None:  # missing observations need it too
            options.setdefault("default_transform", _default_transform(family))
        rv = pm.CustomDist(name, *args, observed=observed, **options)
    kind = _own_op(rv, random)
    _MADE_FROM[kind] = family, data
    if isinstance(family, Family):
        _register_tails(kind, family)
    return rv


def made_from(op: object) -> tuple[BaseFamily, Data | None] | None:
    """Return the family behind one of our ops, and any `Lifetimes` or `Pairs` that it observes."""
    return _MADE_FROM.get(type(op))
