"""Each paper's script, run once in quick mode, against the reference tables."""

import functools
import re
import runpy
import sys
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from matplotlib.image import imread
from scipy import stats

import bayeslife as bl

ROOT = Path(__file__).parents[2]
FIGURES = {
    "bitl": {"shapes", "uefa", "surfaces", "study"},
    "bxiime": {"shapes", "boxes", "taxes_revenue", "fatigue_life", "study"},
    "extremes": {"machines"},
    "pbxfr": {"shapes", "carbon_fibres", "glass_fibres"},
    "pbxll": {
        "shapes",
        "carbon_fibres",
        "guinea_pigs",
        "guinea_pigs_as_printed",
        "taxes_revenue",
        "leukaemia",
    },
}

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # quick chains are too short


def reference(name):
    return pd.read_csv(ROOT / "tests" / "reference" / f"{name}.csv")


@pytest.fixture(scope="module")
def output(tmp_path_factory):
    """Return a paper's output folder. The scripts share this process, and so its compiled models."""
    folder = tmp_path_factory.mktemp("papers")

    @functools.cache
    def run(paper):
        script = str(ROOT / "models" / f"{paper}.py")
        with pytest.MonkeyPatch.context() as patch:
            patch.syspath_prepend(ROOT / "models")
            patch.setattr(sys, "argv", [script, "--quick", "--output", str(folder)])
            runpy.run_path(script, run_name="__main__")
        return folder / paper

    return run


def findings(folder):
    return " ".join((folder / "findings.txt").read_text(encoding="utf-8").split())


def test_every_script_is_covered():
    assert {path.stem for path in (ROOT / "models").glob("[a-z]*.py")} == set(FIGURES)


@pytest.mark.parametrize("paper", FIGURES)
def test_figures_are_drawn(output, paper):
    images = {path.stem: imread(path) for path in output(paper).glob("*.png")}
    assert set(images) == FIGURES[paper]
    assert all(np.ptp(image[..., :3], axis=-1).max() > 0.3 for image in images.values())  # coloured curves


@pytest.mark.parametrize(
    ("paper", "dataset", "family", "winner"),
    [
        ("pbxll", "carbon_fibres", "PBXLL", "Weibull"),
        ("pbxll", "guinea_pigs_as_printed", "PBXLL", "LogLogistic"),
        ("pbxll", "guinea_pigs", "PBXLL", "LogLogistic"),
        ("pbxll", "taxes_revenue", "PBXLL", "BXLL"),
        ("pbxll", "leukaemia", "PBXLL", "Weibull"),
        ("bxiime", "taxes_revenue", "BXIIME", "BXIIME"),
        ("bxiime", "fatigue_life", "BXIIME", "LLME"),
        ("pbxfr", "carbon_fibres", "PBXFr", "Weibull"),
        ("pbxfr", "glass_fibres", "PBXFr", "Weibull"),
        ("bitl", "uefa", "BITL", "MOBW"),
    ],
)
def test_rankings(output, paper, dataset, family, winner):
    table = pd.read_csv(output(paper) / f"{dataset}_ranking.csv", index_col="family")
    fits = reference("fits").query("dataset == @dataset.replace('uefa', 'uefa/100')").set_index("family")
    both = table.merge(fits, on="family", suffixes=("", "_reference"))
    regular = both[(both["status_reference"] == "interior") | (both.index == family)]

    assert table.index[0] == winner
    assert re.search(rf"{winner} (leads|is clearly best) by AIC", findings(output(paper)))
    assert len(regular) >= 6
    np.testing.assert_allclose(regular["m2ll"], regular["best_m2ll"], atol=2e-3)
    np.testing.assert_array_equal(both["printed_m2ll"], both["printed_m2ll_reference"])
    if (paper, dataset) == ("pbxll", "taxes_revenue"):  # the reference has another paper's estimates of BXII
        both = both.drop("BXII")
    np.testing.assert_allclose(both["at_printed"], both["m2ll_at_printed"], atol=1e-3)

    # With weak priors each criterion is the least deviance plus a penalty of the order of 2k.
    # A curved posterior breaks that for DIC, which must then be flagged.
    flags = str(pd.read_csv(output(paper) / f"{dataset}_loo.csv", index_col="family").loc[family, "flags"])
    criteria = ["waic", "loo"] if "dic" in flags.split(", ") else ["dic", "waic", "loo"]
    penalties = table.loc[family, criteria] - table.loc[family, "m2ll"]
    assert penalties.between(0, 4 * table.loc[family, "k"]).all()


@pytest.mark.parametrize(
    ("paper", "m2ll"), [("bxiime", 375.290), ("pbxll", 306.9975), ("pbxfr", 28.3328), ("bitl", 31.7707)]
)
def test_the_plain_pymc_model_has_the_same_likelihood(output, paper, m2ll):
    stated = re.search(r"PyMC's -2 log L is (\d+\.\d+)", findings(output(paper)))
    assert float(stated[1]) == pytest.approx(m2ll, abs=2e-3)


@pytest.mark.parametrize("paper", ["bxiime", "pbxfr"])
def test_moments(output, paper):
    table, expected = pd.read_csv(output(paper) / "moments.csv"), reference(f"{paper}_moments")
    expected = expected.rename(columns=lambda name: name.removeprefix("true_"))
    pd.testing.assert_frame_equal(table, expected, check_dtype=False, rtol=1e-7)


def test_taxes_goodness_of_fit_and_estimators(output):
    table = pd.read_csv(output("bxiime") / "taxes_revenue_goodness.csv", index_col="family")
    expected = reference("taxes_goodness_of_fit").set_index("family").drop(["GEME", "BXII"])  # not regular
    np.testing.assert_allclose(
        table.loc[expected.index, ["w_star", "a_star", "ks"]],
        expected[["at_mle_W_star", "at_mle_A_star", "at_mle_KS"]],
        rtol=1e-4,
    )
    estimates = pd.read_csv(output("bxiime") / "estimators.csv", index_col="method")
    expected = reference("taxes_bxiime_estimators").set_index("method").rename(index=str.lower)
    np.testing.assert_allclose(estimates.loc[expected.index], expected, rtol=1e-4)


def test_all_six_estimators_close_in_on_the_truth(output):
    largest = pd.read_csv(output("bxiime") / "study.csv").query("n == 500")
    assert largest["method"].nunique() == 6
    np.testing.assert_allclose(
        largest["mean"], largest["parameter"].map({"alpha": 0.25, "beta": 3, "lam": 3}), rtol=0.1
    )


def test_the_bitl_study_agrees_within_monte_carlo_error(output):
    table = pd.read_csv(output("bitl") / "study.csv")
    keys = ["beta1", "beta2", "beta3", "n", "parameter"]
    both = table.merge(reference("bitl_simulation"), on=keys, suffixes=("", "_reference"))
    assert (len(table), len(both)) == (75, 12) and table.filter(like="printed").notna().all(axis=None)
    assert (
        abs(both["mean"] - both["mean_reference"]) < 4 * np.hypot(both["mean_se"], both["mean_mc_se"])
    ).all()
    np.testing.assert_array_equal(both["printed_mean"], both["printed_mean_reference"])


def test_criteria_and_standard_errors_agree_where_the_paper_is_right(output):
    agreed = ["BXIIME", "BIIIME", "EME", "GME", "ME"]
    ranking = pd.read_csv(output("bxiime") / "taxes_revenue_ranking.csv", index_col="family").loc[agreed]
    for name in ("aic", "caic", "bic", "hqic"):
        np.testing.assert_allclose(ranking[name], ranking[f"printed_{name}"], atol=2e-3)
    table = pd.read_csv(output("bxiime") / "taxes_revenue_estimates.csv", index_col="family").loc[agreed]
    np.testing.assert_allclose(
        table[["estimate", "se"]], table[["printed_estimate", "printed_se"]], rtol=0.02
    )
    assert (table["lower"] < table["estimate"]).all() and (table["estimate"] < table["upper"]).all()
    assert "$375.29$" in (output("bxiime") / "taxes_revenue_table.tex").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    ("paper", "further"),
    [
        ("pbxll", {"decreasing", "bathtub", "upside-down bathtub"}),
        ("pbxfr", {"upside-down bathtub"}),  # its hazard always starts at 0
        ("bxiime", {"bathtub"}),  # and this one always rises in the end, towards alpha beta / lam
    ],
)
def test_the_hazards_take_the_shapes_that_the_papers_name(output, paper, further):
    shapes = set(pd.read_csv(output(paper) / "shapes.csv")["hazard"])
    assert shapes == {"increasing", "increasing-decreasing-increasing", *further}


def test_the_descriptive_table(output):
    row, x = pd.read_csv(output("bxiime") / "descriptive.csv").iloc[0], bl.datasets.load("taxes_revenue").time
    expected = [x.size, x.mean(), x.std(ddof=1), np.median(x), stats.skew(x), 3 + stats.kurtosis(x)]
    assert row[["n", "mean", "sd", "median", "skewness", "kurtosis"]].tolist() == pytest.approx(expected)


def test_the_covariance_of_bitl_is_the_inverse_of_the_papers_information(output):
    table = pd.read_csv(output("bitl") / "uefa_covariance.csv", index_col=["source", "parameter"])
    b1, b2, b3 = pd.read_csv(output("bitl") / "uefa_parameters.csv")["ml"]
    pairs = bl.datasets.load("uefa")
    n3, n1, n2 = (np.sum(np.sign(pairs.time2 - pairs.time1) == sign) for sign in (0, 1, -1))
    p, q = n2 / (b1 + b3) ** 2, n1 / (b2 + b3) ** 2
    information = [[n1 / b1**2 + p, 0, p], [0, n2 / b2**2 + q, q], [p, q, p + q + n3 / b3**2]]
    np.testing.assert_allclose(table.loc["observed"], np.linalg.inv(information), rtol=1e-3)


def test_extreme_tables(output):
    for number, expected in reference("extreme_values").groupby("table"):
        table = pd.read_csv(output("extremes") / f"table_{number}.csv", index_col=["source", "n"])
        for source, column in [("printed", "printed"), ("recomputed", "true")]:
            wide = expected.pivot(index="n", columns="p", values=column)
            np.testing.assert_allclose(table.loc[source], wide, rtol=1e-10)


def test_four_machines(output):
    assert "fails by 2.16228 and the last by 397.497." in findings(output("extremes"))
    last = pd.read_csv(output("extremes") / "machines.csv", index_col=0)["last"]
    assert last["LogLogistic, posterior predictive"] > 1.2 * last["LogLogistic, estimate"]
