import json
import os
import signal
import subprocess
import sys

import pytest

COMMAND = [sys.executable, "-m", "bayeslife"]
PIPES = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
HEAVY = {"pymc", "pytensor", "nutpie", "arviz", "arviz_stats", "matplotlib"}


def imported(*argv, **options):
    done = subprocess.run(
        [sys.executable, "-X", "importtime", *COMMAND[1:], *argv], text=True, check=True, **PIPES, **options
    )
    return done.stdout, {line.split("|")[-1].strip().split(".")[0] for line in done.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    out, modules = imported("fit", "--help")
    assert "--prior" in out
    assert "argparse" in modules
    assert not modules & {"numpy", "scipy", "pandas", *HEAVY}


def test_an_estimate_from_standard_input_needs_no_pymc():
    out, modules = imported("fit", "-", "-f", "exponential", "--method", "ml", "--json", input="1\n3\n")
    assert json.loads(out)["params"] == pytest.approx({"lam": 0.5})
    assert not modules & HEAVY


def test_an_ascii_terminal(tmp_path):
    (tmp_path / "f.csv").write_text("Dur\u00e9e (\u00b5s)\n1\n2\n4\n", encoding="utf-8")
    ascii_only = os.environ | {"PYTHONIOENCODING": "ascii"}
    done = subprocess.run([*COMMAND, "fit", tmp_path / "f.csv", "--method", "ml"], env=ascii_only, **PIPES)
    assert done.returncode == 0
    assert rb"\xb5s" in done.stdout


def test_a_closed_pipe_is_quiet_and_the_report_is_still_written(tmp_path):
    argv = ["fit", "leukaemia", "--method", "ml", "-q", "--report", tmp_path / "r.html"]
    with subprocess.Popen([*COMMAND, *argv], **PIPES) as process:
        process.stdout.close()
        assert (process.stderr.read(), process.wait()) == (b"", 141)
    assert (tmp_path / "r.html").exists()


@pytest.mark.skipif(os.name != "posix", reason="needs process groups")
@pytest.mark.parametrize("workers", ["1", pytest.param("2", marks=pytest.mark.slow)])
def test_ctrl_c_is_quiet(workers):
    argv = ["simulate", "Weibull(2,1)", "--replications", "20000", "--search", "--workers", workers]

    def as_in_a_terminal():
        signal.signal(signal.SIGINT, signal.SIG_DFL)

    with subprocess.Popen(
        [*COMMAND, *argv], start_new_session=True, preexec_fn=as_in_a_terminal, **PIPES
    ) as process:
        assert process.stderr.readline().startswith(b"Simulating")
        os.killpg(process.pid, signal.SIGINT)
        try:
            assert process.communicate(timeout=120) == (b"", b"")
        finally:
            process.kill()
        assert process.returncode == 130
