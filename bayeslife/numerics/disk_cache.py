"""Keep a damaged or unusable disk cache of PyTensor from stopping the work that compiles through it."""

import atexit
import shutil
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path

import pytensor


@cache
def ensure_writable() -> None:
    """Move the cache to a temporary folder, for this process, if nothing can be written where it belongs."""
    try:
        folder = pytensor.config.base_compiledir / "numba"
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        temporary = tempfile.mkdtemp(prefix="pytensor-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        # PyTensor offers no way to change this setting once it has been imported.
        pytensor.config._config_var_dict["base_compiledir"].val = Path(temporary)


def afresh_if_damaged[Result](compile_and_run: Callable[[], Result]) -> Result:
    """Return the result of some work, repeating it without the cache if it fails.

    An entry that is cut short or mixed up with another raises almost any error, from deep inside Numba. An
    error with another cause is simply raised again by the second attempt.
    """
    ensure_writable()
    try:
        return compile_and_run()
    except Exception:
        with pytensor.config.change_flags(numba__cache=False):
            return compile_and_run()
