import lifelines
import numpy as np
import pandas as pd
import pytest

import bayeslife as bl

FORMULA = "age + C(arm)"
FITTERS = {
    "Weibull": (lifelines.WeibullAFTFitter, "lambda_"),
    "LogNormal": (lifelines.LogNormalAFTFitter, "mu_"),
    "LogLogistic": (lifelines.LogLogisticAFTFitter, "alpha_"),
}


@pytest.fixture(scope="module")
def trial():
    rng = np.random.default_rng(7)
    frame = pd.DataFrame({"age": rng.normal(60, 10, 300), "arm": rng.choice(["a", "b", "c"], 300)})
    life = np.exp(4 - 0.03 * frame["age"] + 0.5 * (frame["arm"] == "b")) * rng.weibull(1.5, 300)
    stop = rng.exponential(30, 300)
    return frame.assign(
        time=np.minimum(life, stop), event=life < stop, entry=lambda f: f["time"] * rng.uniform(0, 0.3, 300)
    )


def agree(ours, theirs, part):
    assert ours.loglik == pytest.approx(theirs.log_likelihood_, abs=1e-4)
    for name, row in theirs.summary.loc[part].iterrows():
        assert ours.params[name] == pytest.approx(row["coef"], abs=0.01 * row["se(coef)"])
        assert ours.se[name] == pytest.approx(row["se(coef)"], rel=2e-3)


@pytest.mark.parametrize("family", FITTERS)
def test_against_lifelines_with_late_entry(trial, family):
    fitter, part = FITTERS[family]
    theirs = fitter().fit(trial, "time", "event", entry_col="entry", formula=FORMULA)
    data = bl.Lifetimes(trial["time"], trial["event"], trial["entry"])
    ours = bl.estimate(data, family, formula=FORMULA, covariates=trial)
    agree(ours, theirs, part)
    np.testing.assert_allclose(ours.predict(trial[:4]).ppf(0.5), theirs.predict_median(trial[:4]), rtol=2e-3)


def test_against_lifelines_with_intervals(trial):
    frame = trial.assign(low=np.floor(trial["time"] / 2) * 2)
    frame["high"] = np.where(frame["event"], frame["low"] + 2, np.inf)
    theirs = lifelines.WeibullAFTFitter().fit_interval_censoring(
        frame.assign(low=frame["low"] + 1e-12), "low", "high", formula=FORMULA
    )
    data = bl.Lifetimes.from_intervals(frame["low"], frame["high"])
    agree(bl.estimate(data, "Weibull", formula=FORMULA, covariates=frame), theirs, "lambda_")


@pytest.mark.parametrize("family", ["Weibull", "Gamma", "GME", "BXLL", "ITL"])
def test_huge_uncentred_covariates(trial, family):
    data = bl.Lifetimes(trial["time"], trial["event"])
    plain = bl.estimate(data, family, formula=FORMULA, covariates=trial)
    huge = trial.assign(age=1e12 + 1e6 * trial["age"])
    moved = bl.estimate(data * 1e6, family, formula=FORMULA, covariates=huge)
    assert moved.params["age"] * 1e6 == pytest.approx(plain.params["age"], rel=1e-5)
    assert moved.se["age"] * 1e6 == pytest.approx(plain.se["age"], rel=1e-3)
    np.testing.assert_allclose(moved.predict(huge[:3]).sf(5e6), plain.predict(trial[:3]).sf(5), rtol=1e-5)
    assert plain.loglik == pytest.approx(plain.predict(trial).loglik(data).sum(), abs=1e-8)


def test_pairs_take_covariates():
    rng = np.random.default_rng(1)
    load = rng.normal(size=800)
    xy = bl.MOBW.freeze(1, 2, 1.5, 2).rvs(800, rng) * np.exp(0.4 * load)[:, None]
    result = bl.estimate(xy, "MOBW", formula="load", covariates={"load": load})
    assert result.status == "interior" and abs(result.params["load"] - 0.4) < 3 * result.se["load"]


def test_a_level_without_failures_is_a_boundary(trial):
    data = bl.Lifetimes(trial["time"], trial["event"] & (trial["arm"] != "c"))
    with pytest.warns(bl.TrustWarning, match=r"C\(arm\)\[T.c\] -> inf"):
        assert bl.estimate(data, "Weibull", formula=FORMULA, covariates=trial).status == "boundary"


@pytest.mark.parametrize(
    ("formula", "change", "message"),
    [
        ("agee", {}, "agee"),
        ("age + twice", {"twice": lambda f: 2 * f["age"]}, "twice cannot be estimated"),
        ("age + same", {"same": 3.3}, "same cannot be estimated"),
        ("age", {"age": lambda f: f["age"].mask(f.index == 5)}, "missing in row 5"),
        ("C(arm)", {"arm": lambda f: f["arm"].mask(f.index == 5)}, "missing in row 5"),
        ("np.log(age - 60)", {}, "not finite"),
        ("0 + age", {}, "intercept"),
        ("time ~ age", {}, "right-hand side"),
        ("alpha", {"alpha": lambda f: f["age"]}, "Rename"),
        ("I(open('f'))", {}, "may hold arithmetic"),
        ("I(age.to_csv('f'))", {}, "may hold arithmetic"),
    ],
)
def test_bad_designs(trial, formula, change, message):
    with pytest.raises(ValueError, match=message):
        bl.estimate(trial["time"], "Weibull", formula=formula, covariates=trial.assign(**change))


def test_new_rows_are_checked(trial):
    result = bl.estimate(trial["time"], "Weibull", formula=FORMULA, covariates=trial)
    assert result.predict({"age": 50, "arm": "b"}).sf(3.0).shape == (1,)
    with pytest.raises(bl.DataError, match="'z'"):
        result.predict({"age": 50, "arm": "z"})
    with pytest.raises(bl.DataError, match="Unequal lengths"):
        bl.estimate(trial["time"][:10], "Weibull", formula=FORMULA, covariates=trial)


LEVELS = np.repeat([1, 2, 3], 20)
LIVES = np.random.default_rng(0).exponential(size=60) * 10.0**LEVELS


@pytest.mark.parametrize(
    ("column", "new"),
    [
        (pd.Categorical(LEVELS), [1, 3]),
        (pd.Categorical(LEVELS, categories=[0, 1, 2, 3, 4]), [1.0, 3.0]),
        (pd.array(LEVELS.astype(str), dtype="string"), ["1", "3"]),
        (pd.array(LEVELS.astype(str), dtype="string[pyarrow]"), [1, 3]),
        (LEVELS.astype(str), pd.Categorical(["1", "3"])),
    ],
)
def test_a_factor_is_a_factor_however_pandas_holds_it(column, new):
    result = bl.estimate(LIVES, "Exponential", formula="x", covariates={"x": column})
    np.testing.assert_allclose(
        result.predict({"x": new}).mean(), [LIVES[:20].mean(), LIVES[40:].mean()], rtol=1e-5
    )
    with pytest.raises(bl.DataError, match="no level 7"):
        result.predict({"x": 7})


@pytest.mark.parametrize("formula", ["x", "C(x)"])
@pytest.mark.parametrize("dtype", ["bool", "boolean", "Int64"])
def test_truth_values_and_nullable_numbers(formula, dtype):
    result = bl.estimate(
        LIVES, "Exponential", formula=formula, covariates={"x": pd.array(LEVELS > 1, dtype=dtype)}
    )
    np.testing.assert_allclose(
        result.predict({"x": [0, 1]}).mean(), [LIVES[:20].mean(), LIVES[20:].mean()], rtol=1e-5
    )


def test_rows_in_another_order_get_a_warning(trial):
    with pytest.warns(bl.TrustWarning, match="matched by position"):
        bl.estimate(trial["time"][::-1], "Weibull", formula="age", covariates=trial)
