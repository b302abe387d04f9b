"""Practitioners' data sets as they stand in their files: `from tests.practice import frame`."""

from pathlib import Path

import pandas as pd

import bayeslife as bl

FOLDERS = (Path(__file__).parent / "reference" / "practice", Path(bl.__file__).parent / "data" / "bundled")


def path(name):
    for folder in FOLDERS:
        if (folder / f"{name}.csv").is_file():
            return folder / f"{name}.csv"
    raise FileNotFoundError(name)


def frame(name):
    return pd.read_csv(path(name), float_precision="round_trip")
