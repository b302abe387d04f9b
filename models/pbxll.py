"""The Poisson Burr X log-logistic paper (2019): four data sets against nine Burr XII rivals."""

import pymc as pm
from _common import Paper, fit_figure, options

import bayeslife as bl

RIVALS = ["BXII", "MOBXII", "TLBXII", "KumBXII", "BBXII", "BEBXII", "FBBXII", "FKumBXII", "ZBBXII"]
# The paper's table 2 was computed with one misprinted value, so the guinea pigs are fitted both ways.
DATA = ["carbon_fibres", "guinea_pigs_as_printed", "guinea_pigs", "taxes_revenue", "leukaemia"]
# The parameters behind the paper's figures were lost with them. These give the shapes that it names.
SHAPES = {
    "density": [(1, 2, 0.75), (-5, 5, 1), (-5, 0.5, 2), (-5, 0.3, 1), (5, 0.3, 1)],
    "hazard": [(-1, 0.1, 0.75), (5, 2, 0.5), (5, 1, 0.75), (5, 0.5, 0.2), (1, 5, 0.75)],
}


def model(data: bl.Lifetimes) -> pm.Model:
    """Return PBXLL in plain PyMC. It has no scale, so times of up to 156 weeks need a small alpha."""
    with pm.Model() as pbxll:
        lam = pm.Normal("lam", 0, 3)  # either sign; 0 gives the sub-model BXLL
        theta = pm.LogNormal("theta", 1, 1)
        alpha = pm.LogNormal("alpha", -2, 1)
        bl.PBXLL("time", lam=lam, theta=theta, alpha=alpha, observed=data)
    return pbxll


def main() -> None:
    """Recompute the paper's tables and figures."""
    paper = Paper("pbxll", options(__doc__).parse_args())
    paper.shapes("PBXLL", SHAPES)
    estimates = {}
    for name in DATA:
        data = bl.datasets.load(name)
        paper.heading(f"{name}: {data}")
        classical, bayesian = paper.rank(name, data, "PBXLL", [*RIVALS, "BXLL"])
        paper.figure(name, fit_figure(data, [bayesian.fits["PBXLL"], bayesian.fits["Weibull"]]))

        estimate = estimates[name] = classical.comparison.estimates["PBXLL"]
        if len(estimate.local_optima):
            paper.say("The likelihood of PBXLL has other local maxima:")
            paper.table(f"{name}_other_maxima", estimate.local_optima)

    leukaemia = bl.datasets.load("leukaemia")
    paper.plain(model(leukaemia), estimates["leukaemia"])


if __name__ == "__main__":
    main()
