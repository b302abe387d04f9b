"""The container: one sealed netCDF file, which holds numbers and JSON and no code.

The ArviZ groups sit at the root. The root attribute ``bayeslife`` and the group of that name hold the rest.
A field may be added if the reader has a default for files without it. Any other change to what is written
needs a new `FORMAT`, and every earlier one must go on opening.

The *seal* is a digest of the whole file, appended to it. HDF5 ignores what follows its own end, so ArviZ
still reads it. HDF5 checks only parts of a file, and can loop for ever on damage to the others, so the seal
is checked first.
"""

import hashlib
import json
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
import xarray as xr

from ... import __version__
from ..._errors import StorageError
from ..._files import replacing
from .inspection import check_structure, survives_trial

FORMAT = 2
KEY = "bayeslife"
_DEEPEST = 200
_MARK = b"\nbayeslife sha256 "
_SEAL_LENGTH = len(_MARK) + 64
_BLOCK = 1 << 20

type Record = dict[str, Any]  # plain JSON
type Arrays = dict[str, tuple[str | tuple[str, ...], np.ndarray]]  # by name: dimensions and values


def plain_numbers(value: object) -> Any:
    """Return a NumPy number or array as JSON can hold it; for ``json.dumps(default=...)``."""
    if isinstance(value, np.generic | np.ndarray):
        return value.astype(float).tolist() if value.dtype.kind == "f" else value.tolist()
    raise TypeError(f"{value!r} cannot be saved.")


def stamped(groups: Mapping[str, xr.Dataset | xr.DataTree], kind: str, record: Record) -> xr.DataTree:
    """Return the groups as a tree whose root carries the format version and ``record``."""
    attrs = {
        "bayeslife_format": FORMAT,
        "bayeslife_version": __version__,
        KEY: json.dumps({"kind": kind, **record}, default=plain_numbers),
    }
    return xr.DataTree.from_dict({**groups, "/": xr.Dataset(attrs=attrs)})


def record_of(tree: xr.DataTree) -> Record:
    """Return the record that `stamped` gave a tree."""
    record = json.loads(tree.attrs[KEY])
    level = [record]
    for _ in range(_DEEPEST):
        nested = [item for item in level if isinstance(item, list | dict)]
        level = [part for item in nested for part in (item.values() if isinstance(item, dict) else item)]
    if level:
        raise ValueError("its record is nested too deeply")
    return record


def format_of(tree: xr.DataTree) -> int:
    """Return the version of the format in which a tree was written."""
    return int(tree.attrs["bayeslife_format"])


def write(tree: xr.DataTree, path: str | os.PathLike[str]) -> None:
    """Write a tree and seal it. A failure leaves an older file whole."""
    with replacing(path) as partial:
        tree.to_netcdf(partial, engine="h5netcdf")
        add_seal(partial)


@contextmanager
def read(path: str | os.PathLike[str]) -> Iterator[xr.DataTree]:
    """Yield a saved tree, in memory. Whatever goes wrong with its contents becomes a `StorageError`."""
    source = Path(path).expanduser()
    if source.exists() and not (source.is_file() or source.is_dir()):
        raise StorageError(f"{path} is a device or a pipe, not a saved fit.")
    seal = _seal_state(source)  # a missing or unreadable file keeps its own error
    if seal == "broken":
        raise _altered(path)
    if seal == "absent" and not survives_trial(source):
        raise StorageError(f"{path} is damaged: HDF5 hangs or crashes on it.")
    with distrusting(path):
        check_structure(source)
        opened = xr.open_datatree(source, engine="h5netcdf", decode_times=False, decode_timedelta=False)
        with opened:
            _check_format(opened, path, sealed=seal == "whole")
            tree = opened.load()
        yield tree


@contextmanager
def distrusting(path: str | os.PathLike[str]) -> Iterator[None]:
    """Blame a file for any error in making sense of its contents."""
    try:
        yield
    except (StorageError, ImportError, Warning):
        raise
    except Exception as error:
        cause = f"{type(error).__name__}: {error}"[:300]
        raise StorageError(f"{path} is damaged, or is not a saved fit ({cause}).") from error


def _check_format(tree: xr.DataTree, path: str | os.PathLike[str], sealed: bool) -> None:
    if "bayeslife_format" not in tree.attrs:
        raise StorageError(f"{path} was not saved by bayeslife. Open it with arviz.from_netcdf.")
    if format_of(tree) > FORMAT:
        raise StorageError(
            f"{path} has format version {format_of(tree)}, which is newer than this bayeslife reads "
            f"({FORMAT}). Upgrade bayeslife."
        )
    if format_of(tree) != 1 and not sealed:
        raise _altered(path)


def _altered(path: str | os.PathLike[str]) -> StorageError:
    return StorageError(
        f"{path} is damaged, or another program has changed it: it does not match its checksum. Restore it "
        "from a copy, or fit again."
    )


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


def _seal_state(path: Path) -> Literal["whole", "broken", "absent"]:
    """Say whether a file ends in a seal, and whether that is the seal of what it holds."""
    with path.open("rb") as file:
        size = max(file.seek(0, 2) - _SEAL_LENGTH, 0)
        file.seek(size)
        found = file.read(_SEAL_LENGTH)
        if not found.startswith(_MARK):
            return "absent"
        return "whole" if found == _seal_of(file, size) else "broken"
