"""Groups as they are named on the command line."""

import pandas as pd
import pytest

from bayeslife.cli.options import UsageError
from bayeslife.cli.questions import _typed


def test_a_whole_number_finds_a_label_that_is_stored_as_a_float():
    labels = pd.Series([1.0, 3.0, "new"], dtype=object)
    assert _typed("--predict", "site", ["3", "1.0", "new"], labels).tolist() == [3.0, 1.0, "new"]
    with pytest.raises(UsageError, match="must be one of"):
        _typed("--predict", "site", ["2"], labels)


def test_advice_to_move_a_group_is_a_flag(run):
    done = run("fit", "arms.csv", "--method", "ml", "-f", "piecewise(5)", "--group", "arm")
    assert "or --group 'hazard ~ ...'" in done.err


def test_many_groups_are_summed_up_and_the_ratios_are_printed_once(run):
    table = pd.read_csv("arms.csv")
    table.assign(site=table.index % 12).to_csv("sites.csv", index=False)
    done = run("fit", "sites.csv", "--formula", "arm", "--group", "site", "--draws", 100, "--seed", 1)
    assert "The medians of the 12 values of group_effect" in done.out
    assert done.out.count("time ratio") == 1
