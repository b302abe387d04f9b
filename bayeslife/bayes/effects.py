"""What the covariates of a posterior do: ratios, contrasts and acceleration factors."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from .._errors import warn
from .._text import check_level, interval_labels
from ..model.likelihood import Likelihood
from ..queries.contrasts import Acceleration, Contrast, ratios_from
from . import inference_data


class Effects:
    """The part of `Fit` that compares units with different covariates."""

    _likelihood: Likelihood
    _points: np.ndarray

    def ratios(self, level: float = 0.95) -> pd.DataFrame:
        """Return the coefficients as time, hazard or odds ratios, for one more unit of each column.

        Parameters
        ----------
        level : float
            The probability of the equal-tailed interval.

        Returns
        -------
        pandas.DataFrame
            A row for each coefficient: the kind of ``effect``, its ``median`` and its interval.
        """
        scaling, tail = self._likelihood.scaling, (1 - check_level(level)) / 2
        slopes = self._points[..., scaling.slopes] / np.array(scaling.scales)
        quantiles = (
            np.quantile(slopes, [0.5, tail, 1 - tail], axis=(0, 1)) if slopes.size else np.empty((3, 0))
        )
        columns = ["median", *interval_labels(level)]
        return ratios_from(pd.DataFrame(quantiles.T, list(scaling.coefficients), columns), scaling, columns)

    def contrast(
        self,
        levels: Mapping[str, Any],
        quantity: str = "survival",
        at: ArrayLike | None = None,
        *,
        member: Any = None,
        without: Any = None,
    ) -> xr.Dataset:
        """Compare what would become of the data's own units if all were given each level of a covariate.

        Each unit keeps its other covariates and its groups. Survival is averaged over the units, and a
        quantile or a hazard is that of the average curve.

        Parameters
        ----------
        levels : dict
            A list of levels for a covariate, such as ``{"arm": [0, 1]}``; the first is the reference. Several
            lists are crossed, and a single value holds a covariate fixed.
        quantity : {"survival", "cdf", "restricted_mean", "mean", "hazard", "quantile", "incidence"}
        at : float or array_like
            The time; for a quantile, the share failed. The mean takes none.
        member : {1, 2, "min", "max"}, optional
            For pairs; by default the first failure.
        without : str or list of str, optional
            For competing risks: the causes to remove.

        Returns
        -------
        xarray.Dataset
            ``value``, ``difference`` and ``ratio``, over chain, draw, the covariate, and ``time`` or
            ``probability`` if ``at`` is a list. `summarize` makes a table of it.
        """
        return self._contrast(Contrast.of(self._likelihood, levels, quantity, at, member, without=without))

    def _contrast(self, contrast: Contrast) -> xr.Dataset:
        quantity = contrast.quantity
        measures = contrast.thinned(self._points.reshape(-1, self._points.shape[-1])).measures(self._points)
        if share := np.isinf(measures["value"]).mean(axis=(0, 1)).max():
            message = (
                f"The {quantity} is infinite for {100 * share:.3g}% of the draws, as a share never fails or "
                "the tail is heavy, so differences and ratios may be undefined. Compare the restricted_mean."
            )
            warn({"infinite": message})
        result = inference_data.dataset(measures, **contrast.coords).assign_attrs(quantity=quantity)
        if contrast.at.ndim or quantity == "mean":
            return result
        return result.assign_coords({contrast.axis: contrast.at})

    def acceleration_factor(self, use: Any, test: Any, probability: float = 0.5) -> xr.DataArray:
        """Return how many times longer units live under conditions of use than under conditions of test.

        Parameters
        ----------
        use, test : dict or DataFrame
            The covariates that differ, such as ``{"celsius": 130}``. Several rows add the dimension ``row``.
            Any other covariate is held at its mean, or at its commonest value if it is not continuous.
        probability : float
            The share failed by the lives that are compared. It matters only if the covariates do more than
            scale time.
        """
        factor = Acceleration.of(self._likelihood, use, test, probability)
        name = "acceleration_factor"
        return inference_data.dataset({name: factor.values(self._points)}, **factor.coords)[name]
