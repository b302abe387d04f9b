import numpy as np
import pytest
from scipy import optimize, special, stats

import bayeslife as bl
from bayeslife.model.likelihood import Likelihood
from bayeslife.model.marginal import Marginal

KIDNEY = bl.datasets.load("kidney")


def test_the_maximum_on_the_kidney_data_is_the_reference():
    likelihood = Likelihood.of(KIDNEY, "Weibull", "age + female", None, "id")
    marginal = Marginal(likelihood)
    found = optimize.minimize(lambda point: -marginal.total(point), np.zeros(5))
    params = likelihood.scaling.natural(found.x)
    assert -found.fun == pytest.approx(-333.0302, abs=0.002)
    assert (params["female"], params["group_sd"]) == pytest.approx((1.38292, 0.6537), abs=0.002)


@pytest.mark.parametrize("target", ["time", "hazard", "odds", "alpha"])
def test_each_group_agrees_with_a_fine_grid(target):
    likelihood = Likelihood.of(KIDNEY, "LogLogistic", None, None, {target: "id"})
    points = np.array([[0.3, 0.2, -0.5], [0.6, -1.0, -0.2], [0.0, 0.0, -7.0]])
    codes, z = likelihood.scaling.groups[0].grouping.codes, np.linspace(-9, 9, 1801)
    for point, found in zip(points, Marginal(likelihood).per_group(points), strict=True):
        effects = np.repeat(np.exp(point[2]) * z[:, None], 38, axis=1)
        rows = likelihood.per_row(np.hstack([np.tile(point, (z.size, 1)), effects]), np.arange(76))
        groups = np.column_stack([rows[:, codes == g].sum(axis=1) for g in range(38)])
        expected = special.logsumexp(groups + stats.norm.logpdf(z)[:, None], axis=0) + np.log(z[1] - z[0])
        np.testing.assert_allclose(found, expected, atol=1e-3)


def test_large_groups_far_from_the_rest_have_the_closed_form():
    rng, codes = np.random.default_rng(1), np.repeat(np.arange(3), 200)
    logs = np.array([-6.0, 0.0, 9.0])[codes] + 0.05 * rng.normal(size=600)
    likelihood = Likelihood.of(np.exp(logs), "LogNormal", None, None, codes)
    params = {"mu": 0.5, "sigma": 0.05, "group_sd": 2.0, "group_effect": np.zeros(3)}
    law = stats.multivariate_normal(np.full(200, 0.5), 0.05**2 * np.eye(200) + 2.0**2)
    expected = [law.logpdf(part) - part.sum() for part in logs.reshape(3, 200)]
    found = Marginal(likelihood).per_group(likelihood.scaling.standard(params))
    np.testing.assert_allclose(found, expected, atol=1e-6)
