import json
import subprocess
import sys
from decimal import Decimal
from pathlib import Path

import arviz as az
import h5py
import numpy as np
import pandas as pd
import pymc as pm
import pytest
import xarray as xr

import bayeslife as bl
from bayeslife import generators as g
from bayeslife.flags import Flag, criteria
from bayeslife.io.saved.fits import restore_flags
from bayeslife.io.saved.samples import data_record, restore_data
from bayeslife.queries.methods import result_of

TAXES = bl.datasets.load("taxes_revenue")
VERSION_1 = Path(__file__).parents[1] / "reference" / "format_1.nc"


@pytest.fixture(scope="module")
def fit():
    return bl.fit(TAXES, "Weibull", {"alpha": pm.Gamma.dist(2, 1)}, random_seed=1)


@pytest.fixture
def path(fit, tmp_path):
    fit.save(tmp_path / "fit.nc")
    return tmp_path / "fit.nc"


def assert_same(loaded, fit):
    assert loaded.idata.equals(fit.idata) and repr(loaded) == repr(fit)
    assert (loaded.family, loaded.data, loaded.priors, loaded.formula) == (
        fit.family,
        fit.data,
        fit.priors,
        fit.formula,
    )
    assert loaded.dic() == fit.dic() and loaded.quantile(0.1).equals(fit.quantile(0.1))


def test_round_trip(fit, path):
    loaded = bl.load(path)
    assert_same(loaded, fit)
    assert (loaded.data.unit, loaded.mle.params) == (TAXES.unit, fit.mle.params)
    again = bl.fit(loaded.data, loaded.family, loaded.priors, random_seed=loaded.random_seed)
    assert again.idata["posterior"].equals(fit.idata["posterior"])
    assert az.loo(az.from_netcdf(path)).elpd == pytest.approx(fit.loo().elpd)
    loaded.save(path)  # over the file that it came from
    assert_same(bl.load(path), fit)


def test_a_users_composed_family_with_a_formula_loads_in_a_new_process(tmp_path):
    @bl.baseline
    def Mine(x, shape, size):
        return np.log1p((x / size) ** shape)

    frame = pd.DataFrame({"dose/kg": np.linspace(1, 3, 59), "arm": ["=a", "b/c", "\u00e9"] * 19 + ["=a"] * 2})
    family = g.Lehmann(Mine, b=2).rename("Twice", shape="k")
    fit = bl.fit(TAXES, family, formula="scale(`dose/kg`) + C(arm)", covariates=frame, random_seed=1)
    fit.save(tmp_path / "fit.nc")
    code = (
        "import bayeslife as bl, sys; fit = bl.load(sys.argv[1]);"
        "print(float(fit.survival(10, covariates={'dose/kg': 2.5, 'arm': 'b/c'}).mean()), fit.dic().dic)"
    )
    output = subprocess.run(
        [sys.executable, "-c", code, tmp_path / "fit.nc"], capture_output=True, text=True, check=True
    )
    expected = float(fit.survival(10, covariates={"dose/kg": 2.5, "arm": "b/c"}).mean()), fit.dic().dic
    assert tuple(map(float, output.stdout.split())) == pytest.approx(expected, rel=1e-12)
    assert_same(bl.load(tmp_path / "fit.nc"), fit)


def test_pairs(tmp_path):
    fit = bl.fit(bl.datasets.load("uefa") / 100, "BITL", random_seed=1)
    fit.save(tmp_path / "fit.nc")
    assert_same(bl.load(tmp_path / "fit.nc"), fit)


def test_format_1_still_opens():
    comparison = bl.load(VERSION_1)
    expected = json.loads(VERSION_1.with_suffix(".json").read_text())
    for name, fit in comparison.fits.items():
        assert {key: str(prior) for key, prior in fit.priors.items()} == expected[name]["priors"]
        # The stored pointwise terms must be what today's code makes of the stored family, data and draws.
        stored = fit.idata["log_likelihood"]["time"].sum("observation")
        assert fit.dic().mean_deviance == pytest.approx(-2 * float(stored.mean()))
        assert fit.dic().dic == pytest.approx(comparison.table.loc[name, "dic"])
        survival = fit.survival(5, covariates={"load": 2.0, "arm": "b"}, group="x")
        assert float(survival.mean()) == pytest.approx(expected[name]["survival"])
    assert list(comparison.fits) == list(expected)


def test_a_failed_write_keeps_the_old_file(fit, path, monkeypatch):
    def fail(self, target, **options):
        Path(target).write_bytes(b"half")
        raise OSError("disk full")

    before = path.read_bytes()
    monkeypatch.setattr(xr.DataTree, "to_netcdf", fail)
    with pytest.raises(OSError, match="disk full"):
        fit.save(path)
    assert path.read_bytes() == before and list(path.parent.iterdir()) == [path]


@pytest.mark.parametrize("damage", ["empty", "text", "cut", "flipped"])
def test_a_damaged_file(path, damage):
    whole = path.read_bytes()
    middle = len(whole) // 2
    flipped = whole[:middle] + bytes([whole[middle] ^ 1]) + whole[middle + 1 :]
    path.write_bytes({"empty": b"", "text": b"1,2,3\n", "cut": whole[:middle], "flipped": flipped}[damage])
    with pytest.raises(bl.StorageError, match="damaged"):
        bl.load(path)


def test_a_newer_or_a_foreign_file(fit, path):
    with h5py.File(path, "r+") as file:
        file.attrs["bayeslife_format"] = 3
    with pytest.raises(bl.StorageError, match=r"newer.*Upgrade"):
        bl.load(path)
    fit.idata.to_netcdf(path)
    with pytest.raises(bl.StorageError, match="not saved by bayeslife"):
        bl.load(path)
    with pytest.raises(FileNotFoundError):
        bl.load(path.with_name("absent.nc"))


def test_a_prior_that_is_an_arbitrary_graph(tmp_path):
    fit = bl.fit(TAXES, "Weibull", {"alpha": 1 + pm.math.exp(pm.Normal.dist(0, 0.5))}, random_seed=1)
    with pytest.warns(bl.TrustWarning, match="cannot hold"):
        fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert repr(loaded) == repr(fit) and bl.sensitivity(loaded).table.equals(bl.sensitivity(fit).table)
    with pytest.raises(ValueError, match="Give it again"):
        bl.fit(TAXES, "Weibull", loaded.priors)


def test_binned_covariates_predict_after_loading(tmp_path):
    frame = pd.DataFrame({"bin": pd.cut(np.arange(59), 4)})
    fit = bl.fit(TAXES, "Weibull", formula="bin", covariates=frame, random_seed=1)
    fit.save(tmp_path / "fit.nc")
    assert (
        bl.load(tmp_path / "fit.nc")
        .survival(9, covariates=frame[::20])
        .equals(fit.survival(9, covariates=frame[::20]))
    )


def test_what_a_user_gave_comes_back_in_its_own_type(tmp_path):
    frame = pd.DataFrame(
        {
            "z": pd.Categorical(np.resize(["lo", "hi", "mid"], 59), ["lo", "mid", "hi"], ordered=True),
            "site": np.resize([10, 2, 7, 2], 59),
            "day": pd.date_range("2020-01-01", periods=59),
            "note": np.resize(np.array(["a", np.nan, 3], dtype=object), 59),
        }
    )
    data = TAXES[:]
    data.covariates = frame.assign(price=[Decimal("1.5")] * 59)
    options = {"target_accept": np.float32(0.9), "draws": np.int64(40), "compress": np.True_, "chains": 2}
    with pytest.warns(bl.TrustWarning):  # of so few draws
        fit = bl.fit(data, "Weibull", formula="I(z > 'lo')", group="site", random_seed=1, **options)
    fit.save(tmp_path / "fit.nc")
    loaded = bl.load(tmp_path / "fit.nc")
    assert result_of(loaded).settings == result_of(fit).settings
    assert loaded.idata["posterior"]["group"].values.tolist() == [2, 7, 10]
    pd.testing.assert_frame_equal(loaded.data.covariates, frame.assign(price=1.5))
    assert loaded.survival(9, covariates=frame[:3]).equals(fit.survival(9, covariates=frame[:3]))


@pytest.mark.parametrize(
    "data",
    [
        bl.Lifetimes([1, 2, 3, 4], [1, 1, 0, 1], cause=["wear", "shock", None, None])[1:],
        bl.Lifetimes([1, 2, 3, 4], cutoff=[5, np.inf, 3, 9]),
        bl.Lifetimes([1, 2, 3, 4], [0, 1, 1, 1], entry=[0, 1, 0, 0], subject=np.array([7, 7, 3, 5])),
        bl.Lifetimes([1, 2, 3, 4], subject=["b", "a", "b", "c"]),
    ],
    ids=["cause", "cutoff", "numbered subjects", "named subjects"],
)
def test_every_column_of_the_data_is_kept(data):
    arrays = {}
    record = json.loads(json.dumps(data_record(data, arrays)))
    restored = restore_data(record, xr.Dataset(arrays))
    assert restored == data and restored.causes == data.causes
    pd.testing.assert_frame_equal(restored.to_frame(), data.to_frame())


def test_a_private_file_stays_private(fit, path):
    path.chmod(0o600)
    before = path.stat().st_mode
    fit.save(path)
    assert path.stat().st_mode == before


def test_flags_keep_their_facts_and_remedies(path):
    fit = bl.load(path)
    flag = criteria.pareto_k("Weibull", np.int64(2), 0.7, "observation", grouped=True)
    odd = Flag("odd", "A fact that JSON cannot hold.", when=pd.Timestamp(2020, 1, 1))
    fit.flags |= {"pareto_k": flag, "odd": odd, "note": "Plain text."}
    fit.save(path)
    loaded = bl.load(path).flags
    assert loaded == fit.flags and loaded["note"].finding == "Plain text." and not loaded["odd"].facts
    assert (loaded["pareto_k"].facts, loaded["pareto_k"].remedy) == (flag.facts, flag.remedy)


@pytest.mark.parametrize(
    "remedy", [["Use {}.", {"name": "unknown", "words": []}], ["Use {}.", "that"], ["Use {:4}.", "this"]]
)
def test_a_flag_whose_record_cannot_be_used_keeps_its_message(remedy):
    records = {"code": {"finding": "Found.", "remedy": remedy, "facts": {"n": 1}}}
    flag = restore_flags({"flags": {"code": "Found. Use this."}, "flag_records": records})["code"]
    assert flag == "Found. Use this." and not flag.facts
