"""Kinds of term that the package lacks, defined here, go through every stage of an analysis."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import optimize, stats

import bayeslife as bl
from bayeslife.bayes.sampling import compiled
from bayeslife.distributions import domains
from bayeslife.model import design, likelihood
from bayeslife.model.terms.groups import Grouping, grouping_of
from bayeslife.model.units import units_like_rows
from bayeslife.numerics.tensors import TENSOR
from bayeslife.protocols import Coordinate, DefaultPrior, LatentTerm, Saved, Term, TermSpec
from bayeslife.queries.methods import result_of


@dataclass(frozen=True, eq=False)
class Offset(Term, TermSpec):
    """The covariate x, without a coefficient."""

    kind = "offsets"
    coordinates = ()

    target: str
    frame: pd.DataFrame = None
    factor: float = 1.0

    @property
    def keys(self):
        return [self.frame["x"].to_numpy()]

    def bind(self, binding):
        return replace(self, target=binding.target, factor=binding.factor)

    def saved(self):
        return Saved({"target": self.target}, {})

    @classmethod
    def restored(cls, fields, arrays, weights):
        return cls(fields["target"], fields["frame"])

    @property
    def inputs(self):
        return self.new_inputs(self.frame)

    def new_inputs(self, covariates):
        return (self.frame[["x"]].mean().to_frame() if covariates is None else covariates[["x"]]).to_numpy()

    def shift(self, xp, values, inputs):
        return inputs[0] / self.factor

    def default_priors(self, stated):
        return {}

    def pymc_shift(self, parameters, rows):
        return self.inputs[rows, 0]


class Saturating(Offset):
    """An effect of x that levels off: ceiling * (1 - exp(-speed * x))."""

    kind = "saturating"
    coordinates = (
        Coordinate(domains.location("ceiling")),
        Coordinate(domains.shape("speed"), in_unit_of_shift=False),
    )

    def shift(self, xp, values, inputs):
        return -values[0] * xp.expm1(-xp.exp(values[1]) * inputs[0])

    def default_priors(self, stated):
        return {
            "ceiling": DefaultPrior("Normal", (0.0, 5.0 * self.factor)),
            "speed": DefaultPrior("LogNormal", (0.0, 1.0)),
        }

    def pymc_shift(self, parameters, rows):
        values = [parameters["ceiling"], TENSOR.log(parameters["speed"])]
        return self.shift(TENSOR, values, [self.inputs[rows, 0]])


@dataclass(frozen=True, eq=False)
class GroupSlopes(LatentTerm, TermSpec):
    """(1 + x | site): an intercept and a slope for each group, with a correlation."""

    kind = "group_slopes"
    effect_names = ("site_intercept", "site_slope")
    coordinates = (
        Coordinate(domains.shape("intercept_sd")),
        Coordinate(domains.shape("slope_sd")),
        Coordinate(domains.Parameter("rho", -1.0, 1.0), in_unit_of_shift=False),
    )

    target: str
    grouping: Grouping
    frame: pd.DataFrame = None
    name: str = "site"

    @property
    def keys(self):
        return list(self.inputs.T)

    def bind(self, binding):
        return replace(self, target=binding.target)

    def saved(self):
        return self.grouping.saved()

    @classmethod
    def restored(cls, fields, arrays, weights):
        return cls(fields["target"], Grouping.restored(fields, arrays, weights), fields["frame"])

    @property
    def inputs(self):
        return np.column_stack([self.grouping.codes, self.frame["x"]])

    def new_inputs(self, covariates):
        return np.zeros((1, 1)) if covariates is None else covariates[["x"]].to_numpy()

    def shift(self, xp, values, inputs):
        return values[0] + values[1] * inputs[0]

    def effects(self, xp, values, z):
        rho = xp.tanh(values[2] / 2)
        return [xp.exp(values[0]) * z[0], xp.exp(values[1]) * (rho * z[0] + xp.sqrt(1 - rho**2) * z[1])]

    def deviates(self, xp, values, effects):
        rho, first = xp.tanh(values[2] / 2), effects[0] / xp.exp(values[0])
        second = (effects[1] / xp.exp(values[1]) - rho * first) / xp.sqrt(1 - rho**2)
        return [first, second], -values[0] - values[1] - 0.5 * xp.log1p(-(rho**2))

    def default_priors(self, stated):
        spread = DefaultPrior("HalfNormal", (1.0,))
        return {"intercept_sd": spread, "slope_sd": spread, "rho": DefaultPrior("Uniform", (-1.0, 1.0))}

    def pymc_shift(self, parameters, rows):
        first, second, rho = (parameters[name] for name in ("intercept_sd", "slope_sd", "rho"))
        intercept = pm.Normal("site_intercept", 0.0, first, dims="site")
        slope = pm.Normal(
            "site_slope", rho * second / first * intercept, second * (1 - rho**2) ** 0.5, dims="site"
        )
        codes = self.grouping.codes[rows]
        return intercept[codes] + slope[codes] * self.inputs[rows, 1]


@pytest.fixture
def add_term(monkeypatch):
    """Give every model one more term, as the reader of formulas would."""

    def add(spec):
        def make_design(*arguments):
            usual = design.make_design(*arguments)
            return design.Design((*(usual.specs if usual else ()), spec))

        monkeypatch.setattr(likelihood, "make_design", make_design)
        monkeypatch.setitem(design.KINDS, spec.kind, type(spec))
        monkeypatch.setattr(compiled, "_through_pytensor", None)  # our own machine code must serve

    return add


def reloaded(fit, folder):
    fit.save(folder / "fit.nc")
    return bl.load(folder / "fit.nc")


def test_an_offset_is_a_change_of_each_rows_unit_of_time(add_term, tmp_path):
    rng = np.random.default_rng(0)
    df, base = pd.DataFrame({"x": rng.normal(size=300)}), 5 * rng.weibull(2, 300)
    plain = bl.estimate(base, "Weibull")
    add_term(Offset("time", df))
    times, who = base * np.exp(df["x"].to_numpy()), {"x": [0.0, 1.0]}
    est = bl.estimate(times, "Weibull")
    assert est.loglik == pytest.approx(plain.loglik - df["x"].sum())
    assert dict(est.params) == pytest.approx(dict(plain.params), rel=1e-5)
    expected = plain.law.ppf(0.5) * np.exp(who["x"])
    assert est.quantile(0.5, covariates=who).iloc[:, 0].to_numpy() == pytest.approx(expected, rel=1e-5)
    fit = bl.fit(times, "Weibull", random_seed=0)
    medians = fit.quantile(0.5, covariates=who)
    assert medians.median(["chain", "draw"]).values == pytest.approx(expected, rel=0.01)
    assert reloaded(fit, tmp_path).quantile(0.5, covariates=who).equals(medians)


@pytest.mark.parametrize(("family", "unit"), [("LogNormal", 1.0), ("Normal", 40.0)])
def test_a_term_with_parameters_beside_a_formula(add_term, tmp_path, family, unit):
    rng = np.random.default_rng(1)
    df = pd.DataFrame({"x": rng.uniform(0, 4, 400), "arm": rng.integers(2, size=400)})

    def mean(rows, intercept, arm, ceiling, speed):
        return intercept + arm * rows["arm"] - ceiling * np.expm1(-speed * rows["x"])

    y = unit * (mean(df, 1.0, 0.5, 2.0, 1.5) + 0.2 * rng.normal(size=400)).to_numpy()
    best = optimize.least_squares(lambda p: mean(df, *p) - y, [unit, unit, unit, 1.0], xtol=1e-12).x
    add_term(Saturating("time", df[["x"]]))
    to_time, names = np.exp if family == "LogNormal" else np.asarray, ["arm", "ceiling", "speed"]
    est = bl.estimate(to_time(y), family, formula="arm", covariates=df)
    assert [est.params[name] for name in names] == pytest.approx(best[1:], rel=1e-4)

    fit = bl.fit(to_time(y), family, formula="arm", covariates=df, random_seed=0)
    assert not fit.flags
    assert fit.summary().loc[names, "median"].to_numpy() == pytest.approx(best[1:], rel=0.02)
    medians = fit.quantile(0.5, covariates=df[:3])
    assert medians.median(["chain", "draw"]).values == pytest.approx(to_time(mean(df[:3], *best)), rel=0.01)
    assert reloaded(fit, tmp_path).quantile(0.5, covariates=df[:3]).equals(medians)
    assert "ceiling" in repr(fit)
    ratio = fit.contrast({"x": [0.0, 4.0]}, "mean")["ratio"].median(["chain", "draw"]).values.ravel()[-1]
    means = [to_time(mean(df.assign(x=x), *best)).mean() for x in (0.0, 4.0)]
    assert ratio == pytest.approx(means[1] / means[0], rel=0.05)
    assert_same_likelihood_in_pymc(fit)


def assert_same_likelihood_in_pymc(fit):
    draw = fit.idata.isel(chain=[0], draw=[0])
    theirs = pm.compute_log_likelihood(
        draw,
        model=fit.model,
        extend_inferencedata=False,
        progressbar=False,
        compile_kwargs={"mode": "FAST_COMPILE"},
    )
    assert theirs["time"].values == pytest.approx(draw["log_likelihood"]["time"].values)


def test_correlated_intercepts_and_slopes(add_term, tmp_path):
    rng, sites = np.random.default_rng(2), 60
    covariance = np.array([[0.25, 0.14], [0.14, 0.16]])  # spreads 0.5 and 0.4, correlation 0.7
    effects, site = rng.multivariate_normal([0, 0], covariance, sites), np.repeat(np.arange(sites), 15)
    df = pd.DataFrame({"x": rng.normal(size=site.size), "site": site})
    times = np.exp(
        1 + effects[site, 0] + (0.3 + effects[site, 1]) * df["x"] + 0.3 * rng.normal(size=site.size)
    )
    add_term(GroupSlopes("time", grouping_of("time", df["site"]), df[["x"]]))
    with pytest.raises(bl.DataError, match="several effects"):
        bl.estimate(times, "LogNormal", formula="x", covariates=df)

    fit = bl.fit(times, "LogNormal", formula="x", covariates=df, random_seed=0)
    assert fit.converged
    posterior = fit.idata["posterior"].dataset
    found = [float(posterior[name].median()) for name in ("intercept_sd", "slope_sd", "rho")]
    assert found == pytest.approx([*effects.std(axis=0), np.corrcoef(effects.T)[0, 1]], abs=0.06)
    assert np.corrcoef(posterior["site_slope"].mean(["chain", "draw"]), effects[:, 1])[0, 1] > 0.95
    assert "site_slope[3]" in fit.summary().index
    assert "site_slope" in repr(fit)
    assert np.isfinite(fit.dic().dic)
    assert_same_likelihood_in_pymc(fit)

    # A new site's prediction includes the spread of the slopes.
    who = {"x": [0.0, 3.0]}
    medians = fit.quantile(0.5, covariates=who, group="new")
    spreads = np.log(medians).std(["chain", "draw"]).values
    assert spreads == pytest.approx([effects[:, 0].std(), (effects @ [1, 3]).std()], rel=0.12)
    assert reloaded(fit, tmp_path).quantile(0.5, covariates=who, group="new").equals(medians)

    fitted, point = result_of(fit).likelihood, result_of(fit).points[0, 0]
    draw = posterior.isel(chain=0, draw=0)
    first, second, rho = (float(draw[name]) for name in ("intercept_sd", "slope_sd", "rho"))
    law = stats.multivariate_normal(cov=[[first**2, rho * first * second], [rho * first * second, second**2]])
    own = np.column_stack([draw["site_intercept"], draw["site_slope"]])
    assert fitted.scaling.log_density_of_effects(point) == pytest.approx(law.logpdf(own).sum())
    shifts = units_like_rows(fitted, np.array([0, 20]), {"x": 2.0}).shifts(point)["time"]
    assert shifts[1] - shifts[0] == pytest.approx((own[1] - own[0]) @ [1, 2])
