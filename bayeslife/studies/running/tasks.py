"""Independent tasks with progress and a checkpoint, run here, on a user's executor or in our own workers.

Half of a fit's time is spent in Python, which threads cannot share. loky starts its workers without running
the user's script again, so a main guard is not needed, and notebooks work.
"""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from queue import Empty, SimpleQueue

from ..._progress import Progress
from ..._spelling import Option
from .checkpoints import Checkpoint, Tasks

_DASK_LOSSES = {"FutureCancelledError", "KilledWorker", "CommClosedError", "ClosedClientError"}
_TASKS_PER_WORKER = 6  # fewer do not repay the seconds that a worker takes to start
_MOST_WORKERS = 8
_MOST_ROWS = 2000  # more make each posterior so large that several at once strain the memory
_IDLE = 60  # seconds after which a worker ends, should its parent have been killed
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}  # a long chain is no leak, and needs no new worker


class _ExecutorStoppedError(Exception):
    """The executor, and not a task, has failed."""


def run_tasks[R](
    title: str,
    function: Callable[..., R],
    tasks: Tasks,
    executor: Executor | None,
    checkpoint: Checkpoint,
    progressbar: bool | None,
) -> dict[str, R]:
    """Return ``function(*arguments)`` for each task, in the tasks' order. Each must carry its own seed."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as a ProcessPoolExecutor; got "
            f"{executor!r}."
        )
    results = checkpoint.finished(tasks)
    waiting = {key: arguments for key, arguments in tasks.items() if key not in results}
    with Progress(title, progressbar) as progress:

        def keep(key: str, result: R) -> None:
            checkpoint.put(key, result)
            results[key] = result

        if executor is None:
            for key, arguments in waiting.items():
                progress.update(len(results), len(tasks), key)
                keep(key, function(*arguments))
        else:
            try:
                _run_on(executor, function, waiting, keep, lambda: progress.update(len(results), len(tasks)))
            except _ExecutorStoppedError as error:
                raise RuntimeError(_stopped(error, len(results), len(tasks), checkpoint)) from error.__cause__
        progress.update(len(results), len(tasks))
    return {key: results[key] for key in tasks}


def _run_on[R](
    executor: Executor,
    function: Callable[..., R],
    tasks: Tasks,
    keep: Callable[[str, R], None],
    show_progress: Callable[[], None],
) -> None:
    """Run tasks side by side. However that ends, every result that has arrived is kept."""
    pool = executor.get_executor() if hasattr(executor, "get_executor") else executor  # a Dask client
    pending: dict[Future[R], str] = {}
    # Ctrl-C inside as_completed can leave the futures locked, and the executor then never shuts down.
    done: SimpleQueue[Future[R]] = SimpleQueue()
    try:
        for key, arguments in tasks.items():
            with _blaming_executor(RuntimeError):  # which is what a pool raises once it is shut down
                future = pool.submit(function, *arguments)
            pending[future] = key
            future.add_done_callback(done.put)
        while pending:
            show_progress()
            future = _next_done(done, pool)
            key = pending.pop(future)
            with _blaming_executor():
                result = future.result()
            keep(key, result)
    finally:
        for future in pending:
            future.cancel()
        while not done.empty():
            future = done.get()
            if not future.cancelled() and future.exception() is None:
                keep(pending[future], future.result())


def _next_done[R](done: SimpleQueue[Future[R]], pool: Executor) -> Future[R]:
    """Wait for a future. Those of a Dask client that has closed may never end."""
    while True:
        try:
            return done.get(timeout=0.5)
        except Empty:
            if getattr(getattr(pool, "_client", None), "status", None) == "closed":
                raise _ExecutorStoppedError("its client is closed") from None


@contextmanager
def _blaming_executor(*also: type[Exception]) -> Iterator[None]:
    """Tell the errors of an executor from those of a task."""
    try:
        yield
    except BrokenExecutor:  # says by itself that a worker died
        raise
    except Exception as error:
        if isinstance(error, (CancelledError, *also)) or type(error).__name__ in _DASK_LOSSES:
            raise _ExecutorStoppedError(type(error).__name__) from error
        raise


def _stopped(error: Exception, done: int, total: int, checkpoint: Checkpoint) -> str:
    advice = (
        "Start a new one and run again, with checkpoint='folder' to keep what has finished."
        if checkpoint.folder is None
        else f"They are kept in {checkpoint.folder}: repeat the call with a new executor to resume."
    )
    return (
        f"The executor was closed, or lost its workers ({error}), when {done} of {total} tasks had "
        f"finished. {advice}"
    )


class _Uncancellable(Executor):
    """loky's pool, whose shutdown drops the waiting tasks itself, and fails if one has been cancelled."""

    def __init__(self, executor: Executor) -> None:
        self._executor = executor

    def submit[R](self, function: Callable[..., R], /, *args: object, **kwargs: object) -> Future[R]:
        future = self._executor.submit(function, *args, **kwargs)
        future.cancel = lambda: False  # type: ignore[method-assign]
        return future


def workers_for(tasks: int, rows: int, cores: int | None) -> int:
    """Return how many workers are worth starting; under 2, none is."""
    if tasks < 2 * _TASKS_PER_WORKER or rows > _MOST_ROWS or multiprocessing.parent_process():
        return 1
    import loky

    return min(cores or min(loky.cpu_count(), _MOST_WORKERS), tasks // _TASKS_PER_WORKER)


@contextmanager
def pool(workers: int) -> Iterator[Executor | None]:
    """Yield an executor, or None for one worker. Its processes end with the block, also after Ctrl-C."""
    if workers < 2:
        yield None
        return
    import loky

    ignore_interrupts = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    executor = loky.ProcessPoolExecutor(workers, timeout=_IDLE, env=_ENVIRONMENT, **ignore_interrupts)
    try:
        yield _Uncancellable(executor)
    except BrokenExecutor as error:
        advice = f"Try {Option('cores', 1)}."
        raise RuntimeError(f"A worker process died, perhaps for want of memory. {advice}") from error
    finally:
        executor.shutdown(kill_workers=True)
