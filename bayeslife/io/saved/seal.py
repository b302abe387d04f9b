"""A digest of the whole file, appended to it. HDF5 ignores what follows its own end, so ArviZ still reads it.

HDF5 checks only parts of a file, and can loop for ever on damage to the others. So the seal is checked first.
"""

import hashlib
from pathlib import Path
from typing import BinaryIO, Literal

_MARK = b"\nbayeslife sha256 "
_LENGTH = len(_MARK) + 64
_BLOCK = 1 << 20


def _seal_of(file: BinaryIO, size: int) -> bytes:
    digest = hashlib.sha256()
    file.seek(0)
    for start in range(0, size, _BLOCK):
        digest.update(file.read(min(_BLOCK, size - start)))
    return _MARK + digest.hexdigest().encode()


def add_seal(path: Path) -> None:
    """Append the seal to a finished file."""
    with path.open("rb+") as file:
        seal = _seal_of(file, path.stat().st_size)
        file.seek(0, 2)
        file.write(seal)


def seal_state(path: Path) -> Literal["whole", "broken", "absent"]:
    """Say whether a file ends in a seal, and whether that is the seal of what it holds."""
    with path.open("rb") as file:
        size = max(file.seek(0, 2) - _LENGTH, 0)
        file.seek(size)
        found = file.read(_LENGTH)
        if not found.startswith(_MARK):
            return "absent"
        return "whole" if found == _seal_of(file, size) else "broken"
