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
}


@pytest.mark.parametrize("name", SUMS)
def test_size_and_sum(name):
    data = bl.datasets.load(name)
    assert (len(data), data.name, data.is_complete) == (SUMS[name][0], name, True)
    np.testing.assert_allclose(np.asarray(data).sum(axis=0), SUMS[name][1], rtol=1e-12)
    with resources.files("bayeslife.data").joinpath("bundled", f"{name}.csv").open("rb") as file:
        assert bl.read(file) == data


def test_every_set_is_listed_with_a_source():
    table = bl.datasets.table()
    assert table["name"].tolist() == bl.datasets.names() == list(SUMS)
    assert table["source"].str.contains(r"\(\d{4}\)").all()


def test_a_near_miss_is_suggested():
    with pytest.raises(ValueError, match="Did you mean 'leukaemia'"):
        bl.datasets.load("leukemia")
