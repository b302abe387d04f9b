"""A loss as a function of the coordinates in which the optimiser searches.

These *search coordinates* are a `Reparameterization` of the standard ones that straightens its valleys.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...estimands import Map
from ...model.coordinates.reparameterization import Reparameterization, anchors, below_ceilings
from ...model.likelihood import Likelihood, chunks
from ...model.marginal import IntegratedLikelihood
from ...numerics.arrays import quiet
from . import newton
from .losses import LOSSES, cdf, sandwich
from .newton import Minima, Objective, Quadratic

LIMIT = 25.0  # of a standard coordinate: a factor of exp(25) is taken for the edge of the parameter space
_HORIZON = 12.0  # see `Surface.horizon`
_FAR = 600.0  # the limit of a coordinate that is implied by the others


@dataclass(frozen=True)
class SampleLoss:
    """A method's `Objective` in standard coordinates, for one sorted sample or one for each batch member."""

    likelihood: Likelihood
    method: str
    samples: np.ndarray

    def __call__(self, points: np.ndarray, which: np.ndarray) -> np.ndarray:
        result, form = np.empty(points.shape[:2]), self.likelihood.form
        for part in chunks(len(points), points.shape[1] * self.samples.shape[-1]):
            x = self.samples if self.samples.ndim == 1 else self.samples[which[part], None]
            result[part] = LOSSES[self.method](form, x, self.likelihood.at(points[part]))
        return result


@dataclass(frozen=True)
class Surface:
    """A loss as a function of the search coordinates."""

    likelihood: Likelihood
    reparam: Reparameterization
    loss: Objective | None = None  # in standard coordinates; the negative log likelihood by default
    penalty: Map | None = None  # a negative log prior, in search coordinates

    @classmethod
    def of(cls, likelihood: Likelihood, loss: Objective | None = None) -> "Surface":
        """Return a loss in the family's preferred search coordinates."""
        scaling, anchor = likelihood.scaling, next(iter(anchors(likelihood.family)), None)
        return cls(likelihood, Reparameterization(scaling, anchor, below_ceilings(scaling)), loss)

    def holding(self, j: int) -> "Surface":
        """Return the same loss in search coordinates that do not anchor ``j``, which can then be held."""
        candidates = (replace(self.reparam, anchor=name) for name in [*anchors(self.likelihood.family), None])
        return replace(self, reparam=next(reparam for reparam in candidates if j not in reparam.moved))

    @cached_property
    def limit(self) -> np.ndarray:
        """How far each coordinate may go."""
        scaling = self.reparam.scaling
        limit = np.full(len(scaling.names), LIMIT)
        # Without a scale, a factor must absorb the unit of time, and may be huge for that reason alone.
        if not scaling.scale_exponents and abs(scaling.centre) > 6.0:
            factors = [j for j, name in enumerate(scaling.names) if name in anchors(scaling.family)]
            limit[factors] += min(4.0 * abs(scaling.centre), 200.0)
        for part in scaling.regressions:  # the coefficients of nearly collinear columns are large, and cancel
            limit[scaling.places[part]] *= part.columns.inflation
        limit[self.reparam.moved] = _FAR
        limit[list(self.reparam.windows)] = np.inf
        return limit

    @property
    def horizon(self) -> np.ndarray:
        """How far each shape may go before its valley can be too narrow for finite differences."""
        horizon = self.limit - (LIMIT - _HORIZON)
        horizon[self.reparam.scaling.slopes] = np.inf
        return horizon

    def to_standard(self, points: np.ndarray) -> np.ndarray:
        return self.reparam.to_standard(points)

    def from_standard(self, points: np.ndarray) -> np.ndarray:
        return self.reparam.from_standard(points)

    def losses(self, points: np.ndarray) -> np.ndarray:
        """Return the loss of a single sample at points of shape (trials, k)."""
        return self(points[None], np.zeros(1, dtype=int))[0]

    def __call__(self, points: np.ndarray, which: np.ndarray) -> np.ndarray:
        """Return the loss, or inf where it is not defined."""
        with quiet():
            value = self.at(self.reparam.to_standard(points), which)
            if self.penalty is not None:
                value = value + self.penalty(points)
            return np.where(np.isfinite(value), value, np.inf)

    def at(self, s: np.ndarray, which: np.ndarray) -> np.ndarray:
        """Return the loss, without the penalty, at standard coordinates. The caller silences NumPy."""
        value = -self.likelihood.total(s) if self.loss is None else self.loss(s, which)
        return np.where(np.isfinite(value) & (self.reach(s) < 1.0), value, np.inf)

    def reach(self, s: np.ndarray) -> np.ndarray:
        """Return how far the anchored parameters have gone towards overflow, as a share of the way."""
        return np.abs(s[..., self.reparam.moved]).max(axis=-1, initial=0.0) / _FAR

    def minimise(
        self,
        start: np.ndarray,
        free: np.ndarray | None = None,
        iterations: int = 100,
        tolerance: float = 1e-9,
    ) -> Minima:
        """Descend from each start, given in the search coordinates."""
        penalty = self.penalty
        return newton.minimise(
            self,
            start,
            limit=self.limit,
            free=free,
            iterations=iterations,
            tolerance=tolerance,
            derivatives=self.row_derivatives(None if penalty is None else lambda points, _: penalty(points)),
        )

    def row_derivatives(self, added: Objective | None) -> newton.Derivatives | None:
        """Return the quicker derivatives of a regression, plus those of ``added``; None if there are none."""
        likelihood, scaling = self.likelihood, self.likelihood.scaling
        plain = self.loss is None and not isinstance(likelihood, IntegratedLikelihood)
        if not plain or self.reparam.windows or not (scaling.coefficients and scaling.has_only_slopes):
            return None

        def derivatives(point: np.ndarray, _: np.ndarray, axes: np.ndarray, which: np.ndarray) -> Quadratic:
            stiffness = ((axes / (axes * axes).sum(axis=-1, keepdims=True)) ** 2).sum(axis=1)
            steps = 2e-4 * np.minimum(1.0, np.sqrt(likelihood.data.n_observations / stiffness))
            found = [_derivatives_by_rows(self, *member) for member in zip(point, steps)]
            gradient, hessian = map(np.array, zip(*found))
            if added is None:
                return gradient, hessian
            extra = newton.by_differences(added, point, added(point[:, None], which)[:, 0], axes, which)
            return gradient + extra[0], hessian + extra[1]

        return derivatives

    def unanchored(self, points: np.ndarray) -> np.ndarray:
        """Return standard coordinates on the scale on which a tenfold change is a step of log(10)."""
        return replace(self.reparam, anchor=None).from_standard(points)

    def jacobian(self, function: Map, point: np.ndarray) -> np.ndarray:
        """Differentiate a function of the standard coordinates in the search ones: (..., k, outputs)."""
        step = 1e-5 * np.eye(point.shape[-1])
        with quiet():
            up, down = (function(self.to_standard(point[..., None, :] + sign * step)) for sign in (1, -1))
            return (up - down) / 2e-5

    def covariance(self, minima: Minima) -> np.ndarray:
        """Return the inverse of each member's Hessian; NaN if it is not at a minimum."""
        finite = np.isfinite(minima.hessian).all(axis=(1, 2))
        curvature, vectors = np.linalg.eigh(np.where(finite[:, None, None], minima.hessian, 0.0))
        inverse = (vectors / np.where(curvature > 0, curvature, 1.0)[:, None]) @ vectors.mT
        return np.where((curvature > 0).all(axis=1)[:, None, None], inverse, np.nan)

    def sampling_covariance(self, minima: Minima) -> np.ndarray:
        """Return the estimator's large-sample covariance: `covariance`, or a sandwich for a distance."""
        inverse, loss = self.covariance(minima), self.loss
        if not isinstance(loss, SampleLoss) or loss.method == "mps":  # MPS has the variance of ML
            return inverse
        form, x = self.likelihood.form, loss.samples[..., None, :]
        slopes = self.jacobian(lambda s: cdf(form, x, self.likelihood.at(s)), minima.point)
        with quiet():
            return np.where(np.isnan(inverse), np.nan, sandwich(loss.method, slopes))

    def delta_method(self, function: Map, point: np.ndarray, covariance: np.ndarray) -> np.ndarray:
        """Return the covariance of a function of the standard coordinates, by the delta method."""
        jacobian = self.jacobian(function, point)
        with quiet():
            return jacobian.mT @ covariance @ jacobian


def _derivatives_by_rows(surface: Surface, point: np.ndarray, steps: np.ndarray) -> Quadratic:
    """Return the gradient and the Hessian of the negative log likelihood.

    Each row is differentiated in its shifts, and the chain rule does the rest. The cost then grows with the
    number of targets, and hardly with the number of coefficients.
    """
    likelihood, scaling = surface.likelihood, surface.likelihood.scaling
    own, parts = scaling.slopes.start, [part for part in scaling.regressions if part.size]
    places = [scaling.places[part] for part in parts]
    h = np.concatenate([steps[:own], [steps[place].min() for place in places]])
    moves = np.vstack([np.zeros(h.size), newton.stencil(h.size) * h])
    around = np.tile(point, (len(moves), 1))
    around[:, :own] += moves[:, :own]
    s = surface.to_standard(around)
    gradient, hessian = np.zeros(point.size), np.zeros((point.size, point.size))
    for block in likelihood.blocks:
        for piece in (block.take(rows) for rows in chunks(block.rows.size, len(moves) // 3)):
            shifts = dict(likelihood.shifts(s[0], piece.rows))
            for i, part in enumerate(parts, own):
                shifts[part.target] = shifts[part.target] + moves[:, i, None]
            terms = -piece.weight * likelihood.terms(piece, s, shifts)
            first, second = newton.differences((terms[1:] - terms[0]).T, h.size)
            first, second = first / h, second / np.outer(h, h)
            gradient[:own] += first[:, :own].sum(axis=0)
            hessian[:own, :own] += second[:, :own, :own].sum(axis=0)
            columns = [part.inputs[piece.rows, : part.size] for part in parts]
            for i, (place, x) in enumerate(zip(places, columns), own):
                gradient[place] += first[:, i] @ x
                hessian[:own, place] += second[:, :own, i].T @ x
                for j, (other, y) in enumerate(zip(places, columns), own):
                    hessian[place, other] += (x.T * second[:, i, j]) @ y
    hessian[own:, :own] = hessian[:own, own:].T
    return gradient, hessian
