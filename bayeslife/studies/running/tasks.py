"""Independent tasks, run here or on an executor, with progress and a checkpoint."""

from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, CancelledError, Executor, Future
from contextlib import contextmanager
from queue import Empty, SimpleQueue

from ..._progress import Progress
from .checkpoints import Checkpoint, Tasks

_DASK_LOSSES = {"FutureCancelledError", "KilledWorker", "CommClosedError", "ClosedClientError"}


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
