import math

import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.cli import notation
from bayeslife.cli.messages import printable
from bayeslife.cli.options import UsageError
from bayeslife.cli.output import cell

NORMAL = bl.Prior("Normal", {"mu": -1.0, "sigma": 2.0})


@pytest.mark.parametrize(
    ("text", "owner", "name", "prior"),
    [
        ("mu=Normal(-1,2)", None, "mu", NORMAL),
        (" mu ~ pm.normal.dist(sigma=2e0, mu=-1) ", None, "mu", NORMAL),
        ("hazard~C(arm)[T.b]=Normal(-1,2)", None, "hazard~C(arm)[T.b]", NORMAL),
        ("Weibull.hazard~np.log(x) ~ Normal(-1,2)", bl.Weibull, "hazard~np.log(x)", NORMAL),
        ("log-normal.mu=Normal(-1,sigma=2)", bl.LogNormal, "mu", NORMAL),
        ("C(arm)[T.a=b]=Normal(-1,2)", None, "C(arm)[T.a=b]", NORMAL),
        ("B2.5=between(200,600)", None, "B2.5", bl.between(200, 600)),
        (
            "Weibull(alpha=1.5).B0.1=between(1,2,0.5)",
            bl.Weibull.fix(alpha=1.5),
            "B0.1",
            bl.between(1, 2, 0.5),
        ),
        (
            "a=Truncated(Normal(-1,2),lower=0)",
            None,
            "a",
            bl.Prior("Truncated", {"dist": NORMAL, "lower": 0.0, "upper": math.inf}),
        ),
    ],
)
def test_priors(text, owner, name, prior):
    assert notation.priors([text]) == {owner: {name: prior}}


@pytest.mark.parametrize(
    "text",
    [
        *[
            "a",
            "a=",
            "a=2",
            "=Gamma(2,1)",
            "a=Gama(2,1)",
            "a=Gamma(2)",
            "a=Gamma(2,1,3)",
            "a=Gamma(2,1",
            "a=Gamma(nan,1)",
        ],
        *[
            "a=Gamma(2,alpha=1)",
            "a=Gamma(mu=2,sigma=1)",
            "a=Gamma(1+1,1)",
            "a=print(1)",
            "a=Truncated()",
            "a=Flat;a=Flat",
        ],
    ],
)
def test_anything_else_is_refused(text):
    with pytest.raises(UsageError):
        notation.priors([text])


def test_families():
    assert notation.family("poisson(BurrX(weibull(beta=1)))") == g.Poisson(g.BurrX(bl.Weibull.fix(beta=1.0)))
    assert notation.family(g.Scaled(bl.Weibull.fix(beta=2)).name) == g.Scaled(bl.Weibull.fix(beta=2))
    assert notation.family("Minimum(Weibull, 4)") == g.Minimum(bl.Weibull, 4)
    assert notation.law("Scaled(ITL, 2, scale=3)", []).params == {"beta": 2, "scale": 3}


def test_text_cannot_become_a_formula_or_steer_a_terminal():
    for text in ["=1+1", "+a", "-a", "@a", " =1", "\t=1", "-1+1"]:
        assert cell(text).startswith("'")
    assert cell("a;=1") == "a;'=1"
    assert [cell(value) for value in (-1.5, "-1.5", "a=b", math.nan)] == [-1.5, "-1.5", "a=b", ""]
    assert printable("a\x1b[2J\n") == "a\\x1b[2J\n"


@pytest.mark.parametrize(
    "family",
    [
        g.Mixture([bl.Weibull, bl.Weibull.fix(alpha=1)]),
        g.CompetingRisks({"wear out": g.Threshold(bl.Weibull), "2": bl.LogNormal}),
        g.Cure(g.Mixture([bl.Exponential, bl.Gamma, bl.Weibull])),
    ],
    ids=lambda family: family.name,
)
def test_a_family_of_parts_is_read_as_it_prints(family):
    assert notation.family(family.name) == family


def test_parts_with_numbers():
    law = notation.law("Mixture([Exponential, Exponential], 1, 2, weight_1=0.3)", [])
    assert law.params == {"lam_1": 1, "lam_2": 2, "weight_1": 0.3}
    for text in ("Mixture", "Mixture(Weibull)", "Mixture(a=Weibull, Gamma)", "Mixture(a=Weibull, a=Gamma)"):
        with pytest.raises(UsageError, match="label of its own"):
            notation.family(text)
