"""The methods that hand a result to the plots and to the report."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from numpy.typing import ArrayLike

from .._forward import forward
from .._types import FilePath, IntervalMethod, Member, Side, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class WithOverview:
    """A result of one model, which can be drawn against its data."""

    def plot(
        self,
        *,
        level: float | None = 0.95,
        member: Member | None = None,
        by: str | Sequence[str] | ArrayLike | None = "auto",
        times: ArrayLike | None = None,
        figure: "Figure | None" = None,
    ) -> "Figure":
        """Draw an overview of the fit against the data. The arguments are those of `plots.overview`."""
        return forward("overview", self, level=level, member=member, by=by, times=times, figure=figure)


class WithReport:
    """A result that has a report."""

    def report(
        self,
        path: FilePath,
        title: str | None = None,
        *,
        lives: Sequence[float] | float | None = None,
        times: Sequence[float] | float | None = None,
        covariates: Table | None = None,
        given: float | None = None,
        level: float = 0.95,
        side: Side | None = None,
        interval: IntervalMethod | Literal["hdi"] | None = None,
        contrast: Mapping[str, object] | None = None,
        quantity: str = "survival",
        use: Table | None = None,
        test: Table | None = None,
        costs: Sequence[float] | None = None,
        demonstration: Sequence[float] | None = None,
        command: str | None = None,
        data_code: str | None = None,
    ) -> Path:
        """Write one HTML page for a colleague. It needs no network and no scripts, and prints well.

        The answer comes first; then the data, priors, ranking, plots, B-lives, diagnostics, and Python code
        that gives the same numbers. That code holds a copy of the data, up to 20,000 rows, unless they are
        bundled.

        Parameters
        ----------
        path : str or path
            An existing file is replaced only once the new one is complete.
        title : str, optional
        lives : list of float, optional
            The B-lives, in percent; by default 1, 10, 50 and 90.
        times : list of float, optional
            Where to give survival; by default near the quartiles of the recorded times.
        covariates : DataFrame or dict, optional
            The units of a regression to answer for; by default one with the mean covariates.
        given : float, optional
            An age that has been reached, from which the lives, survival, incidence and the contrast count.
        level : float
            The probability of the intervals.
        side : {"both", "lower", "upper"}, optional
            By default both; without failures, the lower bound alone.
        interval : {"profile", "wald", "bootstrap", "hdi"}, optional
            For the answers. By default an estimate's are the profile's, and a posterior's are equal-tailed.
        contrast : dict, optional
            Levels of a covariate to compare, as in `Fit.contrast`, at the ``times`` or the ``lives``.
        quantity : str
            What the contrast is of.
        use, test : DataFrame or dict, optional
            The conditions of use, to which answers and plots then refer; and those of an accelerated test.
        costs : (float, float), optional
            Of a planned replacement and of a failure, for the best age of replacement.
        demonstration : (int, float, int), optional
            The units, the time and the failures allowed of a planned test, for the chance of passing it.
        command : str, optional
            The command line that gave the result, to be shown.
        data_code : str, optional
            A Python expression for the data, such as ``"bl.read('tests.csv')"``, to be shown in place of the
            copy. It is not run.

        Returns
        -------
        pathlib.Path
            The page.
        """
        arguments = {name: value for name, value in locals().items() if name != "self"}
        return forward("write_report", self, **arguments)
