"""Simulation studies of functions of the law."""

import math
import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import bayeslife as bl
from bayeslife.studies.simulation.quantities import Quantities

LAW = bl.Exponential.freeze(lam=0.2)
ASKED = {"R(5)": lambda law: law.sf(5), "mean": lambda law: math.fabs(law.mean())}  # one takes no arrays


@pytest.mark.parametrize("search", [False, True])
def test_estimates_and_intervals_follow_the_delta_method(search):
    study = bl.simulate(LAW, 25, 10, quantities=ASKED, search=search, random_seed=1)
    rate, found = study.estimates.xs("lam", level="parameter")["estimate"].to_numpy(), study.estimates
    steps = np.array([0, -1.959964, 1.959964]) / 5  # the rate's standard error is rate / sqrt(n)
    expected = np.exp(-5 * rate)[:, None] * (1 + 5 * rate[:, None] * steps)
    assert_allclose(found.xs("R(5)", level="parameter"), expected, rtol=1e-3)
    assert_allclose(found.xs("mean", level="parameter"), (1 + steps) / rate[:, None], rtol=1e-3)
    assert_allclose(study.table["true"], [0.2, np.exp(-1), 5])


def test_correlated_parameters_give_the_nominal_coverage():
    law, asked = bl.Weibull.freeze(2, 10), {"B10": lambda law: law.ppf(0.1)}
    row = bl.simulate(law, 200, 1000, quantities=asked, interval="log", random_seed=1).table.iloc[-1]
    assert abs(row["coverage"] - 0.95) < 3 * row["coverage_se"]


def test_a_posterior_applies_the_function_to_its_draws():
    found = bl.simulate(LAW, 25, 2, "posterior", quantities=ASKED, draws=400, random_seed=1).estimates
    rate, life = (found.xs(name, level="parameter") for name in ("lam", "mean"))
    assert_allclose(life["upper"], 1 / rate["lower"], rtol=1e-3)
    assert (life["estimate"] > 1.02 / rate["estimate"]).all()


def test_a_checkpoint_knows_its_quantities(tmp_path):
    def study(time):
        return bl.simulate(LAW, 9, 20, quantities={"R": lambda law: law.sf(time)}, checkpoint=tmp_path).table

    assert study(5).equals(study(5))
    with pytest.raises(ValueError, match="another study"):
        study(6)


def test_lambdas_reach_workers_and_bad_quantities_are_refused():
    assert pickle.loads(pickle.dumps(Quantities(LAW, ASKED))).truth["mean"] == pytest.approx(5)
    with pytest.raises(ValueError, match="one finite number"):
        bl.simulate(LAW, 9, quantities={"R": lambda law: law.sf([1, 2])})
    with pytest.raises(ValueError, match="is a parameter"):
        bl.simulate(LAW, 9, quantities={"lam": lambda law: law.mean()})
