"""The processes among which `compare` shares a long list of families."""

import os
import signal
import subprocess
import sys
import time

import pytest

from bayeslife.studies.running.tasks import workers_for

# Neither script has a main guard.
SAME_RESULTS = """
import multiprocessing, warnings
import bayeslife as bl
from bayeslife.studies.comparison import compare as comparison
warnings.simplefilter("ignore", bl.TrustWarning)
print("started")
comparison.workers_for = lambda tasks, rows, cores: cores
here, shared = (
    bl.compare(bl.datasets.load("guinea_pigs"), ["Exponential", "Weibull"], cores=cores, random_seed=1)
    for cores in (1, 2)
)
print(here.table.equals(shared.table), here.table["converged"].all(), multiprocessing.active_children())
"""
INTERRUPTED = """
import multiprocessing, os, signal, time
from bayeslife.studies.running.checkpoints import Checkpoint
from bayeslife.studies.running.tasks import pool, run_tasks

signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job inherits "ignore"

def work():
    os.write(1, b"working\\n")
    time.sleep(600)

try:
    with pool(2) as executor:
        run_tasks("", work, dict.fromkeys("abcdefghijkl", ()), executor, Checkpoint(None, 0), False)
except KeyboardInterrupt:
    print("interrupted", multiprocessing.active_children())
"""


def start(code, folder):
    (script := folder / "script.py").write_text(code)
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, script], text=True, start_new_session=True, **pipes)


def test_only_long_lists_of_small_posteriors_get_workers():
    assert workers_for(50, 100, cores=3) == 3 and workers_for(13, 100, cores=8) == 2
    assert workers_for(7, 100, cores=2) == workers_for(50, 10**5, cores=2) == workers_for(50, 100, 1) == 1


@pytest.mark.slow
def test_workers_give_the_same_result_in_a_script_without_a_main_guard(tmp_path):
    assert start(SAME_RESULTS, tmp_path).communicate(timeout=300)[0] == "started\nTrue True []\n"


@pytest.mark.skipif(sys.platform == "win32", reason="it sends a signal to a process group")
def test_ctrl_c_ends_the_workers_without_a_traceback(tmp_path):
    process = start(INTERRUPTED, tmp_path)
    try:
        assert [process.stdout.readline() for _ in range(2)] == ["working\n"] * 2
        time.sleep(0.1)
        os.killpg(process.pid, signal.SIGINT)
        assert process.communicate(timeout=60) == ("interrupted []\n", "")
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
