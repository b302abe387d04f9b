"""What release 0.1.0 saved opens whole, and its checkpoints resume."""

import json
import shutil

import pytest

import bayeslife as bl
from tests.reference.format_1.samples import DATA, HERE, LIFE, RIG, STUDIES, answers, numbers

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # the samples have few draws

EXPECTED = json.loads((HERE / "expected.json").read_text())


class Idle:
    """An executor for a study that must have nothing left to do."""

    def submit(self, *task):
        pytest.fail("finished work was done again")


def assert_answers(fit, name):
    found = answers(fit)
    for key, expected in EXPECTED["answers"][name].items():
        assert found[key] == pytest.approx(expected, rel=1e-6), key


@pytest.mark.parametrize("name", ["regression", "life_prior"])
def test_a_fit_answers_as_it_did_and_can_be_saved_again(name, tmp_path):
    old = bl.load(HERE / f"{name}.nc")
    old.save(tmp_path / "again.nc")
    for fit in (old, bl.load(tmp_path / "again.nc")):
        assert_answers(fit, name)
        assert {key: str(prior) for key, prior in fit.priors.items()} == EXPECTED["priors"][name]
        assert fit.data == DATA


def test_a_comparison_answers_as_it_did():
    comparison = bl.load(HERE / "comparison.nc")
    assert numbers(comparison) == EXPECTED["studies"]["compare"]
    assert sorted(comparison.fits) == ["Exponential", "Weibull"]
    for name, fit in comparison.fits.items():
        assert_answers(fit, name)
    assert comparison.best in repr(comparison) and comparison.survival(5.0).shape[:2] == (2, 40)


@pytest.mark.parametrize("name", STUDIES)
def test_a_checkpoint_resumes(name, tmp_path):
    folder = shutil.copytree(HERE / name, tmp_path / name)
    resumed = STUDIES[name](folder, executor=Idle())
    assert numbers(resumed) == pytest.approx(EXPECTED["studies"][name], nan_ok=True)


def test_an_unfinished_checkpoint_is_completed_and_then_belongs_to_its_study(tmp_path):
    folder = shutil.copytree(HERE / "compare", tmp_path / "compare")
    min(folder.glob("*.nc"), key=lambda path: path.stat().st_size).unlink()  # that of the Exponential
    completed = STUDIES["compare"](folder)
    assert_answers(completed.fits["Weibull"], "Weibull")
    assert numbers(STUDIES["compare"](folder, executor=Idle())) == numbers(completed)
    with pytest.raises(ValueError, match="another study"):
        STUDIES["compare"](folder, families=["Weibull", "Exponential", "Gamma"])


@pytest.mark.parametrize(
    ("name", "other"),
    [
        ("compare", {"data": DATA * 2}),
        ("compare", {"priors": {"Weibull": {"B10": bl.between(1, 5)}}}),
        ("compare", {"priors": None}),
        ("compare", {"priors": {"Weibull": LIFE, "Exponential": LIFE}}),
        ("compare", {"draws": 50}),
        ("compare", {"families": ["Weibull", "Gamma"]}),
        ("compare", {"random_seed": 2}),
        ("compare_regression", {"group": None}),
        ("compare_regression", {"covariates": RIG.assign(load=RIG["load"] + 1)}),
        ("simulate", {"sizes": [16]}),
        ("simulate", {"law": bl.Weibull.freeze(alpha=2, beta=4)}),
        ("sensitivity", {"grid": {"alpha": {"sigma": [0.6]}}}),
        ("calibrate", {"size": 11}),
    ],
)
def test_another_study_is_refused(name, other, tmp_path):
    folder = shutil.copytree(HERE / name, tmp_path / name)
    with pytest.raises(ValueError, match="another study"):
        STUDIES[name](folder, executor=Idle(), **other)
