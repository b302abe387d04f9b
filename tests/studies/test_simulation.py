from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pandas as pd
import pymc as pm
import pytest
from scipy import stats

import bayeslife as bl
from bayeslife.model.schemes.singles import SingleLives
from bayeslife.studies.simulation import simulate

WEIBULL = bl.Weibull.freeze(2, 3)
STUDY = {"sizes": [20, 40], "replications": 300, "methods": ["ml", "ad"], "random_seed": 1}
BITL = pd.read_csv(Path(__file__).parents[1] / "reference" / "bitl_simulation.csv")


def test_itl_against_its_exact_sampling_law():
    n, beta = 12, 2.0
    row = bl.simulate(bl.ITL.freeze(beta), [n], 8000, random_seed=1).table.iloc[0]
    exact, z = stats.invgamma(n, scale=n * beta), stats.norm.ppf(0.975) / np.sqrt(n)
    expected = {
        "mean": exact.mean(),
        "bias": exact.mean() - beta,
        "rab": exact.mean() / beta - 1,
        "mse": exact.var() + (exact.mean() - beta) ** 2,
        "ci_length": 2 * z * exact.mean(),
        "coverage": exact.cdf(beta / (1 - z)) - exact.cdf(beta / (1 + z)),
    }
    for name, value in expected.items():
        assert row[name] == pytest.approx(value, abs=4 * row[f"{name}_se"])
    assert row["mean_se"] == pytest.approx(exact.std() / np.sqrt(8000), rel=0.06)


@pytest.mark.parametrize(("cell", "reference"), list(BITL.groupby(["beta1", "beta2", "beta3", "n"])))
def test_bitl_against_the_reference_study(cell, reference):
    table = bl.simulate(bl.BITL.freeze(*cell[:3]), [cell[3]], 2000, random_seed=1).table
    for name in ("mean", "mse", "ci_length", "coverage"):
        assert (abs(table[name] - reference[name].values) < 4 * np.sqrt(2) * table[f"{name}_se"]).all()


@pytest.mark.parametrize(
    ("law", "methods", "censoring"),
    [
        (bl.BXIIME.freeze(0.25, 3, 3), ["ml", "mps", "ls", "wls", "cvm", "ad"], None),
        (WEIBULL, ["ml"], bl.Exponential.freeze(0.2)),
        (WEIBULL, ["ml"], bl.hybrid(bl.progressive([1] * 75), 3.0)),
        (bl.BGE.freeze(1, 2, 1.5, 1), ["ml"], 0.3),
        (bl.BITL.freeze(1, 2, 1.5), ["ml"], bl.type_two(0.3)),
    ],
)
def test_batches_agree_with_the_full_search(law, methods, censoring):
    fast, slow = (
        bl.simulate(law, 150, 4, methods, censoring=censoring, search=s, random_seed=2) for s in (False, True)
    )
    np.testing.assert_allclose(fast.estimates, slow.estimates, rtol=0.01, atol=0.005)


def test_failures_are_counted():
    with pytest.warns(bl.TrustWarning, match="no regular optimum"):
        result = bl.simulate(bl.Exponential.freeze(1), 5, 2000, censoring=0.8, random_seed=1)
    row = result.table.iloc[0]
    assert row["failed"] + row["used"] == 2000 and result.estimates["estimate"].isna().sum() == row["failed"]
    assert row["failed"] / 2000 == pytest.approx(0.8**5, abs=0.04)  # the chance of no failure


def test_a_descent_that_stalls_on_a_slope_is_a_failure():
    law = bl.BXIIME.freeze(0.25, 3, 3)  # in small samples, alpha may run off towards a Weibull law
    with pytest.warns(bl.TrustWarning, match="no regular optimum"):
        result = bl.simulate(law, 20, 1000, "mps", random_seed=1)
    plan = simulate.Plan(law, None, 0.95, "wald", False, None, None, 1)
    samples = np.concatenate([plan.draw(20, block, 250)[0] for block in range(4)])
    for i, alpha in result.estimates.loc[(20, "mps", "alpha"), "estimate"].nlargest(2).items():
        searched = bl.estimate(samples[i], "BXIIME", "mps")
        assert searched.status == "interior" and searched.params["alpha"] == pytest.approx(alpha, rel=0.01)


def test_the_posterior_as_a_method():
    prior = {"lam": pm.Gamma.dist(2, 1)}
    found = bl.simulate(
        bl.Exponential.freeze(1), 10, 6, ["ml", "posterior"], priors=prior, random_seed=1
    ).estimates
    total = 10 / found.xs("ml", level="method")["estimate"]
    np.testing.assert_allclose(found.xs("posterior", level="method")["estimate"], 12 / (1 + total), rtol=0.03)


def test_workers_do_not_change_the_result():
    from distributed import Client, LocalCluster

    alone = bl.simulate(WEIBULL, **STUDY).table
    with ThreadPoolExecutor(3) as executor:
        pd.testing.assert_frame_equal(bl.simulate(WEIBULL, **STUDY, executor=executor).table, alone)
    local = {
        "host": "127.0.0.1",
        "dashboard_address": None,
        "scheduler_kwargs": {"dashboard": False, "dashboard_address": "127.0.0.1:0"},
    }
    with LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster, Client(cluster) as client:
        pd.testing.assert_frame_equal(
            bl.simulate(WEIBULL, **STUDY, executor=client.get_executor()).table, alone
        )


def test_an_interrupted_study_resumes(tmp_path, monkeypatch, capsys):
    whole, task, calls = bl.simulate(WEIBULL, **STUDY).table, simulate.run, []

    def interrupted(*args):
        calls.append(args)
        if len(calls) == 3:
            raise KeyboardInterrupt
        return task(*args)

    monkeypatch.setattr(simulate, "run", interrupted)
    with pytest.raises(KeyboardInterrupt):
        bl.simulate(WEIBULL, **STUDY, checkpoint=tmp_path / "study")
    resumed = bl.simulate(WEIBULL, **STUDY, checkpoint=tmp_path / "study", progressbar=True)
    pd.testing.assert_frame_equal(resumed.table, whole)
    assert len(calls) == 3 + 2 and "4/4 done" in capsys.readouterr().err
    with pytest.raises(ValueError, match="another study"):
        bl.simulate(bl.Weibull.freeze(2, 4), **STUDY, checkpoint=tmp_path / "study")
    with pytest.raises(ValueError, match="no checkpoint"):
        bl.simulate(WEIBULL, **STUDY, checkpoint=tmp_path)


def test_bad_studies():
    with pytest.raises(bl.DataError, match="censored"):
        bl.simulate(WEIBULL, 10, methods=["mps"], censoring=0.2)
    with pytest.raises(TypeError, match="frozen law"):
        bl.simulate(bl.Weibull, 10)


CALIBRATION = {"size": 20, "replications": 120, "censoring": 0.5, "random_seed": 1}


def test_calibration_passes_a_right_model():
    result = bl.calibrate("Weibull", **CALIBRATION)
    assert result.passed and len(result.ranks) + result.skipped == 120
    assert list(result.table.index) == ["alpha", "beta", "loglik"]


def test_calibration_catches_a_wrong_likelihood(monkeypatch):
    right = SingleLives.blocks

    def censored_as_failed(scheme, family):
        return right(SingleLives(bl.Lifetimes(scheme.data.time)), family)

    monkeypatch.setattr(SingleLives, "blocks", censored_as_failed)
    with pytest.warns(bl.TrustWarning, match="not uniform"):
        assert not bl.calibrate("Weibull", **CALIBRATION).passed


def test_calibration_catches_a_simulator_that_disagrees():
    with pytest.warns(bl.TrustWarning, match="ranks of lam"):
        result = bl.calibrate(
            "Exponential", replications=60, simulator=lambda law, n, rng: 1.3 * law.rvs(n, rng), random_seed=1
        )
    assert result.table.loc["lam", "mean_rank"] > 0.7


def test_a_discrete_law_with_continuous_censoring_times():
    law = bl.generators.Discrete(bl.Weibull).freeze(2, 5)
    table = bl.simulate(law, 400, 50, censoring=stats.uniform(0, 10), random_seed=1).table
    assert not table["failed"].any() and (table["bias"].abs() < 4 * table["bias_se"]).all()


@pytest.mark.parametrize(
    ("plan", "n", "failures"),
    [
        (bl.type_two(0.4), 10, 6),
        (bl.type_two(failures=7), 30, 7),
        (bl.progressive([2, 0, 4, 0, 0, 3]), 15, 6),
    ],
)
def test_failure_censoring_against_the_exact_sampling_law(plan, n, failures):
    """The total time on test of exponential lives is a gamma variate, whatever is withdrawn."""
    study = bl.simulate(bl.Exponential.freeze(2.0), n, 3000, censoring=plan, random_seed=1)
    exact = stats.invgamma(failures, scale=2.0 * failures)
    assert stats.kstest(study.estimates["estimate"], exact.cdf).pvalue > 0.001
    assert repr(plan) in repr(study)


@pytest.mark.parametrize("stop", ["first", "last"])
def test_a_progressive_hybrid_test_against_one_run_by_hand(stop):
    removals, limit, rng = [3, 0, 2, 0, 4], 1.6, np.random.default_rng(0)

    def by_hand():
        alive, failed, total = list(rng.weibull(2, 14) * 3), [], 0.0
        for count in [*removals[:-1], *[0] * 5]:
            done, now = len(failed) >= 5, min(alive)
            if (done or now > limit) if stop == "first" else (done and now > limit):
                break
            failed.append(alive.pop(alive.index(now)))
            total += now * count
            alive = list(rng.permutation(alive)[count:])
        fifth = failed[4] if len(failed) > 4 else np.inf
        end = min(fifth, limit) if stop == "first" else max(fifth, limit)
        return len(failed), total + sum(failed) + end * len(alive)

    plan = bl.hybrid(bl.progressive(removals), limit, stop=stop)
    lifetimes, stops = plan._draw(WEIBULL, 14, 3000, rng)
    found = (lifetimes <= stops).sum(axis=1), np.minimum(lifetimes, stops).sum(axis=1)
    for ours, theirs in zip(found, np.transpose([by_hand() for _ in range(3000)])):
        assert stats.ks_2samp(ours, np.round(theirs, 12), method="asymp").pvalue > 0.001


def test_bayes_estimates_against_the_conjugate_posterior():
    options = {"priors": {"lam": pm.Gamma.dist(2, 1)}, "linex": [-1, 2], "hdi": True, "draws": 4000}
    study = bl.simulate(bl.Exponential.freeze(1), 10, 3, censoring=bl.type_two(0.4), random_seed=1, **options)
    found = {method: rows.to_numpy() for method, rows in study.estimates.groupby("method")}
    shape, rate = 2 + 6, 1 + 6 / found["ml"][:, 0]
    np.testing.assert_allclose(found["posterior"][:, 0], shape / rate, rtol=0.02)
    for c in (-1, 2):
        np.testing.assert_allclose(found[f"linex({c})"][:, 0], shape / c * np.log1p(c / rate), rtol=0.02)
    ends = stats.gamma(shape).ppf(np.linspace(0, 0.05, 500)[:, None] + [0, 0.95])
    shortest = ends[np.diff(ends).argmin()]
    np.testing.assert_allclose((found["posterior"][:, 1:] * rate[:, None]).mean(axis=0), shortest, atol=0.25)


@pytest.mark.parametrize(
    ("law", "censoring", "message"),
    [
        (WEIBULL, "type2", r"bl\.type_two\(0\.2\)"),
        (WEIBULL, bl.progressive([2, 0, 0, 3]), r"Pass sizes=\[9\]"),
        (WEIBULL, bl.type_two(failures=11), "11 failures among 10"),
        (bl.BITL.freeze(1, 1, 1), bl.progressive([8, 0]), "continuous single"),
        (bl.generators.Cure(bl.Exponential).freeze(0.2, 1), bl.type_two(0.5), r"bl\.hybrid"),
    ],
)
def test_a_plan_that_cannot_run_is_refused(law, censoring, message):
    with pytest.raises(ValueError, match=message):
        bl.simulate(law, 10, 5, censoring=censoring)
