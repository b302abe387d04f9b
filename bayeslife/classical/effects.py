"""What the covariates of an estimate do, with confidence bounds: contrasts and acceleration factors."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._errors import warn
from ..queries.contrasts import Acceleration, Contrast
from ..queries.quantities import LINEAR, LOG, LOGIT, Scale
from .answers import BoundedAnswers

if TYPE_CHECKING:
    import pandas as pd


class BoundedEffects(BoundedAnswers):
    """The part of `Estimate` that compares units with different covariates."""

    def contrast(
        self,
        levels: Mapping[str, Any],
        quantity: str = "survival",
        at: ArrayLike | None = None,
        *,
        member: Any = None,
        without: Any = None,
        **options: Any,
    ) -> "pd.DataFrame":
        """Compare what would become of the data's own units if all were given each level of a covariate.

        Parameters
        ----------
        levels, quantity, at, member, without
            As for `Fit.contrast`.
        **options
            ``level``, ``method`` and ``side``, as for `survival`. A mean, a quantile or an incidence over
            several distinct units has Wald bounds by default, as its profile can take minutes.

        Returns
        -------
        pandas.DataFrame
            ``estimate``, ``lower`` and ``upper`` for the ``value`` at each level, and for the ``difference``
            from and the ``ratio`` to the first.
        """
        import pandas as pd

        if self._likelihood.scaling.groups:
            raise ValueError(
                "A contrast averages over the data's own groups, and an estimate has their effects "
                "integrated out. Use bl.fit, or ask for the typical group, as in survival(t, covariates=...)."
            )
        contrast = Contrast.of(self._likelihood, levels, quantity, at, member, without=without)
        if options.get("method") is None and contrast.is_costly and self._optimum.status == "interior":
            options["method"] = "wald"
        index = pd.MultiIndex.from_product(list(contrast.coords.values()), names=list(contrast.coords))
        others = slice(len(index) // len(contrast.populations), None)
        own = LOGIT if quantity in ("survival", "cdf", "incidence") else LOG
        on_line = self._likelihood.family.support[0] < 0 and quantity in (
            "quantile",
            "mean",
            "restricted_mean",
        )

        def table(measure: str, rows: slice, scale: Scale) -> "pd.DataFrame":
            def function(points: np.ndarray) -> np.ndarray:
                return contrast.measures(points)[measure].reshape(len(points), -1)[:, rows]

            return self._bounded(function, index[rows], LINEAR if on_line else scale, **options)

        wanted = {"value": (slice(None), own), "difference": (others, LINEAR), "ratio": (others, LOG)}
        tables = {
            name: table(name, rows, scale) for name, (rows, scale) in wanted.items() if len(index[rows])
        }
        if quantity == "restricted_mean":  # Wald's bounds on the log know nothing of the horizon
            horizons = index.get_level_values("time") if contrast.at.ndim else contrast.at
            tables["value"]["upper"] = np.minimum(tables["value"]["upper"], np.asarray(horizons))
        result = pd.concat(tables, names=["measure"])
        flags = {name: text for part in tables.values() for name, text in part.attrs["flags"].items()}
        if np.isinf(tables["value"]["estimate"]).any():
            flags["infinite"] = (
                f"The {quantity} is infinite, as a share never fails or the tail is heavy, so differences "
                "and ratios may be undefined. Compare the restricted_mean."
            )
            warn({"infinite": flags["infinite"]})
        result.attrs = {**tables["value"].attrs, "flags": flags}
        return result

    def acceleration_factor(
        self, use: Any, test: Any, probability: float = 0.5, **options: Any
    ) -> "pd.DataFrame":
        """Return how many times longer units live under conditions of use than under conditions of test.

        Parameters
        ----------
        use, test, probability
            As for `Fit.acceleration_factor`.
        **options
            ``level``, ``method`` and ``side``, as for `survival`.

        Returns
        -------
        pandas.DataFrame
            With the columns ``estimate``, ``lower`` and ``upper``.
        """
        import pandas as pd

        factor = Acceleration.of(self._likelihood, use, test, probability)
        index = (
            pd.Index(factor.coords["row"], name="row") if factor.coords else pd.Index(["acceleration_factor"])
        )
        return self._bounded(factor.values, index, LOG, **options)
