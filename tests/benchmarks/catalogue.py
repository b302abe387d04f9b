"""The Bayesian comparison of the whole catalogue, which needs the machine to itself."""

import os
import time

import bayeslife as bl

from .timing import report

TARGET = 120  # seconds on 2 cores


def catalogue():
    data = bl.datasets.load("carbon_fibres")
    start, before = time.perf_counter(), os.times()
    table = bl.compare(data, "all", random_seed=1, progressbar=False).table
    seconds = time.perf_counter() - start
    processor = sum(os.times()[:4]) - sum(before[:4])  # with that of the workers, which have ended
    work = f"The posteriors of {len(table)} families ({table['converged'].sum()} converged), {len(data)} rows"
    ours = f"{seconds:.0f} s, and {processor:.0f} s of processor time"
    report(work, ours, f"{TARGET} s", seconds / TARGET, "1 or less on 2 cores")
