"""Clocks, new processes and the lines of the report."""

import os
import resource
import subprocess
import sys
import time


def _processor_time():
    children = resource.getrusage(resource.RUSAGE_CHILDREN)
    return time.process_time() + children.ru_utime + children.ru_stime


# Under the load of other programs, BENCH_CLOCK=cpu compares processor time instead.
CLOCK = _processor_time if os.environ.get("BENCH_CLOCK") == "cpu" else time.perf_counter


def timed(function, *args, **kwargs):
    start = CLOCK()
    result = function(*args, **kwargs)
    return CLOCK() - start, result


def report(work, ours, theirs, ratio, target):
    print(f"{work}\n    ours {ours}; against {theirs}\n    ratio {ratio:.3g} (target: {target})", flush=True)


def child(code, **environment):
    """Run code in a new process; return its time and what it printed."""
    start = CLOCK()
    done = subprocess.run(
        [sys.executable, "-c", code],
        stdout=subprocess.PIPE,
        text=True,
        check=True,
        env=os.environ | environment,
    )
    return CLOCK() - start, done.stdout.strip()


def peak_gigabytes():
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**30 if sys.platform == "darwin" else 2**20)
