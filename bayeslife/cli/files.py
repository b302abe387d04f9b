"""The data argument, and the paths that a run will write to."""

import os
import sys
import tempfile
from argparse import Namespace
from pathlib import Path
from typing import Any

from .. import datasets
from .._text import suggest
from .._units import UNITS, seconds_in
from ..data.checks import check_resolution
from ..data.containers import Data, Pairs
from ..io.reader.lifetimes import rounded
from ..io.reader.read import read
from .arguments import READING
from .messages import Console
from .options import UsageError, given, refuse


def is_saved(source: str) -> bool:
    """Say whether the data argument is a saved result. A pipe is not looked into, as that would use it up."""
    path = Path(os.path.expanduser(source))
    if source == "-" or not path.is_file():
        return False
    with path.open("rb") as file:
        return file.read(4) == b"\x89HDF" or path.suffix.lower() == ".nc"


def _reading(args: Namespace) -> dict[str, Any]:
    """Return the arguments for `read`."""
    options = given(args, *READING)
    if args.rescale is not None:
        options.pop("unit", None)
    if len(options.get("failed", ())) == 1:
        options["failed"] = options["failed"][0]
    return options


def _bundled(name: str, args: Namespace) -> Data:
    refuse(args, [name for name in READING if name not in ("unit", "resolution")], "with a bundled data set")
    data, options = datasets.load(name), _reading(args)
    unit = UNITS.get(options["unit"].lower(), options["unit"]) if "unit" in options else data.unit
    if unit != data.unit:
        own, wanted = seconds_in(data.unit), seconds_in(unit)
        if own is None or wanted is None:
            stated = data.unit or "no stated unit"
            raise UsageError(f"{name} is in {stated}; add --rescale FACTOR to get {unit}.")
        data = data.rescale(own / wanted, unit)
    if (step := options.get("resolution")) is None:
        return data
    return data.rounded(step) if isinstance(data, Pairs) else rounded(data, check_resolution(step))


def load_data(args: Namespace, console: Console) -> Data:
    """Return the data that the arguments describe, and print their notes. A file hides a data set."""
    path, name = Path(os.path.expanduser(args.data)), args.data.strip().lower().replace("-", "_")
    if args.data == "-":
        data = read(sys.stdin.buffer, **_reading(args))
    elif name in datasets.names() and not path.is_file():
        data = _bundled(name, args)
    elif path.exists():
        data = read(path, **_reading(args))
    else:
        near = datasets.names()
        if path.parent.is_dir():
            folder = Path(args.data).parent  # as it was typed
            near += [str(folder / other.name) for other in path.parent.iterdir() if other.is_file()]
        raise FileNotFoundError(
            f"There is no file or bundled data set {args.data!r}.{suggest(args.data, near)} "
            "`bayeslife datasets` lists the data sets."
        )
    if args.rescale is not None:
        data = data.rescale(args.rescale, args.unit or "")
        data.notes = (*data.notes, f"Multiplied every time by {args.rescale:g}.")
    for note in data.notes:
        console.note(note)
    return data


def reading_code(args: Namespace) -> str:
    """Return the Python expression that reads the same file in the same way."""
    options = "".join(f", {name}={value!r}" for name, value in _reading(args).items())
    change = "" if args.rescale is None else f".rescale({args.rescale!r}, {args.unit or ''!r})"
    return f"bl.read({args.data!r}{options}){change}"


def _is_input(target: Path, source: str) -> bool:
    try:
        status = os.fstat(sys.stdin.fileno()) if source == "-" else os.stat(os.path.expanduser(source))
        return os.path.samestat(status, target.stat())
    except OSError:
        return False


def check_outputs(args: Namespace) -> None:
    """Refuse, before any long work, a path that cannot be written or that would replace the input."""
    taken: dict[Path, str] = {}
    for option, text in given(args, "save", "report", "checkpoint").items():
        target, where = Path(os.path.expanduser(text)).resolve(), f"--{option} {text}"
        folder = target.parent
        if _is_input(target, getattr(args, "data", "")):
            raise UsageError(f"{where} would overwrite the input. Give another path.")
        if taken.setdefault(target, option) != option:
            raise UsageError(f"--{taken[target]} and --{option} name the same path.")
        if option == "checkpoint":
            folder = next(path for path in (target, *target.parents) if path.exists())
        elif text.endswith(("/", os.sep)) or (target.exists() and not target.is_file()):
            raise UsageError(f"{where} is a folder or a device. Give the name of a file.")
        if not folder.is_dir():
            raise UsageError(f"{where} cannot be written: there is no folder {folder}.")
        try:
            tempfile.TemporaryFile(dir=folder).close()
        except OSError as error:
            raise UsageError(f"{where} cannot be written: {error.strerror}.") from None
