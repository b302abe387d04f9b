"""The papers' table, and what it exports."""

import html
import re
from pathlib import Path

import markdown
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import bayeslife as bl

TAXES = bl.datasets.load("taxes_revenue")
NASTY = r"[a] 50% & $b_1$ #2 {\input{x}} ~^ <i>|*" + "\N{GREEK SMALL LETTER ALPHA}*"


@pytest.fixture(scope="module")
def table():
    odd = bl.Weibull.rename(alpha="my shape|%", beta="beta_2")
    with pytest.warns(bl.TrustWarning):
        families = {"BXIIME": "BXIIME", NASTY: odd, "Exp": "Exponential", "BXII": "BXII", "no": "Kumaraswamy"}
        return bl.paper_table(TAXES, families, bayesian=False, replications=49, random_seed=1)


def test_the_numbers(table):
    x, row = np.asarray(TAXES), table.table.loc["Exp"]
    n, rate = x.size, 1 / x.mean()
    m2ll, ks = (
        -2 * stats.expon(scale=1 / rate).logpdf(x).sum(),
        stats.kstest(x * rate, "expon", method="asymp"),
    )
    expected = [m2ll, m2ll + 2, m2ll + 2 * n / (n - 2), m2ll + np.log(n), m2ll + 2 * np.log(np.log(n))]
    assert_allclose(row[["m2ll", "aic", "caic", "bic", "hqic"]].astype(float), expected)
    assert_allclose([row["ks"], row["ks_p_asymptotic"], row["ks_p"]], [ks.statistic, ks.pvalue, 0.02], 1e-5)
    assert_allclose(table.estimates.loc[("Exp", "lam")][:2], [rate, rate / np.sqrt(n)], rtol=1e-5)
    reference = pd.read_csv(
        Path(__file__).parents[1] / "reference" / "taxes_goodness_of_fit.csv", index_col=0
    )
    found = table.table.loc["BXIIME", ["w_star", "a_star"]].astype(float)
    assert_allclose(found, reference.loc["BXIIME", ["at_mle_W_star", "at_mle_A_star"]].astype(float), 1e-4)
    assert table.estimates.loc["BXII", "se"].isna().all() and np.isnan(table.table.loc["no", "aic"])


@pytest.mark.parametrize("intervals", [False, True])
def test_latex_is_well_formed_whatever_the_names(table, intervals):
    source = table.to_latex(caption=NASTY, label="tab:x", intervals=intervals)
    bare = re.sub(r"\\[&%$#_{}]", "", source)
    assert source.isascii() and not set("%#~<>|") & set(bare) and bare.count("{") == bare.count("}")
    assert all(line.count("$") % 2 == 0 for line in bare.splitlines())
    assert not set("_^") & set(re.sub(r"\$.*?\$", "", bare)) and r"\input" not in source
    tables = re.findall(r"\\begin\{tabular\}\{(\w+)\}(.*?)\\end\{tabular\}", bare, re.S)
    assert len(tables) == 3
    for columns, body in tables:
        assert {row.count("&") + 1 for row in body.split(r"\\")[:-1]} == {len(columns)}
    assert r"$\beta_{2}$ = " in source and "$375.29$" in source and "could not be fitted" in source


def test_markdown_shows_names_as_they_are(table):
    page = markdown.markdown(table.to_markdown(), extensions=["tables"])
    assert page.count("<table>") == 3 and "<i>" not in page and "<em>" not in page
    cells = [html.unescape(cell) for cell in re.findall(r"<td>(.*?)</td>", page)]
    assert cells.count(NASTY) == 3
    assert "375.29" in repr(table) and "<i>" not in table._repr_html_()


def test_posterior_criteria_from_an_existing_comparison():
    result = bl.compare(TAXES, ["LogNormal", "Gamma"], random_seed=1)
    table = bl.paper_table(result, replications=0).table
    assert_allclose(table["loo"], -2 * result.table["elpd_loo"])
    assert_allclose(table[["dic", "waic", "loo"]], table[["aic"] * 3], atol=1.5)
    assert "ks_p" not in table


def test_censored_data_and_pairs_get_the_columns_that_apply():
    options = {"bayesian": False, "replications": 19}
    censored = bl.paper_table(bl.datasets.load("lung"), ["Weibull"], **options)
    assert {"w2_p", "a2_p", "ks_p"} <= set(censored.table) and "w_star" not in censored.table
    paired = bl.paper_table(bl.datasets.load("uefa"), ["MOBE", "BGE"], **options)
    assert paired.to_latex().count(r"\begin{tabular}") == 2
