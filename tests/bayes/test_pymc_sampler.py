"""``sampler="pymc"`` shares neither coordinates nor compiler with the default, and must agree with it."""

import arviz as az
import numpy as np
import pytest

import bayeslife as bl
from bayeslife.queries.methods import result_of


def assert_samplers_agree(*args, **options):
    ours, theirs = (bl.fit(*args, **options, sampler=name, random_seed=1) for name in ("nutpie", "pymc"))
    assert theirs.converged and set(theirs.idata.children) == set(ours.idata.children)
    assert set(theirs.idata["sample_stats"]) == set(ours.idata["sample_stats"])
    for name in ours.priors:
        a, b = (fit.idata["posterior"][name].values for fit in (ours, theirs))
        for share in (0.1, 0.5, 0.9):
            error = np.hypot(*(az.mcse(draws, method="quantile", prob=share) for draws in (a, b)))
            assert np.quantile(a, share) == pytest.approx(np.quantile(b, share), abs=4 * error)
    assert theirs.dic().mean_deviance == pytest.approx(ours.dic().mean_deviance, abs=1)
    return theirs


def test_a_censored_regression(tmp_path):
    fit = assert_samplers_agree(bl.datasets.load("lung"), "Weibull", formula="age + female")
    fit.save(tmp_path / "fit.nc")
    assert result_of(bl.load(tmp_path / "fit.nc")).settings.sampler == "pymc"


@pytest.mark.slow
def test_a_prior_on_a_life_in_a_flexible_family():
    assert_samplers_agree(bl.datasets.load("taxes_revenue"), "BXIIME", {"B10": bl.between(3, 9)})


@pytest.mark.slow
def test_groups():
    rng = np.random.default_rng(1)
    group = np.arange(120) % 6
    assert_samplers_agree(rng.weibull(2, 120) * np.exp(rng.normal(size=6))[group], "Weibull", group=group)


def test_an_unknown_sampler_is_refused():
    with pytest.raises(ValueError, match="'nutpie' or 'pymc'"):
        bl.fit([1, 2, 3], "Weibull", sampler="stan")
