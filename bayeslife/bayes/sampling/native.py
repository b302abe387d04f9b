"""Hand a compiled PyTensor function to nutpie by its address.

``nutpie.compile_pymc_model`` wraps each model in a new C callback. LLVM then optimises the whole model again,
for several seconds in every process, although PyTensor has the machine code in its disk cache. One callback
that calls any model through a pointer avoids that. This is the only module that relies on the internals of
nutpie (hence the pinned version) and of Numba.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import numba
import numpy as np
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic
from nutpie.compile_pymc import CompiledPyMCModel

VARIABLE = "position"
_ARGUMENTS = (types.float64[::1], types.float64[::1], types.int64[::1])
_RESULT = types.UniTuple(types.float64[:], 1)
_DOUBLES = types.CPointer(types.float64)


@intrinsic
def _pointer(_: Any, address: Any) -> Any:
    return types.voidptr(address), lambda context, builder, signature, args: builder.inttoptr(
        args[0], cgutils.voidptr_t
    )


@intrinsic
def _call(_: Any, address: Any, position: Any, numbers: Any, indices: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        convention = context.call_conv
        function = builder.inttoptr(args[0], convention.get_function_type(_RESULT, _ARGUMENTS).as_pointer())
        status, result = convention.call_function(builder, function, _RESULT, _ARGUMENTS, args[1:])
        with cgutils.if_unlikely(builder, status.is_error):
            convention.return_status_propagate(builder, status)
        return result

    return _RESULT(address, *_ARGUMENTS), generate


def _log_density(size: int, position: Any, gradient: Any, value: Any, user_data: Any) -> int:
    """Evaluate the model that ``user_data`` points to. A positive code makes nutpie reject the point."""
    function, numbers, n_numbers, indices, n_indices = numba.carray(user_data, 5, np.int64)
    try:
        (result,) = _call(
            function,
            numba.carray(position, size),
            numba.carray(_pointer(numbers), n_numbers, np.float64),
            numba.carray(_pointer(indices), n_indices, np.int64),
        )
    except Exception:
        return 1
    value[0] = result[0]
    for i in range(np.int64(size)):
        gradient[i] = result[i + 1]
        if not math.isfinite(gradient[i]):
            return 3
    return 0 if math.isfinite(value[0]) else 4


def _expand(size: int, _: int, position: Any, out: Any, user_data: Any) -> int:
    for i in range(size):
        out[i] = position[i]
    return 0


@cache
def _callbacks() -> tuple[Any, Any]:
    density = types.int64(types.uint64, _DOUBLES, _DOUBLES, _DOUBLES, types.voidptr)
    expand = types.int64(types.uint64, types.uint64, _DOUBLES, _DOUBLES, types.voidptr)
    return numba.cfunc(density)(_log_density), numba.cfunc(expand)(_expand)


class Native:
    """The machine code of a function (position, numbers, indices) -> [log density, *gradient]."""

    def __init__(self, function: Any) -> None:
        self._dispatcher = function.vm.jit_fn  # it owns the code
        self._dispatcher.get_call_template(_ARGUMENTS, {})  # compiles, or loads from the disk cache
        [compiled] = self._dispatcher.overloads.values()
        machine_type, found = compiled.target_context.call_conv.get_function_type, compiled.signature
        if machine_type(found.return_type, found.args) != machine_type(_RESULT, _ARGUMENTS):
            raise TypeError(f"The log density was compiled as {found}, which the sampler cannot call.")
        self._address = compiled.library.get_pointer_to_function(compiled.fndesc.llvm_func_name)

    def model(
        self, size: int, numbers: np.ndarray, indices: np.ndarray, start: Callable[[int], np.ndarray]
    ) -> Any:
        """Return a model for ``nutpie.sample``. ``start(seed)`` gives a chain's first position."""
        numbers, indices = np.ascontiguousarray(numbers, np.float64), np.ascontiguousarray(indices, np.int64)
        density, expand = _callbacks()
        return CompiledPyMCModel(
            compiled_logp_func=density,
            compiled_expand_func=expand,
            initial_point_func=start,
            shared_data={"numbers": numbers, "indices": indices},  # kept alive for as long as the model is
            shared_var_keys={},
            user_data=np.array(
                [self._address, numbers.ctypes.data, numbers.size, indices.ctypes.data, indices.size],
                np.int64,
            ),
            n_expanded=size,
            shape_info=([VARIABLE], [slice(0, size)], [(size,)]),
            logp_func=self,
            expand_func=None,
            dims={},
            _n_dim=size,
            _shapes={VARIABLE: (size,)},
            _coords={},
        )
