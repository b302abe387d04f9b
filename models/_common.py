"""What the paper scripts share: options, output, and the tables that every paper has."""

import argparse
import textwrap
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
from matplotlib.figure import Figure

import bayeslife as bl

HERE = Path(__file__).parent
STANDARD = ["Weibull", "Gamma", "LogNormal", "LogLogistic"]
SEED = 1


def options(description: str | None) -> argparse.ArgumentParser:
    """Return a parser with the options of every script."""
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--quick", action="store_true", help="few draws, replications and posteriors")
    parser.add_argument("--output", type=Path, default=HERE / "output", help="gets a folder for the paper")
    return parser


def printed(name: str, index: Sequence[str]) -> pd.DataFrame:
    """Read values as a paper prints them."""
    return pd.read_csv(HERE / "printed" / f"{name}.csv", index_col=list(index))


def beside(theirs: pd.DataFrame, ours: pd.DataFrame) -> pd.DataFrame:
    """Put each printed column before its recomputed one."""
    columns = {}
    for name in ours:
        if name in theirs:
            columns[f"printed_{name}"] = theirs[name].reindex(ours.index)
        columns[name] = ours[name]
    return pd.DataFrame(columns)


def panels(rows: int, columns: int, **subplot: Any) -> tuple[Figure, np.ndarray]:
    """Return a figure and its axes in reading order."""
    figure = Figure(figsize=(4.6 * columns, 3.6 * rows), layout="constrained")
    return figure, figure.subplots(rows, columns, squeeze=False, subplot_kw=subplot).ravel()


class Paper:
    """Prints a script's findings, and keeps them in its output folder."""

    def __init__(self, name: str, arguments: argparse.Namespace) -> None:
        self.name, self.quick, self.folder = name, arguments.quick, arguments.output / name
        self.folder.mkdir(parents=True, exist_ok=True)
        (self.folder / "findings.txt").write_text("")
        self.sampling = {"random_seed": SEED} | ({"draws": 200, "chains": 2} if self.quick else {})
        if self.quick:
            self.say("Quick mode: the posteriors and simulations are too short to rely on.")

    def _write(self, text: str) -> None:
        print(text, end="\n\n", flush=True)
        with (self.folder / "findings.txt").open("a", encoding="utf-8") as file:
            print(text, end="\n\n", file=file)

    def heading(self, text: str) -> None:
        """Start a section."""
        self._write(f"{text}\n{'=' * len(text)}")

    def say(self, text: str) -> None:
        """State a finding."""
        self._write(textwrap.fill(text, 110, break_on_hyphens=False))

    def table(self, name: str, frame: pd.DataFrame, digits: int = 3) -> None:
        """Show a table, and save it unrounded."""
        frame.to_csv(self.folder / f"{name}.csv")

        def shown(value: float) -> str:
            return f"{value:.{digits}{'f' if value == 0 or 10**-digits <= abs(value) < 1e7 else 'g'}}"

        self._write(frame.to_string(float_format=shown, na_rep="-"))

    def figure(self, name: str, figure: Figure) -> None:
        """Save a figure."""
        figure.savefig(self.folder / f"{name}.png", dpi=110)

    def shapes(self, family: str, curves: Mapping[str, Sequence[Sequence[float]]], end: float = 3.0) -> None:
        """Draw each kind of curve for some sets of parameters, and tabulate their modes and hazards."""
        self.heading(f"Shapes of {family}")
        (figure, axes), rows = panels(len(curves) // 2, 2), {}
        for ax, (kind, sets) in zip(axes, curves.items()):
            laws = {
                f"({', '.join(f'{v:g}' for v in values)})": bl.family(family).freeze(*values)
                for values in sets
            }
            bl.plots.shapes(laws, kind=kind, times=(0, end), ax=ax)
            ax.set_title(repr(bl.family(family)), loc="left")
            for label, law in laws.items():
                rows[label] = {"mode": law.mode(), "hazard": law.hazard_shape()}
        self.figure("shapes", figure)
        self.table("shapes", pd.DataFrame.from_dict(rows, orient="index").rename_axis("parameters"))

    def rank(
        self,
        name: str,
        data: Any,
        family: str,
        rivals: Sequence[Any],
        standard: Sequence[Any] = STANDARD,
        replications: int = 0,
    ) -> tuple[bl.PaperTable, bl.Comparison]:
        """Refit a paper's comparison, and return the classical table and the ranking by LOO."""
        sampled = [family, *(standard[:1] if self.quick else standard)]
        with warnings.catch_warnings():  # the same doubts are shown below, under status and flags
            warnings.simplefilter("ignore", bl.TrustWarning)
            options = {"bayesian": False, "progressbar": False, "random_seed": SEED}
            classical = bl.paper_table(
                data, [family, *rivals, *standard], replications=replications, **options
            )
            bayesian = bl.compare(data, sampled, progressbar=False, **self.sampling)
        (self.folder / f"{name}_table.tex").write_text(classical.to_latex(intervals=True), encoding="utf-8")
        (self.folder / f"{name}_table.md").write_text(classical.to_markdown(intervals=True), encoding="utf-8")

        theirs = printed(f"{self.name}_fits", ["dataset", "family"])
        theirs = theirs[theirs.index.get_level_values("dataset") == name].droplevel("dataset")
        self._criteria(name, theirs, classical, bayesian)
        self.say(f"{classical.comparison.verdict} {_place(classical.comparison, family)}")
        self._posteriors(name, bayesian)
        self._estimates(name, family, theirs, classical, bayesian.fits[family])
        return classical, bayesian

    def _criteria(
        self, name: str, theirs: pd.DataFrame, classical: bl.PaperTable, bayesian: bl.Comparison
    ) -> None:
        """``at_printed`` is -2 log L at the paper's estimates, which tells a misprint from a poor optimum."""
        at_printed = {
            label: -2 * bl.family(label).freeze(*map(float, text.split())).loglik(bayesian.data).sum()
            for label, text in theirs["estimates"].dropna().items()
        }
        table = beside(theirs, classical.table[["k", "m2ll", "aic", "caic", "bic", "hqic", "status"]])
        table.insert(2, "at_printed", pd.Series(at_printed, dtype=float))
        table = table.join(bayesian.table[["dic", "waic"]].assign(loo=-2 * bayesian.table["elpd_loo"]))
        self.table(f"{name}_ranking", table)
        self.say("dic, waic and loo are on the scale of AIC. Flags, below, name any that is doubtful.")

    def _posteriors(self, name: str, bayesian: bl.Comparison) -> None:
        columns = ["elpd_loo", "elpd_diff", "dse", "weight", "r_hat", "pareto_k", "flags"]
        self.table(f"{name}_loo", bayesian.table[columns])
        self.say(bayesian.verdict)
        if doubtful := [label for label, fit in bayesian.fits.items() if not fit.converged]:
            self.say(f"Caution: the chains have not converged for {', '.join(doubtful)}.")

    def _estimates(
        self, name: str, family: str, theirs: pd.DataFrame, classical: bl.PaperTable, fit: bl.Fit
    ) -> None:
        """Tabulate every family's estimates; the paper's own also by its profile and its posterior."""
        numbers = {
            column: {
                (label, parameter): float(number)
                for label, text in theirs[source].dropna().items()
                for parameter, number in zip(bl.family(label).parameter_names, str(text).split(), strict=True)
            }
            for column, source in (("estimate", "estimates"), ("se", "se"))
        }
        stated = pd.DataFrame(numbers, index=classical.estimates.index, dtype=float)
        table = beside(stated, classical.estimates)
        self.say(
            "Estimates, standard errors and 95% Wald intervals. Only an interior optimum has the last two."
        )
        self.table(f"{name}_estimates", table, digits=4)

        own = table.loc[family, ["printed_estimate", "estimate"]].set_axis(["printed", "ml"], axis=1)
        if not self.quick:
            own = own.join(
                classical.comparison.estimates[family].confint(method="profile").add_prefix("profile_")
            )
        summary = fit.summary()[["median", "2.5%", "97.5%"]].add_prefix("posterior_")
        self.table(f"{name}_parameters", own.join(summary).rename_axis(family), digits=4)

    def plain(self, model: pm.Model, estimate: bl.Estimate) -> None:
        """Evaluate the hand-written model at the estimate and, unless quick, sample it with PyMC alone."""
        self.heading(f"{estimate.family.name} in plain PyMC, on {estimate.data.name or estimate.data}")
        (loglik,) = pm.do(model, estimate.params).point_logps(round_vals=6).values()
        self.say(f"At the maximum-likelihood estimate, PyMC's -2 log L is {-2 * loglik:.3f}.")
        if not self.quick:
            with model:
                idata = pm.sample(2000, chains=4, target_accept=0.98, random_seed=SEED, progressbar=False)
                pm.compute_log_likelihood(idata, progressbar=False)
            summary = az.summary(idata, ci_prob=0.95, round_to="none")
            self.table("plain_pymc", summary)
            if summary["r_hat"].max() > 1.01:
                self.say("Caution: these chains have not converged.")
            divergences = int(idata.sample_stats["diverging"].sum())
            self.say(f"elpd_loo is {az.loo(idata).elpd:.2f}; {divergences} transitions diverged.")


def _place(classical: bl.Comparison, family: str) -> str:
    gaps = classical.table["delta_aic"].dropna()
    rank = gaps.index.get_loc(family)
    margin = f"{gaps.iloc[1]:.2f} ahead of {gaps.index[1]}" if rank == 0 else f"{gaps[family]:.2f} behind"
    text = f"{family} is number {rank + 1} of {len(gaps)}, {margin}."
    if spiked := [name for name, status in classical.table["status"].items() if status == "unbounded"]:
        text += f" Not ranked, as their likelihood is unbounded: {', '.join(spiked)}."
    return text


def fit_figure(data: bl.Lifetimes, results: Sequence[Any]) -> Figure:
    """Draw the TTT plot, and each model's density, cdf, hazard, P-P plot and survival against the data."""
    figure, axes = panels(2, 3)
    bl.plots.ttt(data, ax=axes[0])
    for plot, ax in zip(["density", "cdf", "hazard", "pp", "survival"], axes[1:]):
        getattr(bl.plots, plot)(results, ax=ax)
    figure.suptitle(data.name.replace("_", " "))
    return figure
