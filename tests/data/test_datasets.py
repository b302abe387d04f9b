from importlib import resources

import numpy as np
import pytest

import bayeslife as bl

SUMS = {
    "carbon_fibres": (100, 262.14),
    "fatigue_life": (101, 13507),
    "glass_fibres": (63, 94.93),
    "guinea_pigs": (72, 127.31),
    "guinea_pigs_as_printed": (72, 133.24),
    "leukaemia": (33, 1349),
    "taxes_revenue": (59, 795.8),
    "uefa": (37, [1513, 1216]),
    "uefa_as_printed": (37, [1477, 1121.52]),
    "ball_bearings": (23, 1661.08),
}
# units, failures and covariates
CENSORED = {
    "bearing_cage": (1703, 6, []),
    "shock_absorbers": (38, 11, []),
    "motors": (40, 17, ["celsius"]),
    "gbsg": (686, 299, ["hormon", "nodes"]),
    "colon_recurrence": (619, 296, ["trt"]),
    "colon_death": (619, 291, ["trt"]),
    "lung": (228, 165, ["female", "age"]),
    "kidney": (76, 58, ["id", "age", "female"]),
    "heart": (103, 75, ["transplant", "age", "surgery"]),
}


@pytest.mark.parametrize("name", SUMS)
def test_size_and_sum(name):
    data = bl.datasets.load(name)
    assert (len(data), data.name, data.is_complete) == (SUMS[name][0], name, True)
    np.testing.assert_allclose(np.asarray(data).sum(axis=0), SUMS[name][1], rtol=1e-12)
    with resources.files("bayeslife.data").joinpath("bundled", f"{name}.csv").open("rb") as file:
        assert bl.read(file) == data


@pytest.mark.parametrize("name", CENSORED)
def test_units_failures_and_covariates(name):
    data = bl.datasets.load(name)
    covariates = [] if data.covariates is None else list(data.covariates)
    assert (data.n_observations, data.n_failures, covariates) == CENSORED[name]


def test_every_set_is_listed_with_a_source():
    table = bl.datasets.table()
    assert table["name"].tolist() == bl.datasets.names() == [*SUMS, *CENSORED]
    assert table["source"].str.contains(r"\d{4}\)").all()


def test_a_near_miss_is_suggested():
    with pytest.raises(ValueError, match="Did you mean 'leukaemia'"):
        bl.datasets.load("leukemia")
