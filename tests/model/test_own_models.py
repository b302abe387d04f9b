"""Lifetimes in users' own PyMC models: no censoring is lost without a word, and no other model is touched."""

import warnings

import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
from numpy.testing import assert_allclose
from pymc.distributions.transforms import _default_transform
from pymc.logprob.abstract import _icdf, _logccdf
from scipy import stats

import bayeslife as bl

TIMES = np.array([1.0, 2.0, 3.0, 3.0])
CENSORED = bl.Lifetimes(TIMES, [1, 1, 0, 0])
LAW = stats.weibull_min(2, scale=3)
ROUTES = {
    "data": lambda data: bl.Weibull("y", 2, 3, observed=pm.Data("t", data)),
    "mixture": lambda data: pm.Mixture("y", [0.5, 0.5], [bl.Weibull.dist(2, 3)] * 2, observed=data),
    "pymc": lambda data: pm.Weibull("y", 2, 3, observed=data),
    "observe": lambda data: (bl.Weibull("y", 2, 3, shape=4), pm.observe(pm.modelcontext(None), {"y": data})),
}


def value_of(logp, inputs=None):
    return logp.sum().eval(inputs, mode="FAST_COMPILE")


@pytest.mark.parametrize("route", ROUTES.values(), ids=ROUTES)
@pytest.mark.parametrize(
    "data", [CENSORED, bl.Lifetimes(TIMES, count=2), bl.Lifetimes(TIMES, entry=0.5)], ids=str
)
def test_what_pymc_drops_gets_a_warning(route, data):
    with pm.Model(), pytest.warns(bl.TrustWarning, match="observed=data"):
        route(data)


def test_what_loses_nothing_gets_none():
    with warnings.catch_warnings(action="error"):
        for route in ROUTES.values():
            with pm.Model():
                route(bl.Lifetimes(TIMES))
        with pm.Model() as model:
            bl.Weibull("y", 2, 3, observed=CENSORED)
            pm.Data("times", np.asarray(CENSORED))
    assert value_of(model.logp()) == pytest.approx(-4.870563)


def test_complete_data_give_way_to_another_value():
    with pm.Model() as model:
        y = bl.Weibull("y", 2, 3, observed=bl.Lifetimes(TIMES))
    expected = LAW.logpdf(TIMES + 1).sum()
    assert_allclose(value_of(pm.logp(y, TIMES + 1)), expected)
    assert_allclose(value_of(pm.observe(model, {"y": TIMES + 1}).logp()), expected)


def test_censored_data_refuse_another_value():
    with pm.Model() as model:
        y = bl.Weibull("y", 2, 3, observed=CENSORED)
    with pytest.raises(ValueError, match="new variable"):
        pm.logp(y, TIMES + 1)
    with pytest.raises(ValueError, match="new variable"):
        pm.observe(model, {"y": TIMES + 1}).logp()
    value = pt.dvector()
    assert value_of(pm.logp(y, value), {value: TIMES}) == pytest.approx(-4.870563)
    with pytest.raises(ValueError, match="new variable"):
        value_of(pm.logp(y, value), {value: TIMES + 1})


@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
@pytest.mark.parametrize(
    "options", [{"observed": np.array([1.0, np.nan])}, {"observed": TIMES, "total_size": 40}], ids=str
)
def test_hooks_go_on_our_own_op_alone(options):
    hooks = (_icdf, _logccdf, _default_transform)
    before = [set(hook.registry) for hook in hooks]
    with pm.Model():
        bl.Weibull("y", 2, 3, **options)
        scaled = pm.Deterministic("scaled", 2 * pm.Normal("x"))
    for hook, known in zip(hooks, before):
        assert [kind.__name__ for kind in set(hook.registry) - known] == ["Weibull"]
    assert_allclose(value_of(pm.icdf(scaled, 0.975)), 2 * stats.norm.ppf(0.975))
