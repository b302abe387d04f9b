"""Jance & Thomopoulos, Min and Max Log-Logistic Extreme Interval Values; and the same under a posterior."""

import numpy as np
import pandas as pd
import pymc as pm
from _common import SEED, STANDARD, Paper, options, panels, printed
from scipy.optimize import brentq

import bayeslife as bl

LAWS = {"LogLogistic": bl.LogLogistic.freeze(alpha=1, beta=1), "Uniform": bl.Uniform.freeze()}
MACHINES, PROBABILITY = 4, 0.99


def model(data: bl.Lifetimes) -> pm.Model:
    """Return the log-logistic model in plain PyMC, for lifetimes with a median near 1."""
    with pm.Model() as machines:
        alpha = pm.LogNormal("alpha", 0, 1.5)
        beta = pm.LogNormal("beta", 0, 2.5)
        bl.LogLogistic("time", alpha=alpha, beta=beta, observed=data)
    return machines


def tables(paper: Paper) -> None:
    """Recompute the six tables. The paper's last two repeat the first two from rounded inputs."""
    every = printed("extremes", ["table", "distribution", "extreme", "n"]).rename(columns=float)
    for (number, law, extreme), theirs in every.groupby(level=[0, 1, 2]):
        paper.heading(f"Table {number}: the {extreme} of n {law} draws")
        theirs = theirs.droplevel([0, 1, 2])
        ours = bl.extreme_table(LAWS[law], theirs.index, theirs.columns, extreme)
        both = pd.concat({"printed": theirs, "recomputed": ours}, names=["source"])
        paper.table(f"table_{number}", both.swaplevel().sort_index(), digits=5)
        error = (theirs - ours).abs().to_numpy()
        paper.say(
            f"{(error > 0.51e-5).sum()} of {error.size} cells are off by more than rounding; "
            f"the largest difference is {error.max():.5f}."
        )


def limits(law: bl.Law) -> dict[str, np.ndarray]:
    """Return the times by which the first and the last machine have failed, with the stated probability."""
    return {"first": law.minimum(MACHINES).ppf(PROBABILITY), "last": law.maximum(MACHINES).ppf(PROBABILITY)}


def predictive_limit(extreme: bl.Law) -> float:
    """Return the time at which the cdf, averaged over the posterior draws, reaches the stated probability."""
    return np.exp(brentq(lambda log_t: extreme.cdf(np.exp(log_t)).mean() - PROBABILITY, -100, 100))


def machines(paper: Paper) -> None:
    """Answer the paper's question with the law known, and then with the law learnt from a sample."""
    paper.heading("Four machines")
    truth = LAWS["LogLogistic"]
    known = limits(truth)
    paper.say(
        f"With probability {PROBABILITY}, the first of {MACHINES} machines fails by {known['first']:.5f} "
        f"and the last by {known['last']:.3f}."
    )

    data = bl.Lifetimes(truth.rvs(size=30, random_state=SEED))
    paper.heading(f"The same question, knowing only {data} simulated from that law")
    families = ["LogLogistic"] if paper.quick else STANDARD
    result = bl.compare(data, families, progressbar=False, **paper.sampling)
    paper.table("ranking", result.table[["m2ll", "aic", "dic", "waic", "elpd_loo", "dse", "flags"]])
    paper.say(result.verdict)

    rows = {"known law": known, "LogLogistic, estimate": limits(result.estimates["LogLogistic"].law)}
    for name, fit in result.fits.items():
        rows[f"{name}, posterior predictive"] = {
            "first": predictive_limit(fit.law().minimum(MACHINES)),
            "last": predictive_limit(fit.law().maximum(MACHINES)),
        }
    paper.table("machines", pd.DataFrame(rows, dtype=float).T, digits=5)

    fit = result.fits["LogLogistic"]
    low, high = np.quantile(limits(fit.law())["last"], [0.025, 0.975])
    paper.say(f"The 95% credible interval of the log-logistic limit for the last is {low:.0f} to {high:.0f}.")

    figure, axes = panels(1, 2)
    for ax, which, extreme, end in zip(axes, known, ["minimum", "maximum"], [2, 5]):
        t = np.logspace(-1, end, 200)
        ax.loglog(t, getattr(truth, extreme)(MACHINES).sf(t), "k--", label="known law")
        for name, each in result.fits.items():
            ax.loglog(t, getattr(each.law(), extreme)(MACHINES).sf(t[:, None, None]).mean((1, 2)), label=name)
        ax.axhline(1 - PROBABILITY, color="0.7", linewidth=1)
        ax.set(xlabel="time", ylabel=f"P({which} failure is still to come)", ylim=(1e-4, 1.2))
        ax.legend(frameon=False)
    paper.figure("machines", figure)
    paper.plain(model(data), fit.mle)


def main() -> None:
    """Recompute the paper's tables and its example."""
    paper = Paper("extremes", options(__doc__).parse_args())
    tables(paper)
    machines(paper)


if __name__ == "__main__":
    main()
