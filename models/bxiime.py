"""Bhatti, Hamedani, Korkmaz, Sheng & Ali (2021), On the Burr XII-moment exponential distribution."""

import multiprocessing
from concurrent.futures import ProcessPoolExecutor
from contextlib import nullcontext
from pathlib import Path

import pandas as pd
import pymc as pm
from _common import SEED, Paper, beside, fit_figure, options, panels, printed

import bayeslife as bl

RIVALS = ["BIIIME", "WME", "GEME", "EME", "GME", "ME", "BXII"]
METHODS = ["ml", "mps", "ls", "wls", "cvm", "ad"]
DATA = ["taxes_revenue", "fatigue_life"]
# The parameters behind the paper's figures were lost with them. These give the shapes that it names.
SHAPES = {
    "density": [(2, 5, 1), (0.5, 2, 0.25), (5, 1, 1), (2, 0.45, 0.5), (0.25, 0.35, 0.25)],
    "hazard": [(2, 0.45, 0.25), (5, 0.6, 1), (0.5, 5, 1), (5, 1, 1), (2, 0.2, 1)],
}


def model(data: bl.Lifetimes) -> pm.Model:
    """Return BXIIME in plain PyMC. The prior of the scale, lam, is for times of about 5 to 40."""
    with pm.Model() as bxiime:
        alpha = pm.LogNormal("alpha", 0, 1.5)
        beta = pm.LogNormal("beta", 0, 1.5)
        lam = pm.LogNormal("lam", 2.5, 2.5)
        bl.BXIIME("time", alpha=alpha, beta=beta, lam=lam, observed=data)
    return bxiime


def moments(paper: Paper) -> None:
    """Recompute table 1 by quadrature, as the paper's series diverge."""
    paper.heading("Moments")
    theirs = printed("bxiime_moments", bl.BXIIME.parameter_names)
    law = bl.BXIIME.freeze(**theirs.index.to_frame())
    ours = pd.DataFrame(
        {
            "mean": law.mean(),
            "median": law.median(),
            "sd": law.std(),
            "skewness": law.skewness(),
            "kurtosis": law.kurtosis(),
        },
        index=theirs.index,
    )
    paper.table("moments", beside(theirs, ours), digits=4)
    wrong = ours.index[(theirs["sd"] / ours["sd"] - 1).abs() > 0.01]
    paper.say(f"The printed sd is off by over 1% in {len(wrong)} of {len(ours)} rows: {wrong.tolist()}.")


def descriptive(paper: Paper) -> None:
    """Describe the two samples, and draw their box plots."""
    paper.heading("The data")
    samples = {name: bl.datasets.load(name) for name in DATA}
    table = pd.DataFrame({name: bl.describe(data)["time"] for name, data in samples.items()})
    paper.table("descriptive", table.drop(["failures", "censored"]).T.rename_axis("data"))
    figure, axes = panels(1, len(samples))
    for ax, (name, data) in zip(axes, samples.items()):
        bl.plots.box(data, log=False, ax=ax).set_title(name.replace("_", " "), loc="left")
    paper.figure("boxes", figure)


def goodness(paper: Paper, name: str, classical: bl.PaperTable) -> None:
    """Tabulate W*, A* and KS, with the paper's p-value and one that allows for estimation."""
    table = classical.table.rename(columns={"ks_p": "ks_p_bootstrap", "ks_p_asymptotic": "ks_p"})
    table = table.reindex(["BXIIME", *RIVALS], columns=["w_star", "a_star", "ks", "ks_p", "ks_p_bootstrap"])
    if name == "taxes_revenue":
        table = beside(printed("bxiime_goodness", ["family"]), table)
    paper.table(f"{name}_goodness", table.rename_axis("family"), digits=4)


def study(paper: Paper, checkpoint: Path | None) -> None:
    """Run the paper's study of six estimators."""
    paper.heading("Six estimators on samples from BXIIME(0.25, 3, 3)")
    spawn = multiprocessing.get_context("spawn")
    with nullcontext() if paper.quick else ProcessPoolExecutor(2, mp_context=spawn) as executor:
        result = bl.simulate(
            bl.BXIIME.freeze(alpha=0.25, beta=3, lam=3),
            sizes=[50, 200, 500] if paper.quick else range(20, 501, 5),
            replications=30 if paper.quick else 1000,
            methods=METHODS,
            random_seed=SEED,
            executor=executor,
            checkpoint=checkpoint,
        )
    result.table.to_csv(paper.folder / "study.csv", index=False)

    shown = result.table[result.table["n"].isin([20, 50, 100, 200, 500])]
    mse = shown.pivot(index=["parameter", "n"], columns="method", values="mse")[METHODS]
    paper.say("Mean squared error, over the replications that have a regular optimum:")
    paper.table("study_mse", mse.assign(smallest=mse.idxmin(axis=1)), digits=4)
    paper.say(
        "Replications without one. Where there are many, the methods above were judged on unlike samples:"
    )
    paper.table("study_failed", shown.groupby(["n", "method"])["failed"].max().unstack()[METHODS])

    figure, axes = panels(2, 3)
    for row, measure in zip(axes.reshape(2, 3), ["bias", "mse"]):
        for ax, parameter in zip(row, bl.BXIIME.parameter_names):
            result.plot(ax=ax, measure=measure, parameter=parameter)
    paper.figure("study", figure)


def main() -> None:
    """Recompute the paper's tables and figures."""
    parser = options(__doc__)
    parser.add_argument("--no-study", action="store_true", help="leave out the long simulation study")
    parser.add_argument("--checkpoint", type=Path, help="a folder from which the study can resume")
    arguments = parser.parse_args()
    paper = Paper("bxiime", arguments)

    paper.shapes("BXIIME", SHAPES)
    moments(paper)
    descriptive(paper)
    for name in DATA:
        data = bl.datasets.load(name)
        paper.heading(f"{name}: {data}")
        classical, bayesian = paper.rank(
            name, data, "BXIIME", [*RIVALS, "LLME", "LME"], replications=0 if paper.quick else 499
        )
        goodness(paper, name, classical)
        paper.figure(name, fit_figure(data, [bayesian.fits["BXIIME"], bayesian.fits["Weibull"]]))

    paper.heading("Six estimators on taxes_revenue")
    taxes = bl.datasets.load("taxes_revenue")
    estimates = {method: bl.estimate(taxes, "BXIIME", method) for method in METHODS}
    table = pd.DataFrame({method: e.params | {"objective": e.objective} for method, e in estimates.items()})
    paper.table("estimators", table.T.rename_axis("method"), digits=4)

    paper.plain(model(taxes), estimates["ml"])
    if not arguments.no_study:
        study(paper, arguments.checkpoint)


if __name__ == "__main__":
    main()
