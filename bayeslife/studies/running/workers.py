"""Processes of our own for a long list of posteriors, so that it uses every core unasked.

Half of a fit's time is spent in Python, which threads cannot share. loky starts its workers without running
the user's script again, so a main guard is not needed, and notebooks work.
"""

import multiprocessing
import signal
from collections.abc import Callable, Iterator
from concurrent.futures import BrokenExecutor, Executor, Future
from contextlib import contextmanager

from ..._spelling import Option

_TASKS_PER_WORKER = 6  # fewer do not repay the seconds that a worker takes to start
_MOST_WORKERS = 8
_MOST_ROWS = 2000  # more make each posterior so large that several at once strain the memory
_IDLE = 60  # seconds after which a worker ends, should its parent have been killed
_ENVIRONMENT = {"LOKY_MAX_MEMORY_LEAK_SIZE": "4e9"}  # a long chain is no leak, and needs no new worker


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
