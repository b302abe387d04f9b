"""Posteriors of the standard seven, splines, piecewise hazards and laws on the real line."""

from contextlib import nullcontext

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.bayes.sampling import compiled
from bayeslife.queries.methods import result_of
from tests.bayes.test_predictors import log_density_of_model
from tests.practice import frame


def in_years(name):
    return bl.datasets.load(name).rescale(1 / 365.25, "years")


def circuits():
    rows = frame("circuits").query("status == 1 and hours < 100")
    return bl.Lifetimes(rows["hours"], count=rows["count"], cutoff=100)


GBSG, COLON = in_years("gbsg"), in_years("colon_death")
CASES = {  # the data, the family, the formula, and a parameter with its reference estimate
    "prentice": (COLON, bl.PrenticeGamma, "trt", "q", -0.25384),
    "gompertz": (COLON, bl.GompertzPH, {"hazard": "trt"}, "growth", -0.08464),
    "spline": (GBSG, bl.spline(GBSG), {"hazard": "hormon"}, "hazard~hormon", -0.36140),
    "odds spline": (GBSG, bl.spline(GBSG, link="odds"), {"odds": "hormon"}, "odds~hormon", -0.47408),
    "piecewise": (GBSG, bl.piecewise([1, 2, 3, 5]), {"hazard": "hormon"}, "hazard~hormon", -0.36621),
    "cutoff": (circuits(), bl.Weibull, None, "alpha", 0.472777),
}


QUICK = [("gompertz", 0), ("spline", 0), ("piecewise", 0), ("cutoff", 0)]


@pytest.mark.parametrize(
    ("case", "seed"),
    [pytest.param(c, s, marks=[pytest.mark.slow] * ((c, s) not in QUICK)) for c in CASES for s in range(3)],
)
def test_default_posteriors_converge_on_the_reference_cases(case, seed):
    data, family, formula, name, estimate = CASES[case]
    # Failures before a cutoff say little about the scale. The other cases must give no warning.
    with pytest.warns(bl.TrustWarning, match="prior dominates beta") if case == "cutoff" else nullcontext():
        fit = bl.fit(data, family, formula=formula, random_seed=seed)
    misses_the_quiet_start = case in ("gompertz", "piecewise")
    assert case == "cutoff" or list(fit.flags) == ["misfit"] * misses_the_quiet_start
    draws = fit.idata["posterior"][name].values
    assert fit.converged
    assert abs(np.median(draws) - estimate) < 0.4 * draws.std()


def test_other_knots_compile_nothing_and_a_saved_fit_keeps_its_own(tmp_path):
    bl.fit(GBSG, bl.spline(GBSG, df=2), random_seed=0)
    programs = set(map(id, compiled._PROGRAMS.values()))
    fit = bl.fit(GBSG, bl.spline(knots=[0.3, 1.0, 6.0]), random_seed=0)
    assert set(map(id, compiled._PROGRAMS.values())) == programs
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert loaded.family == fit.family
    assert np.array_equal(loaded.survival(3.0), fit.survival(3.0))


@pytest.mark.slow
def test_more_knots_do_not_overfit():
    few, many = (bl.fit(GBSG, bl.spline(GBSG, df), random_seed=0).loo() for df in (3, 12))
    assert many.elpd > few.elpd - 1.0
    assert many.p < 9.0  # of 13 parameters


@pytest.mark.parametrize(
    "make",
    [lambda c: bl.GompertzPH, lambda c: bl.piecewise([c, 3 * c]), lambda c: bl.spline(GBSG.rescale(c))],
)
def test_default_priors_follow_the_unit_of_time(make):
    def lives(c):
        tree = bl.prior_predictive(
            GBSG.rescale(c), make(c), formula={"hazard": "nodes"}, draws=20, random_seed=0
        )
        return (tree["prior_predictive"]["lifetime"].values / c).clip(1e-100, 1e100)

    assert lives(1e6) == pytest.approx(lives(1.0), rel=1e-6)


def test_the_prior_of_pieces_is_a_random_walk_of_fixed_reach():
    for cuts in ([2.0], np.arange(1.0, 7.0)):
        tree = bl.prior_predictive(GBSG[:20], bl.piecewise(cuts), draws=4000, random_seed=0)
        ratio = tree["prior"][f"rate_{len(cuts) + 1}"] / tree["prior"]["rate_1"]
        assert stats.kstest(np.log(ratio.values.ravel()), stats.norm(0, 3).cdf).pvalue > 0.01


def test_groups_on_the_real_line_follow_the_unit_of_time():
    rng = np.random.default_rng(3)
    table = pd.DataFrame({"x": rng.normal(size=96), "lot": np.repeat(np.arange(8), 12)})
    lots = rng.normal(0, 3, 8)
    y = 40 + 2 * table["x"].to_numpy() + lots[table["lot"]] + rng.normal(size=96)
    small, large = (
        bl.fit(c * y, "Normal", formula="x", covariates=table, group="lot", random_seed=0).summary() / c
        for c in (1e-6, 1e6)
    )
    assert (np.abs(small["median"] - large["median"]) < 0.2 * large["sd"]).all()
    effects = large["median"].filter(like="effect").to_numpy()
    assert effects - effects.mean() == pytest.approx(lots - lots.mean(), abs=0.9)
    assert large["median"][["sigma", "x"]].tolist() == pytest.approx([1.0, 2.0], abs=0.25)


FEW = GBSG[::8].rescale(1000.0)


@pytest.mark.parametrize(
    ("family", "formula"),
    [
        (bl.GompertzPH, "nodes"),
        (bl.piecewise([1000, 3000]), {"hazard": "nodes"}),
        (bl.SmallestExtremeValue, {"hazard": "nodes"}),
    ],
)
def test_the_pymc_model_has_the_same_density(family, formula):
    fit = bl.fit(FEW, family, formula=formula, random_seed=0)
    points, scaling = result_of(fit).points[0, :3], result_of(fit).likelihood.scaling
    steps = 1e-6 * np.eye(points.shape[1])
    jacobian = (
        scaling.unconstrained(points[:, None] + steps) - scaling.unconstrained(points[:, None] - steps)
    ) / 2e-6
    sampled = (
        result_of(fit).prior.evaluate(points)[1]
        + result_of(fit).likelihood.total(points)
        - np.linalg.slogdet(jacobian)[1]
    )
    assert log_density_of_model(fit, [0, 1, 2]) == pytest.approx(sampled, abs=1e-5)
    assert scaling.standard(scaling.natural(points)) == pytest.approx(points)


def test_replicates_fail_before_their_cutoff():
    replicates = bl.prior_predictive(circuits(), "Weibull", draws=50, random_seed=0)
    assert 99 < replicates["prior_predictive"]["time"].max() <= 100


@pytest.mark.slow
@pytest.mark.parametrize(
    "family",
    [
        bl.PrenticeGamma,
        bl.GompertzPH,
        bl.Logistic,
        bl.spline(knots=[0.2, 0.7, 1.5, 4]),
        bl.piecewise([0.5, 2]),
    ],
    ids=str,
)
def test_calibration(family):
    result = bl.calibrate(family, size=30, replications=60, censoring=0.4, draws=250, random_seed=0)
    assert result.passed
    assert result.skipped < 20  # under GompertzPH, too many may never fail


def test_a_posterior_at_its_limit_names_the_wider_family():
    with pytest.warns(bl.TrustWarning):
        fit = bl.fit(COLON, "Gompertz", formula={"hazard": "trt"}, random_seed=0)
    assert "growth = -0.0846" in fit.flags["wider_family"]
    assert not bl.fit(bl.datasets.load("carbon_fibres"), "Gompertz", random_seed=0).flags
