import arviz as az
import pytest

import bayeslife as bl

CASES = [
    *(("PBXLL", name) for name in ("carbon_fibres", "guinea_pigs", "taxes_revenue", "leukaemia")),
    *(("BXIIME", name) for name in ("taxes_revenue", "fatigue_life")),
    *(("PBXFr", name) for name in ("carbon_fibres", "glass_fibres")),
    *((family, "uefa") for family in ("BITL", "MOBW", "BGE")),
]
# The data say little about the Poisson parameter, and the fits rightly warn of that.
pytestmark = pytest.mark.filterwarnings("ignore:The prior dominates")


@pytest.mark.parametrize(
    "seed", [1, 2, *(pytest.param(seed, marks=pytest.mark.slow) for seed in range(3, 13))]
)
@pytest.mark.parametrize(("family", "name"), CASES)
def test_defaults_converge(family, name, seed):
    fit = bl.fit(bl.datasets.load(name) / (100 if name == "uefa" else 1), family, random_seed=seed)
    summary = az.summary(fit.idata, round_to="none")
    assert fit.converged
    assert summary["r_hat"].max() <= 1.01 and summary["ess_bulk"].min() >= 400
    assert fit.idata["sample_stats"]["diverging"].mean() <= 0.001


def test_a_boundary_estimate_still_has_a_posterior():
    uefa = bl.datasets.load("uefa") / 100
    fit = bl.fit(uefa[~uefa.tied], "BITL", random_seed=1)
    assert fit.converged and fit.mle.status == "boundary"
    assert fit.dependence()["tie_probability"].median() < 0.05


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # rich families rightly doubt themselves
@pytest.mark.parametrize("name", [name for name in bl.families()["name"] if name != "Uniform"])
def test_every_family_has_a_posterior(name):
    family = bl.family(name)
    least = 2.0 if name == "BITLKumaraswamy" else 0.8  # with smaller rates, its draws round to 1
    law = family.freeze(*[least + 0.1 * (i % 3) for i in range(len(family.parameter_names))])
    data = law.rvs(60, random_state=1)
    fit = bl.fit(data, family, draws=300, chains=2, random_seed=1)
    sampled = fit.idata["sample_stats"][
        "total_log_likelihood"
    ]  # from the compiled model; the rows are from NumPy
    assert abs(sampled - fit.idata["log_likelihood"]["time"].sum("observation")).max() < 1e-6
    assert sampled.mean() > law.loglik(data).sum() - 2 * len(family.parameter_names) - 2
