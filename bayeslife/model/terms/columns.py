"""The columns of a formula, each with a coefficient."""

import re
from collections.abc import Collection, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from ..._errors import DataError
from ..._lazy import pd
from ..._text import listing
from ..._types import Table
from ...distributions import domains
from ...distributions.form import TIME
from ...distributions.shifts import kind_of
from ...numerics.namespace import Array, Arrays, Namespace
from ...protocols import Binding, Coordinate, DefaultPrior, Saved, Term, TermSpec
from ..formulas.encoding import Encoding, encode
from ..formulas.transforms import OFFSETS


@dataclass(frozen=True, eq=False)
class Columns(TermSpec):
    """The columns of one formula, without the intercept, centred by ``means`` and divided by ``scales``.

    The rows count with their ``weights`` in these, and in the columns' correlations.
    """

    kind = "formulas"

    target: str
    encoding: Encoding
    matrix: np.ndarray
    means: np.ndarray
    scales: np.ndarray
    weights: np.ndarray

    @cached_property
    def root(self) -> np.ndarray:
        """The triangular R for which R'R is the matrix of the columns' correlations."""
        if not self.means.size:
            return np.empty((0, 0))
        return np.linalg.qr(self.matrix * np.sqrt(self.weights / self.weights.sum())[:, None], mode="r")

    @cached_property
    def inflation(self) -> np.ndarray:
        """How much the other columns widen each coefficient's error: the root of its variance inflation."""
        return np.maximum(np.linalg.norm(np.linalg.pinv(self.root), axis=1), 1.0)

    @cached_property
    def offsets(self) -> np.ndarray | None:
        """What the formula adds to each row without a coefficient, as ``offset`` does; usually None."""
        may_have = any(name in self.encoding.formula for name in OFFSETS)  # else a saved one need not be read
        return self.encoding.offset(self.encoding.frame) if may_have else None

    @cached_property
    def mean_offset(self) -> float:
        """The mean of `offsets`."""
        return 0.0 if self.offsets is None else float(self.weights @ self.offsets / self.weights.sum())

    @property
    def original(self) -> np.ndarray:
        """The columns on the user's scale, and after them any offsets."""
        matrix = self.matrix * self.scales + self.means
        return matrix if self.offsets is None else np.column_stack([matrix, self.offsets])

    def centred(self, matrix: np.ndarray, offsets: np.ndarray | None) -> np.ndarray:
        """Return standardised columns, and after them any offsets less their mean."""
        return matrix if offsets is None else np.column_stack([matrix, offsets - self.mean_offset])

    def new_rows(self, covariates: Table) -> np.ndarray:
        """Return `centred` for other rows."""
        matrix = (self.encoding.matrix(covariates) - self.means) / self.scales
        return self.centred(matrix, self.encoding.offset(covariates))

    @cached_property
    def frame(self) -> "pd.DataFrame":  # type: ignore[override]
        return self.encoding.frame

    @property
    def keys(self) -> list[np.ndarray]:
        return list(self.centred(self.matrix, self.offsets).T)

    def bind(self, binding: Binding) -> "Slopes":
        return Slopes(self, binding)

    def saved(self) -> Saved:
        fields = {"target": self.target, "formula": self.encoding.formula, "names": self.encoding.names}
        arrays: dict[str, Any] = {"design": (("row", "term"), self.matrix)} if self.means.size else {}
        if self.encoding.units is not None:
            arrays["units"] = (("row",), self.encoding.units)
        scaling = {"means": self.means, "scales": self.scales}
        return Saved({**fields, **scaling}, arrays)

    @classmethod
    def restored(cls, fields: dict[str, Any], arrays: dict[str, np.ndarray], weights: np.ndarray) -> Self:
        """Undo `saved`. The formula is not evaluated: its columns were stored."""
        names = tuple(map(str, fields["names"]))
        matrix = arrays["design"] if names else np.empty((len(weights), 0))
        means, scales = (np.array(fields[key], dtype=float) for key in ("means", "scales"))
        if matrix.shape != (len(weights), len(names)) or not means.shape == scales.shape == (len(names),):
            raise ValueError("its design does not match its names")
        encoding = Encoding(str(fields["formula"]), fields["frame"], names, arrays.get("units"))
        return cls(str(fields["target"]), encoding, matrix, means, scales, weights)


def columns_of(
    target: str, formula: str, frame: "pd.DataFrame", weights: np.ndarray, units: np.ndarray | None = None
) -> Columns:
    """Evaluate a formula on the data's rows, and refuse columns whose effects cannot be estimated."""
    encoding, matrix = encode(formula, frame, units)
    means = weights @ matrix / weights.sum()
    centred = matrix - means
    scales = np.sqrt(weights @ centred**2 / weights.sum())
    constant = scales <= 1e-14 * np.abs(means)
    standard = np.where(constant, 0.0, centred / np.where(constant, 1.0, scales))
    columns = Columns(target, encoding, standard, means, scales, weights)
    own = np.zeros(len(encoding.names))  # the part of each column that earlier ones do not explain
    own[: len(columns.root)] = np.abs(columns.root.diagonal())
    if redundant := [name for name, part in zip(encoding.names, own) if part < 1e-9]:
        raise DataError(
            f"The effect of {listing(redundant)} cannot be estimated: it is constant, or follows from the "
            "other columns. Remove it from the formula."
        )
    return columns


class Slopes(Term):
    """Coefficients, one for each standardised column of a formula.

    If no parameter can absorb a shift of the target, the zero of the covariates is part of the model, and the
    columns are not centred.
    """

    def __init__(self, columns: Columns, binding: Binding) -> None:
        self.columns, self.binding, self.frame = columns, binding, columns.frame
        self.target, self.absorbers, self.mean_offset = binding.target, binding.absorbers, columns.mean_offset
        if kind_of(self.target) != TIME and re.search(r"\beyring\s*\(", columns.encoding.formula):
            raise ValueError(
                f"eyring describes a lifetime, so it belongs in the formula for time, not {self.target!r}."
            )
        prefix = "" if self.target == TIME else f"{self.target}~"
        self.names = tuple(prefix + name for name in columns.encoding.names)
        self.size = len(self.names)
        origin = columns.means if self.absorbers else np.zeros(self.size)  # where the shift is 0
        parameters = map(domains.location, self.names)
        self.coordinates = list(map(Coordinate, parameters, columns.scales.tolist(), origin.tolist()))
        # How far the mean of each column, and of any offset, lies from the origin.
        self._from_means = (columns.means - origin) / columns.scales
        if columns.offsets is not None:
            self._from_means = np.append(self._from_means, 0.0 if self.absorbers else self.mean_offset)
        centred = columns.centred(columns.matrix, columns.offsets)
        self.inputs = self._sized(centred if self.absorbers else centred + self._from_means)

    def new_inputs(self, covariates: "pd.DataFrame | None") -> np.ndarray:
        if covariates is None:
            return self._sized(self._from_means[None])
        return self._sized(self.columns.new_rows(covariates) + self._from_means)

    def _sized(self, inputs: np.ndarray) -> np.ndarray:
        """Express any offset, which is in the user's unit, as the coefficients are."""
        if self.columns.offsets is None:
            return inputs
        return inputs / np.append(np.ones(self.size), self.binding.factor)

    def shift(self, xp: Namespace, values: Arrays, inputs: Arrays) -> Array:
        return self.shifts(np.fromiter(values, dtype=object), np.fromiter(inputs, dtype=object)[None])[0]

    def shifts(self, values: Array, inputs: np.ndarray) -> Array:
        if self.columns.offsets is None:
            return values @ inputs.T
        return values @ inputs[:, :-1].T + inputs[:, -1]

    def pymc_shift(self, parameters: Mapping[str, Array], rows: np.ndarray) -> Array:
        import pytensor.tensor as pt

        slopes = pt.stack([parameters[name] for name in self.names]) if self.size else pt.zeros(0)
        return self.shifts(slopes, self.columns.original[rows])

    def default_priors(self, stated: Collection[str]) -> dict[str, DefaultPrior]:
        """Return Zellner's g-prior as a sequence of conditional laws, given the ``stated`` coefficients.

        It gives each direction in the space of the columns the same spread, so it does not depend on which
        columns span that space. With the columns factored as Q R, the entries of R b are independent.
        """
        if not self.size:
            return {}
        spread, names = self.binding.spread * self.binding.factor, self.names
        order = sorted(range(self.size), key=lambda i: names[i] in stated)
        ordered, scales = [names[i] for i in order], self.columns.scales[order]
        root = np.linalg.qr(self.columns.root[:, order], mode="r")
        weights = root * scales / (root.diagonal() * scales)[:, None]
        priors = {}
        for i, name in enumerate(ordered):
            later = [k for k in range(i + 1, self.size) if abs(root[i, k]) > 1e-12]
            partners = tuple((ordered[k], float(weights[i, k])) for k in later)
            about = f"{name}, net of what the other columns share with it" if partners else ""
            sigma = spread / abs(root[i, i] * scales[i])
            priors[name] = DefaultPrior("Normal", (0.0, sigma), partners, about)
        return priors
