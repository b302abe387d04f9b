"""How far long work has come: a bar in a terminal or a notebook, and a line now and then in a log."""

import html
import math
import sys
import time
from typing import Protocol, Self

PATIENCE = 3.0  # seconds before progress is shown, unless it was asked for
_FEW = 12  # up to this many tasks, each one is shown


class _Display(Protocol):
    interval: float  # the least time between two updates

    def show(self, done: int, total: int, seconds: float, note: str) -> None: ...

    def close(self) -> None: ...


def _state(done: int, total: int, seconds: float, note: str) -> str:
    return f"{done}/{total} done, {seconds:.0f} s" + (f"; now {note}" if note else "")


class _Log:
    interval = 10.0

    def __init__(self, title: str) -> None:
        self.title = title

    def show(self, done: int, total: int, seconds: float, note: str) -> None:
        print(f"{self.title}: {_state(done, total, seconds, note)}", file=sys.stderr, flush=True)

    def close(self) -> None:
        pass


class _Terminal:
    interval = 0.1

    def __init__(self, title: str) -> None:
        from rich import console, progress

        self.bar = progress.Progress(
            progress.TextColumn("{task.description}", markup=False),
            progress.BarColumn(bar_width=30),
            progress.TextColumn("{task.fields[state]}", markup=False),
            console=console.Console(stderr=True),
            auto_refresh=False,
            redirect_stdout=False,
        )
        self.task = self.bar.add_task(title, state="")
        self.bar.start()

    def show(self, done: int, total: int, seconds: float, note: str) -> None:
        state = _state(done, total, seconds, note)
        self.bar.update(self.task, completed=done, total=total, state=state, refresh=True)

    def close(self) -> None:
        self.bar.stop()


class _Notebook:
    """The browser's own bar. That of rich would need ipywidgets."""

    interval = 0.2

    def __init__(self, title: str) -> None:
        self.title = title
        self.output = sys.modules["IPython.display"].DisplayHandle()
        self.send = self.output.display

    def show(self, done: int, total: int, seconds: float, note: str) -> None:
        state, bar = _state(done, total, seconds, note), f'<progress value="{done}" max="{total}"></progress>'
        page = f"{html.escape(self.title)} {bar} {html.escape(state)}"
        self.send({"text/html": page, "text/plain": f"{self.title}: {state}"}, raw=True)
        self.send = self.output.update

    def close(self) -> None:
        pass


def _display_type() -> type[_Log | _Terminal | _Notebook]:
    shell = sys.modules["IPython"].get_ipython() if "IPython.display" in sys.modules else None
    if hasattr(shell, "kernel"):
        return _Notebook
    return _Terminal if sys.stderr is not None and sys.stderr.isatty() else _Log


def shows_a_bar(show: bool | None) -> bool:
    """Tell whether another library's bar is wanted, for work that always takes more than a few seconds."""
    return _display_type() is not _Log if show is None else show


class Progress:
    """A context in which work reports how far it has come.

    Parameters
    ----------
    title : str
    show : bool or None
        With None, nothing shows until the work has taken a few seconds.
    """

    def __init__(self, title: str, show: bool | None) -> None:
        self.title, self.show = title, show
        self._began, self._shown = time.monotonic(), -math.inf
        self._display: _Display | None = None

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self._display is not None:
            self._display.close()

    def update(self, done: int, total: int, note: str = "") -> None:
        """Report that ``done`` steps of ``total`` have finished, and what is being done now."""
        seconds = time.monotonic() - self._began
        if not (self.show or (self.show is None and seconds >= PATIENCE)):
            return
        self._display = self._display or _display_type()(self.title)
        if done == total or total <= _FEW or seconds - self._shown >= self._display.interval:
            self._shown = seconds
            self._display.show(done, total, seconds, note)
