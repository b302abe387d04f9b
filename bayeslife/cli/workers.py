"""The processes behind ``--workers``."""

import multiprocessing
import signal
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ProcessPoolExecutor
from concurrent.futures.process import BrokenProcessPool
from contextlib import contextmanager
from functools import partial

from .._spelling import spelled_by
from .messages import in_shell


def _run_spelled[T](task: Callable[[], T]) -> T:
    """Run a task in a worker, whose errors the user of the command line will read."""
    with spelled_by(in_shell):
        return task()


class _Pool(ProcessPoolExecutor):
    """Workers that ignore Ctrl-C from the start, so that only their parent handles it."""

    def submit[**P, T](self, function: Callable[P, T], /, *args: P.args, **kwargs: P.kwargs) -> Future[T]:
        task = partial(function, *args, **kwargs)
        if threading.current_thread() is not threading.main_thread():
            return super().submit(_run_spelled, task)
        usual = signal.signal(signal.SIGINT, signal.SIG_IGN)  # a worker starts here, and inherits this
        try:
            return super().submit(_run_spelled, task)
        finally:
            signal.signal(signal.SIGINT, usual)


@contextmanager
def pool(workers: int | None) -> Iterator[ProcessPoolExecutor | None]:
    """Yield an executor, or None for one worker. An error or an interrupt ends its processes at once."""
    if workers is None or workers == 1:
        yield None
        return
    others, context = set(multiprocessing.active_children()), multiprocessing.get_context("spawn")
    with _Pool(workers, context, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as executor:
        try:
            yield executor
        except BrokenProcessPool:
            raise OSError("A worker process died, perhaps for want of memory. Try fewer --workers.") from None
        except BaseException:
            for process in set(multiprocessing.active_children()) - others:
                process.kill()
            raise
