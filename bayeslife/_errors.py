"""The exceptions and the warning that bayeslife raises, and the one way to silence another's warning."""

import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import Any


class DataError(ValueError):
    """The data cannot be used as given. The message names the rows and the cause."""


class NoMaximumError(RuntimeError):
    """The likelihood has no maximum, so there is no estimate to give.

    Attributes
    ----------
    status : str
        ``"unbounded"`` if the likelihood grows without limit, else ``"boundary"``.
    """

    def __init__(self, message: str, status: str = "boundary") -> None:
        super().__init__(message)
        self.status = status


class StorageError(ValueError):
    """A saved result is damaged, is not ours, or has a newer format."""


class TrustWarning(UserWarning):
    """A result should not be taken at face value. The message says why and what to try."""


@contextmanager
def without_warning(message: str, module: str) -> Iterator[None]:
    """Silence one warning of another library, which offers no other way, for the length of a call.

    ``warnings.catch_warnings`` puts back all the filters that it found, and so undoes or revives those of
    other threads. This takes out only its own entry, which matches nothing else.
    """
    filters: Any = warnings.filters
    filters.insert(0, entry := ("ignore", re.compile(message), Warning, re.compile(module), 0))
    try:
        yield
    finally:
        with suppress(ValueError):  # the filters were reset meanwhile
            filters.remove(entry)
