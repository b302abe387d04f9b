"""Compile a recording to a C function that returns its value and gradient.

The function is ``int64 f(uint64 size, double *position, double *gradient, double *value, void **inputs)``,
which is what nutpie calls. It returns 0, or 1 if some result is not finite. It keeps nothing outside its own
stack, so several threads may call it at once. ``inputs`` holds the address of the numbers, and then for each
table the address of its rows and the number of bundles that they make. A loop takes a bundle at a time.
"""

import ctypes
import math
import weakref
from functools import cache

import llvmlite.binding as llvm
import numpy as np
import pytensor.scalar as ps
from pytensor.graph.basic import Variable
from pytensor.graph.traversal import ancestors

from ..namespace import Array
from ..scalars import SCALAR
from .graphs import descendants, gradient_of, invariants
from .instructions import TRUTH, WHOLE, Code, Operand, Register
from .lowering import lowered
from .printer import Known, evaluate
from .sums import Recording, Table

_MODULE = """
define i64 @density(i64 %size, ptr %position, ptr noalias %gradient, ptr %value, ptr %inputs) {{
{body}
}}
define i64 @copy(i64 %size, i64 %other_size, ptr %position, ptr %out, ptr %inputs) {{
%bytes = mul i64 %size, 8
call void @llvm.memcpy.p0.p0.i64(ptr %out, ptr %position, i64 %bytes, i1 false)
ret i64 0
}}
declare void @llvm.memcpy.p0.p0.i64(ptr, ptr, i64, i1)
{declarations}
"""
_LONG = 1200  # operations in a row's term, as in a quadrature, whose vector code takes minutes to make
_DENSITY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_uint64, *[ctypes.c_void_p] * 4)


class ScalarRecording(Recording):
    """A recording in scalars, which `Program` compiles."""

    xp, symbol, row_symbol = SCALAR, ps.float64, ps.float64

    def add(self, term: Array, table: Table | None = None) -> None:
        """Add a term. One that belongs to no table may have passed through PyMC, and so hold tensors."""
        super().add(lowered(term) if table is None and isinstance(term, Variable) else term, table)


@cache
def _processor() -> tuple[str, str]:
    """Return the name and the features of this machine's processor."""
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    try:
        return llvm.get_host_cpu_name(), llvm.get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot ask every system
        return llvm.get_host_cpu_name(), ""


def _lanes(table: Table) -> int:
    """Return the rows in a bundle: two of the processor's vectors, so that one runs while the other waits."""
    variables = ancestors(term for term in table.terms if isinstance(term, Variable))
    if sum(variable.owner is not None for variable in variables) > _LONG:
        return 1
    features = _processor()[1].split(",")
    return 16 if "+avx512f" in features else 8 if "+avx2" in features else 4


class _Writer:
    """Writes the function's body: the coordinates, each table, and then the way back to the position."""

    def __init__(self, recording: Recording) -> None:
        self.recording, self.code = recording, Code()
        self.lanes = [_lanes(table) for table in (recording.product, *recording.tables)]
        numbers = self.code.load("%inputs", 0, "ptr").name
        self.known: Known = {symbol: self.code.load(numbers, i) for i, symbol in enumerate(recording.numbers)}

    def write(self) -> Code:
        recording, code = self.recording, self.code
        with code.loop([], 1) as current:
            code.store("%gradient", current.index.name, "0.0")
            current.most = "%size"
        coordinates = self._sum(0, recording.product, recording.product.terms, [])
        self.known.update(zip(recording.coordinates, coordinates))
        [value] = evaluate(code, [recording.total], self.known)
        tangent = recording.total
        for place, table in enumerate(recording.tables, 1):
            part, linear = self._sum_with_slopes(place, table)
            value, tangent = value + part, tangent + linear
        slopes = gradient_of(tangent, recording.coordinates)
        weight, *matrix = recording.product.columns
        self._sum(0, recording.product, [], [weight * sum(map(ps.mul, slopes, matrix))])
        code.store("%value", 0, code.plain(value))
        with code.loop([value], 1) as current:  # zero times a number is zero only if that is finite
            current.carried = [current.carried[0] + code.load("%gradient", current.index.name) * 0.0]
            current.most = "%size"
        failed = code.binary("xor", abs(current.carried[0]) < math.inf, 1, TRUTH)
        code.lines.append(f"ret i64 {code.convert('zext', failed, WHOLE).name}")
        return code

    def _sum_with_slopes(self, place: int, table: Table) -> tuple[Operand, Variable | float]:
        """Return a table's sum, and a linear function of what its rows share that has the same gradient."""
        [term] = table.terms
        moving = descendants(self.recording.coordinates, [term])
        shared = [variable for variable in invariants(table.symbols, [term]) if variable in moving]
        shared = [variable for variable in shared if variable.dtype.startswith("float")]
        slopes = gradient_of(term, [*shared, *table.picks])
        value, *sums = self._sum(place, table, [term, *slopes[: len(shared)]], slopes[len(shared) :])
        factors = [ps.float64() for _ in sums]
        self.known.update(zip(factors, sums))
        return value, sum(factor * variable for factor, variable in zip(factors, shared))

    def _sum(self, place: int, table: Table, terms: list[Variable], slopes: list[Variable]) -> list[Register]:
        """Write a loop that sums ``terms``, and adds ``slopes`` to the gradient at the table's picks."""
        code, lanes = self.code, self.lanes[place]
        fixed = invariants(table.symbols, [*terms, *slopes])
        known = {v: code.spread(x, lanes) for v, x in zip(fixed, evaluate(code, fixed, self.known))}
        rows, bundles = code.load("%inputs", 2 * place + 1, "ptr"), code.load("%inputs", 2 * place + 2, WHOLE)
        with code.loop([0.0] * len(terms), lanes) as current:
            bundle = code.address(rows.name, current.index.name, f"[{len(table.symbols)} x {code.type()}]")
            row = {symbol: code.load(bundle, i, code.type()) for i, symbol in enumerate(table.symbols)}
            known |= row
            picked = [code.unpack(code.convert("fptosi", row[s], WHOLE), WHOLE) for s in table.picks]
            for symbol, indices in zip(table.picks, picked):
                known[symbol] = code.pack([code.load("%position", index) for index in indices])
            values = evaluate(code, terms, known)
            for indices, slope in zip(picked, evaluate(code, slopes, known)):
                for index, part in zip(indices, code.unpack(slope)):
                    updated = code.write(f"fadd double {code.load('%gradient', index).name}, {part}")
                    code.store("%gradient", index, updated.name)
            current.carried = [total + value for total, value in zip(current.carried, values)]
            current.most = bundles.name
        return [code.sum_lanes(total, lanes) for total in current.carried]


def _close(engine: llvm.ExecutionEngine, context: llvm.ContextRef) -> None:
    """Free machine code. The cycle collector would take any order, but an engine needs its context."""
    engine.close()
    context.close()


class Program:
    """The machine code of a recording.

    ``density`` is the function's address. ``copy`` is that of another, through which nutpie stores a draw.
    """

    def __init__(self, recording: Recording) -> None:
        writer = _Writer(recording)
        code, self.lanes = writer.write(), writer.lanes
        text = _MODULE.format(body="\n".join(code.lines), declarations="\n".join(code.declarations))
        context = llvm.create_context()
        module = llvm.parse_assembly(text, context)
        module.verify()
        name, features = _processor()
        target = llvm.Target.from_triple(llvm.get_process_triple())
        machine = target.create_target_machine(name, features, opt=int(min(self.lanes) > 1), jit=True)
        self._engine = llvm.create_mcjit_compiler(module, machine)  # it owns the code
        weakref.finalize(self, _close, self._engine, context).atexit = False
        self.density, self.copy = map(self._engine.get_function_address, ("density", "copy"))

    def bind(self, recording: Recording) -> "Function":
        """Return the function of a position, for the inputs of a recording with the same key."""
        return Function(self, recording)


def _bundled(table: Table, lanes: int) -> np.ndarray:
    """Return the rows as (bundle, column, lane). The last row is repeated, with weight 0, to fill up."""
    columns = [*table.columns.values(), *table.picks.values()]
    length = len(columns[0])
    padded = np.pad(np.array(columns, dtype=float), [(0, 0), (0, -length % lanes)], mode="edge")
    padded[0, length:] = 0.0
    return np.ascontiguousarray(padded.reshape(len(columns), -1, lanes).swapaxes(0, 1))


class Function:
    """A program together with the inputs of one recording. ``inputs`` is its function's last argument."""

    def __init__(self, program: Program, recording: Recording) -> None:
        self.program = program
        self._numbers = np.array(list(recording.numbers.values()), dtype=float)
        self._tables = list(map(_bundled, (recording.product, *recording.tables), program.lanes))
        places = [number for rows in self._tables for number in (rows.ctypes.data, len(rows))]
        self.inputs = np.array([self._numbers.ctypes.data, *places], dtype=np.uint64)
        self._size = recording.size

    def __call__(self, position: np.ndarray) -> tuple[float, np.ndarray]:
        """Return the value and the gradient."""
        position = np.ascontiguousarray(position, dtype=float)
        if position.size < self._size:
            raise ValueError(f"The position needs {self._size} coordinates; got {position.size}.")
        value, gradient = np.empty(1), np.empty_like(position)
        arrays = (position, gradient, value, self.inputs)
        _DENSITY(self.program.density)(position.size, *(array.ctypes.data for array in arrays))
        return float(value[0]), gradient
