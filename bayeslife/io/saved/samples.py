"""`Lifetimes` and `Pairs` as arrays of numbers and a record."""

import numpy as np
import xarray as xr

from ...data.containers import Data, Lifetimes, Pairs
from .netcdf import Arrays, Record
from .tables import frame_record, plain_label, restore_frame


def data_record(data: Data, arrays: Arrays) -> Record:
    """Describe the data and their covariates, and add their numbers to ``arrays``."""
    arrays |= {name: ("row", getattr(data, name)) for name in data._COLUMNS}
    about: Record = {"name": data.name, "unit": data.unit, "source": data.source, "notes": data.notes}
    about |= {"resolution": data.resolution} if isinstance(data, Pairs) else _lifetimes_record(data, arrays)
    return {"data": about, "covariates": frame_record(data.covariates, arrays, "covariate")}


def _lifetimes_record(data: Lifetimes, arrays: Arrays) -> Record:
    about: Record = {"signed": data._origin < 0}
    if data._truncated:
        arrays["cutoff"] = ("row", data.cutoff)
    if data.causes:
        arrays["cause_code"], about["causes"] = ("row", data._cause), data.causes
    if data._subject is not None:
        arrays["subject_code"] = ("row", data._subject)
        about["subjects"] = [plain_label(label) for label in data._subjects]
    return about


def restore_data(record: Record, arrays: xr.Dataset) -> Data:
    """Undo `data_record`. The columns pass the same checks as new data."""
    about = record["data"]
    data: Data
    if "resolution" in about:
        time1, time2, event1, event2, count = (arrays[name].values for name in Pairs._COLUMNS)
        data = Pairs(time1, time2, event1, event2, about["resolution"], count=count)
    else:
        data = _restore_lifetimes(about, arrays)
    data.name, data.unit, data.source = str(about["name"]), str(about["unit"]), str(about["source"])
    data.notes = tuple(map(str, about["notes"]))
    data.covariates = restore_frame(record["covariates"], arrays, "covariate", len(data))
    return data


def _restore_lifetimes(about: Record, arrays: xr.Dataset) -> Lifetimes:
    subjects = np.array(about.get("subjects", []), dtype=object)
    data = Lifetimes.from_intervals(
        *(arrays[name].values for name in Lifetimes._COLUMNS),
        signed=about["signed"],
        cutoff=arrays["cutoff"].values if "cutoff" in arrays else None,
        subject=subjects[arrays["subject_code"].values] if subjects.size else None,
    )
    if "causes" in about:  # set directly, to keep their order and those that no row has
        data.causes = tuple(map(str, about["causes"]))
        data._store(_cause=checked_codes(arrays["cause_code"].values, len(data), len(data.causes), least=-1))
    return data


def checked_codes(codes: np.ndarray, rows: int, levels: int, least: int = 0) -> np.ndarray:
    """Return saved positions in a list of labels, which must be one for each row and within the list."""
    if codes.shape != (rows,) or codes.dtype.kind != "i" or codes.min() < least or codes.max() >= levels:
        raise ValueError("its codes do not match its labels")
    return codes
