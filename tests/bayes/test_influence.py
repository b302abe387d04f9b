import numpy as np
import pymc as pm
import pytest

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("error::bayeslife.TrustWarning")

load = bl.datasets.load
README = bl.Lifetimes([310, 520, 640, 800, 950, 1000, 1000], [1, 1, 1, 1, 1, 0, 0])
SOUND = {
    "gbsg": (load("gbsg"), "LogNormal", {"formula": "hormon + np.log(nodes)"}),
    "lung": (load("lung"), "Weibull", {"formula": "age + female"}),
    "kidney": (load("kidney"), "Weibull", {"formula": "age + female", "group": "id"}),
    "bearing_cage": (load("bearing_cage"), "Weibull", {}),
    "ball_bearings": (load("ball_bearings"), "LogNormal", {}),
    "motors": (load("motors"), "LogNormal", {"formula": "arrhenius(celsius)"}),
    "README": (README, "Weibull", {"priors": {"B10": bl.between(100, 900)}}),
    "demo, BXIIME": (load("taxes_revenue"), "BXIIME", {}),
    "demo, PBXLL": (load("taxes_revenue"), "PBXLL", {}),
    "vague priors": (load("ball_bearings"), "Weibull", {"priors": {"shape": pm.Exponential.dist(0.001)}}),
    "a skewed prior": (load("taxes_revenue"), "BXIIME", {"priors": {"alpha": pm.Gamma.dist(2, 1)}}),
    "a bound nearby": (load("ball_bearings"), "Weibull", {"priors": {"shape": pm.Uniform.dist(1, 2)}}),
}


@pytest.mark.parametrize("case", SOUND)
def test_a_sound_analysis_has_no_warning(case):
    data, family, options = SOUND[case]
    fit = bl.fit(data, family, **options, random_seed=1)
    assert fit.converged and not fit.flags and len(str(fit).splitlines()) < 35


@pytest.mark.parametrize(
    ("target", "name", "prior"),
    [("time", "arm", {}), ("hazard", "hazard~arm", {}), ("time", "arm", {"arm": pm.Normal.dist(0, 10)})],
)
def test_an_arm_without_failures_is_flagged_until_a_prior_is_stated(target, name, prior):
    data = bl.Lifetimes([3, 5, 8, 11, 14, 20, 20], [1] * 5 + [0, 0], count=[1] * 6 + [4])
    options = {"formula": {target: "arm"}, "covariates": {"arm": [0] * 6 + [1]}, "random_seed": 1}
    with pytest.warns(bl.TrustWarning, match=f"prior dominates {name} in"):
        assert bl.fit(data, "Weibull", prior, **options).prior_dominates
    assert not bl.fit(data, "Weibull", {name: bl.between(-1.5, 1.5)}, **options).flags


@pytest.mark.parametrize(("family", "shape"), [("Weibull", "alpha"), ("LogNormal", "sigma")])
def test_a_single_inspection_is_flagged_until_the_shape_is_stated(family, shape):
    data = bl.Lifetimes.from_intervals([0, 5], [5, np.inf], count=[30, 70])
    with pytest.warns(bl.TrustWarning, match=rf"prior dominates .*{shape} \(the shape\)"):
        bl.fit(data, family, random_seed=1)
    assert not bl.fit(data, family, {"shape": bl.between(1, 2)}, random_seed=1).flags


def test_a_prior_on_the_wrong_parameter_is_a_conflict_and_on_the_right_one_a_note():
    cage, prior = load("bearing_cage"), bl.between(1.5, 3, 0.99)
    with pytest.warns(
        bl.TrustWarning, match=r"contradict your prior of beta \(the scale\).*'shape' is alpha"
    ):
        assert list(bl.fit(cage, "Weibull", {"beta": prior}, random_seed=1).flags) == ["prior_conflict"]
    fit = bl.fit(cage, "Weibull", {"shape": prior}, random_seed=1)
    assert not fit.prior_dominates and "Your prior of alpha (the shape) says more" in str(fit)
    header, alpha, beta = str(fit).splitlines()[2:5]
    assert header.split()[0] == "median" and alpha.endswith("shape") and beta.endswith("scale")


@pytest.mark.parametrize(
    "priors", [{"alpha": bl.between(4, 5)}, {"alpha": pm.Uniform.dist(0.5, 1)}, {"B10": bl.between(200, 600)}]
)
def test_other_priors_that_the_data_contradict(priors):
    with pytest.warns(bl.TrustWarning, match=f"contradict your prior of {next(iter(priors))}"):
        bl.fit(load("ball_bearings"), "Weibull", priors, random_seed=1)


def test_only_the_level_without_failures_is_named():
    lives = 10 * np.random.default_rng(5).weibull(1.5, 60)
    data = bl.Lifetimes([*lives, *[15] * 10], [1] * 60 + [0] * 10)
    with pytest.warns(bl.TrustWarning, match=r"dominates arm\[T.c\] in"):
        bl.fit(
            data,
            "Weibull",
            formula="arm",
            covariates={"arm": np.repeat(list("abc"), [30, 30, 10])},
            random_seed=1,
        )


def test_a_cured_share_is_flagged_if_the_watch_ends_early_but_not_if_it_is_nil():
    lives, family = 10 * np.random.default_rng(5).weibull(1.5, 200), bl.generators.Cure(bl.Weibull)
    with pytest.warns(bl.TrustWarning, match=r"dominates.*cure"):
        bl.fit(bl.Lifetimes(np.minimum(lives, 3), lives < 3), family, random_seed=1)
    assert not bl.fit(lives, family, random_seed=1).flags
