"""The exceptions and the warning that bayeslife raises."""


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
