"""Every result is held against its data: the check sees wrong models, and leaves right ones alone."""

import json
from contextlib import suppress

import numpy as np
import pytest

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.cli import main
from bayeslife.flags import collected
from tests.practice import frame, path
from tests.queries.known_models import SOUND, WRONG, weibull

FOUR_FAILURES = bl.Lifetimes([0.8, 1.4, 2.1, 2.6, 3], [1, 1, 1, 1, 0], count=[1, 1, 1, 1, 26])


def circuits():
    table = frame("circuits")
    return bl.Lifetimes(table.hours, table.status, count=table["count"])


def misfit_of(data, family, **options):
    with collected() as warned:
        flag = bl.estimate(data, family, **options).flags.get("misfit")
    assert (flag in warned) == (flag is not None)
    return flag


def flagged(make, n, replications):
    """Return whether each sample that has an estimate is flagged."""
    rng, found = np.random.default_rng(n), []
    for _ in range(replications):
        data, family, options = make(rng, n)
        with suppress(bl.NoMaximumError):
            found.append(misfit_of(data, family, **options) is not None)
    return found


def test_the_level_of_stress_is_named():
    film = frame("pet_film")
    data = bl.Lifetimes(film.hours, film.event)
    flag = misfit_of(data, "Weibull", formula="np.log(kv)", covariates=film)
    assert "at kv = 5, up to time 7,13" in flag and "formula={'shape': ...}" in flag
    assert not misfit_of(data, "Weibull", formula={"time": "C(kv)", "shape": "C(kv)"}, covariates=film)


def test_the_quiet_after_the_last_failure_is_seen():
    data = circuits()
    flag = misfit_of(data, "Weibull")
    assert "g.Cure" in flag and not misfit_of(data, g.Cure(bl.Weibull))
    with collected():
        shape, scale = bl.estimate(data, "Weibull").params.values()
    start, end = flag.facts["start"], flag.facts["end"]
    exposed = (np.clip(data.time, start, end) / scale) ** shape - (start / scale) ** shape
    assert flag.facts["expected"] == pytest.approx(data.count @ exposed)
    assert flag.facts["observed"] == data.count[data.event & (data.time > start) & (data.time <= end)].sum()


@pytest.mark.parametrize("wrap", [lambda family: family, g.Lehmann])
def test_a_scale_that_was_fixed_for_the_shape_gets_a_hint(wrap):
    family = wrap(bl.Weibull.fix(beta=2))
    flag = misfit_of(FOUR_FAILURES, family if len(family.parameter_names) == 1 else family.fix(b=3))
    assert "'scale' is beta, 'shape' is alpha" in flag
    assert not misfit_of(FOUR_FAILURES, bl.Weibull.fix(shape=2))


def test_the_failure_at_an_estimated_threshold_is_no_misfit():
    family, rng = g.Threshold(bl.Exponential), np.random.default_rng(0)
    with collected():
        assert "misfit" not in bl.estimate(10 + rng.exponential(5, 60), family).flags
        assert "misfit" in bl.estimate(10 + rng.weibull(4, 200), family).flags


def test_counts_and_the_unit_of_time_do_not_matter():
    data = circuits()
    rows = np.repeat(np.arange(len(data)), data.count)[::-1]
    one, other = (
        misfit_of(each, "Weibull").facts
        for each in (data, bl.Lifetimes(60 * data.time[rows], data.event[rows]))
    )
    assert other["expected"] == pytest.approx(one["expected"], rel=1e-4)
    assert other["end"] == pytest.approx(60 * one["end"])


@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_model_is_flagged_however_it_was_observed(name):
    make, words = WRONG[name]
    data, family, options = make(np.random.default_rng(1), 600)
    assert words in misfit_of(data, family, **options)


def test_a_large_sample_needs_a_gap_that_matters():
    rng = np.random.default_rng(0)
    assert not misfit_of(weibull(rng, 300_000, 1.03), "Exponential")  # 12 standard errors from a shape of 1
    assert "random part" in misfit_of(weibull(rng, 300_000, 1.3), "Exponential")


def test_rare_failures_among_many_rows_are_all_kept():
    rng, n = np.random.default_rng(0), 200_000
    life = np.where(np.arange(n) < 60, weibull(rng, n), np.inf)
    stop = rng.uniform(500, 3000, n)
    assert "g.Cure" in misfit_of(bl.Lifetimes(np.minimum(life, stop), life < stop), "Weibull")


def test_a_cure_model_is_told_to_free_its_cured_share_and_not_to_become_one():
    rng, arm = np.random.default_rng(0), np.arange(600) % 2
    life = np.where(rng.random(600) < 0.9 - 0.6 * arm, np.inf, rng.weibull(1.5, 600))
    stop = rng.uniform(1, 6, 600)
    data, options = bl.Lifetimes(np.minimum(life, stop), life < stop), {"covariates": {"arm": arm}}
    flag = misfit_of(data, g.Cure(bl.Weibull), formula="arm", **options)
    assert "formula={'cure': ...}" in flag and "g.Cure" not in flag
    assert not misfit_of(data, g.Cure(bl.Weibull), formula={"time": "arm", "cure": "arm"}, **options)


@pytest.mark.parametrize("name", SOUND)
def test_a_right_model_is_not_flagged(name):
    assert not any(flagged(SOUND[name], 12, 2) + flagged(SOUND[name], 150, 3) + flagged(SOUND[name], 4000, 1))


@pytest.mark.slow
@pytest.mark.parametrize("name", SOUND)
def test_at_most_one_sound_sample_in_a_hundred_is_flagged(name):
    sizes = {5: 100, 20: 200, 200: 200, 5000: 30} | ({} if name == "frailty" else {1_000_000: 1})
    assert np.mean([each for n, times in sizes.items() for each in flagged(SOUND[name], n, times)]) <= 0.01


@pytest.mark.slow
@pytest.mark.parametrize("name", WRONG)
def test_a_wrong_model_is_nearly_always_flagged(name):
    assert np.mean(flagged(WRONG[name][0], 600, 40)) >= 0.9


def test_a_comparison_warns_only_of_its_leader():
    with pytest.warns(bl.TrustWarning, match="misses the data") as warned:
        result = bl.compare(circuits(), ["Weibull", "LogNormal"], bayesian=False)
    assert len(warned) == 1 and result.flags["misfit"].facts["family"] == result.best == "LogNormal"
    assert "Weibull misses" not in str(result) and "misfit" in result.estimates["Weibull"].flags
    with collected() as warned:
        result = bl.compare(circuits(), ["Weibull", g.Cure(bl.Weibull)], bayesian=False)
        again = bl.compare(result.estimates)
    assert not warned and not result.flags and "miss" not in f"{result}{again}"


def test_a_posterior_is_flagged_and_its_file_and_report_say_so(tmp_path):
    with pytest.warns(bl.TrustWarning, match="misses the data"):
        fit = bl.fit(circuits(), "Weibull", random_seed=1)
    assert "misfit" not in fit.mle.flags
    fit.save(tmp_path / "fit.nc")
    assert bl.load(tmp_path / "fit.nc").flags["misfit"].facts == fit.flags["misfit"].facts
    del fit.flags["misfit"]  # as in a file from before the check
    fit.save(tmp_path / "old.nc")
    bl.load(tmp_path / "old.nc").report(tmp_path / "old.html")
    assert "The model misses the data" in (tmp_path / "old.html").read_text(encoding="utf-8")


def test_a_report_is_not_green_over_too_few_failures(tmp_path):
    bl.estimate(FOUR_FAILURES, bl.Weibull.fix(shape=2)).report(tmp_path / "few.html")
    page = (tmp_path / "few.html").read_text(encoding="utf-8")
    assert "banner remark" in page and "could not be tested" in page


def test_the_command_line_shows_it_in_its_own_words(capsys):
    main(["fit", str(path("circuits")), "--family", "Weibull", "--method", "ml", "--json"])
    assert "--family 'Cure(" in json.loads(capsys.readouterr().out)["flags"]["misfit"]
