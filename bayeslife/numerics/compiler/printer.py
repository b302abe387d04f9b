"""Print PyTensor's scalar operations as LLVM instructions, or as calls into the C library and SciPy."""

import ctypes
import math
import operator
import sys
from collections.abc import Callable, Sequence
from functools import cache, reduce

import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Constant, Variable
from pytensor.graph.op import Op
from pytensor.graph.traversal import toposort
from scipy.special import cython_special

from . import elementary
from .graphs import Loop, Stated
from .instructions import TRUTH, Code, Operand, Register

type Known = dict[Variable, Operand]

_ARITHMETIC: dict[type, Callable[..., Operand]] = {
    ps.Add: lambda *terms: reduce(operator.add, terms),
    ps.Mul: lambda *factors: reduce(operator.mul, factors),
    ps.Sub: operator.sub,
    ps.TrueDiv: operator.truediv,
    ps.Reciprocal: lambda x: 1.0 / x,
    ps.Neg: operator.neg,
    ps.Abs: abs,
    ps.Sqr: lambda x: x * x,
    ps.Sign: lambda x: (x > 0.0) - (x < 0.0),
    ps.Second: lambda _, value: value,
    ps.Identity: lambda x: x,
    Stated: lambda value, *_: value,
    ps.Softplus: elementary.softplus,
    ps.Log1mexp: elementary.log1mexp,
    ps.Sigmoid: elementary.sigmoid,
}
# For a single number, the C library is as quick and takes no time to compile.
_IN_LANES: dict[type, Callable[[Register], Register]] = {
    ps.Exp: elementary.exp,
    ps.Expm1: elementary.expm1,
    ps.Log: elementary.log,
    ps.Log1p: elementary.log1p,
    ps.Sinh: elementary.sinh,
    ps.Cosh: elementary.cosh,
}
_INTRINSICS = {ps.Sqrt: "sqrt", ps.Floor: "floor", ps.Minimum: "minimum", ps.Maximum: "maximum"}
_RELATIONS = {ps.LT: "olt", ps.LE: "ole", ps.GT: "ogt", ps.GE: "oge", ps.EQ: "oeq", ps.NEQ: "une"}
_LOGIC = {ps.AND: "and", ps.OR: "or", ps.XOR: "xor"}


_capsule_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)(("PyCapsule_GetName", ctypes.pythonapi))
_capsule_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)(
    ("PyCapsule_GetPointer", ctypes.pythonapi)
)


@cache
def _from_c(name: str) -> int | None:
    library = ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None)
    return ctypes.cast(library[name], ctypes.c_void_p).value if hasattr(library, name) else None


@cache
def _from_scipy(name: str, arguments: int) -> int | None:
    wanted = f"double ({'double, ' * arguments}int __pyx_skip_dispatch)".encode()
    for key, capsule in cython_special.__pyx_capi__.items():
        # A function for several types is exported once for each, under a numbered prefix.
        if key.removeprefix("__pyx_fuse_").lstrip("0123456789_") == name and _capsule_name(capsule) == wanted:
            return _capsule_pointer(capsule, wanted)
    return None


def _call(code: Code, name: str, *args: Operand) -> Register:
    """Call the compiled form of a function that NumPy or SciPy names so, once for each lane."""
    if name.startswith("scipy.special."):
        address, extra = _from_scipy(name.removeprefix("scipy.special."), len(args)), ["i32 0"]
    else:
        address, extra = _from_c({"power": "pow"}.get(name, name.replace("arc", "a"))), []
    if address is None:
        raise NotImplementedError(f"There is no compiled form of {name}.")
    lists = (", ".join([*(f"double {x}" for x in lane), *extra]) for lane in zip(*map(code.unpack, args)))
    return code.pack([code.compute(f"call double inttoptr (i64 {address} to ptr)({text})") for text in lists])


def _power(code: Code, base: Operand, exponent: Operand) -> Operand:
    if isinstance(exponent, Register) or abs(exponent) > 8 or exponent % 0.5:
        return _call(code, "power", base, exponent)
    if exponent < 0:
        return 1.0 / _power(code, base, -exponent)
    root = code.intrinsic("sqrt", base) if exponent % 1 else 1.0
    return math.prod([base] * int(exponent), start=root)


def _operation(code: Code, op: Op, args: list[Operand]) -> Operand:
    """Print one operation. A function that is not listed is looked up by its name in NumPy or SciPy."""
    kind = type(op)
    if kind is ps.Cast and op.o_type.dtype.startswith("float"):
        return args[0]
    if not any(isinstance(arg, Register) for arg in args):
        numbers = map(np.bool_ if kind in _LOGIC else np.float64, args)
        with np.errstate(all="ignore"):
            return float(not args[0] if kind is ps.Invert else op.impl(*numbers))
    if kind in _ARITHMETIC:
        return _ARITHMETIC[kind](*args)
    if kind in _IN_LANES and code.lanes > 1 and isinstance(args[0], Register):
        return _IN_LANES[kind](args[0])
    if kind in _INTRINSICS:
        return code.intrinsic(_INTRINSICS[kind], *args)
    if kind in _RELATIONS:
        return code.compare(_RELATIONS[kind], *args)
    if kind in _LOGIC:
        return code.binary(_LOGIC[kind], args[0], args[1], TRUTH)
    match op:
        case ps.Switch():
            return code.select(*args)
        case ps.Invert():
            return code.binary("xor", args[0], 1, TRUTH)
        case ps.IsNan():
            return code.compare("uno", args[0], 0.0)
        case ps.Pow():
            return _power(code, *args)
    name, *_ = getattr(op, "nfunc_spec", None) or [str(op)]
    return _call(code, name, *args)


def _loop(code: Code, loop: Loop, args: list[Operand]) -> Sequence[Operand]:
    """Print a loop that runs until every lane has stopped. A lane that has stopped keeps its state."""
    start, fixed = args[: len(loop.state)], args[len(loop.state) :]
    with code.loop([1.0, *start], code.lanes) as current:
        active, *state = current.carried
        known: Known = dict(zip([*loop.state, *loop.fixed], [*state, *fixed]))
        going, *following = evaluate(code, [loop.going, *loop.following], known)
        still = code.select(active, going, 0.0)
        current.carried = [still, *(code.select(active, new, old) for new, old in zip(following, state))]
        current.most, current.going = str(loop.most), code.any_lane(still).name
    return current.carried[1:]


def evaluate(code: Code, outputs: Sequence[Variable], known: Known) -> list[Operand]:
    """Print whatever the outputs need beyond what is ``known``, which is kept up to date."""

    def read(variable: Variable) -> Operand:
        return float(variable.data) if isinstance(variable, Constant) else known[variable]

    for node in toposort(outputs, blockers=known):
        args = [*map(read, node.inputs)]
        if isinstance(node.op, Loop):
            known.update(zip(node.outputs, _loop(code, node.op, args)))
        else:
            known[node.outputs[0]] = _operation(code, node.op, args)
    return [*map(read, outputs)]
