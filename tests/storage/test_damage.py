"""Damaged and hostile files give a StorageError, and never a hang or another answer."""

import json
import shutil

import h5py
import numpy as np
import pytest
from hypothesis import given, settings, strategies as st

import bayeslife as bl
from bayeslife.io.saved import fits, netcdf
from bayeslife.io.saved.netcdf import add_seal
from tests.reference.format_1.samples import HERE, NEW

OLD = HERE / "regression.nc"


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    path = tmp_path_factory.mktemp("saved") / "fit.nc"
    bl.load(OLD).save(path)
    return path


@pytest.fixture
def path(saved, tmp_path):
    return shutil.copy(saved, tmp_path / "fit.nc")


def edit(path, change):
    """Change a file as its forger would, who can also renew the seal."""
    with h5py.File(path, "r+") as file:
        change(file)
    add_seal(path)


def edit_record(path, **fields):
    def change(file):
        file.attrs["bayeslife"] = json.dumps(json.loads(file.attrs["bayeslife"]) | fields)

    edit(path, change)


def test_one_flipped_bit_anywhere_is_found(path):
    whole = path.read_bytes()
    places = np.random.default_rng(0).integers(len(whole) - 100, size=200)
    for i in [0, whole.index(b'"centre": ') + 10, len(whole) - 70, len(whole) - 1, *places]:
        path.write_bytes(whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :])
        with pytest.raises(bl.StorageError, match="damaged"):
            bl.load(path)


def test_a_file_that_has_lost_its_seal_is_refused(path):
    path.write_bytes(path.read_bytes()[:-1])
    with pytest.raises(bl.StorageError, match="damaged"):
        bl.load(path)


def test_an_old_file_on_which_hdf5_loops_is_refused(tmp_path):
    whole = OLD.read_bytes()
    heap = whole.index(b"GCOL") + 16  # a heap's first object, which then has the length 0
    (tmp_path / "old.nc").write_bytes(whole[:heap] + bytes(512) + whole[heap + 512 :])
    with pytest.raises(bl.StorageError, match="damaged"):
        bl.load(tmp_path / "old.nc")


def test_an_old_file_whose_record_contradicts_its_draws_is_refused(tmp_path):
    whole = OLD.read_bytes()
    digit = whole.index(b'"centre": ') + 10
    (tmp_path / "old.nc").write_bytes(whole[:digit] + bytes([whole[digit] ^ 1]) + whole[digit + 1 :])
    with pytest.raises(bl.StorageError, match="does not match its draws"):
        bl.load(tmp_path / "old.nc")


def huge_array(file):
    file.create_dataset("posterior/huge", shape=(10**7, 10**7), dtype="f8", chunks=(1, 1))


def circle(file):
    file["posterior/again"] = file["posterior"]


def link(file):
    file["other"] = h5py.ExternalLink("other.nc", "/")


def outside(file):
    file.create_dataset("other", shape=(4,), dtype="u1", external=[("other.txt", 0, 4)])


def deep_record(file):
    file.attrs["bayeslife"] = "[" * 10**5 + "]" * 10**5


def fewer_draws(file):
    file.move("bayeslife/coordinates", "bayeslife/unused")
    file.move("bayeslife/lower", "bayeslife/coordinates")


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (huge_array, "far more than it holds"),
        (circle, "circle"),
        (link, "link"),
        (outside, "another file"),
        (deep_record, "damaged"),
        (fewer_draws, "damaged"),
    ],
)
def test_a_hostile_structure(path, change, message):
    edit(path, change)
    with pytest.raises(bl.StorageError, match=message):
        bl.load(path)


@pytest.mark.parametrize(
    "fields",
    [
        {"family": ["__import__", "os"]},
        {"family": ["catalogue", "BXIIME"]},
        {"family": ["custom", "Mine", ["a"], [], ["__class__", ""]]},
        {"family": json.loads('["Power",' * 300 + '["catalogue", "Weibull"]' + "]" * 300)},
        {"family": ["custom", "Mine", [f"p{i}" for i in range(3000)], [], ["multiply", "p0", ""]]},
        {"priors": {"alpha": {"kind": "Model", "args": {}}}},
        {"centre": "far"},
        {"kind": "other"},
    ],
    ids=lambda fields: str(fields)[:30],
)
def test_a_hostile_record(path, fields):
    edit_record(path, **fields)
    with pytest.raises(bl.StorageError, match="damaged"):
        bl.load(path)


def test_a_formula_in_a_file_is_not_run(tree, path, tmp_path):
    design = json.loads(tree.attrs["bayeslife"])["design"]
    design["formulas"][0]["formula"] = f"I(open({str(tmp_path / 'marker')!r}, 'w'))"
    edit_record(path, design=design)
    with pytest.raises(ValueError, match="may hold arithmetic"):
        bl.load(path).survival(5, covariates=NEW)
    assert not (tmp_path / "marker").exists()


def test_an_old_formula_that_now_means_something_else_is_flagged(tmp_path):
    path = shutil.copy(OLD, tmp_path / "old.nc")
    with h5py.File(path, "r+") as file:
        file.attrs["bayeslife"] = file.attrs["bayeslife"].replace(
            '"formula": "scale(np.log', '"formula": "scale(exp10'
        )
    with pytest.warns(bl.TrustWarning, match="fit again"):
        assert "outdated_formula" in bl.load(path).flags


def places(value):
    """Yield every list or dict of a record with each of its keys."""
    for key in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        yield value, key
        yield from places(value[key])


@pytest.fixture(scope="module")
def tree(saved):
    with netcdf.read(saved) as tree:
        return tree


JUNK = [None, True, -1, 0, 10**400, 1e308, float("nan"), "", "time", [], [[]], ["catalogue", "ITL"], {}]


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.integers(0, 10**6), st.sampled_from(JUNK))
@pytest.mark.filterwarnings("ignore")  # of nonsense numbers
def test_any_field_may_hold_anything(tree, place, junk):
    record = json.loads(tree.attrs["bayeslife"])
    found = list(places(record))
    owner, key = found[place % len(found)]
    owner[key] = junk
    forged = tree.copy()
    forged.attrs["bayeslife"] = json.dumps(record)
    try:
        with netcdf.distrusting("forged"):
            fit = fits.restore_fit(forged)
    except bl.StorageError:
        return
    assert "Posterior of" in repr(fit)
