"""Muhammed (2025): the bivariate inverted Topp-Leone law, the UEFA goals and a simulation study."""

import numpy as np
import pandas as pd
import pymc as pm
from _common import SEED, Paper, beside, options, panels, printed
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g

RIVALS = ["MOBE", "BGE", "BGIKum", "BGITL", "BEITL", "BITLExponential", "BITLWeibull"]
# The four standard families under the same common shock. The log-logistic one is the paper's rival BGB.
STANDARD = ["MOBW", g.ShockMinimum(bl.Gamma), g.ShockMinimum(bl.LogNormal), "BGB"]
SURFACES = [(2, 2, 2), (0.5, 5, 0.5), (0.01, 0.3, 2), (1, 0.01, 1)]
PRINTED_RATES = (0.7565, 0.89, 3.896)
SHAPES = {kind: [(0.5,), (1,), (2,), (3,)] for kind in ("density", "cdf", "hazard", "survival")}
TRUTHS = [(0.2, 0.2, 0.9), (0.5, 0.5, 0.9), (1.5, 1.5, 0.9), (1.5, 1.5, 1.5), (1, 2, 1)]


def model(pairs: bl.Pairs) -> pm.Model:
    """Return BITL in plain PyMC: a rate for each member alone, and beta3 for the shock that ends both."""
    with pm.Model() as bitl:
        beta1 = pm.LogNormal("beta1", 1, 1.5)
        beta2 = pm.LogNormal("beta2", 1, 1.5)
        beta3 = pm.LogNormal("beta3", 1, 1.5)
        bl.BITL("xy", beta1=beta1, beta2=beta2, beta3=beta3, observed=pairs)
    return bitl


def covariance(paper: Paper, estimate: bl.Estimate) -> None:
    """Invert the observed and the expected information, beside the printed matrix."""
    theirs = printed("bitl_covariance", ["parameter"])
    expected = np.linalg.inv(estimate.law.expected_information(estimate.n))
    at_printed = np.linalg.inv(bl.BITL.freeze(*PRINTED_RATES).observed_information(estimate.data))
    matrices = {
        "printed": theirs,
        "observed, at the printed estimates": pd.DataFrame(at_printed, theirs.index, theirs.columns),
        "observed": estimate.covariance,
        "expected": pd.DataFrame(expected, theirs.index, theirs.columns),
    }
    paper.say("The covariance matrix of the estimates, as the inverse of the information:")
    paper.table("uefa_covariance", pd.concat(matrices, names=["source", "parameter"]), digits=4)


def uefa(paper: Paper) -> None:
    """Fit the goal times, in hundreds of minutes."""
    minutes = bl.datasets.load("uefa")
    data = minutes.rescale(1 / 100, "100 minutes")
    paper.heading(f"uefa, in minutes / 100: {data}")
    paper.say("printed_m2ll is the printed AIC less 2k. The forms of BGB and BGIKum are assumed.")
    classical, bayesian = paper.rank("uefa", data, "BITL", RIVALS, STANDARD)
    estimate, fit = classical.comparison.estimates["BITL"], bayesian.fits["BITL"]
    covariance(paper, estimate)
    paper.table("uefa_dependence", bl.summarize(fit.dependence()))

    margins = {
        "x1": (data.time1, estimate.law.marginal(1)),
        "x2": (data.time2, estimate.law.marginal(2)),
        "minimum": (data.time1.clip(max=data.time2), estimate.law.minimum()),
    }
    distances = {name: stats.kstest(times, law.cdf).statistic for name, (times, law) in margins.items()}
    paper.table("uefa_margins", pd.DataFrame({"ks": distances}))

    paper.say("BITL has no scale, so its standing depends on the unit. In whole minutes:")
    in_minutes = bl.compare(minutes, ["BITL", "MOBE", "BGE", "MOBW"], bayesian=False)
    paper.table("uefa_minutes", in_minutes.table[["k", "m2ll", "aic", "delta_aic"]])

    figure, axes = panels(1, 3)
    bl.plots.pairs(fit, ax=axes[0])
    for member in (1, 2):
        bl.plots.survival([fit, bayesian.fits["MOBW"]], ax=axes[member], member=member)
    paper.figure("uefa", figure)
    paper.plain(model(data), estimate)


def surfaces(paper: Paper) -> None:
    """Draw the density off the diagonal."""
    figure, axes = panels(2, 2, projection="3d")
    for ax, rates in zip(axes, SURFACES):
        bl.plots.joint_density(bl.BITL.freeze(*rates), "surface", ax=ax)
    paper.figure("surfaces", figure)


def study(paper: Paper) -> None:
    """Study the maximum-likelihood estimator. The paper has five sizes for each of five laws."""
    paper.heading("Maximum likelihood on simulated pairs")
    replications = 100 if paper.quick else 1000
    figure, axes = panels(2, 3)
    tables = {}
    for seed, (ax, rates) in enumerate(zip(axes, TRUTHS), SEED):
        result = bl.simulate(bl.BITL.freeze(*rates), [50, 100, 150, 200, 300], replications, random_seed=seed)
        tables[rates] = result.table.set_index(["n", "parameter"])
        result.plot(ax=ax, measure="mse").legend(title=f"BITL{rates}")
    axes[-1].remove()
    paper.figure("study", figure)

    ours = pd.concat(tables, names=bl.BITL.parameter_names)
    theirs = printed("bitl_study", ours.index.names)
    table = beside(theirs, ours[["mean", "mean_se", "mse", "rab", "ci_length", "coverage", "failed"]])
    paper.table("study", table, digits=4)

    printed_bias = table["printed_rab"].max()
    paper.say("From n = 100 on, the printed cells of (0.5, 0.5, 0.9) repeat those of (0.2, 0.2, 0.9).")
    paper.say(
        f"Over all {len(ours)} rows the relative bias is at most {ours['rab'].max():.1%}, against "
        f"{printed_bias:.0%} in the printed column. The 95% intervals cover the truth in "
        f"{ours['coverage'].min():.1%} to {ours['coverage'].max():.1%} of {replications} replications."
    )


def main() -> None:
    """Recompute the paper's tables and figures."""
    paper = Paper("bitl", options(__doc__).parse_args())
    paper.shapes("ITL", SHAPES, end=6)
    uefa(paper)
    surfaces(paper)
    study(paper)


if __name__ == "__main__":
    main()
