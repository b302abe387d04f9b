"""Long work shows how far it has come, in the form that suits where it runs, and can be interrupted."""

import io
import sys

import nbclient
import nbformat
import pytest

import bayeslife as bl
from bayeslife import _progress

TIMES = [2, 3, 7, 10, 11, 14, 20]


class Terminal(io.StringIO):
    encoding = "utf-8"

    def isatty(self):
        return True


def test_a_quick_fit_is_silent_and_a_long_one_is_not(capsys, monkeypatch):
    monkeypatch.setattr(_progress, "PATIENCE", 1e9)
    bl.fit(TIMES, "Weibull", random_seed=1)
    monkeypatch.setattr(_progress, "PATIENCE", 0.0)
    bl.fit(TIMES, "Weibull", random_seed=1, progressbar=False)
    assert capsys.readouterr() == ("", "")
    bl.fit(TIMES, "Weibull", random_seed=1)
    out, err = capsys.readouterr()
    assert not out and "Sampling Weibull: 5600/5600 done" in err and "\x1b" not in err


def test_a_terminal_gets_a_bar_and_its_cursor_back(monkeypatch):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys, "stderr", terminal := Terminal())
    with pytest.raises(KeyboardInterrupt), _progress.Progress("[red]Fitting", True) as progress:
        progress.update(1, 2, "[/bold]")
        raise KeyboardInterrupt
    shown = terminal.getvalue()
    assert "━━━" in shown and "[red]Fitting" in shown and "1/2 done" in shown and "[/bold]" in shown
    assert shown.rindex("\x1b[?25h") > shown.rindex("\x1b[?25l") and sys.stderr is terminal


def test_a_notebook_gets_one_bar_that_is_updated():
    code = (
        "from bayeslife._progress import Progress\n"
        "with Progress('<b>', True) as progress:\n"
        "    for done in range(4): progress.update(done, 3)"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    [output] = nbclient.execute(notebook).cells[0].outputs
    assert output.data["text/html"].startswith('&lt;b&gt; <progress value="3" max="3">')


def test_an_interrupt_stops_the_chains(monkeypatch):
    def interrupt(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr(_progress.Progress, "update", interrupt)
    with pytest.raises(KeyboardInterrupt):
        bl.fit(TIMES, "Weibull", draws=10**6, random_seed=1)
