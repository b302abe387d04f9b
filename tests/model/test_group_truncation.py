"""Groups with late entry, against sums over a fine grid of the frailty."""

import numpy as np
import pandas as pd
import pytest
from scipy import optimize, special, stats

import bayeslife as bl
from bayeslife.cli import main

TIME = np.array([[1, 2], [2, 4], [5, 9], [7, 8], [12, 20], [14, 30], [25, 45], [11, 13.0]])
ENTRY = np.repeat([0, 0, 0, 5, 5, 10, 10, 10.0], 2).reshape(-1, 2)
Z, STEP = np.linspace(-9, 9, 601, retstep=True)


def problem(time=TIME, entry=ENTRY):
    data = bl.Lifetimes(time.ravel(), entry=entry.ravel())
    return {"data": data, "group": {"hazard": np.repeat(np.arange(len(time)), 2)}}


def integrands(shape, scale, sd, time, entry):
    """Return, by z and pair, the log density of z and the times, and the log chance of reaching entry."""
    frailty = np.exp(sd * Z)[:, None, None]
    spent = frailty * (time / scale) ** shape
    density = (np.log(shape / time * spent) - spent).sum(axis=-1) + stats.norm.logpdf(Z)[:, None]
    return density, -(frailty * (entry / scale) ** shape).sum(axis=-1)


def loglik(params, truncation, time=TIME, entry=ENTRY):
    density, reached = integrands(*params, time, entry)
    if truncation == "unit":
        return (special.logsumexp(density - reached, axis=0) + np.log(STEP)).sum()
    seen = special.logsumexp(reached + stats.norm.logpdf(Z)[:, None], axis=0)
    return (special.logsumexp(density, axis=0) - seen).sum()


@pytest.fixture(scope="module")
def fit():
    return bl.fit(family="Weibull", truncation="group", random_seed=1, **problem())


@pytest.mark.parametrize(
    ("truncation", "expected"), [("unit", [1.257, 7.713, 0.926]), ("group", [2.180, 4.234, 1.836])]
)
def test_each_choice_has_its_own_maximum_and_is_stated(truncation, expected):
    estimate = bl.estimate(family="Weibull", truncation=truncation, **problem())
    assert list(estimate.params.values()) == pytest.approx(expected, abs=1e-3)
    assert estimate.loglik == pytest.approx(loglik(estimate.params.values(), truncation), abs=1e-5)
    assert f"Truncation by {truncation}" in repr(estimate) and not estimate.flags


def test_the_choice_is_flagged_until_it_is_made():
    with pytest.warns(bl.TrustWarning, match="truncation='group'"):
        estimate = bl.estimate(family="Weibull", **problem())
    assert list(estimate.flags) == ["truncation"] and "Truncation by unit" in repr(estimate)
    with pytest.warns(bl.TrustWarning):
        fit = bl.fit(family="Weibull", draws=50, random_seed=1, **problem())
    assert "truncation" in fit.flags


@pytest.mark.parametrize("entry", [0 * ENTRY, ENTRY], ids=["from the start", "late"])
def test_later_stretches_of_a_life_are_no_late_entries(entry):
    start, end, middle = entry.ravel(), TIME.ravel(), (entry + TIME).ravel() / 2
    split = bl.Lifetimes(
        np.r_[middle, end], np.repeat([0, 1], 16), np.r_[start, middle], subject=np.tile(np.arange(16), 2)
    )
    truncation = "group" if entry.any() else None
    found = bl.estimate(
        split, "Weibull", group={"hazard": np.tile(np.arange(16) // 2, 2)}, truncation=truncation
    )
    assert found.loglik == pytest.approx(loglik(found.params.values(), "group", TIME, entry), abs=1e-4)
    assert ("Truncation" in repr(found)) == entry.any() and not found.flags


def test_what_cannot_work_is_refused(fit):
    data, labels = problem()["data"], np.arange(16)
    with pytest.raises(ValueError, match="'unit' or 'group'"):
        bl.estimate(data, "Weibull", group=labels // 2, truncation="pair")
    for group in (None, [labels // 2, labels // 4]):
        with pytest.raises(ValueError, match="exactly one grouping"):
            bl.fit(data, "Weibull", group=group, truncation="group")
    with pytest.raises(ValueError, match="no plain PyMC model"):
        _ = fit.model


def test_the_posterior_is_that_of_weighted_draws_from_the_prior(fit):
    rng, size = np.random.default_rng(0), 4000
    wide = stats.multivariate_t(np.log([1.5, 4.4, 1.0]), np.diag([0.15, 0.3, 0.5]), df=5, seed=rng)
    logs = wide.rvs(size).clip(-4, 2.9)
    shape, scale, sd = np.exp(logs).T
    log_weights = stats.norm.logpdf(logs[:, 0], 0, 1.5) + stats.halfnorm.logpdf(sd) + logs[:, 2]
    log_weights += stats.norm.logpdf(logs[:, 1], fit.priors["beta"].args["mu"], 2.5) - wide.logpdf(logs)
    log_weights += [loglik(params, "group") for params in zip(shape, scale, sd)]
    weights, kept = special.softmax(log_weights), []
    for params in np.exp(logs[rng.choice(size, 1000, p=weights)]):
        kept.append(params[2] * Z @ special.softmax(integrands(*params, TIME, ENTRY)[0], axis=0))
    expected = [*weights @ np.exp(logs), *np.mean(kept, axis=0)]
    table = fit.summary()
    assert (np.abs(table["mean"] - expected) < 0.12 * table["sd"]).all() and not fit.flags


def test_a_saved_fit_and_its_report_keep_the_choice(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    again = bl.load(tmp_path / "fit.nc")
    assert repr(again) == repr(fit) and again.dic().dic == pytest.approx(fit.dic().dic)
    estimate = bl.estimate(family="Weibull", truncation="group", **problem())
    estimate.report(tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text().replace("&#39;", "'").replace("&#x27;", "'")
    assert "truncation='group'" in page and "Truncation by group" in page


def test_a_comparison_and_the_command_line_take_the_choice(tmp_path, capsys):
    comparison = bl.compare(
        families=["Weibull", "Exponential"], bayesian=False, truncation="group", **problem()
    )
    assert comparison.estimates["Weibull"].loglik == pytest.approx(-46.002, abs=1e-3)
    assert "Truncation by group" in repr(comparison)
    table = pd.DataFrame({"time": TIME.ravel(), "entry": ENTRY.ravel(), "pair": np.arange(16) // 2})
    table.to_csv(tmp_path / "pairs.csv", index=False)
    command = ["fit", str(tmp_path / "pairs.csv"), "--method", "ml", "--group", "hazard ~ pair"]
    main(command)
    assert "--truncation group" in "".join(capsys.readouterr())
    assert main([*command, "--truncation", "group"]) == 0 and "92.004" in capsys.readouterr().out


def test_a_wide_frailty_is_found_beyond_the_peak_at_no_spread():
    time = np.array([4.4, 5.7, 17.8, 46.2, 18.6, 20.1, 1.7, 2.1, 8.2, 10.3, 23.1, 26.3, 4.8, 5.7])
    entry = np.repeat([0, 8, 8, 0, 4, 8, 0.0], 2)
    estimate = bl.estimate(family="Weibull", truncation="unit", **problem(time.reshape(-1, 2), entry))
    assert [*estimate.params.values(), estimate.loglik] == pytest.approx(
        [4.653, 10.548, 4.482, -44.124], abs=1e-3
    )


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # many of these end at no spread
@pytest.mark.parametrize("truncation", ["unit", "group"])
@pytest.mark.parametrize("seed", range(24))
def test_small_samples_reach_the_maximum_of_a_search_by_brute_force(truncation, seed):
    rng = np.random.default_rng(seed)
    frailty, entry = (
        np.exp(rng.choice([0, 1.5, 4]) * rng.normal(size=(60, 1))),
        rng.choice([0, 4, 8.0], (60, 1)),
    )
    time = 10 * (rng.exponential(size=(60, 2)) / frailty) ** (1 / rng.choice([1.5, 3, 5]))
    seen = np.flatnonzero((time > entry).all(axis=1))[:7]
    time, entry = time[seen], entry[seen].repeat(2, axis=1)
    least = min(
        optimize.minimize(
            lambda logs: -loglik(np.exp(logs), truncation, time, entry),
            np.log(start),
            bounds=[(-3, 3), (-2, 6), (-6, 2.7)],
        ).fun
        for start in [(1, 10, 0.2), (2, 10, 1.5), (4, 10, 4), (8, 10, 9)]
    )
    estimate = bl.estimate(family="Weibull", truncation=truncation, **problem(time, entry))
    assert estimate.loglik == pytest.approx(-least, abs=5e-3)
