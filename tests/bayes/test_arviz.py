import arviz as az
import matplotlib.pyplot as plt
import numpy as np
import pymc as pm
import pytest
from arviz_stats.survival import generate_survival_curves
from scipy import stats

import bayeslife as bl

pytestmark = pytest.mark.filterwarnings("ignore:.*is deprecated, use")  # ArviZ's own calls of xarray

# What docs/arviz.md lists.
ON_ANY_FIT = """summary diagnose ess rhat mcse hdi eti bfmi extract loo psense_summary plot_dist plot_trace
plot_trace_dist plot_forest plot_ridge plot_pair plot_parallel plot_rank plot_energy plot_autocorr plot_ess
plot_ess_evolution plot_mcse plot_convergence_dist"""
ONCE_EXTENDED = """plot_prior_posterior plot_ppc_dist plot_ppc_pit plot_ppc_tstat plot_ppc_interval loo_pit
plot_loo_pit plot_loo_interval loo_expectations loo_metrics loo_score"""
ON_THE_COPY = "plot_psense_dist plot_psense_quantities"


@pytest.fixture(scope="module")
def fit():
    """Return a right model with half of its units censored, and a covariate that does nothing."""
    rng = np.random.default_rng(2)
    life, stop = 10 * rng.weibull(1.5, 80), rng.uniform(2, 14, 80)
    data = bl.Lifetimes(np.minimum(life, stop), life <= stop)
    options = {"formula": "x", "covariates": {"x": rng.normal(size=80)}, "draws": 500, "random_seed": 1}
    result = bl.fit(data, "Weibull", {"x": pm.Normal.dist(0, 1)}, **options)
    result.extend()
    return result


@pytest.mark.parametrize("name", f"{ON_ANY_FIT} {ONCE_EXTENDED} {ON_THE_COPY}".split())
def test_arviz_takes_the_tree(fit, name):
    result = getattr(az, name)(fit.to_arviz() if name in ON_THE_COPY.split() else fit.idata)
    if name.startswith("plot_"):
        assert any(axes.has_data() for axes in result.viz["figure"].item().axes)
        plt.close("all")
    else:
        assert result is not None


def test_the_groups_line_up_with_the_posterior_and_are_saved(fit, tmp_path):
    before = fit.idata["posterior"].to_dataset().copy(deep=True)
    tree = fit.extend()
    assert tree is fit.idata and tree["posterior"].to_dataset().identical(before)
    for group in ("posterior_predictive", "prior_predictive"):
        assert tree[group]["time"].shape == tree["log_likelihood"]["time"].shape
    lives = fit.to_arviz(censored=False)["posterior_predictive"]["time"].median("observation")
    assert np.corrcoef(lives.values.ravel(), fit.quantile(0.5).values.ravel())[0, 1] > 0.5
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").idata["prior"].to_dataset().identical(tree["prior"].to_dataset())


def test_a_right_model_has_uniform_loo_pit_values_despite_censoring(fit):
    assert stats.kstest(az.loo_pit(fit.idata)["time"], "uniform").pvalue > 0.01


def test_the_savage_dickey_factor_is_the_ratio_of_evidences(fit):
    null = bl.fit(fit.data, "Weibull", random_seed=1)
    expected = fit.evidence().log_evidence - null.evidence().log_evidence
    found = az.bayes_factor(fit.idata, var_names="x")["x"].sel(bf_type="BF10")
    assert np.log(float(found)) == pytest.approx(expected, abs=0.25)


def test_censored_plots_show_the_true_curves(fit):
    tree = fit.to_arviz(censored=False)
    times, shares = generate_survival_curves(tree, "time", num_samples=100)["time"].values
    drawn = np.mean([np.interp(10.0, x, y) for x, y in zip(times, shares)])
    assert drawn == pytest.approx(float(fit.survival(10.0).mean()), abs=0.035)
    assert az.plot_ppc_censored(tree).viz["figure"].item().axes[0].has_data()


def test_the_plots_of_scores_and_factors(fit):
    table = az.compare({"ours": fit.loo(), "theirs": az.loo(fit.idata, pointwise=True)})
    assert table["elpd"].iloc[0] == pytest.approx(table["elpd"].iloc[1])
    for plot in (az.plot_compare(table), az.plot_khat(fit.loo()), az.plot_bf(fit.idata, var_names="x")):
        assert plot.viz["figure"].item().axes[0].has_data()
    plt.close("all")


def test_diagnose_checks_the_depth_of_trees(fit, capsys):
    az.diagnose(fit.idata)
    assert "Treedepth satisfactory" in capsys.readouterr().out
    assert {"depth", "tree_depth", "acceptance_rate"} <= set(fit.idata["sample_stats"].data_vars)


def test_what_cannot_be_drawn_or_shown_is_said():
    data = bl.Lifetimes([3, 4, 5, 7, 9, 12], entry=[0, 0, 1, 2, 2, 3])
    fit = bl.fit(data, "Exponential", {"lam": pm.HalfFlat.dist()}, random_seed=1)
    with pytest.warns(bl.TrustWarning, match="Nothing can be drawn from the prior of lam"):
        tree = fit.to_arviz(draws=50)
    assert tree["posterior_predictive"]["time"].shape == (4, 50, 6) and "prior" not in tree.children
    with pytest.raises(ValueError, match=r"right censoring only.*plots\.predictive"):
        fit.to_arviz(censored=False)
