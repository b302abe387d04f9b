"""Any PyMC model with its draws: its free variables, its log densities, and the posterior mean."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
import pymc as pm
import xarray as xr
from pymc.logprob.basic import transformed_conditional_logp
from pytensor.graph import Variable, ancestors
from pytensor.tensor.elemwise import DimShuffle
from pytensor.tensor.random.basic import NormalRV

from ..._text import listing
from ...model.formulas.spelling import variable_name
from ..pymc_model import BUILT
from ..summaries import SAMPLE
from .graphs import Known, at_draws, every_value, sources


def group_of(idata: xr.DataTree, name: str) -> xr.Dataset:
    """Return a group of a sampler's result, which is empty if there is none."""
    if not isinstance(idata, xr.DataTree):
        raise TypeError(f"idata must be the DataTree that a sampler returns; got {type(idata).__name__}.")
    return idata[name].to_dataset() if name in idata.children else xr.Dataset()


def flat_draws(array: xr.DataArray) -> np.ndarray:
    """Return a variable with the draws of all chains on its first axis."""
    values = array.transpose(*SAMPLE, ...).values
    return values.reshape(values.shape[0] * values.shape[1], *values.shape[2:])


class Trace:
    """A model, and in ``draws`` each of its free variables on its own scale, by flat draw."""

    def __init__(self, model: pm.Model, idata: xr.DataTree) -> None:
        if not isinstance(model, pm.Model):
            raise TypeError(f"Give the pm.Model first, and then its draws; got {type(model).__name__}.")
        self.model, self.posterior = model, group_of(idata, "posterior")
        if not (set(SAMPLE) <= set(self.posterior.dims) and model.free_RVs):
            raise ValueError("idata needs a posterior group, with draws of the model's free variables.")
        self.shape = tuple(self.posterior.sizes[dim] for dim in SAMPLE)
        given = [model.rvs_to_values[rv] for rv in model.observed_RVs]
        values = every_value(given, {})
        self.observed = {rv: np.asarray(values[v], rv.dtype) for rv, v in zip(model.observed_RVs, given)}
        if model not in BUILT:  # a fit lays its data out in its own way
            self._check_data(idata)
        self.draws: dict[Variable, np.ndarray] = {}
        for rv in model.free_RVs:
            self.draws[rv] = self._read(rv)

    def _check_data(self, idata: xr.DataTree) -> None:
        now = {v.name: v.get_value() for v in self.model.data_vars if hasattr(v, "get_value")}
        now |= {rv.name: values for rv, values in self.observed.items()}
        for name, then in {**group_of(idata, "constant_data"), **group_of(idata, "observed_data")}.items():
            own = np.ravel(now.get(name, then))
            if name in now and not (
                own.size == then.size and np.allclose(own, np.ravel(then), 1e-6, 0, True)
            ):
                raise ValueError(
                    f"The model's {name!r} is not what it was when idata was sampled. Set it back with "
                    "pm.set_data; questions about other units take covariates=."
                )

    def _read(self, rv: Variable) -> np.ndarray:
        for name in (rv.name, variable_name(rv.name)):
            if name in self.posterior:
                return flat_draws(self.posterior[name]).astype(rv.dtype)
        if (name := self.model.rvs_to_values[rv].name) in self.posterior:
            return self._constrained(rv, flat_draws(self.posterior[name]), self.draws)
        raise ValueError(
            f"idata has no draws of {rv.name!r}; it has {listing(list(self.posterior), 10)}. Pass the model "
            "that was sampled, and keep all its free variables."
        )

    def _constrained(self, rv: Variable, values: np.ndarray, earlier: Known) -> np.ndarray:
        """Undo a variable's transform, which may depend on ``earlier`` variables."""
        value = self.model.rvs_to_values[rv].type()
        back = self.model.rvs_to_transforms[rv].backward(value, *rv.owner.inputs)
        return at_draws([back], {**earlier, value: values.astype(value.dtype)}, self.observed)[0]

    def at(self, outputs: Sequence[Variable], draws: Known | None = None) -> list[np.ndarray]:
        """Return any expressions in the model's variables by flat draw; by default at the posterior's."""
        return at_draws(outputs, draws or self.draws, self.observed)

    def unconstrained(self, rv: Variable) -> np.ndarray:
        """Return a variable's draws on the scale on which PyMC samples it."""
        transform = self.model.rvs_to_transforms[rv]
        return self.at([transform.forward(rv, *rv.owner.inputs)])[0] if transform else self.draws[rv]

    @cached_property
    def mean(self) -> dict[Variable, np.ndarray]:
        """The posterior mean on the unconstrained scale, as a single draw. Whole numbers are rounded."""
        mean: dict[Variable, np.ndarray] = {}
        for rv, draws in self.draws.items():
            centre = self.unconstrained(rv).mean(axis=0, keepdims=True)
            if self.model.rvs_to_transforms[rv]:
                centre = self._constrained(rv, centre, mean)
            mean[rv] = (centre if draws.dtype.kind == "f" else centre.round()).astype(rv.dtype)
        return mean

    @property
    def with_mean(self) -> dict[Variable, np.ndarray]:
        """The draws, and after them their `mean`."""
        return {rv: np.concatenate([draws, self.mean[rv]]) for rv, draws in self.draws.items()}

    def log_densities(self, rvs: Sequence[Variable], draws: Known | None = None) -> list[np.ndarray]:
        """Return the total log density of each of some variables by flat draw, without any Jacobian."""
        model, draws, needed = self.model, draws or self.draws, set(ancestors(rvs))
        values = {rv: rv.type(rv.name) for rv in draws}
        given = {rv: values.get(rv, model.rvs_to_values[rv]) for rv in model.basic_RVs if rv in needed}
        terms = transformed_conditional_logp(rvs, rvs_to_values=given, rvs_to_transforms=dict.fromkeys(given))
        return at_draws([term.sum() for term in terms], {values[rv]: draws[rv] for rv in draws}, {})

    @cached_property
    def latent(self) -> set[Variable]:
        """The vectors of effects: one for each row, or with a law or a scale that is itself inferred."""
        free = list(self.draws)
        vectors = [rv for rv in free if rv.type.ndim]
        rows = {values.shape[:1] for values in self.observed.values()}
        found = {rv for rv in vectors if self.draws[rv].shape[1:] in rows}
        found |= {rv for rv in vectors if sources(rv.owner.inputs, free) & set(free)}
        products = (v.owner for v in ancestors(self.model.observed_RVs) if v.owner and _multiplies(v))
        for node in products:
            factors = [_unindexed(factor) for factor in node.inputs]
            for z in set(factors) & set(vectors):
                others = sources([factor for factor in factors if factor is not z], free) & set(free)
                if others and z not in others and isinstance(z.owner.op, NormalRV) and self._is_standard(z):
                    found.add(z)
        return found

    def _is_standard(self, normal: Variable) -> bool:
        mean, sd = self.at(normal.owner.op.dist_params(normal.owner), self.mean)
        return bool((mean == 0).all() and (sd == 1).all())


def _multiplies(variable: Variable) -> bool:
    op = variable.owner.op
    return type(getattr(op, "scalar_op", getattr(op, "core_op", op))).__name__ in ("Mul", "Dot")


def _unindexed(variable: Variable) -> Variable:
    """Return the array of which a variable holds some entries, in any arrangement."""
    while (node := variable.owner) and (isinstance(node.op, DimShuffle) or hasattr(node.op, "idx_list")):
        variable = node.inputs[0]
    return variable
