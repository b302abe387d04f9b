"""Writing a file so that a failure, or a reader at the wrong moment, never sees half of it."""

import os
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from ._types import FilePath

PARTIAL = ".part"


def writable_target(path: FilePath) -> Path:
    """Return the file that ``path`` means, following links, if it can be written."""
    target = Path(path).expanduser().resolve()
    if not target.parent.is_dir():
        raise FileNotFoundError(f"Cannot write to {path}: the folder {target.parent} does not exist.")
    if target.exists() and not target.is_file():
        raise ValueError(f"Cannot write to {path}, which is a folder or a device. Name a file.")
    return target


@contextmanager
def replacing(path: FilePath) -> Iterator[Path]:
    """Yield a new file beside ``path``, which takes its place and its permissions if the block succeeds."""
    target = writable_target(path)
    partial = target.with_name(f".{uuid.uuid4().hex}{PARTIAL}")
    try:
        partial.touch(0o600 if target.exists() else 0o666, exist_ok=False)  # the old file may be private
        yield partial
        with partial.open("rb+") as file:
            os.fsync(file.fileno())
        if target.exists():  # copy the group and the mode, as far as the user and the file system allow
            with suppress(OSError, AttributeError):  # Windows has no chown
                os.chown(partial, -1, target.stat().st_gid)
            with suppress(OSError):
                shutil.copymode(target, partial)
        partial.replace(target)
    finally:
        partial.unlink(missing_ok=True)


def write_text(path: FilePath, text: str) -> None:
    """Replace a file by ``text`` in UTF-8."""
    with replacing(path) as partial:
        partial.write_bytes(text.encode("utf-8", "replace"))  # a file's name may hold bytes that are no text
