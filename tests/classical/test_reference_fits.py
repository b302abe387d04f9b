"""Every fit of the papers, found with no hints."""

import csv
import json
from functools import cache
from pathlib import Path

import mpmath
import pytest

import bayeslife as bl


def table(name):
    return list(
        csv.DictReader((Path(__file__).parents[1] / "reference" / f"{name}.csv").read_text().splitlines())
    )


FITS = table("fits")
SUB_MODELS = {
    "PBXLL": ["BXLL"],
    "PBXFr": ["BXFr"],
    "BXIIME": ["LLME", "LME", "ME"],
    "BXIIGME": ["BXIIME", "GME"],
    "BXIIEME": ["BXIIME", "EME"],
    "EBXIIME": ["BXIIME", "BIIIME"],
    "GEME": ["EME", "GME"],
    "GeneralizedGamma": ["Weibull", "Gamma"],
    "ExponentiatedWeibull": ["Weibull", "GeneralizedExponential"],
    "KumBXII": ["TLBXII", "BXII"],
    "BEBXII": ["BBXII", "KumBXII"],
    "FBBXII": ["BBXII", "LogLogistic"],
    "FKumBXII": ["KumBXII", "Lomax"],
    "BFr": ["EFr", "Fr"],
    "TFr": ["Fr"],
    "GITL": ["ITL"],
}
pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # the status is asserted instead


@cache
def estimate(dataset, family):
    name, _, divisor = dataset.partition("/")
    return bl.estimate(bl.datasets.load(name) / float(divisor or 1), family)


@pytest.mark.parametrize("row", FITS, ids=lambda row: f"{row['dataset']}-{row['family']}")
def test_reference_fit(row):
    result, best = estimate(row["dataset"], row["family"]), float(row["best_m2ll"])
    assert result.loglik == pytest.approx(result.law.loglik(result.data).sum(), abs=1e-6)
    if row["status"] == "interior":
        assert result.status == "interior"
        assert result.m2ll == pytest.approx(best, abs=0.01)
        for name, value in json.loads(row["best_params"]).items():
            assert result.params[name] == pytest.approx(value, abs=0.01 * result.se[name])
    elif row["status"] == "ridge":  # a ridge that is level all the way out is also a boundary
        assert result.status in ("ridge", "boundary")
        assert result.m2ll <= best + 0.1
    elif "UNBOUNDED" in row["note"] or row["family"] in ("BFr", "GEFr"):
        assert result.status == "unbounded"
    else:
        assert result.status == "boundary"
        assert result.m2ll <= best + 0.1
    if "SE (" in row["note"] and row["status"] == "interior":
        printed = map(float, row["note"].split("SE (")[1].split(")")[0].split(","))
        assert list(result.se.values()) == pytest.approx(list(printed), rel=0.011)


@pytest.mark.parametrize("family", ["BFr", "GEFr"])
def test_two_more_likelihoods_are_unbounded(family):
    """Follow the spike at the smallest time in multiple precision, with the papers' own densities."""
    x = [mpmath.mpf(value) for value in bl.datasets.load("glass_fibres")]

    def loglik(depth):
        s, total = mpmath.exp(depth), 0
        for value in x:
            log_r = s * mpmath.log(min(x) / value) + (depth if family == "BFr" else 0)
            r = mpmath.exp(log_r)
            log_g = depth - mpmath.log(value) + log_r - r
            log_s = log_r if log_r < -100 else mpmath.log1p(-mpmath.exp(-r)) if r < 1e6 else 0
            if family == "BFr":  # a = b = 1 / s
                total += log_g + (1 / s - 1) * (log_s - r) - mpmath.log(mpmath.beta(1 / s, 1 / s))
            else:  # a = 1 / s and b = 1 / depth
                b = mpmath.mpf(1) / depth
                total += (
                    log_g
                    - depth
                    + (1 / s - 1) * log_s
                    + (b - 1) * mpmath.log(-log_s / s)
                    - mpmath.loggamma(b)
                )
        return total

    with mpmath.workdps(500):
        assert loglik(900) > loglik(700) + 150 > estimate("glass_fibres", family).loglik + 150


@pytest.mark.parametrize("dataset", ["carbon_fibres", "fatigue_life", "leukaemia"])
@pytest.mark.parametrize("family", SUB_MODELS)
def test_a_family_is_not_below_its_sub_models(dataset, family):
    for name in SUB_MODELS[family]:
        inner = estimate(dataset, name)
        assert estimate(dataset, family).m2ll <= inner.m2ll + (0.01 if inner.status == "interior" else 0.1)


@pytest.mark.parametrize("row", table("taxes_bxiime_estimators"), ids=lambda row: row["method"])
def test_six_estimators(row):
    result = bl.estimate(bl.datasets.load("taxes_revenue"), "BXIIME", row["method"])
    assert result.params == pytest.approx({name: float(row[name]) for name in result.params}, rel=1e-5)
    assert result.objective == pytest.approx(float(row["minimised_objective"]), rel=1e-6)


@pytest.mark.parametrize(
    "row", [row for row in table("taxes_goodness_of_fit") if row["at_mle_KS"]], ids=lambda row: row["family"]
)
def test_goodness_of_fit(row):
    gof = estimate("taxes_revenue", row["family"]).gof(replications=0)
    columns = {
        "ks": "KS",
        "w_star": "W_star",
        "a_star": "A_star",
        "w2": "W2_plain",
        "a2": "A2_plain",
        "ks_p_asymptotic": "KS_p_asymptotic",
    }
    for name, column in columns.items():
        assert gof[name] == pytest.approx(float(row[f"at_mle_{column}"]), rel=2e-4)
