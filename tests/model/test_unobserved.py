"""Members of pairs that nobody saw, and what PyMC is told about censoring."""

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.model.blocks import row_loglik

NAN = np.nan


def partly_seen(size=60):
    times = bl.BITL.freeze(3, 4, 6).rvs(size, random_state=np.random.default_rng(1))
    times[:8, 0] = times[8:12, 1] = NAN
    return times


@pytest.mark.parametrize("build", [g.ShockMinimum, g.ShockMaximum])
@pytest.mark.parametrize(("base", "law"), [("Weibull", stats.weibull_min(1.5)), ("Normal", stats.norm())])
@pytest.mark.parametrize("resolution", [None, 0.1])
def test_a_pair_with_a_missing_member_has_the_other_members_likelihood(build, base, law, resolution):
    fixed = {"alpha": 1.5, "beta": 1.0} if base == "Weibull" else {"mu": 0.0, "sigma": 1.0}
    family = build(bl.family(base).fix(**fixed))
    data = bl.Pairs([NAN, 0.7, None], [0.4, NAN, 0.9], [NAN, 1, 1], [1, 0, 0], resolution)

    def survival(t, rate):
        return law.sf(t) ** rate if build is g.ShockMinimum else 1 - law.cdf(t) ** rate

    half = (resolution or 1e-5) / 2
    failed = [(survival(t - half, r) - survival(t + half, r)) for t, r in ((0.4, 2.5), (0.7, 1.5))]
    expected = [*(np.array(failed) / (1.0 if resolution else 2 * half)), survival(0.9, 2.5)]
    found = row_loglik(family, dict(zip(family.parameter_names, [1.0, 2.0, 0.5])), data)
    assert np.exp(found) == pytest.approx(expected, rel=1e-6)


def test_missing_members_are_left_out_of_all_that_describes_the_data():
    times = partly_seen()
    data = bl.Pairs(*times.T)
    assert "12 with a member missing" in str(data) and "censoring" not in str(data)
    assert np.array_equal(data.to_frame()[["time1", "time2"]], times, equal_nan=True)
    assert data != bl.Pairs(data.time1, data.time2, data.event1, data.event2)
    table = bl.describe(data)
    assert table.loc["n"].tolist() == [52, 56]
    assert table.loc["mean"].tolist() == pytest.approx(np.nanmean(times, axis=0))
    assert bl.read(pd.DataFrame(times, columns=["left", "right"]), time1="left", time2="right") == data


def test_a_fit_with_missing_members_is_saved_replicated_and_reported(tmp_path):
    fit = bl.fit(partly_seen(), "BITL", random_seed=1)
    assert not fit.flags
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").data == fit.data
    seen = fit.posterior_predictive(20, 1)["posterior_predictive"]["event"].values
    assert (seen == ~np.isnan(partly_seen())).all()
    fit.mle.report(tmp_path / "report.html")
    assert "None, None, None" in (tmp_path / "report.html").read_text()


@pytest.mark.parametrize("observed", [None, partly_seen()], ids=["free", "imputed"])
@pytest.mark.filterwarnings("ignore::pymc.exceptions.ImputationWarning")
def test_pymc_cannot_sample_ties(observed):
    with pm.Model() as model:
        bl.BITL("y", 3, 4, 6, observed=observed)
    with pytest.warns(bl.TrustWarning, match="never draws a tie"):
        model.logp()


def test_pairs_that_are_observed_or_only_drawn_raise_no_warning():
    with pm.Model() as model:
        rate = pm.Exponential("rate", 1)
        bl.BITL("containers", rate, 4, 6, observed=bl.Pairs(*partly_seen().T))
        bl.BITL("shared", rate, 4, 6, observed=pm.Data("times", partly_seen()[12:]))
    model.logp()
    with pm.Model() as model:
        bl.BITL("y", 3, 4, 6)
    pm.observe(model, {"y": np.array([1.0, 1.0])}).logp()


def censored_model(data, *bounds, **named):
    with pm.Model() as model:
        pm.Censored("y", bl.Weibull.dist(2.0, 3.0), *bounds, **named, observed=data)
    return model


def test_censored_by_pymc_just_as_the_data_are_is_exact(interpreted):
    data, law = bl.Lifetimes([1, 2, 4, 4], [1, 1, 0, 0]), stats.weibull_min(2, scale=3)
    expected = law.logpdf([1, 2]).sum() + 2 * law.logsf(4)
    assert censored_model(data, None, 4).logp().eval() == pytest.approx(expected)
    censored_model(data, upper=np.where(data.event, np.inf, data.time))
    censored_model(bl.Lifetimes.from_intervals([0, 2, 4], [1, 2, np.inf]), lower=1, upper=4)


@pytest.mark.parametrize(
    "data",
    [
        bl.Lifetimes([1, 2, 4], [1, 0, 0]),
        bl.Lifetimes([1, 4, 4], [1, 1, 0]),
        bl.Lifetimes([1, 2, 4], [1, 1, 0], count=[1, 1, 5]),
        bl.Lifetimes([1, 2, 4], [1, 1, 0], entry=[0, 1, 0]),
    ],
    ids=["earlier survivor", "failure at the bound", "counts", "entry"],
)
def test_any_other_censoring_by_pymc_is_flagged(data):
    with pytest.warns(bl.TrustWarning, match="are dropped"):
        censored_model(data, None, 4)
