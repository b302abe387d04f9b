"""Users' own PyMC models. The draws are made up, as every answer is a function of them alone."""

import tracemalloc

import arviz as az
import numpy as np
import pymc as pm
import pytensor.tensor as pt
import pytest
import xarray as xr
from matplotlib import pyplot
from numpy.testing import assert_allclose
from scipy import special, stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.flags import collected

SHAPE, N = (2, 300), 40
RNG = np.random.default_rng(0)
LOAD, LOT = RNG.integers(1, 5, N), np.arange(N) % 4
LIFE = 20 * np.exp(-0.2 * (LOAD - LOAD.mean())) * RNG.weibull(2, N)
TIME, EVENT = np.minimum(LIFE, 24), LIFE < 24
DATA = bl.Lifetimes(TIME, EVENT)
CLOSE = {"rtol": 1e-9}


def around(centre, sd=0.05, *size):
    return centre + sd * np.random.default_rng([len(size), int(1e3 * abs(centre))]).normal(size=SHAPE + size)


def tree(**draws):
    return az.from_dict({"posterior": draws})


def quietly(function, *args, **keywords):
    with collected():
        return function(*args, **keywords)


def weibull(alpha, beta):
    return stats.weibull_min(alpha[..., None], scale=beta)


def terms(law):
    return np.where(EVENT, law.logpdf(TIME), law.logsf(TIME))


ALPHA, B0, SLOPE, SD, Z = around(2.0, 0.2), around(3.0), around(-0.2), around(0.1, 0.01), around(0, 1.0, 4)
IDATA = tree(alpha=ALPHA, b0=B0, slope=SLOPE, sd=SD, z=Z)


def scale(load, lot):
    slopes = SLOPE[..., None] + SD[..., None] * Z[..., lot]
    return np.exp(B0[..., None] + slopes * (np.asarray(load) - LOAD.mean()))


def random_slopes():
    with pm.Model() as model:
        load, lot = pm.Data("load", LOAD), pm.Data("lot", LOT)
        slopes = pm.Normal("slope") + pm.HalfNormal("sd", 0.3) * pm.Normal("z", shape=4)
        beta = pm.Deterministic("beta", pt.exp(pm.Normal("b0", 3, 2) + slopes[lot] * (load - load.mean())))
        bl.Weibull("life", pm.Gamma("alpha", 2, 1), beta, observed=DATA)
    return model


@pytest.fixture(scope="module")
def model():
    return random_slopes()


@pytest.fixture(scope="module")
def own(model):
    return bl.from_pymc(model, IDATA)


@pytest.fixture(scope="module")
def fit():
    return bl.fit(DATA, "Weibull", formula="load", covariates={"load": LOAD}, random_seed=1)


def test_answers_are_those_of_the_draws(own):
    rows = weibull(ALPHA, scale(LOAD, LOT))
    assert_allclose(own.survival(10), rows.sf(10).mean(axis=-1), **CLOSE)
    assert own.survival(10).attrs["for"] == "averaged over the data's 40 units"
    assert_allclose(rows.cdf(own.quantile(0.1).values[..., None]).mean(axis=-1), 0.1, **CLOSE)
    lives = own.quantile(0.1, covariates={"load": [2.5, 7], "lot": [0, 3]})
    assert_allclose(lives, weibull(ALPHA, scale([2.5, 7], [0, 3])).ppf(0.1), **CLOSE)
    means = [weibull(ALPHA, scale(np.full(N, load), LOT)).mean().mean(axis=-1) for load in (1, 4)]
    assert_allclose(own.contrast({"load": [1, 4]}, "mean")["ratio"][..., 1], means[1] / means[0], **CLOSE)
    assert_allclose(own.expected_failures(5), (1 - rows.sf(29) / rows.sf(24))[..., ~EVENT].sum(-1), **CLOSE)
    for name, power in [("first_failure", rows.sf), ("last_failure", rows.cdf)]:
        shares = power(getattr(own, name)(5, random_seed=1).values[..., None]).mean(axis=-1) ** 5
        assert stats.kstest(shares.ravel(), "uniform").pvalue > 0.001
    assert own.summary().loc["z[2]", "mean"] == pytest.approx(Z[..., 2].mean())
    assert own.converged and "effects in z" in repr(own)


def test_criteria_are_those_of_the_draws(model, own):
    each = terms(weibull(ALPHA, scale(LOAD, LOT)))
    flat = each.reshape(-1, N)
    waic = (special.logsumexp(flat, axis=0) - np.log(len(flat)) - flat.var(axis=0, ddof=1)).sum()
    slopes = SLOPE.mean() + stats.gmean(SD, None) * Z.mean(axis=(0, 1))
    beta = np.exp(B0.mean() + slopes[LOT] * (LOAD - LOAD.mean()))
    dic = -4 * flat.sum(axis=1).mean() + 2 * terms(weibull(stats.gmean(ALPHA, None), beta)).sum()
    full = IDATA.copy()
    full["log_likelihood"] = tree(life=each)["posterior"]
    with collected():
        assert [own.waic().elpd, bl.waic(full).elpd] == pytest.approx([waic] * 2)
        assert [own.dic().dic, bl.dic(model, IDATA).dic] == pytest.approx([dic] * 2)
        with pytest.warns(UserWarning, match="Pareto"):
            assert own.loo().elpd == pytest.approx(az.loo(full).elpd)
        assert "exact" not in own.flags["pareto_k"]
    with pytest.raises(ValueError, match="compute_log_likelihood"):
        bl.waic(IDATA)


def test_dic_takes_a_model_without_our_families():
    y, mu, sigma = np.array([0.3, -1.0, 2.0]), around(0.4, 0.5), around(1.5, 0.2)
    with pm.Model() as plain:
        pm.Normal("y", pm.Normal("mu"), pm.HalfNormal("sigma"), observed=y)
    idata = tree(mu=mu, sigma_log__=np.log(sigma))
    mean = stats.norm.logpdf(y, mu[..., None], sigma[..., None]).sum(axis=-1).mean()
    at_mean = stats.norm.logpdf(y, mu.mean(), stats.gmean(sigma, None)).sum()
    assert quietly(bl.dic, plain, idata).dic == pytest.approx(-4 * mean + 2 * at_mean)
    with pytest.raises(ValueError, match="none of the families"):
        bl.from_pymc(plain, idata)
    with pytest.raises(ValueError, match="no draws of 'sigma'"):
        bl.dic(plain, tree(mu=mu))


@pytest.mark.parametrize(
    ("covariates", "reason"),
    [
        ({"load": [2]}, "lack lot"),
        ({"load": [2], "lot": [4]}, "past the effects"),
        ({"load": [2], "lot": [-1]}, "as an index"),
        ({"load": [2], "lot": [0.5]}, "as an index"),
        ({"load": ["high"], "lot": [0]}, "finite numbers"),
    ],
)
def test_units_without_a_law_are_refused(own, covariates, reason):
    with pytest.raises(ValueError, match=reason):
        own.survival(10, covariates=covariates)


def test_the_model_and_the_result_do_not_touch_each_other():
    model = random_slopes()
    own, names = bl.from_pymc(model, IDATA), list(model.named_vars)
    before = own.survival(10)
    own.contrast({"load": [1, 2]}, at=10)
    assert np.array_equal(model["load"].get_value(), LOAD) and list(model.named_vars) == names
    assert list(IDATA.children) == ["posterior"] and len(IDATA["posterior"].data_vars) == 5
    pm.set_data({"load": LOAD + 1}, model=model)
    assert own.survival(10).equals(before)
    sampled = IDATA.copy()
    sampled["constant_data"] = xr.Dataset({"load": ("row", LOAD)})
    with pytest.raises(ValueError, match="not what it was"):
        bl.from_pymc(model, sampled)


WAYS = {
    "plain": (lambda a: bl.Weibull("y", a, 20, observed=LIFE), bl.Lifetimes(LIFE)),
    "matrix": (lambda a: bl.Weibull("y", a, 20, observed=LIFE.reshape(4, 10)), bl.Lifetimes(LIFE)),
    "censored": (
        lambda a: pm.Censored("y", bl.Weibull.dist(a, 20), 6, 24, observed=LIFE.clip(6, 24)),
        bl.Lifetimes.from_intervals(np.where(LIFE < 6, 0, TIME), np.where(EVENT, LIFE.clip(6), np.inf)),
    ),
    "truncated": (
        lambda a: pm.Truncated("y", bl.Weibull.dist(a, 20), LIFE / 9, 90, observed=LIFE),
        bl.Lifetimes(LIFE, entry=LIFE / 9, cutoff=np.full(N, 90)),
    ),
    "both": (
        lambda a: pm.Censored("y", pm.Truncated.dist(bl.Weibull.dist(a, 20), 0.5), None, 24, observed=TIME),
        bl.Lifetimes(TIME, EVENT, np.full(N, 0.5)),
    ),
    "whole numbers": (
        lambda a: pm.Censored("y", g.Discrete(bl.Weibull).dist(a, 20), None, 24, observed=TIME.astype(int)),
        bl.Lifetimes(np.where(EVENT, TIME // 1, 23), EVENT),
    ),
}


@pytest.mark.parametrize("way", WAYS)
def test_each_way_of_observing_has_the_likelihood_that_pymc_gives_it(way):
    observe, data = WAYS[way]
    with pm.Model() as model:
        observe(pm.Gamma("alpha", 2, 1))
    own = quietly(bl.from_pymc, model, tree(alpha=ALPHA))
    assert own.data == data
    assert own.dic().dic == pytest.approx(bl.dic(model, tree(alpha=ALPHA)).dic)
    assert_allclose(own.cdf(24 - own.family.discrete), stats.weibull_min(ALPHA, scale=20).cdf(24))


def test_counts_causes_and_pairs():
    modes = g.CompetingRisks({"a": bl.Exponential, "b": bl.Exponential})
    data = bl.Lifetimes(TIME, EVENT, count=1 + LOT, cause=np.where(LOT < 2, "a", "b"))
    pairs, rate = bl.BITL.freeze(1, 2, 2).rvs(N, random_state=1), ALPHA / 100
    with pm.Model() as model:
        alpha = pm.Gamma("alpha", 2, 1)
        modes("life", alpha / 100, 0.03, observed=data)
        bl.BITL("pair", alpha * pm.Data("x", 0.4 + LOT / 10), 2, 2, observed=pairs)
    with pytest.raises(ValueError, match="name='life'"):
        bl.from_pymc(model, tree(alpha=ALPHA))
    with collected():
        life, pair = (bl.from_pymc(model, tree(alpha=ALPHA), name) for name in ("life", "pair"))
        assert life.dic().dic == pytest.approx(bl.dic(model, tree(alpha=ALPHA), "life").dic)
        assert life.waic().n_data_points == data.n_observations
    assert_allclose(life.incidence(np.inf)[..., 0], rate / (rate + 0.03), rtol=1e-6)
    assert "failures from a" in life.predictive_check().index
    law = bl.BITL.freeze(ALPHA[..., None] * (0.4 + LOT / 10), 2, 2)
    assert_allclose(pair.survival(1, member=1), law.marginal(1).sf(1).mean(axis=-1), **CLOSE)
    assert pair.dic().mean_deviance == pytest.approx(-2 * law.logpdf(pairs).sum(axis=-1).mean())
    assert "ties" in pair.predictive_check().index


def gaussian_process():
    x = np.linspace(0, 1, N)[:, None]
    pm.gp.Latent(cov_func=0.01 * pm.gp.cov.Exponential(1, 0.5)).prior("f", pm.Data("x", x), jitter=0)
    root, z = np.linalg.cholesky(0.01 * np.exp(-np.abs(x - x.T))), around(0, 1.0, N)
    return pm.modelcontext(None)["f"], {"f_rotated_": z}, z @ root.T


def random_walk():
    steps = around(0, 0.02, N)
    return pm.Normal("steps", 0, 0.02, shape=N).cumsum(), {"steps": steps}, steps.cumsum(axis=-1)


def imputed():
    filled = np.tile(LOT / 20, (*SHAPE, 1))
    filled[..., :3] = around(0, 0.1, 3)
    with pytest.warns(pm.exceptions.ImputationWarning):
        x = pm.Normal("x", 0, 0.1, observed=np.where(np.arange(N) < 3, np.nan, LOT / 20))
    return x, {"x_unobserved": filled[..., :3]}, filled


@pytest.mark.parametrize("feed", [gaussian_process, random_walk, imputed, lambda: (LOT / 9, {}, LOT / 9)])
def test_what_is_tied_to_the_rows_answers_only_for_them(feed):
    with pm.Model() as model:
        effect, draws, values = feed()
        beta = 30 * pt.exp(effect + pm.Normal("slope") * pm.Data("load", LOAD))
        bl.Weibull("life", pm.Gamma("alpha", 2, 1), beta, observed=DATA)
    own = quietly(bl.from_pymc, model, tree(alpha=ALPHA, slope=SLOPE, **draws))

    def survival(load):
        return weibull(ALPHA, 30 * np.exp(values + SLOPE[..., None] * load)).sf(10).mean(axis=-1)

    assert_allclose(own.survival(10), survival(LOAD), rtol=1e-4)
    assert_allclose(own.contrast({"load": [1, 3]}, at=10)["value"][..., 1], survival(3), rtol=1e-4)
    with pytest.raises(ValueError, match="only for the data's own rows"):
        own.survival(10, covariates={"load": [1]})
    with pytest.raises(ValueError, match=r"cannot be set|no covariate"):
        own.contrast({"x": [0, 1]}, at=10)


def test_a_covariate_that_also_acts_on_other_rows_cannot_be_set():
    with pm.Model() as model:
        load = pm.Data("load", LOAD)
        beta = 30 * pt.exp(pm.Normal("slope") * (load + load[np.roll(np.arange(N), 1)]) / 2)
        bl.Weibull("life", 2.0, beta, observed=DATA)
    with pytest.raises(ValueError, match="does not act on each row alone"):
        quietly(bl.from_pymc, model, tree(slope=SLOPE)).contrast({"load": [1, 2]}, at=10)


def test_a_design_matrix_and_a_walk_over_periods():
    b, walk, matrix = around(0, 0.02, 2), around(3, 0.05, 4), np.column_stack([LOAD, LOT**2.0])
    with pm.Model() as model:
        levels = pm.GaussianRandomWalk("walk", sigma=0.1, init_dist=pm.Normal.dist(3), shape=4)
        beta = pt.exp(pm.Data("X", matrix) @ pm.Normal("b", shape=2) + levels[pm.Data("period", LOT)])
        bl.Weibull("life", 2.0, beta, observed=DATA)
    own = quietly(bl.from_pymc, model, tree(b=b, walk=walk))
    found = own.quantile(1 - np.exp(-1), covariates={"X": [[1, 2], [3, 4]], "period": [3, 0]})
    assert_allclose(found, np.exp(b @ [[1, 3], [2, 4]] + walk[..., [3, 0]]), **CLOSE)


def test_an_approximate_process_takes_new_units():
    x, weights = np.linspace(-1, 1, N), around(0, 1.0, 5)
    with pm.Model() as model:
        process = pm.gp.HSGP(m=[5], L=[2.0], cov_func=0.01 * pm.gp.cov.ExpQuad(1, 1.0))
        f = process.prior("f", pm.Data("x", x[:, None]))
        bl.Weibull("life", 2.0 * pt.ones(N), 20 * pt.exp(f), observed=DATA)
    own = quietly(bl.from_pymc, model, tree(f_hsgp_coeffs=weights))
    roots = np.pi * np.arange(1, 6) / 4
    heights = np.sqrt(0.01 * np.sqrt(2 * np.pi) * np.exp(-(roots**2) / 2) / 2) * np.sin(roots * (0.3 + 2))
    found = own.quantile(1 - np.exp(-1), covariates={"x": [[0.3]]})
    assert_allclose(found[..., 0], 20 * np.exp(weights @ heights), rtol=1e-6)


def test_memory_does_not_grow_as_draws_times_rows_times_times():
    n, times = 1000, np.linspace(1, 30, 100)
    with pm.Model() as model:
        beta = 20 * pt.exp(pm.Normal("slope") * pm.Data("x", np.linspace(-1, 1, n)))
        bl.Weibull("life", 2.0, beta, observed=20 * RNG.weibull(2, n))
    own = quietly(bl.from_pymc, model, tree(slope=SLOPE))
    tracemalloc.start()
    found = own.survival(times)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * SLOPE.size * n * times.size / 4
    exact = stats.weibull_min(2, scale=20 * np.exp(SLOPE[0, 0] * np.linspace(-1, 1, n)))
    assert_allclose(found[0, 0], exact.sf(times[:, None]).mean(axis=1), rtol=1e-5)


def test_priors_are_scaled_together_and_one_at_a_time(own):
    logs = {"alpha": stats.gamma(2).logpdf(ALPHA), "b0": stats.norm(3, 2).logpdf(B0)}
    logs |= {"slope": stats.norm.logpdf(SLOPE), "sd": stats.halfnorm(scale=0.3).logpdf(SD)}
    full, study = IDATA.copy(), quietly(bl.sensitivity, own)
    full["log_prior"] = tree(**logs)["posterior"]
    together, alone = (az.psense(full, group="prior", group_var_names=names) for names in (None, ["sd"]))
    assert study.power.loc["alpha", "prior"] == pytest.approx(float(together["alpha"]))
    assert study.by_prior.loc["sd", "sd"] == pytest.approx(float(alone["sd"]), abs=1e-8)
    assert set(study.by_prior) == {*logs, "z"}


def test_a_prior_in_the_wrong_unit_and_a_wrong_shape_are_flagged():
    def exponential(shape, rate, times):
        with pm.Model() as model:
            bl.Exponential("life", pm.Gamma("rate", shape, rate), observed=times)
        exact = np.random.default_rng(1).gamma(shape + times.size, 1 / (rate + times.sum()), SHAPE)
        return quietly(bl.from_pymc, model, tree(rate=exact)).flags

    times = np.random.default_rng(1).exponential(10, 60)
    assert exponential(20, 200, times) == {}
    assert "prior of rate" in exponential(20, 4800, times)["prior_conflict"]
    assert list(exponential(1, 1, times**0.25)) == ["misfit"]


def test_it_is_compared_saved_drawn_and_reported(own, fit, tmp_path):
    with collected():
        result = bl.compare({"mine": own, "aft": fit})
        assert result.table.loc["mine", "elpd_loo"] == own.loo().elpd
        unit = {"load": [2], "lot": [1]}
        assert "averaged" in result.survival(10, weights={"aft": 1}).attrs["for"]
        assert result.survival(10, covariates=unit).sizes["row"] == 1
        own.save(tmp_path / "own.nc")
        result.save(tmp_path / "both.nc")
        for loaded in bl.load(tmp_path / "own.nc"), bl.load(tmp_path / "both.nc").fits["mine"]:
            assert_allclose(loaded.survival(10), own.survival(10), **CLOSE)
            assert [loaded.dic().dic, loaded.loo().elpd] == pytest.approx([own.dic().dic, own.loo().elpd])
            assert loaded.predictive_check(by="lot").equals(own.predictive_check(by="lot"))
            assert "need the PyMC model again" in repr(loaded)
            with pytest.raises(ValueError, match="need the PyMC model again"):
                loaded.contrast({"load": [1, 2]}, at=10)
        again = bl.from_pymc(random_slopes(), loaded.idata)
        assert again.mean(covariates=unit).equals(own.mean(covariates=unit))
        assert len(loaded.plot().axes) == 6
    pyplot.close("all")
    page = own.report(tmp_path / "own.html").read_text()
    assert "Not drawn" not in page and "HalfNormal" in page and "Nothing was sampled" not in page


COLUMNS = {"load": LOAD, "lot": np.array([*"abcd"])[LOT]}
KINDS = {
    "counts": (bl.Lifetimes(TIME, EVENT, count=1 + LOT), "Weibull", {}),
    "groups": (
        DATA,
        "Weibull",
        {"formula": {"hazard": "np.log(load)"}, "group": "lot", "covariates": COLUMNS},
    ),
    "cure": (DATA, g.Cure(bl.Weibull), {"formula": {"cure": "load"}, "covariates": COLUMNS}),
    "subjects": (bl.Lifetimes(TIME, EVENT, subject=np.arange(N) // 2), "Weibull", {}),
    "pairs": (bl.BITL.freeze(1, 2, 2).rvs(N, random_state=1), "BITL", {}),
}


@pytest.mark.parametrize("kind", KINDS)
def test_the_model_of_a_fit_gives_the_same_answers_and_criteria(kind, tmp_path):
    data, family, options = KINDS[kind]
    with collected():
        fit = bl.fit(data, family, **options, draws=150, chains=2, random_seed=1)
        own, copy = (bl.from_pymc(model, fit.idata) for model in (fit.model, fit.model.copy()))
        whom = {"covariates": {"load": [1.5, 3], "lot": ["a", "c"]}} if options else {}
        assert_allclose(own.survival(9, **whom), fit.survival(9, **whom), rtol=1e-8)
        assert_allclose(copy.survival(9), own.survival(9), rtol=1e-8)  # a copy is read from its graph
        own.save(tmp_path / "own.nc")
        for result in own, copy, bl.load(tmp_path / "own.nc"):
            assert [result.dic().dic, result.waic().elpd] == pytest.approx([fit.dic().dic, fit.waic().elpd])
        assert bl.compare([own, fit]).table["elpd_diff"].abs().max() < 1e-6


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_the_model_of_a_fit_has_the_same_posterior_under_pymc(kind):
    data, family, options = KINDS[kind]
    with collected():
        fit = bl.fit(data, family, **options, random_seed=1)
        idata = pm.sample(model=fit.model, target_accept=0.95, random_seed=1, progressbar=False)
        own, whom = (
            bl.from_pymc(fit.model, idata),
            {"covariates": {"load": [2], "lot": ["a"]}} if options else {},
        )
        assert own.loo().elpd == pytest.approx(fit.loo().elpd, abs=0.5)
    found, expected = (result.cdf(np.median(data), **whom) for result in (own, fit))
    assert float(found.mean()) == pytest.approx(float(expected.mean()), abs=0.15 * float(expected.std()))
