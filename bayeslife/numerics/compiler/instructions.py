"""LLVM instructions as text, written through ordinary arithmetic on `Register` objects."""

import itertools
import struct
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass

REAL, WHOLE, TRUTH = "double", "i64", "i1"

type Operand = Register | float


@dataclass(frozen=True, eq=False)
class Register:
    """The result of an instruction: one number, or one for each lane of a loop over rows."""

    code: "Code"
    name: str
    kind: str = REAL

    def __add__(self, other: Operand) -> "Register":
        return self if other == 0 and self.kind == REAL else self.code.binary("fadd", self, other)

    def __mul__(self, other: Operand) -> "Register":
        return self if other == 1 and self.kind == REAL else self.code.binary("fmul", self, other)

    __radd__, __rmul__ = __add__, __mul__

    def __sub__(self, other: Operand) -> "Register":
        return self.code.binary("fsub", self, other)

    def __rsub__(self, other: Operand) -> "Register":
        return self.code.binary("fsub", other, self)

    def __truediv__(self, other: Operand) -> "Register":
        return self.code.binary("fdiv", self, other)

    def __rtruediv__(self, other: Operand) -> "Register":
        return self.code.binary("fdiv", other, self)

    def __neg__(self) -> "Register":
        return self.code.compute(f"fneg {self.code.typed(self)}")

    def __abs__(self) -> "Register":
        return self.code.intrinsic("fabs", self)

    def __lt__(self, other: Operand) -> "Register":
        return self.code.compare("olt", self, other)

    def __gt__(self, other: Operand) -> "Register":
        return self.code.compare("ogt", self, other)


class Code:
    """The body of one function. An instruction that is repeated is written only once."""

    def __init__(self) -> None:
        self.lines: list[str] = ["entry:"]
        self.declarations: dict[str, None] = {}
        self.lanes = 1  # the numbers that an instruction handles at once, at the place being written
        self._known: dict[str, Register] = {}
        self._numbers = itertools.count()
        self._block = "entry"

    # Types and operands

    def type(self, kind: str = REAL) -> str:
        """Return LLVM's name for the type that holds this kind of number in every lane."""
        return kind if self.lanes == 1 else f"<{self.lanes} x {kind}>"

    def plain(self, value: Operand, kind: str = REAL) -> str:
        """Return an operand's text. A truth value serves as 0 or 1, and a number as a truth value."""
        if isinstance(value, Register):
            if (value.kind, kind) == (TRUTH, REAL):
                return self.select(value, 1.0, 0.0).name
            return self.compare("une", value, 0.0).name if (value.kind, kind) == (REAL, TRUTH) else value.name
        if kind == REAL:
            text = "0x" + struct.pack(">d", value).hex()
        else:
            text = str(int(value if kind == WHOLE else bool(value)))
        return text if self.lanes == 1 else f"splat ({kind} {text})"

    def typed(self, value: Operand, kind: str = REAL) -> str:
        """Return an operand's text after that of its type."""
        return f"{self.type(kind)} {self.plain(value, kind)}"

    # Instructions

    def write(self, instruction: str, kind: str = REAL) -> Register:
        """Append an instruction that has a result."""
        result = Register(self, f"%v{next(self._numbers)}", kind)
        self.lines.append(f"{result.name} = {instruction}")
        return result

    def compute(self, instruction: str, kind: str = REAL) -> Register:
        """Append an instruction whose result depends only on its operands, unless it is there already."""
        if instruction not in self._known:
            self._known[instruction] = self.write(instruction, kind)
        return self._known[instruction]

    def binary(self, name: str, a: Operand, b: Operand, kind: str = REAL) -> Register:
        return self.compute(f"{name} {self.typed(a, kind)}, {self.plain(b, kind)}", kind)

    def compare(self, relation: str, a: Operand, b: Operand) -> Register:
        return self.compute(f"fcmp {relation} {self.typed(a)}, {self.plain(b)}", TRUTH)

    def select(self, condition: Operand, a: Operand, b: Operand) -> Register:
        return self.compute(f"select {self.typed(condition, TRUTH)}, {self.typed(a)}, {self.typed(b)}")

    def convert(self, name: str, value: Register, kind: str) -> Register:
        """Apply an instruction that changes the kind of a number."""
        return self.compute(f"{name} {self.typed(value, value.kind)} to {self.type(kind)}", kind)

    def intrinsic(self, name: str, *args: Operand) -> Register:
        """Call one of LLVM's own functions of real numbers."""
        function = f"{self.type()} @llvm.{name}.{'f64' if self.lanes == 1 else f'v{self.lanes}f64'}"
        self.declarations[f"declare {function}({', '.join(self.type() for _ in args)})"] = None
        return self.compute(f"call {function}({', '.join(map(self.typed, args))})")

    # Lanes

    def spread(self, value: Operand, lanes: int) -> Operand:
        """Return a single number in each of ``lanes`` lanes."""
        if lanes == 1 or not isinstance(value, Register):
            return value
        wide = f"<{lanes} x {value.kind}>"
        first = self.compute(f"insertelement {wide} poison, {value.kind} {value.name}, i32 0")
        everywhere = f"shufflevector {wide} {first.name}, {wide} poison, <{lanes} x i32> zeroinitializer"
        return self.compute(everywhere, value.kind)

    def unpack(self, value: Operand, kind: str = REAL) -> list[str]:
        """Return the text of each lane's number."""
        if self.lanes == 1:
            return [self.plain(value, kind)]
        whole = self.typed(value, kind)
        return [self.compute(f"extractelement {whole}, i32 {lane}").name for lane in range(self.lanes)]

    def pack(self, parts: Sequence[Register]) -> Register:
        """Put one real number into each lane."""
        if self.lanes == 1:
            return parts[0]
        result = Register(self, "poison")
        for lane, part in enumerate(parts):
            result = self.compute(f"insertelement {self.typed(result)}, double {part.name}, i32 {lane}")
        return result

    def sum_lanes(self, value: Register, lanes: int) -> Register:
        """Add up the lanes of a value, by halves, so that the order is the same on every run."""
        if lanes == 1:
            return value
        while lanes > 1:
            wide, lanes = f"<{lanes} x double>", lanes // 2
            masks = (", ".join(f"i32 {start + lane}" for lane in range(lanes)) for start in (0, lanes))
            low, high = (
                self.compute(f"shufflevector {wide} {value.name}, {wide} poison, <{lanes} x i32> <{mask}>")
                for mask in masks
            )
            value = self.compute(f"fadd <{lanes} x double> {low.name}, {high.name}")
        return self.compute(f"extractelement <1 x double> {value.name}, i32 0")

    def any_lane(self, condition: Operand) -> Register:
        """Return one truth value: whether the condition holds in some lane."""
        bits = self.compute(f"bitcast {self.typed(condition, TRUTH)} to i{self.lanes}")
        return self.compute(f"icmp ne i{self.lanes} {bits.name}, 0", TRUTH)

    # Memory

    def address(self, base: str, index: int | str, element: str = REAL) -> str:
        return self.compute(f"getelementptr {element}, ptr {base}, i64 {index}").name

    def load(self, base: str, index: int | str, element: str = REAL) -> Register:
        return self.write(f"load {element}, ptr {self.address(base, index, element)}, align 8")

    def store(self, base: str, index: int | str, value: str) -> None:
        self.lines.append(f"store double {value}, ptr {self.address(base, index)}")

    # Loops

    @contextmanager
    def loop(self, start: Sequence[Operand], lanes: int) -> Iterator["Pass"]:
        """Write a loop that runs at least once, and carries some real numbers from pass to pass."""
        outer_lanes, self.lanes = self.lanes, lanes
        first = [self.plain(value) for value in start]
        before, head, known = self._block, f"loop{next(self._numbers)}", dict(self._known)
        self._branch(f"label %{head}", head)
        top = len(self.lines)  # the instructions that receive the carried numbers are completed below
        current = Pass(self.write("", WHOLE), [self.write("") for _ in start])
        yield current
        count = self.write(f"add i64 {current.index.name}, 1").name
        sources = [(WHOLE, "0", count)]
        sources += [(self.type(), a, self.plain(b)) for a, b in zip(first, current.carried, strict=True)]
        for line, (kind, initial, following) in enumerate(sources, top):
            self.lines[line] += f"phi {kind} [{initial}, %{before}], [{following}, %{self._block}]"
        unfinished = self.write(f"icmp slt i64 {count}, {current.most}").name
        again = self.write(f"and i1 {unfinished}, {current.going}").name
        self._branch(f"i1 {again}, label %{head}, label %after_{head}", f"after_{head}")
        self.lanes, self._known = outer_lanes, known

    def _branch(self, where: str, following: str) -> None:
        self.lines += [f"br {where}", f"{following}:"]
        self._block = following


@dataclass
class Pass:
    """One pass of a loop. The body replaces ``carried`` by its next values, and says when to stop."""

    index: Register  # the number of earlier passes
    carried: list[Register]
    most: str = "1"  # the text of the greatest number of passes
    going: str = "true"  # and of the condition for another
