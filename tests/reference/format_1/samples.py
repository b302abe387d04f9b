"""The analyses behind the files of this folder, which release 0.1.0 wrote by running this script.

Never run it with a later release: the files are there to show that old files still open.
"""

import json
import warnings
from pathlib import Path

import numpy as np
import pandas as pd

import bayeslife as bl

HERE = Path(__file__).parent
TIMES = [3.1, 7.4, 1.2, 9.9, 5.5, 12.0, 2.6, 8.3, 4.4, 12.0, 6.1, 10.7]
DATA = bl.Lifetimes(TIMES, [time < 12 for time in TIMES])
RIG = pd.DataFrame(
    {
        "load": [2.5, 1.5, 3.0, 1.0, 2.0, 1.1, 2.8, 1.9, 2.2, 0.7, 1.4, 1.6],
        "arm": ["a", "b"] * 6,
        "site": [1, 1, 2, 2, 10, 10] * 2,
    }
)
NEW = {"load": [1.0, 2.4], "arm": ["b", "a"]}
FEW = {"draws": 40, "chains": 2, "random_seed": 1}
REGRESSION = {"formula": "scale(np.log(load)) + C(arm)", "covariates": RIG}
LIFE = {"B10": bl.between(1, 4)}

# Each study takes the checkpoint's folder, and arguments that replace its own.
STUDIES = {
    "compare": lambda folder, **other: bl.compare(
        **{"data": DATA, "families": ["Weibull", "Exponential"], "priors": {"Weibull": LIFE}} | FEW | other,
        checkpoint=folder,
    ),
    "compare_regression": lambda folder, **other: bl.compare(
        **{"data": DATA, "families": ["Weibull"], "group": "site"} | REGRESSION | FEW | other,
        checkpoint=folder,
    ),
    "simulate": lambda folder, **other: bl.simulate(
        **{"law": bl.Weibull.freeze(alpha=2, beta=3), "sizes": [15], "replications": 4, "censoring": 0.2}
        | {"methods": ["ml", "posterior"]}
        | FEW
        | other,
        checkpoint=folder,
    ),
    "sensitivity": lambda folder, **other: bl.sensitivity(
        **{"result": bl.load(HERE / "regression.nc"), "grid": {"alpha": {"sigma": [0.5]}}} | other,
        checkpoint=folder,
    ),
    "calibrate": lambda folder, **other: bl.calibrate(
        **{"family": "Weibull", "size": 10, "replications": 4} | FEW | other, checkpoint=folder
    ),
}


def answers(fit):
    """Return numbers that depend on the saved family, data, design and draws."""
    rows = {"covariates": NEW} if fit.formula else {}
    found = {
        "survival": fit.survival(5.0, **rows).mean(["chain", "draw"]),
        "B10": fit.quantile(0.1, **rows).mean(["chain", "draw"]),
        "mean_deviance": fit.dic().mean_deviance,
        "dic": fit.dic().dic,
        "elpd_loo": fit.loo().elpd,
    }
    if "group_effect" in fit.idata["posterior"]:
        found["survival_in_group"] = fit.survival(5.0, group="10", **rows).mean(["chain", "draw"])
    found |= {f"median of {name}": value for name, value in fit.summary()["median"].items()}
    return {name: np.ravel(value).tolist() for name, value in found.items()}


def numbers(study):
    """Return the column of a study's table that shows whether its finished work was used."""
    column = next(name for name in ("elpd_loo", "bias", "mean_rank") if name in study.table)
    return study.table[column].tolist()


def write():
    """Write every file, and what they answered."""
    results = {name: study(HERE / name) for name, study in STUDIES.items() if name != "sensitivity"}
    fits = {
        "regression": bl.fit(DATA, "Weibull", group="site", **REGRESSION, **FEW),
        "life_prior": bl.fit(DATA, "Weibull", LIFE, **FEW),
    }
    for name, result in (fits | {"comparison": results["compare"]}).items():
        result.save(HERE / f"{name}.nc")
    results["sensitivity"] = STUDIES["sensitivity"](HERE / "sensitivity")
    expected = {
        "answers": {name: answers(fit) for name, fit in (fits | results["compare"].fits).items()},
        "priors": {name: {key: str(p) for key, p in fit.priors.items()} for name, fit in fits.items()},
        "studies": {name: numbers(result) for name, result in results.items()},
    }
    (HERE / "expected.json").write_text(json.dumps(expected, indent=1) + "\n")


if __name__ == "__main__":
    warnings.simplefilter("ignore", bl.TrustWarning)  # so few draws do not converge
    write()
