import shlex
from pathlib import Path

import pytest

ML = ("--family", "Exponential", "--method", "ml", "--json")


@pytest.mark.parametrize(
    ("text", "advice", "failures"),
    [
        ("time,below_limit\n3,1\n5,0\n6,0\n", "--left-censored below_limit", 3),
        ("time,status\n3,Surge\n5,Wear\n7,Suspended\n", "--cause status", 2),
        ("time,mode\n3,Surge\n5,Worn out\n7,Lost\n8,Censored\n", "--failed 'Surge,Worn out'", 2),
        ("time,status,cutoff\n5,1,7\n7,0,7\n", "--no-cutoff", 1),
    ],
)
def test_the_readers_advice_works_as_flags(run, text, advice, failures):
    Path("rig.csv").write_text(text)
    assert advice in run("fit", "rig.csv", *ML).err
    assert run("fit", "rig.csv", *ML, *shlex.split(advice)).json["data"]["failures"] == failures


@pytest.mark.parametrize("options", [("--unit", "years"), ("--resolution", "1")])
def test_a_bundled_set_keeps_its_censoring_and_covariates(run, options):
    record = run("fit", "lung", *ML, "--formula", "female", *options).json
    assert (record["data"]["n"], record["data"]["failures"]) == (228, 165)
