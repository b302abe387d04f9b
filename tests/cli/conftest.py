import json
from typing import NamedTuple

import numpy as np
import pandas as pd
import pytest

from bayeslife.cli import main


class Run(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out, parse_constant=lambda name: pytest.fail(f"{name} is not JSON"))


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """Run the command in an empty folder that holds seven.csv and arms.csv."""
    monkeypatch.chdir(tmp_path)
    (tmp_path / "seven.csv").write_text("hours,failed\n1.2,1\n1.9,1\n2.6,1\n3.1,1\n4.4,1\n5,0\n5,0\n")
    rng = np.random.default_rng(1)
    times = rng.weibull(2, 40) * np.repeat([30, 10], 20)
    pd.DataFrame({"time": times, "arm": np.repeat(["=1+1", "@b"], 20)}).to_csv("arms.csv", index=False)

    def call(*argv):
        return Run(main([str(part) for part in argv]), *capsys.readouterr())

    return call
