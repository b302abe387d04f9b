import shlex
from pathlib import Path

import pytest

import bayeslife as bl
from bayeslife.cli.arguments import parser
from bayeslife.cli.files import reading_code

ML = ("--family", "Exponential", "--method", "ml", "--json")


@pytest.mark.parametrize(
    ("text", "advice", "failures"),
    [
        ("time,below_limit\n3,1\n5,0\n6,0\n", "--left-censored below_limit", 3),
        ("time,status\n3,Surge\n5,Wear\n7,Suspended\n", "--cause status", 2),
        ("time,mode\n3,Surge\n5,Worn out\n7,Lost\n8,Censored\n", "--failed 'Surge,Worn out'", 2),
        ("time,status,cutoff\n5,1,7\n7,0,7\n", "--no-cutoff", 1),
        ("Hours,Failed,Survivors\n168,1,76\n500,2,74\n1000,5,69\n", "--layout readouts", 8),
        ("Failures,Suspensions\n31,90\n54,\n", "--layout side_by_side", 2),
        ("id,time,event\nA,3,1\nA,5,1\nA,9,0\nB,7,0\n", "--no-subject", 2),
    ],
)
def test_the_readers_advice_works_as_flags(run, text, advice, failures):
    Path("rig.csv").write_text(text)
    assert advice in run("fit", "rig.csv", *ML).err
    assert run("fit", "rig.csv", *ML, *shlex.split(advice)).json["data"]["failures"] == failures


@pytest.mark.parametrize(
    ("text", "flags", "code"),
    [
        ("time,status\n3,x\n5,x\n7,\n", "--survived ''", "survived=['']"),
        (
            "start,end\n2024-1-1,2024-1-4\n2024-1-1,2024-1-6\n2024-1-3,\n",
            "--as-of 2024-01-10",
            "as_of=",
        ),
        ("Failures,Suspensions\n3,7\n5,\n", "--layout side_by_side", "layout="),
    ],
)
def test_options_reach_the_reader_and_the_reports_script(run, text, flags, code):
    Path("rig.csv").write_text(text)
    assert run("fit", "rig.csv", *ML, *shlex.split(flags)).json["data"]["failures"] == 2
    call = reading_code(parser().parse_args(["fit", "rig.csv", *shlex.split(flags)]))
    assert code in call and eval(call) == bl.Lifetimes([3, 5, 7], [1, 1, 0])


@pytest.mark.parametrize("options", [("--unit", "years"), ("--resolution", "1")])
def test_a_bundled_set_keeps_its_censoring_and_covariates(run, options):
    record = run("fit", "lung", *ML, "--formula", "female", *options).json
    assert (record["data"]["n"], record["data"]["failures"]) == (228, 165)
