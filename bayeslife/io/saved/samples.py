"""`Lifetimes` and `Pairs` as arrays of numbers and a record."""

import xarray as xr

from ...data.containers import Data
from ...model.schemes import SCHEMES, scheme_of
from .netcdf import Arrays, Record
from .tables import frame_record, plain_label, restore_frame


def _scheme_name(about: Record) -> str:
    """Return the scheme of saved data. Single lives, subjects and pairs are known by their settings."""
    if "scheme" in about:
        return about["scheme"]
    if "resolution" in about:
        return "pairs"
    return "subjects" if about.get("subjects") else "singles"


def data_record(data: Data, arrays: Arrays) -> Record:
    """Describe the data and their covariates, and add their numbers to ``arrays``."""
    _, columns, settings = scheme_of(data).recorded
    arrays |= {name: ("row", column) for name, column in columns.items()}
    about: Record = {"name": data.name, "unit": data.unit, "source": data.source, "notes": data.notes}
    for name, value in settings.items():
        about[name] = [plain_label(label) for label in value] if isinstance(value, list) else value
    if (scheme := data._scheme) != _scheme_name(about):
        about["scheme"] = scheme
    return {"data": about, "covariates": frame_record(data.covariates, arrays, "covariate")}


def restore_data(record: Record, arrays: xr.Dataset) -> Data:
    """Undo `data_record`. The columns pass the same checks as new data."""
    about = record["data"]
    columns = {str(name): array.values for name, array in arrays.items()}
    data = SCHEMES[_scheme_name(about)].restore(columns, about)
    data.name, data.unit, data.source = str(about["name"]), str(about["unit"]), str(about["source"])
    data.notes = tuple(map(str, about["notes"]))
    data.covariates = restore_frame(record["covariates"], arrays, "covariate", len(data))
    return data
