"""The Poisson Burr X Frechet paper: its moments, and the fibre data against the Frechet rivals."""

import pandas as pd
import pymc as pm
from _common import Paper, beside, fit_figure, options, printed

import bayeslife as bl

RIVALS = ["Fr", "KumFr", "EFr", "WFr", "MOFr", "BFr", "GEFr", "TFr"]
# The parameters behind the paper's figures were lost with them. These give the shapes that it names.
SHAPES = {
    "density": [(5, 1, 0.5, 0.5), (-5, 1, 0.5, 1), (50, 10, 1.25, 0.75), (-1, 0.1, 0.5, 0.5)],
    "hazard": [(-5, 0.05, 0.5, 0.5), (1, 0.1, 2, 1), (-5, 1, 1, 1), (5, 0.1, 1, 0.25), (5, 0.3, 2, 0.5)],
}


def model(data: bl.Lifetimes) -> pm.Model:
    """Return PBXFr in plain PyMC, for strengths of about 1 to 5. The scale is alpha."""
    with pm.Model() as pbxfr:
        lam = pm.Normal("lam", 0, 3)
        theta = pm.LogNormal("theta", 0, 1)
        alpha = pm.LogNormal("alpha", 0.5, 1)
        beta = pm.LogNormal("beta", 0, 1)
        bl.PBXFr("time", lam=lam, theta=theta, alpha=alpha, beta=beta, observed=data)
    return pbxfr


def moments(paper: Paper) -> None:
    """Recompute table 1 by quadrature, as the paper's series diverge."""
    paper.heading("Moments")
    theirs = printed("pbxfr_moments", bl.PBXFr.parameter_names)
    law = bl.PBXFr.freeze(**theirs.index.to_frame())
    ours = pd.DataFrame(
        {"mean": law.mean(), "variance": law.var(), "skewness": law.skewness(), "kurtosis": law.kurtosis()},
        index=theirs.index,
    )
    paper.table("moments", beside(theirs, ours), digits=6)
    paper.say(f"The largest difference is {(theirs - ours).abs().max(axis=None):.5f}.")


def main() -> None:
    """Recompute the paper's tables and figures."""
    paper = Paper("pbxfr", options(__doc__).parse_args())
    paper.shapes("PBXFr", SHAPES)
    paper.say("Every density and hazard starts at 0. One that seems to fall at once has a peak before 0.01.")
    moments(paper)
    for name in ["carbon_fibres", "glass_fibres"]:
        data = bl.datasets.load(name)
        paper.heading(f"{name}: {data}")
        paper.say("The printed PBXFr row seems to come from another sample of this name: see docs/papers.md.")
        classical, bayesian = paper.rank(name, data, "PBXFr", [*RIVALS, "BXFr"])
        paper.figure(name, fit_figure(data, [bayesian.fits["PBXFr"], bayesian.fits["Weibull"]]))

    paper.plain(model(data), classical.comparison.estimates["PBXFr"])


if __name__ == "__main__":
    main()
