"""The model that nutpie runs: compiled once for each structure, with every number as an input."""

import dataclasses
import threading
from collections.abc import Callable
from typing import Any

import numpy as np
import nutpie
import pymc as pm
import pytensor
import pytensor.tensor as pt

from ..distributions.tensors import TENSOR
from ..likelihood.terms import fuse, term
from ..likelihood.total import Likelihood
from .target import Target

_MOST_MODELS = 64
_MODELS: dict[Any, Any] = {}
_LOCK = threading.Lock()


def _inputs(
    likelihood: Likelihood, target: Target, centre: np.ndarray, axes: np.ndarray
) -> dict[str, np.ndarray]:
    """Return the model's inputs: one vector of numbers, and a matrix for each kind of term."""
    numbers: list[Any] = [centre, axes]
    target.with_numbers(numbers.append)
    inputs = {"numbers": np.concatenate([np.ravel(number) for number in numbers]).astype(float)}
    design = likelihood.design
    for block in fuse(likelihood.family, likelihood.blocks):
        inputs[block.kind] = np.array([*block.columns, block.weight])
        if design and design.names:
            inputs[f"{block.kind}_covariates"] = design.matrix[block.rows]
        if design and design.codes is not None:
            inputs[f"{block.kind}_groups"] = design.codes[block.rows].astype(np.int64)
    return inputs


def _build(target: Target, inputs: dict[str, np.ndarray], size: int) -> Any:
    shared = {
        name: pytensor.shared(value, name=name, shape=(None,) * value.ndim) for name, value in inputs.items()
    }
    position = 0

    def take(like: Any) -> Any:
        nonlocal position
        start, position = position, position + np.size(like)
        numbers = shared["numbers"]
        return numbers[start:position].reshape(np.shape(like)) if np.ndim(like) else numbers[start]

    k, family = len(target.terms), target.scaling.family
    with pm.Model(model=None, check_bounds=False) as model:
        whitened = pm.Flat("whitened", shape=size)
        v = take(np.empty(k)) + (take(np.empty((k, k))) * whitened[:k]).sum(axis=1)
        symbolic = target.with_numbers(take)
        scaling = symbolic.scaling
        s, effects, total = symbolic.log_prior(
            TENSOR, [v[j] for j in range(k)], whitened[k:] if size > k else None
        )
        for kind in (name for name in inputs if name != "numbers" and "_" not in name):
            offset = scaling.offset
            if scaling.coefficients:
                offset = offset + pt.dot(shared[f"{kind}_covariates"], pt.stack(s[scaling.slopes]))
            if effects is not None:
                offset = effects[shared[f"{kind}_groups"]] + (0.0 if offset is None else offset)
            *columns, weight = (shared[kind][i] for i in range(len(inputs[kind])))
            total = (
                total
                + (weight * term(TENSOR, family, kind, columns, scaling.values(TENSOR, s), offset)).sum()
            )
        pm.Potential("log_posterior", total)
    return nutpie.compile_pymc_model(model, jitter_rvs=set())


def model_for(
    likelihood: Likelihood,
    target: Target,
    centre: np.ndarray,
    axes: np.ndarray,
    size: int,
    start: Callable[[int], np.ndarray],
) -> Any:
    """Return a nutpie model of ``w``, for the point ``centre + axes @ w`` of the target's chart.

    ``start(seed)`` gives a chain's first position.
    """
    inputs = _inputs(likelihood, target, centre, axes)
    key = (target.structure, tuple(inputs))
    with _LOCK:
        model = _MODELS[key] = _MODELS.pop(key, None) or _build(target, inputs, size)
        if len(_MODELS) > _MOST_MODELS:
            del _MODELS[next(iter(_MODELS))]
    used = {variable.name for variable in model.shared_var_keys}
    model = model.with_data(**{name: value for name, value in inputs.items() if name in used})
    return dataclasses.replace(model, initial_point_func=start)
