"""Tasks on executors that fail, and checkpoints that are damaged or another study's."""

import json
import threading
import time
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from distributed import Client, LocalCluster

import bayeslife as bl
from bayeslife.model.design import make_design
from bayeslife.studies.running.checkpoints import Checkpoint, fingerprint, stated_priors
from bayeslife.studies.running.tasks import run_tasks
from bayeslife.studies.simulation import calibrate

TASKS = {"first": (1.0,), "second": (2.0,), "third": (3.0,)}
TIMES = [1.0, 2.0, 3.0, 4.0]


def square(x):
    return {"square": np.array([x * x])}


def run(folder, function=square, executor=None):
    done = run_tasks("Squaring", function, TASKS, executor, Checkpoint(folder, 1, "squares"), False)
    return [result["square"].item() for result in done.values()]


def kept(folder):
    return set(Checkpoint(folder, 1, "squares").finished(TASKS))


@pytest.mark.parametrize("closed", ["cluster", "client"])
def test_a_dask_cluster_that_closes_loses_nothing(closed, tmp_path):
    def slow_after_the_first(x):
        time.sleep(0 if x == 1 else 1.5)
        return {"square": np.array([x * x])}

    def close_after_the_first():
        deadline = time.monotonic() + 60
        while len(list(tmp_path.glob("*.json"))) < 2 and time.monotonic() < deadline:
            time.sleep(0.01)
        (cluster if closed == "cluster" else client).close()

    local = {"processes": False, "protocol": "tcp://", "host": "127.0.0.1", "dashboard_address": None}
    scheduler = {"dashboard": False, "dashboard_address": "127.0.0.1:0"}
    with (
        LocalCluster(n_workers=1, threads_per_worker=3, scheduler_kwargs=scheduler, **local) as cluster,
        Client(cluster, timeout=3) as client,
    ):
        closer = threading.Thread(target=close_after_the_first)
        closer.start()
        with pytest.raises(RuntimeError, match=r"executor was closed.* of 3 tasks.*repeat the call"):
            run(tmp_path, slow_after_the_first, client)
        closer.join()
    assert "first" in kept(tmp_path) and run(tmp_path) == [1, 4, 9]


def test_a_pool_that_is_shut_down():
    pool = ThreadPoolExecutor(1)
    pool.shutdown()
    with pytest.raises(RuntimeError, match=r"0 of 3 tasks.*checkpoint="):
        run(None, executor=pool)


def test_results_that_arrive_behind_an_error_are_kept(tmp_path):
    class FailsFirst:
        def submit(self, function, x):
            future = Future()
            future.set_exception(ZeroDivisionError()) if x == 1 else future.set_result(function(x))
            return future

    with pytest.raises(ZeroDivisionError):
        run(tmp_path, executor=FailsFirst())
    assert kept(tmp_path) == {"second", "third"}


def test_a_result_damaged_in_any_byte_is_worked_out_again(tmp_path):
    run(tmp_path)
    path = next(path for path in tmp_path.iterdir() if path.name != "study.json")
    whole = path.read_bytes()
    for i in range(len(whole)):
        path.write_bytes(whole[:i] + bytes([whole[i] ^ 1]) + whole[i + 1 :])
        assert len(kept(tmp_path)) == 2
    assert run(tmp_path) == [1, 4, 9]


@pytest.mark.parametrize(
    ("header", "message"),
    [("", "damaged"), ("[]", "damaged"), ("[" * 10**5, "damaged"), (json.dumps({"format": 3}), "Upgrade")],
    ids=["empty", "list", "deep", "newer"],
)
def test_a_header_that_cannot_be_read(tmp_path, header, message):
    (tmp_path / "study.json").write_text(header)
    with pytest.raises(bl.StorageError, match=message):
        run(tmp_path)


def test_covariates_that_standardise_alike_are_other_studies():
    data, x = bl.Lifetimes(TIMES), np.array([0, 1, 0, 1])
    designs = [
        make_design(data, "x", {"x": x}),
        make_design(data, "x", {"x": x + 1}),
        make_design(data, "x", {"x": 2 * x}),
        make_design(data, "2:x", {"x": x}),
        make_design(data, {"hazard": "x"}, {"x": x}),
        make_design(data, "x", {"x": x}, group=["a", "a", "b", "b"]),
        make_design(data, "x", {"x": x}, group=["a", "a", "c", "c"]),
    ]
    assert len(set(map(fingerprint, designs))) == len(designs)
    same = make_design(data, " x ", pd.DataFrame({"unused": 1, "x": x.astype(np.float32)}, index=TIMES))
    assert fingerprint(same) == fingerprint(designs[0])


def test_two_simulators_of_one_name_are_other_studies(tmp_path, monkeypatch):
    def stop(*task):
        raise KeyboardInterrupt

    def start(factor):
        def simulator(law, size, rng):
            return factor * law.rvs(size, rng)

        bl.calibrate("Weibull", simulator=simulator, random_seed=1, checkpoint=tmp_path)

    monkeypatch.setattr(calibrate, "_task", stop)
    for _ in range(2):
        with pytest.raises(KeyboardInterrupt):
            start(1)
    with pytest.raises(ValueError, match="another study"):
        start(2)


def test_every_column_of_the_data_tells_studies_apart():
    extras = [{}, {"cutoff": 9}, {"cutoff": 8}, {"cause": list("abab")}, {"cause": list("aabb")}]
    extras += [{"subject": [1, 1, 2, 2]}, {"subject": [1, 2, 1, 2]}, {"entry": 0.5}, {"count": 2}]
    assert len({fingerprint(bl.Lifetimes(TIMES, **extra)) for extra in extras}) == len(extras)


def test_a_default_prior_is_part_of_a_study_only_if_the_user_passed_it():
    default = bl.Prior("HalfNormal", {"sigma": 1.0}, is_default=True)
    resolved = {"alpha": default, "beta": bl.Prior("HalfNormal", {"sigma": 2.0})}
    assert list(stated_priors(resolved, {"beta": bl.between(1, 2)})) == ["beta"]
    assert list(stated_priors(resolved, {"alpha": default})) == ["alpha", "beta"]
