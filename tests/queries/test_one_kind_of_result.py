"""Every question is written once: any result takes it, whatever its model is made of."""

import inspect
import pickle
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import special

import bayeslife as bl
from bayeslife.bayes.draws import Sampled
from bayeslife.estimands import Among, Interval, NamedValues, Outcome, Whom
from bayeslife.model.schemes import scheme_of
from bayeslife.queries.curves import Curve
from bayeslife.queries.methods import Questions
from bayeslife.queries.questions import Hazard, Quantile, RestrictedMean, Survival

LOAD = np.array([1.0, 1.0, 2.0, 2.0, 2.0, 4.0])
DATA = bl.Lifetimes([3, 5, 2, 4, 4, 1], [1, 0, 1, 0, 0, 1])
RATES = np.linspace(0.1, 0.3, 40).reshape(2, 20, 1)
QUESTIONS = sorted(name for name in vars(Questions) if not name.startswith("_"))


@dataclass(frozen=True)
class Loads:
    """Units whose lives are exponential, at the one parameter times their load."""

    load: np.ndarray
    labels: np.ndarray | None

    def law(self, points, axes=0):
        rate = points[..., 0] * self.load[0] if self.labels is None else points * self.load
        return bl.Weibull.freeze(1.0, 1 / rate.reshape(rate.shape + (1,) * axes))

    def take(self, chosen, labels=None):
        return Loads(self.load[chosen], chosen if labels is None else labels)

    def features(self):
        return [self.load]

    def over_groups(self):
        return self, np.ones(1)


class HandWritten:
    """A model without a likelihood, a design or our coordinates."""

    outcome, scheme, covariates = Outcome.of(bl.Weibull), scheme_of(DATA), pd.DataFrame({"load": LOAD})
    formulas, groupings, integrates_groups = (), {}, False

    def units(self, covariates=None, group=None):
        if covariates is None:
            return Loads(np.ones(1), None)
        table = pd.DataFrame(covariates)
        return Loads(table["load"].to_numpy(float), table.index.to_numpy())

    def rows(self, rows, settings=None):
        return Loads(np.full(rows.size, settings["load"]) if settings else LOAD[rows], rows)

    def parameters(self, points):
        return [NamedValues("rate", "", points[..., 0])]

    def typical(self, points):
        return self, points.mean(axis=0)


class Own(Questions[xr.DataArray, xr.Dataset]):
    _OPTIONS = ()
    _result = Sampled(HandWritten(), RATES)


def test_a_model_of_another_make_takes_the_questions():
    own, rate = Own(), RATES[..., 0]
    two = {"load": [2.0, 4.0]}
    checks = [
        (own.survival(3, given=1), np.exp(-2 * rate)),
        (own.cdf([3], covariates=two)[..., 0], -np.expm1(-3 * RATES * [2, 4])),
        (own.hazard(3), rate),
        (own.quantile(0.5), np.log(2) / rate),
        (own.mean(), 1 / rate),
        (own.restricted_mean(2), -np.expm1(-2 * rate) / rate),
        (own.mean_residual_life(7), 1 / rate),
        (own.chance_of_passing(5, 1), np.exp(-5 * rate)),
        (own.derive(lambda law: law.var()), rate**-2),
        (own.contrast(two, "mean")["ratio"][..., 1], 0.5),
        (own.acceleration_factor({"load": [1.0]}, {"load": [4.0]}), 4.0),
        (own.expected_failures(2), -np.expm1(-2 * rate) - 2 * np.expm1(-4 * rate)),
        (own.stress_strength(bl.Weibull.freeze(1, 2)), 0.5 / (0.5 + rate)),
    ]
    for found, expected in checks:
        np.testing.assert_allclose(found, expected, rtol=1e-8)
    assert own.first_failure(10, 1).mean() < 1.5 and own.last_failure(10, 1).mean() > 10
    assert own.remaining_life(random_seed=1)["age"].values.tolist() == [5, 4, 4]
    assert own.replacement(1, 10).age == np.inf  # nothing wears out


def test_any_question_can_be_about_a_unit_drawn_from_the_data():
    result, whom, rates = Own._result, Whom(among=Among()), RATES * LOAD
    survival = np.exp(-3 * rates)

    def draws(query):
        answer = result.evaluate(query)
        assert answer.estimand.whom.among == whom.among
        return answer.returned(Interval()).values

    np.testing.assert_allclose(draws(Survival(3, whom)), survival.mean(axis=-1))
    np.testing.assert_allclose(draws(Hazard(3, whom)), (rates * survival).sum(-1) / survival.sum(-1))
    np.testing.assert_allclose(
        draws(RestrictedMean([3], whom))[..., 0], ((1 - survival) / rates).mean(axis=-1)
    )
    np.testing.assert_allclose(
        draws(Curve("density", np.array([3.0]), whom))[..., 0], (rates * survival).mean(-1)
    )
    median = draws(Quantile(0.5, replace(whom, given=3)))[..., None]
    np.testing.assert_allclose(np.exp(-median * rates).sum(axis=-1), survival.sum(axis=-1) / 2)


@pytest.mark.parametrize("kind", ["Estimate", "Fit", "Comparison"])
def test_each_public_result_names_every_argument_of_every_question(kind):
    for name in QUESTIONS:
        method = getattr(getattr(bl, kind), name)
        parameters = list(inspect.signature(method).parameters.values())[1:]
        assert not [p for p in parameters if p.kind is p.VAR_KEYWORD]
        assert not [p.name for p in parameters if p.name not in method.__doc__]
    keywords = inspect.signature(getattr(bl, kind).survival).parameters
    assert ("level" in keywords, "weights" in keywords) == (kind == "Estimate", kind == "Comparison")


@pytest.fixture(scope="module")
def field():
    time = bl.Weibull.freeze(2.5, 100).rvs(60, random_state=1)
    return bl.Lifetimes(np.minimum(time, 90), time < 90)


def test_an_estimate_forecasts_with_bounds_and_refuses_predictive_draws(field):
    est = bl.estimate(field, "Weibull")
    alive = field.n_observations - field.n_failures
    expected = alive * est.cdf(110, given=90).to_numpy()
    np.testing.assert_allclose(est.expected_failures(20).to_numpy(), expected, rtol=1e-4)
    for ask in (lambda: est.first_failure(3), est.remaining_life, lambda: est.expected_failures(20, True)):
        with pytest.raises(ValueError, match="Predictive draws"):
            ask()


def test_an_estimate_of_pairs_bounds_their_dependence():
    est = bl.estimate(bl.BITL.freeze(3, 4, 6).rvs(80, random_state=1), "BITL")
    table = est.dependence()
    tie = table.loc["tie_probability"]
    assert tie["estimate"] == pytest.approx(est.law.tie_probability())
    assert tie["lower"] < 6 / 13 < tie["upper"]


def test_an_average_takes_every_question_that_a_posterior_does(field):
    result = bl.compare(field, ["Weibull", "Gamma"], random_seed=1)
    alone, fit = {"weights": {"Gamma": 1}}, result.fits["Gamma"]
    for name, arguments in {
        "mean_residual_life": (50,),
        "expected_failures": (5,),
        "chance_of_passing": (3, 40),
    }.items():
        found, expected = getattr(result, name)(*arguments, **alone), getattr(fit, name)(*arguments)
        assert float(found.mean()) == pytest.approx(float(expected.mean()), rel=0.01)
    assert result.replacement(1, 5, **alone).age == pytest.approx(fit.replacement(1, 5).age, rel=0.01)
    costs = sorted(one.replacement(1, 5).cost_rate for one in result.fits.values())
    assert costs[0] < result.replacement(1, 5).cost_rate < 1.02 * costs[1]
    assert float(result.stress_strength(fit, **alone).mean()) == pytest.approx(0.5, abs=0.01)
    assert result.remaining_life(random_seed=1).sizes["row"] == field.n_observations - field.n_failures
    assert result.flags == {}
    assert pickle.loads(pickle.dumps(result)).fits["Gamma"].mean().equals(fit.mean())
    with pytest.raises(ValueError, match="means something else in each model"):
        result.ratios()


def test_the_chance_of_passing_is_binomial(field):
    est = bl.estimate(field, "Weibull")
    expected = special.bdtr(1, 8, est.law.cdf(30))
    assert est.chance_of_passing(8, 30, 1)["estimate"].item() == pytest.approx(expected)
