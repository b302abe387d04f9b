"""How far long work has come: a bar in a terminal or a notebook, and a line now and then in a log."""

import html
import math
import sys
import time
from collections.abc import Callable
from contextlib import ExitStack

PATIENCE = 3.0  # seconds before progress is shown, unless it was asked for
_FEW = 12  # up to this many tasks, each one is shown


type _Display = Callable[[int, int, str], None]
"""Shows the steps that are done, their total, and the same in words."""


def _log(title: str, _: ExitStack) -> _Display:
    return lambda done, total, state: print(f"{title}: {state}", file=sys.stderr, flush=True)


def _terminal(title: str, cleanup: ExitStack) -> _Display:
    from rich import console, progress

    bar = progress.Progress(
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(bar_width=30),
        progress.TextColumn("{task.fields[state]}", markup=False),
        console=console.Console(stderr=True),
        auto_refresh=False,
        redirect_stdout=False,
    )
    task = bar.add_task(title, state="")
    cleanup.enter_context(bar)
    return lambda done, total, state: bar.update(task, completed=done, total=total, state=state, refresh=True)


def _notebook(title: str, _: ExitStack) -> _Display:
    """Use the browser's own bar. That of rich would need ipywidgets."""
    output = sys.modules["IPython.display"].DisplayHandle()
    send = output.display

    def show(done: int, total: int, state: str) -> None:
        nonlocal send
        page = f'{html.escape(title)} <progress value="{done}" max="{total}"></progress> {html.escape(state)}'
        send({"text/html": page, "text/plain": f"{title}: {state}"}, raw=True)
        send = output.update

    return show


def _medium() -> tuple[Callable[[str, ExitStack], _Display], float]:
    """Return what opens a display here, and the least number of seconds between two updates."""
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _notebook, 0.2
    return (_terminal, 0.1) if sys.stderr is not None and sys.stderr.isatty() else (_log, 10.0)


def shows_a_bar(show: bool | None) -> bool:
    """Tell whether another library's bar is wanted, for work that always takes more than a few seconds."""
    return _medium()[0] is not _log if show is None else show


class Progress(ExitStack):
    """A context in which work reports how far it has come; with ``show=None``, only after a few seconds."""

    def __init__(self, title: str, show: bool | None) -> None:
        super().__init__()
        self.title, self.show = title, show
        self._began, self._shown = time.monotonic(), -math.inf
        self._display: _Display | None = None

    def update(self, done: int, total: int, note: str = "") -> None:
        """Report that ``done`` steps of ``total`` have finished, and what is being done now."""
        seconds = time.monotonic() - self._began
        if not (self.show or (self.show is None and seconds >= PATIENCE)):
            return
        if self._display is None:
            open_display, self._interval = _medium()
            self._display = open_display(self.title, self)
        if done == total or total <= _FEW or seconds - self._shown >= self._interval:
            self._shown = seconds
            state = f"{done}/{total} done, {seconds:.0f} s"
            self._display(done, total, f"{state}; now {note}" if note else state)
