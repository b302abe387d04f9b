import arviz as az
import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import special, stats

import bayeslife as bl

RNG = np.random.default_rng(11)
LIFE = RNG.exponential(10, 60)
DATA = bl.Lifetimes(np.minimum(LIFE, 12), LIFE < 12)
A, B = 2 + DATA.n_failures, 5 + DATA.time.sum()  # the conjugate posterior of the rate


@pytest.fixture(scope="module")
def fit():
    return bl.fit(DATA, "Exponential", {"lam": pm.Gamma.dist(2, 5)}, random_seed=1)


def assert_mean(draws, expected):
    draws = np.asarray(draws, dtype=float)
    assert draws.mean() == pytest.approx(expected, abs=4 * az.mcse(draws))


def test_answers_are_functions_of_the_draws(fit):
    lam, t = fit.idata["posterior"]["lam"].values[..., None], np.array([1.0, 30.0])
    assert fit.survival(t).dims == ("chain", "draw", "time") and fit.survival(3).dims == ("chain", "draw")
    np.testing.assert_allclose(fit.survival(t), np.exp(-lam * t))
    np.testing.assert_allclose(fit.survival(t + 1e4, given=1e4), np.exp(-lam * t))
    np.testing.assert_allclose(fit.hazard(t), lam + 0 * t)
    np.testing.assert_allclose(fit.quantile([0.1, 0.5]), -np.log([0.9, 0.5]) / lam)
    np.testing.assert_allclose(fit.mean(), 1 / lam[..., 0])
    np.testing.assert_allclose(fit.restricted_mean(t), -np.expm1(-lam * t) / lam)
    np.testing.assert_allclose(fit.mean_residual_life(t), 1 / lam + 0 * t)
    np.testing.assert_allclose(fit.derive(lambda law: law.std() / law.mean()), 1.0)
    with pytest.raises(ValueError, match=r"0.1 for B10"):
        fit.quantile(10)


def test_summaries_are_labelled(fit):
    table = bl.summarize(fit.survival([1, 30]), level=0.9)
    assert list(table.index) == [1, 30] and list(table.columns) == ["median", "5%", "95%", "mean", "sd"]
    assert table.loc[30, "95%"] == pytest.approx(np.quantile(fit.survival(30), 0.95))
    assert list(bl.summarize(fit.quantile(0.1)).index) == ["quantile(0.1)"]


def test_an_infinite_mean_is_reported_with_its_share():
    heavy = bl.fit(bl.ITL.freeze(1.05).rvs(80, random_state=1), "ITL", random_seed=1)
    share = float((heavy.idata["posterior"]["beta"] <= 1).mean())
    with pytest.warns(bl.TrustWarning, match="infinite for"):
        mean = heavy.mean()
    assert 0.05 < share < 0.95 and mean.attrs["infinite_share"] == share
    assert bl.summarize(mean)["infinite_share"].item() == share


def test_first_and_last_failure(fit):
    assert_mean(fit.first_failure(4, random_seed=1) > 2, (B / (B + 8)) ** A)
    below = sum((-1) ** j * special.comb(3, j) * (B / (B + 15 * j)) ** A for j in range(4))
    assert_mean(fit.last_failure(3, random_seed=1) <= 15, below)


def test_failures_among_the_survivors(fit):
    expected = (60 - DATA.n_failures) * (1 - (B / (B + 5)) ** A)
    assert_mean(fit.expected_failures(5), expected)
    drawn = fit.expected_failures([8, 5], predictive=True, random_seed=1)
    assert_mean(drawn.sel(period=5), expected)
    assert (drawn.sel(period=8) >= drawn.sel(period=5)).all() and drawn.std() > fit.expected_failures(5).std()


def test_stress_strength_of_two_fits(fit):
    stress = bl.fit(LIFE / 3, "Exponential", {"lam": pm.Gamma.dist(2, 5)}, random_seed=1)
    strength_rate = stats.gamma(A, scale=1 / B).rvs(10**6, random_state=1)
    stress_rate = stats.gamma(62, scale=1 / (5 + LIFE.sum() / 3)).rvs(10**6, random_state=2)
    exact = 1 - np.prod([j * strength_rate / (j * strength_rate + stress_rate) for j in (2, 3, 4)], axis=0)
    found = bl.stress_strength(fit, stress, s=2, k=4)
    assert found.dims == ("chain", "draw")
    assert_mean(found, exact.mean())
    assert float(found.std()) == pytest.approx(exact.std(), rel=0.08)


def test_replicates_are_censored_like_the_data(fit):
    drawn = fit.posterior_predictive(2000, random_seed=1)["posterior_predictive"]
    np.testing.assert_array_equal(drawn["time"], np.minimum(drawn["lifetime"], 12))
    assert float(drawn["event"].mean()) == pytest.approx(1 - (B / (B + 12)) ** A, abs=0.01)
    assert fit.predictive_check()["p"].between(0.01, 0.99).all()


def test_a_predictive_check_exposes_a_wrong_family():
    life, stop = 10 * RNG.weibull(4, 80), RNG.uniform(5, 30, 80)
    data = bl.Lifetimes(np.minimum(life, stop), life < stop, entry=np.minimum(life, 2) / 2)
    wrong = bl.fit(data, "Exponential", random_seed=1)
    assert wrong.predictive_check().loc["lower quartile", "p"] < 0.01
    assert (wrong.posterior_predictive()["posterior_predictive"]["lifetime"] > data.entry).all()


def test_pairs():
    fit = bl.fit(bl.datasets.load("uefa") / 100, "BITL", random_seed=1)
    b1, b2, b3 = (fit.idata["posterior"][f"beta{j}"] for j in (1, 2, 3))
    np.testing.assert_allclose(fit.dependence()["kendall_tau"], b3 / (b1 + b2 + b3))
    np.testing.assert_allclose(fit.dependence()["first_probability"], b1 / (b1 + b2 + b3))
    np.testing.assert_allclose(fit.survival(1.0, member=2), 0.75 ** (b2 + b3))
    np.testing.assert_allclose(fit.survival(1.0), 0.75 ** (b1 + b2 + b3))
    assert fit.idata["log_likelihood"].sizes["observation"] == 37
    assert 0.1 < fit.predictive_check().loc["ties", "p"] < 0.9


@pytest.fixture(scope="module")
def sites():
    rng = np.random.default_rng(3)
    site = np.repeat(np.arange(6), [3, 5, 10, 20, 40, 80])
    frame = pd.DataFrame({"site": site, "load": rng.normal(1000, 2, site.size)})
    life = np.exp(2 + rng.normal(0, 0.5, 6)[site] - 0.2 * (frame["load"] - 1000)) * rng.weibull(2, site.size)
    return bl.Lifetimes(np.minimum(life, 15), life < 15), frame


def test_groups_and_covariates_against_importance_sampling(sites):
    """The same model, written out with SciPy, is integrated with a heavy-tailed proposal."""
    data, frame = sites
    fit = bl.fit(data, "Weibull", formula="load", covariates=frame, group="site", draws=2000, random_seed=1)
    assert fit.converged and fit.mle is None
    posterior, load = fit.idata["posterior"], (frame["load"] - frame["load"].mean()).to_numpy()
    middle = posterior["Intercept"] + posterior["load"] * frame["load"].mean()
    levels = (posterior["group_effect"] + middle).transpose("group", ...).values
    ours = np.array([np.log(posterior["alpha"]), posterior["load"], np.log(posterior["group_sd"]), *levels])
    flat = ours.reshape(len(ours), -1)
    proposal = stats.multivariate_t(flat.mean(axis=1), 1.2 * np.cov(flat), df=6, seed=1)
    points = proposal.rvs(60_000)
    (u, slope, log_sd), level = points.T[:3, :, None], points[:, 3:]
    z = np.exp(u) * (np.log(data.time) - level[:, frame["site"]] - slope * load)
    log_density = (data.event * (u + z) - np.exp(np.minimum(z, 700))).sum(axis=1, keepdims=True)
    log_density += stats.norm.logpdf(u, 0, 1.5) + stats.norm.logpdf(slope, 0, 2.5 / load.std())
    log_density += stats.halfnorm.logpdf(np.exp(log_sd)) + log_sd
    # With the intercept integrated out, the groups' levels are jointly normal.
    mu, sigma = fit.priors["Intercept"].args.values()
    centred, variance = level - mu, np.exp(2 * log_sd[:, 0])
    total = variance + 6 * sigma**2
    quadratic = ((centred**2).sum(axis=1) - sigma**2 * centred.sum(axis=1) ** 2 / total) / variance
    weight = special.softmax(
        log_density[:, 0] - 0.5 * (quadratic + 5 * np.log(variance) + np.log(total)) - proposal.logpdf(points)
    )
    for draws, values in zip(ours, points.T):
        error = np.hypot(az.mcse(draws), draws.std() * np.sqrt((weight**2).sum()))
        assert draws.mean() == pytest.approx(weight @ values, abs=4 * error)
    new = pd.DataFrame({"load": [998.0, 1003.0]}, index=["light", "heavy"])
    scale = np.exp(posterior["Intercept"] + 1003 * posterior["load"] + posterior["group_effect"].sel(group=2))
    survival = fit.survival([5, 6], covariates=new, group=2)
    assert survival.dims == ("chain", "draw", "row", "time")
    np.testing.assert_allclose(
        survival.sel(row="heavy", time=5), np.exp(-((5 / scale) ** posterior["alpha"]))
    )
    assert fit.quantile(0.5, group="new").std() > 2 * fit.quantile(0.5).std()
    assert fit.model.named_vars.keys() >= {"Intercept", "load", "group_sd", "group_effect"}


@pytest.mark.parametrize("schedule", ["once", "common", "staggered"])
def test_a_predictive_check_accepts_the_true_family_under_inspection(schedule):
    rng = np.random.default_rng(0)
    life, start = 10 * rng.weibull(2, 300), rng.uniform(0, 3, 300) * (schedule == "staggered")
    if schedule == "once":
        seen = rng.uniform(1, 20, 300)
        lower, upper = np.where(life < seen, 0, seen), np.where(life < seen, seen, np.inf)
    else:
        found = start + 3 * np.ceil((life - start) / 3)
        lower, upper = np.clip(found - 3, 0, start + 12), np.where(found > start + 12.5, np.inf, found)
    check = bl.fit(bl.Lifetimes.from_intervals(lower, upper), "Weibull", random_seed=1).predictive_check()
    assert check["p"].between(0.02, 0.98).all(), check
