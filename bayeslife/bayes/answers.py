"""Posterior draws of what users ask about: survival, lives, means and future failures."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._errors import warn
from .._text import check_whole
from ..laws.age_replacement import Replacement
from ..model.likelihood import Likelihood, chunks
from ..model.prediction import law_at, member_law
from ..model.units import units_of
from ..numerics.arrays import quiet
from ..queries.quantities import LINEAR, LOGIT
from ..queries.questions import WHO, Question, Questions, after_removal, check_keywords, law_without, listed
from . import inference_data, survivors
from .summaries import describe_draws

_DEPENDENCE = (
    "kendall_tau spearman_rho lower_tail_dependence upper_tail_dependence tie_probability first_probability"
)


class Answers(Questions[xr.DataArray]):
    """The questions that a posterior answers. Each answer is a DataArray over chain and draw.

    All take these keywords, which say whose lifetime is meant:

    covariates : DataFrame or dict
        New units of a regression; they add the dimension ``row``. By default, a unit with the mean
        covariates.
    group : label, "new", sequence or dict
        A group's label, ``"new"`` (or ``"unseen"``) for a group not yet seen, or one of these for each row;
        with several groupings, a dict of them by column. By default it is read from the group's column in
        ``covariates``, and if there is none, it is the typical group, with no effect.
    member : {1, 2, "min", "max"}
        For pairs: one member, or the first or last failure. By default, the first failure.
    without : str or list of str
        For competing risks: the causes to remove. The answer is for the life that would remain.
    """

    _likelihood: Likelihood
    _points: np.ndarray
    random_seed: int

    def law(self, *, covariates: Any = None, group: Any = None, member: Any = None) -> Any:
        """Return the frozen law whose parameters are the draws, with shape (chain, draw) and any rows.

        For pairs this is the joint law, unless a ``member`` is named.
        """
        return self._law(0, covariates, group, member)

    def _law(self, axes: int, covariates: Any = None, group: Any = None, member: Any = None) -> Any:
        law = law_at(self._likelihood, self._points, covariates, group, axes, self.random_seed)
        return law if member is None else member_law(self._likelihood, law, member)

    def _answer(self, question: Question, options: dict[str, Any]) -> xr.DataArray:
        """Put the question to the law of every draw, and label the result."""
        if misplaced := sorted(options.keys() & {"level", "side", "method"}):
            raise TypeError(
                f"A posterior answers with draws, so it takes no {misplaced[0]!r}. For bounds, pass the "
                "draws to bl.summarize(draws, level, side=...)."
            )
        question, options = after_removal(question, self._likelihood.family, options)
        check_keywords(options, WHO)
        who, name, arrays = options, question.name, question.axis
        if self._likelihood.is_paired and not question.joint and who.get("member") is None:
            who = {**who, "member": "min"}
        index = units_of(self._likelihood.scaling, who.get("covariates"), who.get("group")).index
        axes = {label: array for label, array in arrays.items() if array.ndim}
        coords: dict[str, Any] = ({} if index is None else {"row": index}) | axes
        coords |= {"cause": list(question.causes)} if question.causes else {}
        with quiet():
            values = np.asarray(question.ask(self._law(len(axes), **who), *arrays.values()), dtype=float)
        values = np.broadcast_to(values, (*self._points.shape[:2], *map(len, coords.values()))).copy()
        result = inference_data.dataset({"value": values}, **coords)["value"].rename(name)
        result = result.assign_coords({label: array for label, array in arrays.items() if not array.ndim})
        result.attrs |= {key: who[key] for key in ("member", "group") if np.isscalar(who.get(key))}
        result.attrs["infinite_share"] = share = float(np.isinf(values).mean(axis=(0, 1)).max(initial=0.0))
        if share and name in ("mean", "mean_residual_life"):
            message = (
                f"The {name.replace('_', ' ')} is infinite for {100 * share:.3g}% of the draws, so it has "
                "no posterior mean. Report its median, a quantile or restricted_mean."
            )
            warn({"infinite": message})
        return result

    def _extreme(self, name: str, n: int, random_seed: Any, who: dict[str, Any]) -> xr.DataArray:
        n, rng = check_whole("n", n), np.random.default_rng(random_seed)

        def draw(law: Any) -> np.ndarray:
            share = -np.expm1(-rng.exponential(size=law._shape) / n)  # the smallest of n uniform variates
            return law.ppf(share) if name == "first_failure" else law.isf(share)

        return self._answer(Question(name, draw, LINEAR), who)

    def first_failure(self, n: int, random_seed: Any = None, **who: Any) -> xr.DataArray:
        """Return predictive draws of the time of the first failure among ``n`` new units."""
        return self._extreme("first_failure", n, random_seed, who)

    def last_failure(self, n: int, random_seed: Any = None, **who: Any) -> xr.DataArray:
        """Return predictive draws of the time of the last failure among ``n`` new units."""
        return self._extreme("last_failure", n, random_seed, who)

    def expected_failures(
        self, period: ArrayLike, predictive: bool = False, random_seed: Any = None
    ) -> xr.DataArray:
        """Return how many of the data's survivors fail in a coming period.

        Each right-censored unit goes on from its own age, with its own covariates and group. For pairs, this
        counts first failures in the pairs that are still whole.

        Parameters
        ----------
        period : float or array_like
        predictive : bool
            Draw the number that actually fail, which varies more, and not its expectation.
        random_seed : int, optional
        """
        likelihood, periods = self._likelihood, listed("period", period, self._likelihood.data.unit)
        if (periods < 0).any():
            raise ValueError(f"period must not be negative; got {period!r}.")
        rng, flat = np.random.default_rng(random_seed), self._points.reshape(-1, self._points.shape[-1])
        order, totals = np.argsort(periods.ravel()), np.zeros((len(flat), periods.size))
        for block in likelihood.survivors():
            for part in chunks(len(flat), block.rows.size):
                start = likelihood.log_survival(block, flat[part])
                alive, before = np.broadcast_to(block.weight, start.shape).astype(np.int64), start
                for i in order:
                    later = block._replace(
                        columns=tuple(column + periods.ravel()[i] for column in block.columns)
                    )
                    after = likelihood.log_survival(later, flat[part])
                    with quiet():
                        if predictive:
                            alive = rng.binomial(alive, np.nan_to_num(np.exp(after - before)).clip(0, 1))
                        totals[part, i] += (
                            block.weight - alive if predictive else -block.weight * np.expm1(after - start)
                        ).sum(axis=-1)
                    before = after
        coords = {"period": periods} if periods.ndim else {}
        return inference_data.dataset(
            {"failures": totals.reshape(*self._points.shape[:2], *periods.shape)}, **coords
        )["failures"]

    def remaining_life(self, rows: ArrayLike | None = None, random_seed: Any = None) -> xr.DataArray:
        """Return predictive draws of the further life of each of the data's survivors.

        Each right-censored unit goes on from its own age, with its own covariates and group. A subject goes
        on from its last row, whose covariates then stay as they are.

        Parameters
        ----------
        rows : array_like, optional
            The positions of some survivors in the data; by default all.
        random_seed : int, optional

        Returns
        -------
        xarray.DataArray
            Over chain, draw and ``row``, which has the coordinates ``age``, ``count`` and any ``subject``. A
            unit that never fails has ``inf``.
        """
        return survivors.remaining_life(
            self._likelihood, self._points, rows, np.random.default_rng(random_seed)
        )

    def replacement(self, planned: float, failure: float, **who: Any) -> Replacement:
        """Return the age of planned replacement that minimises the posterior mean of the cost rate.

        Parameters
        ----------
        planned, failure : float
            The cost of a planned replacement, and the whole cost of one after a failure.
        **who
            ``covariates``, ``group``, ``member`` or ``without``.
        """
        check_keywords(who, (*WHO, "without"))
        without, member = who.pop("without", None), who.pop("member", None)
        law = member_law(self._likelihood, law_without(self._law(0, **who), without), member)
        return Replacement(law, planned, failure, sample_axes=2)

    def stress_strength(self, stress: Any, s: int = 1, k: int = 1, **who: Any) -> xr.DataArray:
        """Return the probability that at least ``s`` of ``k`` strengths from this fit exceed one stress.

        Parameters
        ----------
        stress : Fit or Law
            A fit to independent data, or a known law.
        s, k : int
        **who
            ``covariates``, ``group`` or ``member``, for the strength.
        """
        if isinstance(stress, Questions) and not isinstance(stress, Answers):
            raise TypeError("The strength is a posterior and the stress an estimate. Fit both in one way.")

        def reliability(law: Any) -> np.ndarray:
            other = stress
            if isinstance(stress, Answers):
                # Two fits with one seed have related draws, so pair them in a shuffled order.
                flat, shape = stress._points.reshape(-1, stress._points.shape[-1]), self._points.shape[:2]
                order = np.resize(np.random.default_rng(0).permutation(len(flat)), shape)
                other = law_at(stress._likelihood, flat[order], axes=len(law._shape) - 2)
                other = other.minimum() if stress._likelihood.is_paired else other
            return law.stress_strength(other, s=s, k=k)

        return self._answer(Question("reliability", reliability, LOGIT), who)

    def dependence(self) -> xr.Dataset:
        """Return, for pairs, Kendall's tau, Spearman's rho, the tail dependences, P(tie) and P(X1 < X2)."""
        if not self._likelihood.is_paired:
            raise ValueError("Dependence is a property of pairs, and this fit is of single lifetimes.")
        law, shape = self.law(), self._points.shape[:2]
        return inference_data.dataset(
            {name: np.broadcast_to(getattr(law, name)(), shape).copy() for name in _DEPENDENCE.split()}
        )


def summarize(
    draws: xr.DataArray | xr.Dataset, level: float = 0.95, *, side: str = "both", hdi: bool = False
) -> pd.DataFrame:
    """Summarise posterior draws, such as ``fit.survival(t)``, in a labelled table.

    Parameters
    ----------
    draws : xarray.DataArray or xarray.Dataset
        Over chain and draw, and any other dimensions.
    level : float
        The probability of the interval.
    side : {"both", "lower", "upper"}
        An equal-tailed interval, or one bound: the lower one at 0.9 is the column ``10%``.
    hdi : bool
        Give the shortest interval, as ``hdi_lower`` and ``hdi_upper``.

    Returns
    -------
    pandas.DataFrame
        ``median``, the interval, ``mean`` and ``sd``, a row for each entry. If some draws are infinite,
        ``infinite_share`` says how many.
    """
    if isinstance(draws, xr.Dataset):
        table = pd.concat(
            {name: summarize(array, level, side=side, hdi=hdi) for name, array in draws.items()}
        )
        return table.droplevel(0) if all(array.ndim == 2 for array in draws.values()) else table
    if not isinstance(draws, xr.DataArray):
        raise TypeError(
            f"summarize takes draws, such as fit.quantile(0.1); got a {type(draws).__name__}. For the "
            "parameters use fit.summary(). An estimate's answers are tables already."
        )
    others = [dim for dim in draws.dims if dim not in inference_data.SAMPLE]
    count = int(np.prod([size for dim, size in draws.sizes.items() if dim in inference_data.SAMPLE]))
    values = draws.transpose(..., *others).values.reshape(count, draws.size // count)
    columns, infinite = describe_draws(values, level, side, hdi), np.isinf(values).mean(axis=0)
    columns |= {"infinite_share": infinite} if infinite.any() else {}
    return pd.DataFrame(columns, _index(draws, others))


def _index(draws: xr.DataArray, dims: list) -> pd.Index:
    if dims:
        index = pd.MultiIndex.from_product([draws[dim].values for dim in dims], names=dims)
        return index if len(dims) > 1 else index.get_level_values(0)
    numbers = [coord for coord in draws.coords.values() if not coord.ndim and coord.dtype.kind == "f"]
    at = ", ".join(f"{float(number):g}" for number in numbers)
    return pd.Index([f"{draws.name}({at})" if at else draws.name or "value"])
