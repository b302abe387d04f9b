"""Where the posterior lies: its modes and their curvature, which start and precondition the sampler."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...classical.optimiser import multistart
from ...classical.optimiser.loss_surface import Surface
from ...classical.optimiser.newton import Minima
from ...distributions.form import TIME
from ...model.coordinates.whitening import Centring, Whitening
from ...model.likelihood import Likelihood
from ...model.ordering import Ordering
from ...model.terms import latent
from ...numerics.arrays import quiet
from ...protocols import LatentTerm
from ..priors.joint import JointPrior
from ..priors.prior import Prior

_LEAST_MASS = 0.05  # relative to the heaviest mode; lighter ones get no chain of their own


class SamplerInit(NamedTuple):
    """The sampler's coordinates, the modes that are worth a chain, and all peaks.

    A *position* is what NUTS moves: the whitened parameters, and then one coordinate for each group effect.
    """

    joint: JointPrior
    whitening: Whitening
    modes: np.ndarray
    peaks: Minima

    def place(self, positions: np.ndarray) -> np.ndarray:
        """Undo the whitening of positions. The groups' coordinates stay as they are."""
        k = self.whitening.centre.size
        return np.concatenate([self.whitening.place(positions[..., :k]), positions[..., k:]], axis=-1)

    def start(self, seed: int | np.random.Generator) -> np.ndarray:
        """Return a first position for a chain, near one of the modes."""
        rng = np.random.default_rng(seed)
        position = rng.uniform(-1.0, 1.0, self.joint.scaling.size)
        position[: self.whitening.centre.size] += self.whitening.locate(
            self.modes[rng.integers(len(self.modes))]
        )
        return position


def prior_for_sampling(likelihood: Likelihood, priors: dict[str, Prior]) -> JointPrior:
    """Return the joint prior, with the reparameterization in which its posterior is nearest to normal."""
    scaling = likelihood.scaling
    failures, paired = likelihood.data.n_failures, likelihood.is_paired
    anchored = len(scaling.family.parameter_names) > 1 and not scaling.groups and (failures > 0 or not paired)
    return JointPrior.of(scaling, priors, anchored, few_failures=failures < 3 and not paired)


def _search(surface: Surface, joint: JointPrior) -> Minima:
    reparam, found = joint.reparam, multistart.explore(surface, effort=0.3, tolerance=1e-4)
    if not all(term.prior.is_default for term in joint.terms) and joint.can_be_drawn:
        # A user's prior may lie far from where the data alone would lead.
        drawn = reparam.from_standard(joint.draw(8, np.random.default_rng(0)))
        drawn = drawn[np.argsort(surface(drawn[None], np.zeros(1, dtype=int))[0])[:2]]
        more = surface.minimise(drawn, iterations=30, tolerance=1e-4)
        found = multistart.distinct(found.join(more), 8)
    if (ordering := Ordering.of(joint.scaling)) and found.value.size:
        # Priors that tell exchangeable parts apart make each labelling a mode of its own.
        images = joint.in_order(
            reparam.from_standard(ordering.images(reparam.to_standard(found.point[:4]), 6))
        )
        images = images[np.unique(images.round(6), axis=0, return_index=True)[1]]
        found = multistart.distinct(surface.minimise(images, iterations=30, tolerance=1e-4), 8)
        found = surface.minimise(joint.in_order(found.point), iterations=1)
    return found


def find_peaks(likelihood: Likelihood, joint: JointPrior, start: np.ndarray | None = None) -> Minima:
    """Return the posterior's reparameterized modes: all that are found, or those nearest to ``start``."""
    surface = Surface(likelihood, joint.reparam, penalty=lambda points: -joint.evaluate(points)[1])
    found = _search(surface, joint) if start is None else surface.minimise(start, tolerance=1e-4)
    if not np.isfinite(found.value).any():
        raise ValueError(
            f"The posterior of {likelihood.family.name} is zero wherever it was tried: the priors rule the "
            "data out. Check that both use the same unit of time."
        )
    return found


def _in_effects(
    likelihood: Likelihood, part: LatentTerm, i: int, point: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return the slope and the curvature of each group's log likelihood in its ``i``-th effect."""
    step, sums = 1e-3 * _reach(likelihood, part), np.zeros((3, part.size))
    ones = (np.arange(latent.count(part)) // part.size == i).astype(float)
    with quiet():
        for block in likelihood.blocks:
            shifts = dict(likelihood.shifts(point, block.rows))
            moves = step * np.array([[-1.0], [0.0], [1.0]]) * part.shifts(ones, part.inputs[block.rows])
            shifts[part.target] = shifts[part.target] + moves
            terms = block.weight * likelihood.terms(block, point, shifts)
            sums += [np.bincount(part.grouping.codes[block.rows], row, part.size) for row in terms]
    slope, curvature = (sums[2] - sums[0]) / (2 * step), (2 * sums[1] - sums[0] - sums[2]) / step**2
    return np.nan_to_num(slope), np.nan_to_num(curvature).clip(min=0.0)


def _reach(likelihood: Likelihood, part: LatentTerm) -> float:
    """Return the size of an effect that matters."""
    return likelihood.spread if part.target == TIME else 1.0


def _improve(likelihood: Likelihood, part: LatentTerm, i: int, point: np.ndarray) -> None:
    """Take a Newton step in every group's ``i``-th effect, and estimate its spread, both inside ``point``."""
    effects = latent.each_effect(part, point[likelihood.scaling.places[part]])[i]
    reach = _reach(likelihood, part)
    slope, precision = _in_effects(likelihood, part, i, point)
    variance = np.mean(effects**2 + 1 / (precision + 1.0))
    effects += np.clip((precision * effects + slope) / (precision + 1 / variance) - effects, -reach, reach)
    effects -= effects.mean()
    point[likelihood.scaling.parameter_places[part].start + i] = 0.5 * np.log(variance)


def _centring(likelihood: Likelihood, part: LatentTerm, i: int, point: np.ndarray) -> Centring:
    """Expand each group's log likelihood about ``point``, to second order in its ``i``-th effect.

    A coefficient moves a group as its mean covariates do. Any other parameter moves all groups alike: by the
    average change of their best effects.
    """
    scaling = likelihood.scaling
    slope, precision = _in_effects(likelihood, part, i, point)
    loadings = np.zeros((len(scaling.names), part.size))
    for j in range(scaling.slopes.stop):
        step = 1e-3 * (np.arange(point.size) == j)
        below, above = (_in_effects(likelihood, part, i, moved)[0] for moved in (point - step, point + step))
        loadings[j] = (below - above) / 2e-3
        if j < scaling.slopes.start:
            loadings[j] = precision * loadings[j].sum() / max(precision.sum(), 1e-12)
    effects = latent.each_effect(part, point[scaling.places[part]])[i]
    pull = slope + precision * effects + point[: len(loadings)] @ loadings
    return Centring(precision, pull, list(loadings))


def _peak_with_groups(likelihood: Likelihood, joint: JointPrior) -> tuple[Minima, JointPrior]:
    """Alternate between the mode for given group effects and a Newton step in each effect.

    Return that mode, and the priors with the centring of the effects that suits it.
    """
    scaling, k = likelihood.scaling, len(likelihood.scaling.names)
    point = np.zeros(scaling.size)
    found = find_peaks(likelihood.with_effects(point[k:].copy()), joint)
    for _ in range(6):
        found = find_peaks(likelihood.with_effects(point[k:].copy()), joint, found.point[:1])
        point[:k] = joint.reparam.to_standard(found.point[0])
        for part in scaling.groups:
            for i in range(len(part.effect_names)):
                _improve(likelihood, part, i, point)
    found.point[:, scaling.slopes.stop :] = joint.reparam.from_standard(point[:k])[scaling.slopes.stop :]
    centrings = tuple(
        [_centring(likelihood, part, i, point) for i in range(len(part.effect_names))]
        for part in scaling.groups
    )
    return found.take([0]), replace(joint, centrings=centrings)


def initialize(likelihood: Likelihood, priors: dict[str, Prior]) -> SamplerInit:
    """Find the modes, and the normal approximation at the heaviest."""
    joint = prior_for_sampling(likelihood, priors)
    if likelihood.scaling.groups:
        found, joint = _peak_with_groups(likelihood, joint)
    else:
        found = find_peaks(likelihood, joint)
    curvature, vectors = np.linalg.eigh(
        np.where(np.isfinite(found.hessian), found.hessian, np.eye(len(joint.terms)))
    )
    widths = np.abs(curvature).clip(min=0.04) ** -0.5
    mass = np.log(widths).sum(axis=1) - found.value
    best = int(mass.argmax())
    modes = found.point[mass >= mass[best] + np.log(_LEAST_MASS)]
    flexible = len(likelihood.family.parameter_names) > 2 + 2 * likelihood.is_paired
    whitening = Whitening.straight(found.point[best], vectors[best] * widths[best], flexible)
    return SamplerInit(joint, whitening, modes, found)
