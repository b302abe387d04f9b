"""What was saved in each format opens whole, and its checkpoints resume."""

import json
import shutil
from functools import partial

import pytest

import bayeslife as bl
from tests.reference.format_1 import samples as format_1
from tests.reference.format_1.samples import DATA, LIFE, RIG, numbers
from tests.reference.format_2 import samples as format_2

pytestmark = pytest.mark.filterwarnings("ignore::bayeslife.TrustWarning")  # the samples have few draws

FORMATS = {1: format_1, 2: format_2}
EXPECTED = {key: json.loads((samples.HERE / "expected.json").read_text()) for key, samples in FORMATS.items()}

each_format = pytest.mark.parametrize("version", FORMATS)


class Idle:
    """An executor for a study that must have nothing left to do."""

    def submit(self, *task):
        pytest.fail("finished work was done again")


def assert_answers(fit, version, name):
    found = format_1.answers(fit) if version == 1 else format_2.answers(fit, name)
    for key, expected in EXPECTED[version]["answers"][name].items():
        assert found[key] == pytest.approx(expected, rel=1e-6), key


def copied_study(version, name, tmp_path):
    """Return a function that resumes a study from a copy of its checkpoint, in ``tmp_path / name``."""
    samples = FORMATS[version]
    return partial(samples.STUDIES[name], shutil.copytree(samples.HERE / name, tmp_path / name))


@pytest.mark.parametrize(
    ("version", "name"), [(version, name) for version in FORMATS for name in EXPECTED[version]["priors"]]
)
def test_a_fit_answers_as_it_did_and_can_be_saved_again(version, name, tmp_path):
    old = bl.load(FORMATS[version].HERE / f"{name}.nc")
    old.save(tmp_path / "again.nc")
    for fit in (old, bl.load(tmp_path / "again.nc")):
        if version == 1:
            assert fit.data == DATA
        else:
            data, family, *_ = format_2.FITS[name]
            assert fit.data == data and fit.family.name == getattr(family, "name", family)
            assert list(fit.flags) == EXPECTED[version]["flags"][name]
        assert_answers(fit, version, name)
        assert {key: str(prior) for key, prior in fit.priors.items()} == EXPECTED[version]["priors"][name]


@each_format
def test_a_comparison_answers_as_it_did(version):
    comparison = bl.load(FORMATS[version].HERE / "comparison.nc")
    assert numbers(comparison) == EXPECTED[version]["studies"]["compare"]
    assert sorted(comparison.fits) == ["Exponential", "Weibull"]
    for name, fit in comparison.fits.items():
        assert_answers(fit, version, name)
    assert comparison.best in repr(comparison) and comparison.survival(5.0).shape[:2] == (2, 40)


@each_format
@pytest.mark.parametrize("name", format_1.STUDIES)
def test_a_checkpoint_resumes(version, name, tmp_path):
    resumed = copied_study(version, name, tmp_path)(executor=Idle())
    assert numbers(resumed) == pytest.approx(EXPECTED[version]["studies"][name], nan_ok=True)


@each_format
def test_an_unfinished_checkpoint_is_completed_and_then_belongs_to_its_study(version, tmp_path):
    resume = copied_study(version, "compare", tmp_path)
    min(tmp_path.glob("compare/*.nc"), key=lambda path: path.stat().st_size).unlink()  # the Exponential's
    completed = resume()
    assert_answers(completed.fits["Weibull"], version, "Weibull")
    assert numbers(resume(executor=Idle())) == numbers(completed)
    with pytest.raises(ValueError, match="another study"):
        resume(families=["Weibull", "Exponential", "Gamma"])


@each_format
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
def test_another_study_is_refused(version, name, other, tmp_path):
    resume = copied_study(version, name, tmp_path)
    with pytest.raises(ValueError, match="another study"):
        resume(executor=Idle(), **other)
