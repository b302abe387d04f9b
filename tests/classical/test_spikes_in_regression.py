"""Coefficients can lay one failure of each arm on the same spike."""

from lifelines.datasets import load_larynx

import bayeslife as bl
from bayeslife import generators as g


def test_a_component_does_not_narrow_onto_one_failure_of_each_stage():
    table = load_larynx()
    data = bl.Lifetimes(table["time"], table["death"])
    stages = {"formula": "Stage_II + Stage_III + Stage_IV", "covariates": table}
    mixed = bl.estimate(data, g.Mixture([bl.Exponential, bl.Weibull]), **stages)
    plain = bl.estimate(data, bl.Exponential, **stages)
    assert plain.loglik < mixed.loglik < plain.loglik + 5  # the spike gains over 150
    assert mixed.status == "interior"
