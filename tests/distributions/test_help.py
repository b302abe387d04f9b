"""``help`` and Tab completion show each family, and not the class that all of them share."""

import copy
import inspect
import pickle
import pydoc
import subprocess
import sys

import numpy as np
import pytest
from scipy import special

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.baselines import BASELINES, CDFS
from bayeslife.distributions.names import CATALOGUE
from bayeslife.distributions.shifts import with_intercept, with_shifts


def shown(thing):
    return pydoc.render_doc(thing, renderer=pydoc.plaintext)


def names(function):
    return list(inspect.signature(function).parameters)


@pytest.fixture(scope="module")
def chen():
    return bl.baseline(lambda x, lam, beta: lam * np.expm1(x**beta), name="Chen")


@pytest.fixture(scope="module")
def alpha_power():
    return bl.generator(lambda G, a: (a**G - 1) / (a - 1), name="AlphaPower")


def test_help_shows_the_family():
    text = shown(bl.BXIIME)
    for part in (
        "BXIIME(alpha, beta, lam)",
        "Bhatti",
        "F(x) = 1 - (1 + x / lam) * exp(-x / lam)",
        "F = 1 - (1 + O^beta)^-alpha",
        "lam > 0, the scale",
        "bl.BXIIME.freeze(alpha=",
        'bl.BXIIME("life", alpha=',
    ):
        assert part in text
    assert "A family of lifetime laws" not in text


def test_the_classes_keep_their_own_help():
    assert "A family of lifetime laws" in shown(bl.Family)
    assert "A family of paired lifetimes" in shown(bl.PairFamily)
    assert names(bl.Family.freeze) == ["self", "args", "kwargs"]


def test_every_kind_of_family_has_help_whose_example_runs():
    mixture = g.Mixture({"early on": bl.Weibull, "late": bl.Gamma})
    composed = [
        mixture,
        g.Cure(g.CompetingRisks([bl.Weibull, g.Threshold("Lomax")])),
        mixture.freeze(1, 1, 1, 1, 0.5).part("late").family,
        g.OrderStatistic(bl.Weibull, 2, 5),
        bl.BITL.freeze(1, 1, 1).minimum().family,
        bl.piecewise([1, 5]),
        bl.spline(knots=[1, 2, 5], link="odds"),
        with_shifts(with_intercept(bl.Weibull), ["hazard"]),
    ]
    for family in [*CATALOGUE.values(), *composed]:
        text = family.__doc__
        assert text.startswith(f"{family.name}: ")
        assert family.source in text
        assert all(f"\n{name} : " in text for name in family.parameter_names)
        space = {"bl": bl, "family": family}
        exec(next(line for line in text.splitlines() if line.startswith("law = ")), space)
        assert space["law"].family == family


def test_help_follows_fixing_and_renaming():
    text = shown(g.Transmuted(bl.Lomax).fix(alpha=2))
    for part in ("Rename b to alpha, beta to lam.", "-1 <= a <= 1\n", "Fix alpha = 2."):
        assert part in text


def test_help_shows_a_users_formulas(chen, alpha_power):
    text = shown(alpha_power(chen))
    assert "H(x) = lam * expm1(x ** beta)" in text
    assert "F = (a ** G - 1) / (a - 1)" in text
    assert "F(x) = 1 - exp(-x / s)" in shown(bl.baseline(cdf=lambda x, s: 1 - np.exp(-x / s)))


@pytest.mark.parametrize("name", BASELINES)
def test_the_formula_of_a_baseline_is_its_cdf(name):
    values = dict(zip(BASELINES[name].parameter_names, (1.3, 0.7, 0.4)))
    law = BASELINES[name].freeze(**values)
    x = law.ppf([0.1, 0.5, 0.9])
    functions = {**vars(np), "gammainc": special.gammainc, "ndtr": special.ndtr}
    assert eval(CDFS[name].partition(" for ")[0], functions, {"x": x, **values}) == pytest.approx(law.cdf(x))


def test_signatures_name_the_parameters(alpha_power):
    own = ["alpha", "beta", "lam"]
    assert names(bl.BXIIME) == ["name", *own, "observed", "kwargs"]
    assert names(bl.BXIIME.freeze) == own
    assert names(bl.BXIIME.dist) == [*own, "kwargs"]
    assert names(bl.BXIIME.fix) == [*own, "values"]
    assert names(bl.BXIIME.rename) == ["name", "order", *own]
    assert names(bl.BXIIME.fix(beta=1).freeze) == ["alpha", "lam"]
    assert names(bl.BITL.freeze) == ["beta1", "beta2", "beta3"]
    assert names(bl.Uniform.freeze) == []
    assert names(alpha_power) == ["base", "a"]


@pytest.mark.parametrize("name", ["lambda", "two words", "observed"])
def test_a_name_that_no_signature_can_hold_still_works(name):
    family = bl.Exponential.rename(lam=name)
    assert names(family) == ["name", "args", "observed", "kwargs"]
    assert family.freeze(**{name: 2.0}).mean() == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("typed", "offered"),
    [
        ("bl.BXIIME('life', la", "lam="),
        ("bl.BXIIME.freeze(la", "lam="),
        ("bl.BXIIME.dist(be", "beta="),
        ("bl.BXIIME.fix(al", "alpha="),
        ("bl.BITL.freeze(be", "beta3="),
        ("own.freeze(cu", "cure="),
        ("law.params['l", "'lam'"),
    ],
)
def test_tab_completes_the_parameters(typed, offered, chen):
    jedi = pytest.importorskip("jedi")
    space = {"bl": bl, "own": g.Cure(chen), "law": bl.BXIIME.freeze(1, 2, 3)}
    assert offered in [completion.name for completion in jedi.Interpreter(typed, [space]).complete()]


def test_families_and_their_methods_pickle_and_compare():
    for thing in (bl.BXIIME, bl.BITL, bl.BXIIME.freeze):
        assert pickle.loads(pickle.dumps(thing)) == thing
    assert copy.deepcopy(g.Cure(bl.Weibull)).__doc__ == g.Cure(bl.Weibull).__doc__


def test_help_is_written_only_when_it_is_asked_for():
    code = "import bayeslife as bl, sys; bl.ME.freeze(1); print([m for m in sys.modules if 'help_t' in m])"
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "[]\n"
