"""Formulas: their columns, their refusals, and that none runs code."""

import builtins
import contextlib
import warnings
from decimal import Decimal

import formulaic
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings, strategies as st

import bayeslife as bl
from bayeslife.model.formulas.encoding import Encoding, as_frame, encode, missing_rows
from bayeslife.model.formulas.spelling import find_term
from bayeslife.model.formulas.syntax import parse

RNG = np.random.default_rng(0)
ROWS = pd.DataFrame(
    {
        "x": RNG.uniform(1, 3, 24),
        "v": RNG.normal(size=24),
        "n": np.tile([10, 25, 31, 47], 6),
        "arm": np.tile(["a", "b", "c d"], 8),
        "on": np.repeat([True, False], 12),
        "z": pd.Categorical(np.repeat(["lo", "mid", "hi"], 8), ["lo", "mid", "hi"], ordered=True),
        "dose/kg": RNG.uniform(1, 3, 24),
        "ph.ecog": np.tile([0, 1], 12),
    }
)
AS_IN_FORMULAIC = [
    "1",
    "~ x*arm + on",
    "(x + v + on)**2 - x:v",
    "arm/x + v %in% on",
    "arm:z",
    "2:x + ph.ecog",
    "C(n) + C(on) + C(`ph.ecog`)",
    "C(n//20) + I(n%2)",
    "C(x>2)",
    'C(arm,Treatment("b")) + C(z, contr.sum)',
    "C(arm, contr.treatment(base='c d')) + C(n, Poly) + C(z, contrasts=Helmert())",
    "C(arm, levels=['b','a','c d']) + C(z, contr.diff(backward=False)) + C(n, contr.SAS)",
    "C(arm, [[1,0],[0,1],[-1,-1]])",
    "C(arm + '!')",
    "np.log(x) + I(np.log(x)**2) + {x*v} + log10(n) + exp2(-v)",
    "np.maximum(x-2,0) + np.abs(v) + np.log1p(n)",
    "I((x>2)&(v<0)) + I(z>'lo') + I(arm=='a')",
    "scale(`dose/kg`) + `dose/kg`:Q('ph.ecog') + center(v) + standardize(x, ddof=1)",
    "scale(x, center=2, scale=False) + scale(poly(v, 2))",
    "scale(v, center=1) + scale(v, center=True):x",
    "poly(x,3) + poly(v, degree=2, raw=True)",
    "bs(x,df=4):on + bs(v, knots=[-0.5, 0.5], degree=1)",
    "cr(x, df=3, constraints='center') + cc(v, df=3, constraints='center')",
]


@pytest.mark.parametrize("formula", AS_IN_FORMULAIC)
def test_columns_and_their_names_are_those_of_formulaic(formula):
    encoding, matrix = encode(formula, ROWS)
    theirs = formulaic.model_matrix(formula, ROWS, context={}).iloc[:, 1:]
    assert encoding.names == tuple(theirs.columns)
    np.testing.assert_allclose(matrix, theirs.to_numpy(float), rtol=1e-14)


@pytest.mark.parametrize(
    "formula", [*AS_IN_FORMULAIC, "I(center(v) * center(v))", "poly(scale(x), 2):C(center(v) > 0)"]
)
def test_fitted_rows_passed_singly_reproduce_the_design(formula):
    encoding, matrix = encode(formula, ROWS)
    reloaded = Encoding(formula, encoding.frame, encoding.names)
    for row in (0, 10, 23):
        np.testing.assert_allclose(reloaded.matrix(ROWS.iloc[row].to_dict()), matrix[[row]], atol=1e-13)


@pytest.mark.parametrize(
    ("formula", "column", "expected"),
    [
        ("exp10(x)", [2, -1], [100, 0.1]),
        ("log1p(x)", [1e-20, np.e - 1], [1e-20, 1]),
        ("I(x - 60)", np.array([50, 70], dtype=np.uint8), [-10, 10]),
        ("x:I(x * x)", np.array([100, -100], dtype=np.int8), [1e6, -1e6]),
        ("I(x**3)", [10**7, 2], [1e21, 8]),
        ("I(x**-1)", [2, 4], [0.5, 0.25]),
        ("I(x * x)", np.array([300, 2], dtype=np.float16), [90000, 4]),
        ("I((x > 0) + (x > 1))", [1, 2], [1, 2]),
        ("I(~x)", [True, False], [0, 1]),
        ("x", [Decimal("1.5"), Decimal("2.5"), 3], [1.5, 2.5, 3]),
        ("x", pd.array([1, 5], dtype="UInt8"), [1, 5]),
        ("I(x > 'lo')", pd.Categorical(["mid", "hi"], ["lo", "mid", "hi"], ordered=True), [1, 1]),
        ("arrhenius(x)", [26.85, -173.15], [11604.518 / 300, 116.04518]),
        ("eyring(x)", [26.85, -173.15], [11604.518 / 300, 116.04518]),
    ],
)
def test_values(formula, column, expected):
    encoding, matrix = encode(formula, pd.DataFrame({"x": column}))
    np.testing.assert_allclose(matrix[:, 0], expected, rtol=1e-13)
    np.testing.assert_allclose(encoding.matrix({"x": column}), matrix, rtol=1e-13)


@pytest.mark.parametrize(("formula", "power"), [("eyring(n) * x", 1), ("eyring(n, power=0.5)", 0.5)])
def test_eyring_adds_a_fixed_power_of_temperature(formula, power):
    offset = encode(formula, ROWS)[0].offset({"n": [26.85, 126.85], "x": 1.0})
    np.testing.assert_allclose(np.exp(offset), np.array([300.0, 400.0]) ** -power)
    assert encode("arrhenius(n)", ROWS)[0].offset(ROWS) is None


def test_an_eyring_fit_is_least_squares_on_log_life_times_kelvin():
    kelvin = ROWS["n"].to_numpy() + 273.15
    lives = np.exp(-10 + 0.6 * 11604.518 / kelvin + 0.2 * ROWS["v"].to_numpy()) / kelvin
    energy, intercept = np.polyfit(11604.518 / kelvin, np.log(lives * kelvin), 1)
    result = bl.estimate(lives, "LogNormal", formula="eyring(n)", covariates=ROWS)
    assert result.params["eyring(n)"] == pytest.approx(energy, rel=1e-6)
    median = np.exp(intercept + energy * 11604.518 / 273.15) / 273.15
    assert result.predict({"n": 0}).ppf(0.5) == pytest.approx([median], rel=1e-5)


@pytest.mark.parametrize(
    "column", [[1.5, "#N/A", 2], ["1.5", "#DIV/0!", "2"], [1, None, 2], ["a", "#N/A", "b"]]
)
def test_a_mark_for_a_missing_value_is_no_level(column):
    frame = pd.DataFrame({"x": pd.Series(column, dtype=object), "unused": np.nan})
    assert missing_rows("x", frame).tolist() == [False, True, False]
    with pytest.raises(bl.DataError, match="'x' is missing in row 1"):
        encode("x", frame)


def test_what_cannot_be_meant_gets_a_warning():
    with pytest.warns(bl.TrustWarning, match=r"I\(x\*\*2\)"):
        encode("x + x^2", ROWS)
    frame = pd.DataFrame({"x": [1.5, 2.5, 3, 4, 5, 6, "7,5"]})
    with pytest.warns(bl.TrustWarning, match="numbers but for '7,5'"):
        encode("x", frame)


@pytest.mark.parametrize(
    ("formula", "advice"),
    [
        ("C(ph.ecog)", "`ph.ecog`"),
        ("x + (1|arm)", 'group="arm"'),
        ("Surv(t, d) ~ x + v", r"formula='x \+ v'"),
        ("cr(x,df=3)", r"cr\(x, df=3, constraints='center'\)"),
        ("factor(n)", r"C\(column\)"),
        ("I(n^2)", r"I\(x\*\*2\)"),
        ("I(1 < x < 2)", "&"),
        ("x > 2", r"I\("),
        ("C(log(n - 20))", "NaN.* rows 0, 4"),
        ("log(x, 2)", "one argument"),
        ("log(arm)", "'arm' holds text"),
        ("lg(x)", "'log'"),
        ("arms", "Did you mean 'arm'"),
        ("scale(x, center=v)", "option must be"),
        ("scale(x, _state=1)", "no such option"),
        ("arrhenius(n - 300)", "absolute zero in rows 0, 1, 4"),
        ("eyring(n, pwer=2)", "pwer"),
        ("center(eyring(n))", "term of its own"),
        ("C(arm, Treatment('q'))", "'q'"),
        ("I(x * 9**9**9**9)", "not finite"),
        ("I('a' * 10**12)", "not numbers"),
        ("poly(x, 10**9)", "between 0 and"),
        ("(x + v + n)**99", "order of interactions"),
        ("*".join(f"x{i}" for i in range(40)), "too many interactions"),
        ("C(x):C(v):C(`dose/kg`)", "more than 5,000 columns"),
        (f"I({'-' * 500}x)", "too deeply"),
    ],
    ids=lambda value: value[:20],
)
def test_a_refusal_says_what_to_write(formula, advice):
    with pytest.raises(ValueError, match=advice):
        encode(formula, ROWS)


@pytest.mark.parametrize("formula", ["C(`ph.ecog`)", "cr(x, df=3, constraints='center')", "x + I(x**2)"])
def test_the_advice_leads_to_a_fit(formula):
    lives = np.random.default_rng(1).weibull(2, len(ROWS))
    assert bl.estimate(lives, "Weibull", formula=formula, covariates=ROWS).status == "interior"


def test_the_columns_used():
    assert parse("C(arm, Sum) + log(`a b`):Q('c') + I(z == 'x') + v - v").columns == ["arm", "z", "a b", "c"]


def test_a_coefficient_is_found_in_any_spelling():
    names = ["I(x ** 2)", "hazard~x:v", "x:v", "C(arm, Treatment('b'))[T.a]", "g[T.a b]", "g[T.ab]"]
    keys = ["I(x**2)", "hazard ~ v : x", "time~v:x", 'C(arm,Treatment("b"))[T.a]', "g[T.a b]", "g[T.ab]"]
    assert [find_term(key, names) for key in keys] == names
    assert find_term("I(x**3)", names) is None and find_term("g[T.a  b]", names) is None


def test_columns_of_a_mapping_are_matched_by_position():
    frame = as_frame({"a": pd.Series([1, 2], [1, 0]), "b": pd.Series([3, 4], [0, 1])})
    assert frame.to_numpy().tolist() == [[1, 3], [2, 4]]


WORDS = "x v arm z n on 0 1 2 .5 np. I( C( Q( log( scale( poly( bs( eyring( Treatment( df= mark() lambda"
MARKS = "( ) ) ) [ ] { } + + - * ** : / , ' \" ` ` # \\ ~ | & ^ % %in% > == . 'a' __class__"
PIECES = [*WORDS.split(), *MARKS.split(), "\n", " ", "\x00"]
ATOMS = st.sampled_from(
    ["x", "n", "arm", "z", "on", "`dose/kg`", "2", "0.5", "'a'", "[1, 2]", "mark()", "Sum"]
)
SHAPES = ["({} + {})", "({} ** {})", "({} > {})", "({} & {})", "C({}, {})", "poly({}, {})", "scale({}, {})"]
SHAPES += ["minimum({}, {})", "bs({}, knots={})", "center({})", "C({})", "-{}", "'`' + {} + '`' #`\n{}"]
TREES = st.recursive(
    ATOMS, lambda part: st.builds(str.format, st.sampled_from(SHAPES), part, part), max_leaves=5
)
FORMULAS = st.lists(st.sampled_from(PIECES), max_size=10).map("".join) | TREES.map("I({})".format)


def check_formula(formula):
    """Any text is refused with a ValueError, or encodes each row by itself; nothing is run."""
    ran = []
    with pytest.MonkeyPatch.context() as patch, warnings.catch_warnings():
        warnings.simplefilter("ignore", bl.TrustWarning)
        patch.setattr(builtins, "mark", lambda: ran.append("mark"), raising=False)
        for module in (formulaic.utils.stateful_transforms, formulaic.utils.variables):
            patch.setattr(module, "eval", lambda *code: ran.append("eval"), raising=False)
        encoding = None
        with contextlib.suppress(ValueError):
            encoding, matrix = encode(formula, ROWS)
        if encoding is not None:
            np.testing.assert_allclose(encoding.matrix(ROWS.iloc[[5]]), matrix[[5]], atol=1e-12)
    assert not ran


@settings(max_examples=300, derandomize=True, deadline=None, database=None)
@given(FORMULAS)
def test_any_text_is_refused_or_encoded_and_never_run(formula):
    check_formula(formula)


@pytest.mark.parametrize(
    "formula", ["I(x #'\n + mark() #'\n)", "I(x + '`'*0 + mark() + '`')", "scale(mark()) ~ x", "Q(mark())"]
)
def test_code_hidden_among_quotes_and_comments_is_not_run(formula):
    check_formula(formula)
    with pytest.raises(ValueError, match=r"may hold|cannot be read|right-hand"):
        encode(formula, ROWS)
