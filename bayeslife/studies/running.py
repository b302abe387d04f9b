"""Independent tasks, run here or on an executor, with progress and a checkpoint."""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from pathlib import Path
from queue import SimpleQueue
from typing import Any

import numpy as np

from .._progress import Progress
from .._seeds import seed_of


def fingerprint(*parts: Any) -> str:
    """Return a digest of families, laws, data, priors, arrays and plain values."""

    def plain(value: Any) -> Any:
        if isinstance(value, np.ndarray | np.generic):
            return hashlib.sha256(np.ascontiguousarray(value).tobytes()).hexdigest()
        if hasattr(value, "_COLUMNS"):
            return [[getattr(value, name) for name in value._COLUMNS], getattr(value, "resolution", None)]
        if hasattr(value, "_to_json"):
            return value._to_json()
        if hasattr(value, "groupings"):
            parts = [[part.target, part.encoding.names, part.matrix] for part in value.columns]
            groups = [[grouping.target, grouping.codes] for grouping in value.groupings]
            if len(parts) > 1 or len(groups) > 1 or any(p[0] != "time" for p in parts + groups):
                return [parts, groups]
            return [*(parts[0][1:] if parts else [[], np.empty(0)]), groups[0][1] if groups else None]
        if hasattr(value, "dist") and hasattr(value, "kwds"):  # a SciPy law
            return [value.dist.name, value.args, value.kwds]
        return value._recipe if hasattr(value, "_recipe") else [value.family, value.params]

    return hashlib.sha256(json.dumps(parts, default=plain).encode()).hexdigest()


class Checkpoint:
    """A folder with one file for each finished task. Without a path it keeps nothing.

    Attributes
    ----------
    seed : int
        The study's seed. If the user gave none, a resumed study takes the one that it began with.
    """

    def __init__(self, path: str | os.PathLike[str] | None, random_seed: Any, *study: Any) -> None:
        self.folder, self.seed = None if path is None else Path(path).expanduser(), seed_of(random_seed)
        if self.folder is None:
            return
        header, record = (
            self.folder / "study.json",
            {"format": 1, "study": fingerprint(*study), "seed": self.seed},
        )
        if header.is_file():
            try:
                stored = dict(json.loads(header.read_text(encoding="utf-8")))
            except (ValueError, TypeError):
                stored = {}
            if random_seed is None:
                self.seed = record["seed"] = stored.get("seed", self.seed)
            if stored != record:
                raise ValueError(
                    f"The checkpoint {path} belongs to another study or seed. Give a new path, or delete it."
                )
        elif self.folder.is_file() or (
            self.folder.is_dir() and any(f.suffix != ".part" for f in self.folder.iterdir())
        ):
            raise ValueError(f"{path} exists and is no checkpoint. Give the path of a new or empty folder.")
        else:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._write(header, record)

    @staticmethod
    def _write(path: Path, record: Any) -> None:
        partial = path.with_suffix(f".{os.getpid()}.part")
        with partial.open("w", encoding="utf-8") as file:
            json.dump(record, file, default=np.ndarray.tolist)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)

    def _path(self, key: str) -> Path:
        assert self.folder is not None
        return self.folder / hashlib.sha256(key.encode()).hexdigest()[:20]

    def get(self, key: str) -> Any:
        """Return a task's result, or None if it is not there whole."""
        if self.folder is None:
            return None
        path = self._path(key)
        try:
            if path.with_suffix(".nc").exists():
                from ..storage import fits

                with fits.read(path.with_suffix(".nc")) as tree:
                    return fits.restore_fit(tree)
            return {
                name: np.array(value)
                for name, value in json.loads(path.with_suffix(".json").read_bytes()).items()
            }
        except (OSError, ValueError):
            return None

    def put(self, key: str, result: Any) -> None:
        """Keep a dict of arrays or a fit. Anything else, such as a failure, is worked out again."""
        if self.folder is not None and isinstance(result, dict):
            self._write(self._path(key).with_suffix(".json"), result)
        elif self.folder is not None and hasattr(result, "idata"):
            result.save(self._path(key).with_suffix(".nc"))


def run_tasks(
    title: str,
    function: Callable[..., Any],
    tasks: Mapping[str, tuple[Any, ...]],
    executor: Any,
    checkpoint: Checkpoint,
    progressbar: bool | None,
) -> dict[str, Any]:
    """Return ``function(*arguments)`` for each task, in the tasks' order. Each must carry its own seed."""
    if executor is not None and not hasattr(executor, "submit"):
        raise TypeError(
            "executor must be a concurrent.futures.Executor, such as a ProcessPoolExecutor; got "
            f"{executor!r}."
        )
    results = {key: result for key in tasks if (result := checkpoint.get(key)) is not None}
    progress, waiting = Progress(title, progressbar), [key for key in tasks if key not in results]

    def finished() -> Iterator[tuple[str, Any]]:
        if executor is None:
            for key in waiting:
                progress.update(len(results), len(tasks), key)
                yield key, function(*tasks[key])
            return
        pool = executor.get_executor() if hasattr(executor, "get_executor") else executor  # a Dask client
        futures: dict[Any, str] = {}
        # Ctrl-C inside as_completed can leave the futures locked, and the executor then never shuts down.
        done: SimpleQueue[Any] = SimpleQueue()
        try:
            for key in waiting:
                futures[future := pool.submit(function, *tasks[key])] = key
                future.add_done_callback(done.put)
            for _ in waiting:
                progress.update(len(results), len(tasks))
                future = done.get()
                yield futures[future], future.result()
        finally:
            for future in futures:
                future.cancel()

    with progress:
        for key, result in finished():
            checkpoint.put(key, result)
            results[key] = result
        progress.update(len(results), len(tasks))
    return {key: results[key] for key in tasks}
