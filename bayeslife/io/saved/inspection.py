"""Checks of an HDF5 file's structure, before its arrays are read.

This file is also the script of a trial reading in another process, so it imports nothing of ours.
"""

import contextlib
import math
import signal
import subprocess
import sys
from pathlib import Path

import h5py

_DEEPEST = 16
_TRIAL_SECONDS = 2.0  # of processor time, and as much again for each _TRIAL_BYTES
_TRIAL_BYTES = 4e6


def check_structure(path: Path) -> None:
    """Refuse a file that points to other files or to itself, or that claims far more data than it holds."""
    with h5py.File(path, "r") as file:
        arrays = [item for item in _members(file) if isinstance(item, h5py.Dataset)]
        if any(array.external or array.is_virtual for array in arrays):
            raise ValueError("it takes an array from another file")
        claimed = sum(math.prod(array.shape or ()) * array.dtype.itemsize for array in arrays)
    if claimed > 50 * path.stat().st_size:  # we never compress, but a group that a user added may
        raise ValueError(f"its arrays claim {claimed:,} bytes, far more than it holds")


def _members(file: h5py.File) -> list[h5py.Group | h5py.Dataset]:
    """Return all groups and arrays, which must form a plain tree."""
    members, seen = [file], {file.id}
    for group in members:
        for name in group if isinstance(group, h5py.Group) else ():
            if not isinstance(group.get(name, getlink=True), h5py.HardLink):
                raise ValueError("it holds a link")
            member = group[name]
            if member.id in seen or member.name.count("/") > _DEEPEST:
                raise ValueError("its groups are nested in a circle, or too deeply")
            seen.add(member.id)
            members.append(member)
    return members


def survives_trial(path: Path) -> bool:
    """Whether HDF5 gets through a file that has no seal, without hanging or crashing.

    Neither can be caught in our own process. Ordinary errors can, so they are left to the real reading.
    """
    seconds = _TRIAL_SECONDS * (1 + path.stat().st_size / _TRIAL_BYTES)
    command = [sys.executable, "-P", __file__, str(path.resolve()), str(seconds)]
    try:
        trial = subprocess.run(command, stdin=subprocess.DEVNULL, capture_output=True, timeout=15 * seconds)
    except subprocess.TimeoutExpired:
        return False
    except OSError:  # no process can be started here, which says nothing about the file
        return True
    return trial.returncode in (0, 1, 2)  # Python's own codes; any other is a signal or a crash


def _read_everything(path: Path) -> None:
    check_structure(path)
    with h5py.File(path, "r") as file:
        for member in _members(file):
            for name in member.attrs:
                with contextlib.suppress(Exception):  # the real reading may skip this one, and go on
                    member.attrs[name]
            if isinstance(member, h5py.Dataset):
                with contextlib.suppress(Exception):
                    member[()]


if __name__ == "__main__":
    if hasattr(signal, "setitimer"):  # counts processor time, so a busy machine is not taken for a hang
        signal.setitimer(signal.ITIMER_PROF, float(sys.argv[2]))
    _read_everything(Path(sys.argv[1]))
