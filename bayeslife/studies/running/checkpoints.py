"""A folder that keeps a study's finished tasks, and gives them back to that study alone.

A checkpoint outlives a release, so the digest that tells one study from another holds what the user gave,
and not what we made of it. Something new may enter only where it is used, so that every earlier study
keeps its digest.
"""

import hashlib
import json
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from ..._errors import StorageError
from ..._files import PARTIAL, write_text
from ..._seeds import seed_of
from ..._types import FilePath, Seed
from ...data.containers import Data, Lifetimes, Pairs
from ...distributions.base import BaseFamily, definition_of
from ...model.design import Design
from ...model.likelihood import Likelihood
from ...model.schemes import scheme_of
from ...queries.methods import result_of

if TYPE_CHECKING:
    from ...bayes.fit import Fit
    from ...bayes.priors.prior import Prior
    from ...bayes.sampling.settings import Settings

_FORMAT = 2
_HEADER = "study.json"
_OPTIONAL_COLUMNS = ("cutoff", "cause_code", "subject_code")

type Tasks = Mapping[str, tuple[Any, ...]]  # the arguments of each task, by its name


class Checkpoint:
    """A folder with one file for each finished task. Without a path it keeps nothing.

    The ``study`` is all that the results depend on, for `fingerprint`; it must stay as it is for the studies
    that an earlier release could run. ``further`` is what else they depend on, which format 1 did not record.
    If the user gave no seed, a resumed study takes the ``seed`` that it began with.
    """

    def __init__(
        self, path: FilePath | None, random_seed: Seed, *study: object, further: object = None
    ) -> None:
        self.folder, self.seed = None if path is None else Path(path).expanduser(), seed_of(random_seed)
        self._is_unverified = False
        if self.folder is None:
            return
        self._study = fingerprint(*study, further)
        stored = _read_header(self.folder)
        if stored is None:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._write_header(self.folder)
            return
        if random_seed is None:
            self.seed = stored["seed"]
        if stored["seed"] != self.seed or (stored["format"] > 1 and stored["study"] != self._study):
            raise _foreign(self.folder)
        # Format 1 digested fits' default priors and standardised covariates, so its fits must be checked.
        self._is_unverified = stored["format"] == 1 and stored["study"] != fingerprint(*study)

    def _write_header(self, folder: Path) -> None:
        write_text(folder / _HEADER, json.dumps({"format": _FORMAT, "study": self._study, "seed": self.seed}))

    def finished(self, tasks: Tasks) -> dict[str, Any]:
        """Return the results that are there whole. A damaged one is worked out again."""
        if self.folder is None:
            return {}
        found = {key: self._read(self.folder, key) for key in tasks}
        results = {key: result for key, result in found.items() if result is not None}
        if self._is_unverified:
            kept = {path.stem for path in self.folder.iterdir() if path.suffix in (".nc", ".json")}
            foreign = kept - {Path(_HEADER).stem, *map(_stem, tasks)}
            if foreign or not all(_is_fit_of(result, tasks[key]) for key, result in results.items()):
                raise _foreign(self.folder)
        return results

    def _read(self, folder: Path, key: str) -> "Fit | dict[str, np.ndarray] | None":
        path = folder / _stem(key)
        if path.with_suffix(".nc").is_file():
            from ...io.saved import fits, netcdf

            with suppress(StorageError), netcdf.read(path.with_suffix(".nc")) as tree:
                return fits.restore_fit(tree)
            return None
        with suppress(OSError, ValueError, TypeError, KeyError, AttributeError, RecursionError):
            values = json.loads(path.with_suffix(".json").read_bytes())
            if "checksum" in values or "values" in values:  # format 1 has the values alone
                if values["checksum"] != self._checksum(key, values["values"]):
                    return None
                values = values["values"]
            return {name: np.array(value) for name, value in values.items()}
        return None

    def _checksum(self, key: str, values: object) -> str:
        return fingerprint(self._study, self.seed, key, values)

    def put(self, key: str, result: Any) -> None:
        """Keep a dict of arrays, or a fit. Anything else, such as a failure, is worked out again."""
        if self.folder is None:
            return
        if self._is_unverified:  # `finished` has verified by now that the folder is this study's
            self._write_header(self.folder)
            self._is_unverified = False
        path = self.folder / _stem(key)
        if isinstance(result, dict):
            values = json.loads(json.dumps(result, default=lambda value: value.tolist()))
            record = {"checksum": self._checksum(key, values), "values": values}
            write_text(path.with_suffix(".json"), json.dumps(record))
        elif hasattr(result, "save"):
            result.save(path.with_suffix(".nc"))


NO_CHECKPOINT = Checkpoint(None, 0)


def _stem(key: str) -> str:
    return hashlib.sha256(key.encode()).hexdigest()[:20]


def _foreign(folder: Path) -> ValueError:
    return ValueError(
        f"The checkpoint {folder} belongs to another study or seed. Give a new path, or delete it."
    )


def _read_header(folder: Path) -> dict[str, Any] | None:
    """Return what a checkpoint says of its study; None if the folder is new or empty."""
    if not (folder / _HEADER).is_file():
        if folder.is_file() or (folder.is_dir() and any(f.suffix != PARTIAL for f in folder.iterdir())):
            raise ValueError(f"{folder} exists and is no checkpoint. Give the path of a new or empty folder.")
        return None
    header = None
    with suppress(ValueError, RecursionError):
        header = json.loads((folder / _HEADER).read_bytes())
    match header:
        case {"format": int(version)} if version > _FORMAT:
            raise StorageError(f"The checkpoint {folder} is from a newer bayeslife. Upgrade bayeslife.")
        case {"format": 1 | 2, "study": str(), "seed": int(seed)} if seed >= 0:
            return header
    raise StorageError(f"{folder / _HEADER} is damaged, so its study is unknown. Give a new path.")


def stated_priors(resolved: "Mapping[str, Prior]", given: Mapping[str, object] | None) -> "dict[str, Prior]":
    """Return the priors that the user chose. The others may change with a release, and the study stays."""
    chosen = list((given or {}).values())
    return {name: p for name, p in resolved.items() if not p.is_default or p in chosen}


def _is_fit_of(result: "Fit | dict[str, np.ndarray]", arguments: tuple[Any, ...]) -> bool:
    """Whether a result is the fit that a task with these arguments would make, default priors aside."""
    match arguments:
        case BaseFamily() as family, Likelihood() as likelihood, dict(priors), settings, *_:
            if not isinstance(result, dict):
                kept = result_of(result)
                found = _identity(kept.family, kept.likelihood, kept.priors, kept.settings)
                return found == _identity(family, likelihood, priors, settings)
    return False


def _identity(
    family: BaseFamily, likelihood: Likelihood, priors: "Mapping[str, Prior]", settings: "Settings"
) -> str:
    sampling = [settings.draws, settings.tune, settings.chains, settings.target_accept, settings.compress]
    stated = {name: [prior.kind, prior.args] for name, prior in stated_priors(priors, None).items()}
    return fingerprint(family, likelihood.data, likelihood.design, stated, sampling)


def fingerprint(*parts: object) -> str:
    """Return a digest of families, laws, data, designs, priors, arrays and plain values."""
    return hashlib.sha256(json.dumps(parts, default=_plain).encode()).hexdigest()


def _plain(value: Any) -> object:
    """Return something nearer to JSON that identifies a value."""
    if isinstance(value, np.ndarray | np.generic):
        return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
    if isinstance(value, Lifetimes | Pairs):
        return _of_data(value)
    if isinstance(value, Design):
        return _of_design(value)
    if isinstance(value, pd.Series):
        return _of_column(value)
    if hasattr(value, "_to_json"):
        return value._to_json()
    if hasattr(value, "dist") and hasattr(value, "kwds"):  # a SciPy law
        return [value.dist.name, value.args, value.kwds]
    return definition_of(value).recipe if isinstance(value, BaseFamily) else [value.family, value.params]


def _of_data(data: Data) -> list[object]:
    _, columns, settings = scheme_of(data).recorded
    basic = [values for name, values in columns.items() if name not in _OPTIONAL_COLUMNS]
    parts = [basic, settings.get("resolution"), data.unit]
    if "cutoff" in columns:
        parts.append({"cutoff": columns["cutoff"]})
    if "cause_code" in columns:
        parts.append({"cause": [settings["causes"], columns["cause_code"].astype(np.int64)]})
    if "subject_code" in columns:
        parts.append({"subject": columns["subject_code"].astype(np.int64)})
    return parts


def _of_design(design: Design) -> list[object]:
    """Describe the covariates as given: standardised, a column of 0 and 1 is the same as one of 1 and 2."""
    formulas = [
        [part.target, "".join(part.encoding.formula.split()), part.encoding.names] for part in design.columns
    ]
    columns = {str(name): column for name, column in design.frame.items()}
    groups = [
        [grouping.target, list(map(str, grouping.labels)), grouping.codes.astype(np.int64)]
        for grouping in design.groupings
    ]
    others: list[Any] = [
        (s.kind, s.saved()) for s in design.specs if s not in (*design.columns, *design.groupings)
    ]
    others += [("truncation", design.truncation)] if design.truncation else []
    return [formulas, sorted(columns.items(), key=lambda item: item[0]), groups, *others]


def _of_column(column: pd.Series) -> object:
    if column.dtype.kind in "fiub":
        return column.to_numpy(dtype=float)
    coded = pd.Categorical(column)
    return [list(map(str, coded.categories)), coded.codes.astype(np.int64)]
