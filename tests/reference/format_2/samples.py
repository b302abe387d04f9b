"""The analyses behind the files of this folder, which commit 70f886e wrote by running this script.

Never run it with later code: the files are there to show that old files still open.
"""

import json
import warnings
from functools import partial
from pathlib import Path

import numpy as np

import bayeslife as bl
from bayeslife import generators as g
from tests.reference.format_1 import samples as earlier
from tests.reference.format_1.samples import DATA, FEW, LIFE, NEW, REGRESSION, RIG, TIMES, numbers

HERE = Path(__file__).parent
CAUSES = bl.Lifetimes(
    TIMES,
    DATA.event,
    cause=["shock", "wear", "shock", "wear", None, None, "shock", "wear", "shock", None, "wear", "wear"],
)
INSPECTED = bl.Lifetimes.from_intervals([0, 2, 4, 7, 9], [2, 4, 7, 7, 12], count=[2, 4, 5, 1, 2], cutoff=20)
PAIRS = bl.Pairs(
    [0.5, 1.1, 0.3, 2.0, 0.8, 1.4, 0.2, 0.9],
    [0.5, 0.6, 0.9, 1.2, 0.8, 2.0, 0.4, 0.7],
    event1=[1, 1, 1, 0, 1, 1, 1, 1],
    event2=[1, 1, 1, 1, 1, 0, 1, 1],
)
STRETCHES = bl.Lifetimes(
    [2, 5, 3, 9, 1, 4, 6, 2.5, 8, 7],
    [0, 1, 0, 0, 0, 1, 1, 1, 1, 0],
    entry=[0, 2, 0, 3, 0, 1, 0, 0, 0, 0],
    subject=list("AABBCCDEFG"),
)

# Each fit's data, family and other arguments, and the units that it is asked about.
FITS = {
    "life_prior": (DATA, "Weibull", {"priors": LIFE}, {}),
    "regression": (DATA, "Weibull", REGRESSION, {"covariates": NEW}),
    "groups": (
        DATA,
        "Weibull",
        {"formula": {"hazard": "load"}, "group": {"hazard": "site"}, "covariates": RIG},
        {"covariates": NEW},
    ),
    "causes": (CAUSES, g.CompetingRisks({"wear": bl.Weibull, "shock": bl.Exponential}), {}, {}),
    "mixture": (INSPECTED, g.Mixture({"weak": bl.Exponential, "sound": bl.Weibull}), {}, {}),
    "spline": (DATA, bl.spline(DATA, df=2), {}, {}),
    "pairs": (PAIRS, "BITL", {}, {"member": 1}),
    "subjects": (
        STRETCHES,
        "Weibull",
        {"formula": {"hazard": "treated"}, "covariates": {"treated": [0, 1, 0, 1, 0, 1, 0, 0, 0, 0]}},
        {"covariates": {"treated": [0, 1]}},
    ),
}

STUDIES = earlier.STUDIES | {
    "sensitivity": lambda folder, **other: earlier.STUDIES["sensitivity"](
        folder, **{"result": bl.load(HERE / "regression.nc"), "random_seed": 1} | other
    )
}


def answers(fit, name):
    """Return numbers that depend on the saved family, data, design and draws."""
    who = FITS[name][3] if name in FITS else {}
    survival = partial(fit.survival, 5.0, **who)
    draws = {"survival": survival(), "B10": fit.quantile(0.1, **who)}
    if name == "groups":
        draws |= {"survival_in_group": survival(group="10"), "survival_in_new_group": survival(group="new")}
    if name == "causes":
        draws |= {"incidence": fit.incidence(5.0), "survival_without_wear": survival(without="wear")}
    found = {key: value.mean(["chain", "draw"]) for key, value in draws.items()}
    found |= {"mean_deviance": fit.dic().mean_deviance, "dic": fit.dic().dic, "elpd_loo": fit.loo().elpd}
    found |= {f"median of {key}": value for key, value in fit.summary()["median"].items()}
    return {key: np.ravel(value).tolist() for key, value in found.items()}


def write():
    """Write every file, and what they answered."""
    fits = {name: bl.fit(data, family, **options, **FEW) for name, (data, family, options, _) in FITS.items()}
    flags = {name: list(fit.flags) for name, fit in fits.items()}
    for name, fit in fits.items():
        fit.save(HERE / f"{name}.nc")
    results = {name: study(HERE / name) for name, study in STUDIES.items()}
    results["compare"].save(HERE / "comparison.nc")
    expected = {
        "answers": {name: answers(fit, name) for name, fit in (fits | results["compare"].fits).items()},
        "priors": {name: {key: str(p) for key, p in fit.priors.items()} for name, fit in fits.items()},
        "flags": flags,
        "studies": {name: numbers(result) for name, result in results.items()},
    }
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.TrustWarning)  # so few draws do not converge
    write()
