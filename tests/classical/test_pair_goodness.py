"""Tests of fit for pairs."""

import json

import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.cli import main

XY = bl.MOBE.freeze(1, 2, 1.5).rvs(80, 1)


def test_the_distances_are_those_from_the_implied_exponential_laws():
    est = bl.estimate(bl.Pairs(*XY.T), "MOBE")
    (b1, b2, b3), gof = est.params.values(), est.gof(99)
    parts = {"member1": (XY[:, 0], b1 + b3), "member2": (XY[:, 1], b2 + b3)}
    for name, (x, rate) in (parts | {"first_failure": (XY.min(axis=1), b1 + b2 + b3)}).items():
        assert gof[name].ks == pytest.approx(stats.kstest(x, stats.expon(scale=1 / rate).cdf).statistic)
        assert 0.02 < gof[name].ks_p_bootstrap < gof[name].ks_p_asymptotic + 0.05
    assert gof.replications == 99 and "first_failure" in str(gof)


@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")
def test_only_the_first_failure_shows_a_wrong_dependence():
    u = np.random.default_rng(0).uniform(size=150)
    gof = bl.estimate(bl.Pairs(-np.log(u), -np.log1p(-u)), "MOBE").gof(99)
    assert gof.first_failure.a2_p_bootstrap == 0.01 < 0.05 < gof.member1.a2_p_bootstrap


@pytest.mark.parametrize("resolution", [None, 0.05])
def test_censored_rounded_and_missing_members_are_repeated(resolution):
    time = np.minimum(XY if resolution is None else np.round(XY / 0.05) * 0.05, 0.6)
    time[:5, 0] = np.nan
    gof = bl.estimate(bl.Pairs(*time.T, *(time < 0.6).T, resolution), "MOBE").gof(39)
    assert gof.replications == 39 and np.isnan(gof.member1.w_star)
    assert (gof.table["p (bootstrap)"].dropna() > 0.03).sum() == 9


def test_the_command_line_prints_each_part(tmp_path, capsys):
    bl.Pairs(*XY[:30].T).to_frame().to_csv(path := tmp_path / "pairs.csv", index=False)
    main(["fit", str(path), "--family", "MOBE", "--method", "ml", "--gof", "--json"])
    assert 0 < json.loads(capsys.readouterr().out)["gof"]["first_failure"]["ks_p_bootstrap"] <= 1
