import arviz as az
import numpy as np
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.distributions.base import definition_of

load = bl.datasets.load


def unfailed(data, family, priors=None):
    with pytest.warns(bl.TrustWarning, match="no failures.*Only lower bounds"):
        return bl.fit(data, family, priors, draws=3000, random_seed=1)


@pytest.mark.parametrize(
    ("family", "units"),
    [
        (bl.Weibull.fix(alpha=2), 20),
        ("Weibull", 20),
        ("Exponential", 3),
        ("LogNormal", 200),
        ("ITL", 20),
        ("Normal", 20),
    ],
)
def test_without_failures_the_defaults_give_the_classical_bound(family, units):
    fit = unfailed(bl.Lifetimes([1000], [0], count=[units]), family)
    assert fit.converged
    beyond = (fit.survival(1000) < 0.1 ** (1 / units)).values.astype(float)
    assert beyond.mean() == pytest.approx(0.1, abs=4 * az.mcse(beyond) + 0.003)


def test_without_failures_staggered_times_give_the_weibayes_bound(tmp_path):
    times = np.linspace(200, 3000, 15)
    fit = unfailed(bl.Lifetimes(times, np.zeros(15)), bl.Weibull.fix(alpha=3))
    expected = ((times**3).sum() / -np.log(0.1)) ** (1 / 3)
    assert np.quantile(fit.idata["posterior"]["beta"], 0.1) == pytest.approx(expected, rel=0.03)
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").priors == fit.priors


@pytest.mark.parametrize("family", ["Weibull", "LogNormal"])
def test_without_failures_the_prior_and_the_readable_model_hold_the_same_hazard(family):
    fit = unfailed(bl.Lifetimes([1000], [0], count=[20]), family, {"shape": bl.between(1, 3)})
    names, law = fit.family.parameter_names, fit.family.freeze
    drawn = fit.prior_predictive(2000, random_seed=1)["prior"]
    hazards = -law(**{name: drawn[name].values for name in names}).logsf(1000).ravel()
    assert stats.kstest(hazards, stats.expon(scale=5).cdf).pvalue > 0.01
    model, shape = fit.model, definition_of(fit.family).roles["shape"]
    [scale] = set(names) - {shape}
    found = model[scale].eval({model[shape]: 1.7, model["cumulative_hazard"]: 0.3}, mode="FAST_COMPILE")
    assert law(**{shape: 1.7, scale: found}).logsf(1000) == pytest.approx(-0.3)


@pytest.fixture(scope="module")
def halves():
    lung = load("lung")
    return lung, bl.fit(lung[::2], "Weibull", formula="age + female", draws=6000, random_seed=1), lung[1::2]


def test_two_halves_in_turn_give_the_posterior_and_the_evidence_of_the_whole(halves, tmp_path):
    lung, first, rest = halves
    second = bl.fit(rest, "Weibull", first, formula="age + female", draws=6000, random_seed=1)
    whole = bl.fit(lung, "Weibull", formula="age + female", draws=6000, random_seed=1)
    found, expected = second.summary(), whole.summary()
    assert (abs(found["mean"] - expected["mean"]) < 0.3 * expected["sd"]).all()  # a normal approximation
    assert not second.flags
    np.testing.assert_allclose(found["sd"], expected["sd"], rtol=0.08)
    in_turn = first.evidence().log_evidence + second.evidence().log_evidence
    assert in_turn == pytest.approx(whole.evidence().log_evidence, abs=0.2)
    second.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").priors == second.priors


def test_a_discount_widens_the_joint_law_in_the_draws_and_in_the_readable_model(halves):
    _, first, rest = halves
    second = bl.fit(rest, "Weibull", first.as_prior(0.25), formula="age + female", draws=500, random_seed=1)

    def columns(group):
        return np.column_stack(
            [np.log(np.ravel(group["alpha"])), *(np.ravel(group[n]) for n in list(first.priors)[1:])]
        )

    earlier = columns(first.idata["posterior"])
    drawn = columns(second.prior_predictive(4000, random_seed=1)["prior"])
    np.testing.assert_allclose(drawn.std(axis=0), 2 * earlier.std(axis=0), rtol=0.05)
    np.testing.assert_allclose(np.corrcoef(drawn.T), np.corrcoef(earlier.T), atol=0.06)
    model, point = second.model, earlier[0]
    values = dict(zip(["alpha_log__", "Intercept", "age", "female"], point))
    found = model.compile_logp(model.free_RVs, mode="FAST_COMPILE")(values)
    assert found == pytest.approx(
        stats.multivariate_normal.logpdf(point, earlier.mean(axis=0), 4 * np.cov(earlier.T))
    )


def test_heavy_censoring_is_carried_over_by_a_life():
    cage = load("bearing_cage")
    first = bl.fit(cage, "Weibull", random_seed=1)
    priors = first.as_prior()
    assert "beta" not in priors
    drawn = bl.prior_predictive(cage[:1], "Weibull", priors, draws=4000, random_seed=1)["prior"]
    for name in ("alpha", "beta"):
        found, expected = (
            np.log(np.quantile(g[name], [0.1, 0.5, 0.9])) for g in (drawn, first.idata["posterior"])
        )
        np.testing.assert_allclose(found, expected, atol=0.12 * np.ptp(expected))


def test_an_earlier_fit_is_refused_where_it_would_mean_something_else(halves):
    _, first, rest = halves
    years, options = rest.rescale(1 / 365.25, "years"), {"formula": "age + female", "random_seed": 1}
    with pytest.raises(ValueError, match=r"in days, but these data are in years.*rescale"):
        bl.fit(years, "Weibull", first, **options)
    assert not bl.fit(years.rescale(365.25, "days"), "Weibull", first, **options).flags
    with pytest.raises(ValueError, match="mean something else"):
        bl.fit(rest, "LogLogistic", first, **options)
    with pytest.raises(ValueError, match="conditional on alpha"):
        bl.fit(rest, "Weibull", {"age": first.as_prior()["age"]}, **options)
    with pytest.raises(ValueError, match="built from the data"):
        bl.fit(rest, "Weibull", formula="center(age)", random_seed=1).as_prior()
    with pytest.raises(ValueError, match="above 0 and at most 1"):
        first.as_prior(0)


def test_a_posterior_that_is_far_from_normal_says_so():
    fit = bl.fit(load("glass_fibres"), "BXIIGME", random_seed=1)
    with pytest.warns(bl.TrustWarning, match="only rough"):
        fit.as_prior()
