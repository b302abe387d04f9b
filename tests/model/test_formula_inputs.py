"""What formulas learn from, the tables that they take, temperatures, offsets and limits."""

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import special

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.distributions.base import definition_of
from bayeslife.distributions.recipes import rebuild
from bayeslife.flags import collected
from bayeslife.model.design import make_design
from bayeslife.model.formulas.encoding import Encoding, encode
from bayeslife.model.terms.columns import Columns
from bayeslife.report.spelling import Writer

RNG = np.random.default_rng(3)
X, COUNT, TIMES = RNG.uniform(1, 9, 24).round(1), RNG.integers(1, 9, 24), RNG.weibull(1.5, 24)
LEARNED = ["center(x)", "scale(x)", "scale(x, 2)", "standardize(x, rescale=False)", "poly(x, 3)"]
LEARNED += ["scale(poly(x, 2))", "poly(x, 2, raw=True)", "bs(x, df=6)", "bs(x, 3, degree=1)"]
LEARNED += ["cr(x, df=3, constraints='center')", "cc(x, df=3, constraints='center')"]


def columns(data, formula, x):
    return make_design(data, formula, {"x": x}).columns[0]


@pytest.mark.parametrize("formula", LEARNED)
def test_transforms_learn_from_units(formula):
    new = {"x": [2.5, 5.0, 7.5]}
    expected = encode(formula, pd.DataFrame({"x": np.repeat(X, COUNT)}))[0].matrix(new)
    counted = columns(bl.Lifetimes(TIMES, count=COUNT), formula, X)
    np.testing.assert_allclose(counted.encoding.matrix(new), expected, atol=1e-12)
    x, times = np.repeat(X, COUNT), np.repeat(TIMES, COUNT)
    rows, cut = np.r_[: x.size, :30], times[:30] / 3
    stop, start = np.r_[times, cut], np.r_[cut, np.zeros(x.size)]
    split = bl.Lifetimes(stop, np.arange(rows.size) < x.size, entry=start, subject=rows)
    np.testing.assert_allclose(columns(split, formula, x[rows]).encoding.matrix(new), expected, atol=1e-12)


def test_a_scaled_ratio_on_counted_rows():
    times, events = [40, 55, 70, 90, 100, 12, 20, 33, 100], [1, 1, 1, 1, 0, 1, 1, 1, 0]
    data = bl.Lifetimes(times, events, count=[1, 1, 1, 1, 30, 1, 1, 1, 1])
    x = {"x": [1, 1, 2, 1, 1, 4, 5, 3, 3]}
    found = bl.estimate(data, "Weibull", formula={"hazard": "scale(x)"}, covariates=x)
    assert found.ratios()["estimate"].item() == pytest.approx(3.44, abs=0.005)


def test_a_saved_formula_keeps_what_it_learned():
    fields, arrays = columns(bl.Lifetimes(TIMES, count=COUNT), "center(x)", X).saved()
    fields, arrays = fields | {"frame": pd.DataFrame({"x": X})}, {k: v for k, (_, v) in arrays.items()}
    now, earlier = (Columns.restored(fields, own, COUNT) for own in (arrays, {"design": arrays["design"]}))
    assert now.encoding.matrix({"x": [0]}).item() == pytest.approx(-np.average(X, weights=COUNT))
    assert earlier.encoding.matrix({"x": [0]}).item() == pytest.approx(-X.mean())


def test_ordered_levels_of_polars_and_arrow(tmp_path):
    levels, dose = ["low", "mid", "high"], ["high", "mid", "low"] * 8
    rows = pd.DataFrame({"time": TIMES, "dose": pd.Categorical(dose, levels, ordered=True)})
    polars = pl.DataFrame({"time": TIMES, "dose": pl.Series(dose, dtype=pl.Enum(levels))})
    arrow = pa.Table.from_pandas(rows).replace_schema_metadata()
    polars.write_parquet(tmp_path / "polars.parquet")
    parquet.write_table(arrow, tmp_path / "arrow.parquet")
    tables = [polars, polars.lazy(), arrow, arrow.to_pandas(types_mapper=pd.ArrowDtype)]
    read = [bl.read(source).covariates for source in (*tables, *tmp_path.iterdir())]
    for table in (*tables, *read, {"dose": polars["dose"]}, {"dose": arrow["dose"]}):
        [found] = make_design(bl.Lifetimes(TIMES), "I(dose > 'low')", table).columns
        assert found.encoding.matrix(table)[:, 0].tolist() == [1, 1, 0] * 8


@pytest.mark.parametrize("law", ["arrhenius", "eyring"])
def test_the_unit_of_a_temperature(law):
    celsius = np.repeat([120.0, 135, 150], 8)
    rows = {"celsius": celsius, "kelvin": celsius + 273.15, "temp": celsius + 273, "oven_c": celsius + 200}

    def asked(arguments):
        with collected() as flags:
            found = columns_of(f"{law}({arguments})")
        return found.original, [flag.code for flag in flags]

    def columns_of(formula):
        return make_design(bl.Lifetimes(TIMES), formula, rows).columns[0]

    for same in ("kelvin, unit='K'", "kelvin - 273.15", "celsius, unit='C'"):
        assert asked(same) == (pytest.approx(asked("celsius")[0]), [])
    assert [asked(each)[1] for each in ("temp", "temp, unit='C'", "oven_c")] == [["kelvin"], [], []]
    with pytest.raises(bl.DataError, match=rf"{law}\(kelvin, unit='K'\)"):
        asked("kelvin")


def test_too_many_columns_are_refused_before_they_are_made():
    rows = pd.DataFrame({f"f{j}": ["a", "a"] for j in range(40)} | {"x": [0, 1]})
    levels = f"C(x, levels={list(range(6000))})"
    products = " + ".join(":".join(f"f{i + j}" for j in range(8)) for i in range(30))
    for formula, reason in ((levels, "more than 5,000 columns"), (products, "one level each")):
        with pytest.raises(bl.DataError, match=reason):
            encode(formula, rows)
        with pytest.raises(bl.DataError, match=reason):
            Encoding(formula, rows, ("saved",)).matrix(rows)


@pytest.mark.parametrize(("target", "sign"), [("time", -1), ("hazard", 1), ("rate", 1)])
def test_an_offset_is_an_exposure(target, sign):
    arm = np.arange(24) % 2
    rows, exposure = {"x": X, "arm": arm}, TIMES * X ** (0.7 * sign)
    with collected():
        alone, beside = (
            bl.estimate(TIMES, "Exponential", formula={target: text}, covariates=rows)
            for text in ("offset(0.7 * log(x))", "arm + offset(0.7 * log(x))")
        )
        hazard = alone.hazard(1.0, covariates={"x": 2})["estimate"].item()
    assert hazard == pytest.approx(2 ** (0.7 * sign) / exposure.mean(), rel=1e-5)
    ratio = exposure[arm == 0].mean() / exposure[arm == 1].mean()
    assert beside.ratios()["estimate"].item() == pytest.approx(ratio**sign, rel=1e-5)


def test_the_default_prior_follows_a_lone_offset():
    motors = bl.datasets.load("motors")
    with collected():
        fit = bl.fit(motors, "Exponential", formula="offset(0.7 * arrhenius(celsius))", random_seed=1)
    exposure = motors.lower @ np.exp(-0.7 * 11604.518 / (motors.covariates["celsius"] + 273.15))
    expected = np.log(exposure) - special.digamma(motors.n_failures)  # under a flat prior
    assert fit.summary().loc["Intercept", "mean"] == pytest.approx(expected, abs=0.025)


@pytest.mark.parametrize("formula", ["x:offset(x)", "x - offset(x)", "log(offset(x))", "offset(x, 2)"])
def test_an_offset_stands_alone(formula):
    with pytest.raises(ValueError, match=r"of its own|one argument"):
        encode(formula, pd.DataFrame({"x": X}))


def test_a_factor_in_a_users_formula_goes_into_the_shock_rates():
    chen = bl.baseline(lambda x, lam, beta: lam * (np.exp(x**beta) - 1))
    family = g.ShockMinimum(chen)
    assert family.parameter_names == ("beta1", "beta2", "beta3", "beta")
    assert rebuild(definition_of(family).recipe).parameter_names == family.parameter_names
    assert eval(Writer(None).family(family), {"rebuild": rebuild, "g": g}) == family  # a report's script
    assert "lam" in rebuild(["ShockMinimum", definition_of(chen).recipe]).parameter_names  # an older file


@pytest.mark.parametrize("hazard", [lambda x, lam, k: lam * x**k, lambda x, s, k: (x / s) ** k])
def test_the_shock_rates_then_carry_the_unit_of_time(hazard):
    shocks = 500 * np.random.default_rng(0).weibull(1.5, (3, 40))
    pairs = bl.Pairs(*np.minimum(shocks[:2], shocks[2]))
    own, ours = (bl.estimate(pairs, g.ShockMinimum(base)) for base in (bl.baseline(hazard), bl.Weibull))
    assert list(own.params.values()) == pytest.approx(list(ours.params.values()), rel=1e-3)
    assert not own.unit_dependent
