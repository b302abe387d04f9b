"""The part of a model's graph that works row by row, rebuilt so that it takes any units.

From each parameter of the family we walk back for as long as a step treats every row on its own. The walk
ends at a ``pm.Data``, which is a *covariate*; at something that all rows *share*, such as a slope, the
effects of all lots or a covariate's mean; or at something that is *tied* to the data's rows, such as a
Gaussian process, an imputed column or a plain array. What is shared or tied is computed once for each draw,
and makes up the points.
"""

from collections.abc import Mapping, Sequence
from contextlib import suppress
from itertools import islice, product
from typing import Any

import numpy as np
import pytensor.tensor as pt
from pytensor.graph import Apply, Variable, ancestors

from ..._errors import DataError
from ...model.compression import distinct
from .graphs import AtDraws, every_value, sources
from .model import ROW, Columns
from .trace import Trace

_COUNT = -1  # in place of an axis: the variable is a shape, which holds the number of rows
_MOST_TRIALS = 5000  # of which inputs of one step hold the rows


class RowGraph:
    """The family's parameters, from points and the columns of some units."""

    def __init__(self, trace: Trace, parameters: Sequence[Variable], shape: tuple[int, ...]) -> None:
        self.n, self._known = int(np.prod(shape)), [*trace.draws, *trace.observed]
        if len(shape) != 1:
            parameters = [pt.broadcast_to(p, shape).ravel() for p in parameters]
        last = {rv: np.asarray(draws[-1]) for rv, draws in trace.draws.items()}
        self._values = every_value(parameters, {**last, **trace.observed})
        self._free, self._data = set(trace.draws), set(trace.model.data_vars)
        self._trial_rows = np.random.default_rng(0).integers(self.n, size=self.n + 1)
        self._rebuilt: dict[tuple[Variable, int | None], Variable] = {}
        self._covariates: dict[Variable, tuple[Variable, list[str]]] = {}  # by stand-in: pm.Data, columns
        self._tied: list[Variable] = []
        self._row, self._whole = pt.lvector(), set[Variable]()
        self.drawn: dict[Variable, Variable] = {}  # what makes up the points, each with its stand-in
        self.columns: dict[str, np.ndarray] = {}  # of the data's own rows
        outputs = [self._rebuild(p, 0 if np.size(self._values[p]) > 1 else None) for p in parameters]
        self._function = AtDraws(
            outputs, [pt.dscalar(), *self.drawn.values()], [self._row, *self._covariates]
        )
        self._shapes = [np.shape(self._values[v]) for v in self.drawn]
        self.fixed = self._fixed(parameters)
        self.tied = self._describe_tied()
        self.columns[ROW] = self._kinds_of_rows()
        del self._values

    def _rebuild(self, variable: Variable, axis: int | None) -> Variable:
        """Return a variable with the new units along ``axis``, which is None if all rows share it."""
        if (variable, axis) not in self._rebuilt:
            new = self._shared(variable) if axis is None else self._by_row(variable, axis)
            self._rebuilt[variable, axis] = new
        return self._rebuilt[variable, axis]

    def _shared(self, variable: Variable) -> Variable:
        if not self._is_drawn(variable):
            return variable.type.make_constant(self._values[variable])
        return self.drawn.setdefault(variable, variable.type())

    def _is_drawn(self, variable: Variable) -> bool:
        return bool(sources([variable], self._known) & self._free)

    def _by_row(self, variable: Variable, axis: int) -> Variable:
        value, node = self._values[variable], variable.owner
        if axis == _COUNT:
            sizes = [self._row.shape[0] if size == self.n else int(size) for size in value.ravel()]
            return pt.as_tensor(sizes if value.ndim else sizes[0])
        if variable in self._data and value.ndim <= 2:
            return self._covariate(variable, axis)
        if node and variable not in self._known and (axes := self._axes_of_inputs(variable, axis)):
            inputs = [self._rebuild(*each) for each in zip(node.inputs, axes)]
            return self._applied(node, inputs).outputs[node.outputs.index(variable)]
        if node is None and (value == value.take([0], axis)).all():
            return pt.take(self._rebuild(variable, None), pt.zeros_like(self._row), axis)
        self._tied.append(variable)
        return pt.take(self._rebuild(variable, None), self._row, axis)

    def _covariate(self, data: Variable, axis: int) -> Variable:
        """Return a stand-in for a ``pm.Data``. Whole numbers become real, as a load of 2.5 may be asked."""
        value = np.moveaxis(self._values[data], axis, 0)
        names = [data.name] if value.ndim == 1 else [f"{data.name}[{j}]" for j in range(value.shape[1])]
        self.columns |= zip(names, np.array(value.reshape(self.n, -1).T))
        stand_in = pt.matrix(dtype="bool" if value.dtype == bool else "float64")
        self._covariates[stand_in] = data, names
        if value.ndim == 1:
            return stand_in[:, 0]
        return pt.moveaxis(pt.specify_shape(stand_in, (None, len(names))), 0, axis)

    def _applied(self, node: Apply, inputs: list[Variable]) -> Apply:
        """Repeat a step on new inputs. If it takes only whole numbers, as indexing does, note of which."""
        with suppress(TypeError, IndexError, NotImplementedError):
            return node.op.make_node(*inputs)
        for i, (new, old) in enumerate(zip(inputs, node.inputs)):
            if getattr(new, "dtype", None) != getattr(old, "dtype", None):
                self._whole |= set(ancestors([new])) & set(self._covariates)
                inputs[i] = new.astype(old.dtype)
        return node.op.make_node(*inputs)

    def _axes_of_inputs(self, variable: Variable, axis: int) -> tuple[int | None, ...] | None:
        """Find on which axis each input of a step holds the rows, by trying the step on resampled rows."""
        node, rows = variable.owner, self._trial_rows
        values, wanted = [self._values[v] for v in node.inputs], self._values[variable].take(rows, axis)
        for axes in islice(product(*map(self._options, node.inputs)), _MOST_TRIALS):
            found = _tried(node, list(map(self._resampled, values, axes)))[node.outputs.index(variable)]
            if np.shape(found) == wanted.shape and np.allclose(found, wanted, 1e-9, 0, equal_nan=True):
                return axes
        return None

    def _options(self, variable: Variable) -> list[int | None]:
        """Return the ways in which an input may hold the rows: not at all, on an axis, or as their number."""
        value = np.asarray(self._values[variable])
        axes = [i for i, size in enumerate(value.shape) if size == self.n]
        if len(axes) > 1 and self._is_drawn(variable):  # as a covariance is: too large to keep for every draw
            return [None]
        is_shape = not axes and value.dtype.kind == "i" and value.ndim <= 1 and self.n in value
        return [None, _COUNT] if is_shape and isinstance(variable, pt.TensorVariable) else [None, *axes]

    def _resampled(self, value: Any, axis: int | None) -> Any:
        if axis == _COUNT:
            return np.where(value == self.n, self._trial_rows.size, value)
        return value if axis is None else value.take(self._trial_rows, axis)

    def _fixed(self, parameters: Sequence[Variable]) -> set[str]:
        """Return the names of the ``pm.Data``, and of their columns, that cannot be set unit by unit."""
        kept_whole = [v for v, axis in self._rebuilt if axis is None and self.n in np.shape(self._values[v])]
        entangled = sources(kept_whole) & self._data
        columns = [name for data, names in self._covariates.values() if data in entangled for name in names]
        settable = {data for data, _ in self._covariates.values()} - entangled
        return {*columns, *(data.name for data in (sources(parameters) & self._data) - settable)}

    def _describe_tied(self) -> list[str]:
        def name(variable: Variable) -> str:
            named = (v.name for v in ancestors([variable]) if v.name)
            return next(map(repr, named), "an array that is no pm.Data")

        return list(dict.fromkeys(map(name, self._tied)))

    def _kinds_of_rows(self) -> np.ndarray:
        """Return, for each row, one row that is the same in all that is tied."""
        if any(self._is_drawn(v) or self._values[v].shape != (self.n,) for v in self._tied):
            return np.arange(self.n)
        first, kinds = distinct([np.zeros(self.n), *(self._values[v] for v in self._tied)])
        return first[kinds]

    def __call__(self, points: np.ndarray, columns: Columns) -> list[np.ndarray]:
        """Return each parameter by flat point and unit. The points end with what is ``drawn``."""
        sizes = [int(np.prod(shape)) for shape in self._shapes]
        parts = np.split(points[:, points.shape[1] - sum(sizes) :], np.cumsum(sizes, dtype=int), axis=1)
        draws = [p.reshape(len(p), *s).astype(v.dtype) for p, s, v in zip(parts, self._shapes, self.drawn)]
        given = [self._matrix(stand_in, columns) for stand_in in self._covariates]
        try:
            found = self._function([points[:, 0], *draws], [columns[ROW], *given])
        except IndexError as error:
            names = " or ".join(repr(self._covariates[stand_in][0].name) for stand_in in self._whole)
            raise DataError(
                f"{names or 'A covariate'} points past the effects that were sampled "
                f"({str(error).splitlines()[0]}). The model has no draws for a new group or period: give it "
                "that effect before sampling, though no row uses it."
            ) from None
        return [values.reshape(len(points), -1) for values in found]

    def _matrix(self, stand_in: Variable, columns: Mapping[str, np.ndarray]) -> np.ndarray:
        data, names = self._covariates[stand_in]
        matrix = np.column_stack([columns[name] for name in names])
        least = min(0, *(self.columns[name].min() for name in names))
        if stand_in in self._whole and ((matrix % 1 != 0) | (matrix < least)).any():
            raise DataError(
                f"The model uses {data.name!r} as an index, so it takes whole numbers from {least}."
            )
        return matrix.astype(stand_in.dtype)


def _tried(node: Apply, inputs: list[Any]) -> list[Any]:
    """Return the outputs of a step; None for each if it cannot take these inputs."""
    storage: list[list[Any]] = [[None] for _ in node.outputs]
    with suppress(Exception), np.errstate(all="ignore"):  # each kind of step refuses in its own way
        node.op.perform(node, inputs, storage)
    return [value for [value] in storage]
