"""The sampler's compiled density: which route serves, what is reused, and what happens when a route fails."""

import os
import subprocess
import sys

import numpy as np
import nutpie.compile_pymc
import pymc as pm
import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.bayes.priors.elicitation import resolve
from bayeslife.bayes.sampling import compiled, nuts
from bayeslife.model.likelihood import Likelihood
from bayeslife.numerics.compiler import printer, program

TAXES = np.asarray(bl.datasets.load("taxes_revenue"))
CONJUGATE = ([2, 3, 7, 10, 11], "Exponential", {"lam": pm.Gamma.dist(1, 1)})  # the posterior is Gamma(6, 34)


def assert_machine_code_serves(data, family, priors=None, formula=None, covariates=None, group=None):
    likelihood = Likelihood.of(data, family, formula, covariates, group)
    init = nuts.initialize(likelihood, resolve(likelihood.scaling, priors))
    density = compiled._machine_code(compiled.Model(likelihood, init))
    position = init.start(1)
    steps = 1e-4 * np.eye(position.size)
    points, log_prior = init.joint.evaluate(init.place(position + np.vstack([0 * position, steps, -steps])))
    expected = likelihood.total(points) + log_prior
    value, gradient = density(position)
    assert value == pytest.approx(expected[0], rel=1e-10)
    np.testing.assert_allclose(
        gradient, np.subtract(*expected[1:].reshape(2, -1)) / 2e-4, rtol=1e-4, atol=1e-5
    )


def censored_in_every_way(family):
    unit = 100 if family.support[1] == 1 else 1
    if isinstance(family, bl.PairFamily):
        goals = bl.datasets.load("uefa")
        goals, rng = goals[~goals.tied], np.random.default_rng(0)
        return bl.Pairs(goals.time1 / unit, goals.time2 / unit, *rng.integers(2, size=(2, len(goals))))
    x = np.round(TAXES[:20]) if family.discrete else TAXES[:20] / unit
    if family.discrete:
        return bl.Lifetimes(x, np.arange(20) % 4 > 0)
    kind = np.arange(20) % 4
    return bl.Lifetimes.from_intervals(
        x * np.choose(kind, [1, 0, 1, 0.8]), x * np.choose(kind, [1, 1, np.inf, 1.2])
    )


NAMES = [name for name in bl.families()["name"] if bl.family(name).parameter_names]
QUICK = {"Weibull", "LogNormal", "Gamma", "BXIIME", "PBXFr", "BEBXII", "BITL"}


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.slow) for n in NAMES]
)
def test_machine_code_serves_the_catalogue(name):
    assert_machine_code_serves(censored_in_every_way(bl.family(name)), name)


@pytest.mark.parametrize(
    "prior",
    [
        pm.Uniform.dist(0.5, 9),
        pm.HalfStudentT.dist(3, 2),
        pm.HalfCauchy.dist(2),
        pm.Weibull.dist(2, 3),
        pm.Wald.dist(2, 3),
        pm.Pareto.dist(2, 0.5),
        pm.Triangular.dist(0.1, 7, 4),
        pm.TruncatedNormal.dist(2, 1, lower=0.5),
        pm.Truncated.dist(pm.Gamma.dist(2, 1), lower=0.5, upper=5),
        pm.Mixture.dist([0.3, 0.7], [pm.Gamma.dist(2, 1), pm.LogNormal.dist(1, 1)]),
        pm.HalfFlat.dist(),
    ],
    ids=lambda prior: prior.owner.op.name,
)
def test_machine_code_serves_priors_of_pymc(prior):
    assert_machine_code_serves(TAXES, "Weibull", {"alpha": prior})


def test_machine_code_serves_predictors_and_lives():
    rng = np.random.default_rng(0)
    columns = {
        "x": rng.normal(size=59),
        "z": rng.normal(size=59),
        "g": np.arange(59) % 5,
        "h": np.arange(59) % 3,
    }
    assert_machine_code_serves(TAXES, "Weibull", None, {"time": "x", "alpha": "z"}, columns, ["g", "h"])
    assert_machine_code_serves(TAXES, "Gamma", {"B10": bl.between(3, 9)}, "1", columns)
    own = bl.baseline(lambda x, a, b: a * x + (b * x) ** 2)
    assert_machine_code_serves(TAXES, own, {"median": bl.between(5, 20)})


def test_a_second_fit_compiles_nothing(monkeypatch):
    monkeypatch.setattr(compiled, "_PROGRAMS", {})
    bl.fit(TAXES, "Weibull", random_seed=1)
    data = bl.Lifetimes(np.arange(1, 30), np.arange(1, 30) % 4 > 0, entry=0.5)
    bl.fit(data, "Weibull", {"alpha": pm.Gamma.dist(3, 2), "beta": pm.HalfNormal.dist(50)}, random_seed=1)
    assert len(compiled._PROGRAMS) == 1
    bl.fit(data, bl.Weibull.fix(alpha=1.2345), random_seed=1)
    assert len(compiled._PROGRAMS) == 2


def assert_conjugate(fit):
    draws = fit.idata["posterior"]["lam"]
    assert (draws.mean(), draws.std()) == pytest.approx((6 / 34, 6**0.5 / 34), rel=0.08)


def test_wrong_machine_code_is_noticed_and_replaced(monkeypatch):
    monkeypatch.setattr(compiled, "_PROGRAMS", {})
    monkeypatch.setitem(printer._IN_LANES, printer.ps.Exp, lambda x: 1.0 + x * x)
    assert_conjugate(bl.fit(*CONJUGATE, random_seed=1))
    assert [isinstance(p, program.Program) for p in compiled._PROGRAMS.values()] == [True, False]


def test_a_change_inside_nutpie_gives_the_same_draws(monkeypatch):
    usual = bl.fit(*CONJUGATE, random_seed=1)
    monkeypatch.delattr(nutpie.compile_pymc, "CompiledPyMCModel")
    assert bl.fit(*CONJUGATE, random_seed=1).idata["posterior"].equals(usual.idata["posterior"])


FALLBACK = """
import sys
sys.modules["bayeslife.numerics.compiler.program"] = None
import bayeslife as bl
print(bl.fit([2, 3, 7, 10, 11], "Exponential", random_seed=1).idata["posterior"]["lam"].values.sum())
"""


@pytest.mark.slow
def test_a_damaged_or_unusable_cache_changes_nothing(tmp_path):
    def run(**environment):
        return subprocess.check_output([sys.executable, "-c", FALLBACK], env=os.environ | environment)

    cache = {"PYTENSOR_FLAGS": f"base_compiledir={tmp_path}"}
    cold, warm = run(**cache), run(**cache)
    entries = list(tmp_path.rglob("*.nbc"))
    for path in entries:
        path.write_bytes(path.read_bytes()[:100])
    assert entries and float(cold) > 0
    assert cold == warm == run(**cache) == run(HOME=str(entries[0] / "home"), PYTENSOR_FLAGS="")


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_in_every_process():
    code = (
        "import bayeslife as bl; "
        "fit = bl.fit(bl.datasets.load('leukaemia'), 'PBXLL', draws=200, chains=2, random_seed=1); "
        "print(fit.idata['posterior']['lam'].values.tolist())"
    )
    first, second = (
        subprocess.check_output([sys.executable, "-c", code], env=os.environ | {"PYTHONHASHSEED": seed})
        for seed in "12"
    )
    assert first == second and len(first) > 1000


@pytest.mark.slow
def test_a_prior_with_no_scalar_form_takes_the_public_route():
    grid = np.linspace(1e-6, 1.5, 400)
    prior = pm.Interpolated.dist(grid, np.exp(-grid))
    assert_conjugate(bl.fit(*CONJUGATE[:2], {"lam": prior}, random_seed=1))


def test_machine_code_serves_laws_beyond_the_catalogue():
    for family in (g.Mixture([bl.Weibull, bl.LogNormal]), g.Threshold(bl.Weibull), bl.spline(TAXES, df=3)):
        assert_machine_code_serves(bl.Lifetimes(TAXES, TAXES < 25), family)
