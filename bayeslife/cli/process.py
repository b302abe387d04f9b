"""One run of the command: its streams, its signals, its errors and its exit status."""

import _thread
import io
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from importlib import import_module

from .._errors import NoMaximumError, TrustWarning
from .._spelling import in_python, spelled_by
from .arguments import parser
from .messages import Console, in_shell, spelled
from .options import UsageError

FAILED, MISUSED, INTERRUPTED, PIPE_CLOSED = 1, 2, 130, 141


@contextmanager
def _interruptible() -> Iterator[None]:
    """Make Ctrl-C arrive as KeyboardInterrupt, even if compiled code swallows it or makes it an error."""
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is not signal.default_int_handler
    ):
        yield
        return
    pressed, usual_hook = threading.Event(), sys.unraisablehook

    def handler(*_: object) -> None:
        pressed.set()
        raise KeyboardInterrupt

    def hook(lost: "sys.UnraisableHookArgs") -> None:
        if issubclass(lost.exc_type, KeyboardInterrupt):
            threading.Timer(0.05, _thread.interrupt_main).start()
        elif not pressed.is_set():
            usual_hook(lost)

    signal.signal(signal.SIGINT, handler)
    sys.unraisablehook = hook
    try:
        yield
    finally:
        signal.signal(signal.SIGINT, signal.default_int_handler)
        if pressed.is_set():  # the hook stays: objects that were left half built complain when collected
            raise KeyboardInterrupt
        sys.unraisablehook = usual_hook


def _describe(error: Exception) -> str:
    if isinstance(error, OSError) and error.strerror:
        return f"{error.filename}: {error.strerror}." if error.filename else f"{error.strerror}."
    if isinstance(error, MemoryError):
        return "There is not enough memory. Try fewer draws, replications or workers."
    if isinstance(error, ValueError | TypeError | OSError | ImportError | NoMaximumError):
        return spelled(error)
    return f"Unexpected {type(error).__name__}: {error} (--debug shows where it arose)."


def _run(argv: list[str]) -> int:
    try:
        args = parser().parse_args(argv)
    except SystemExit:  # after --help or --version
        return 0
    if args.command is None:
        parser().print_help()
        return 0
    args.argv, console = argv, Console(args.quiet)
    try:
        with _interruptible(), spelled_by(in_shell), warnings.catch_warnings():
            warnings.simplefilter("always", TrustWarning)
            warnings.showwarning = lambda message, *_, **__: console.doubt(message)
            with redirect_stdout(sys.stderr):  # whatever a library prints stays out of the JSON
                output = getattr(import_module(f"{__package__}.{args.module}"), args.command)(args, console)
            try:
                output.write(args.format, console)
            finally:  # also if nobody is reading any more
                with redirect_stdout(sys.stderr), spelled_by(in_python):  # files that we write quote Python
                    output.finish()
            console.list_doubts()
    except (BrokenPipeError, UsageError):
        raise
    except Exception as error:
        if args.debug:
            raise
        console.list_doubts()
        console.say(f"bayeslife: error: {_describe(error)}")
        return FAILED
    return 0


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command line.

    Parameters
    ----------
    argv : list of str, optional
        The arguments after the program's name; by default those of the process.

    Returns
    -------
    int
        The exit status: 0 for success (with or without warnings), 1 if the work could not be done, 2 for
        wrong arguments, 130 after Ctrl-C and 141 if the reader of the output has gone.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="backslashreplace")
    try:
        try:
            status = _run(list(sys.argv[1:] if argv is None else argv))
        except UsageError as error:
            Console().say(f"bayeslife: error: {error}")
            status = MISUSED
        sys.stdout.flush()
    except KeyboardInterrupt:
        return INTERRUPTED
    except BrokenPipeError:
        with open(os.devnull, "wb") as nowhere:  # or Python's last flush would complain
            for stream in (sys.stdout, sys.stderr):
                with suppress(OSError):
                    os.dup2(nowhere.fileno(), stream.fileno())
        return PIPE_CLOSED
    return status
