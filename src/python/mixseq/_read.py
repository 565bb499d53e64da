"""Files of hits as columns."""

import json
import warnings
from collections.abc import Iterable
from os import PathLike
from typing import Any

import numpy as np

from . import _native
from ._checks import whole
from ._mixture import MixseqWarning
from ._times import TimeAxis


class Table(dict[str, Any]):
    """Arrays by name, for `pandas.DataFrame`: any times, the features, covariates and labels."""

    time: str | None
    """The name of the column of times."""
    features: list[str]
    """The names of the features."""


def read(
    path: str | PathLike[str],
    *,
    time: str | None = None,
    features: str | Iterable[str] = (),
    covariates: str | Iterable[str] = (),
    label: str | None = None,
    channel: int | Iterable[int] = (),
    missing: str = "error",
    sheet: str | int | None = None,
    variable: str | None = None,
    names: str | None = None,
    transpose: bool = False,
    header: int | None = None,
    delimiter: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    encoding: str | None = None,
) -> Table:
    """Reads any file that the command does; the keywords are its flags, with the same values.

    `covariates` are further columns of numbers to keep, such as the load or the channel.
    """
    words = {"time": time, "label": label, "sheet": sheet, "variable": variable, "names": names}
    words.update(delimiter=delimiter, decimal=decimal, date_order=date_order, encoding=encoding)
    options = {name: None if word is None else str(word) for name, word in words.items()} | {
        "features": [str(column) for column in _listed(features)],
        "covariates": [str(column) for column in _listed(covariates)],
        "channel": [whole("channel", number, 0) for number in _listed(channel)],
        "missing": str(missing),
        "transpose": bool(transpose),
        "header": None if header is None else whole("header", header, 0),
    }
    text, buffers = _native.read_table(path, options)
    facts, columns = json.loads(text), map(np.frombuffer, buffers)

    table = Table()
    table.time = None
    table.features = facts["features"]
    if facts["axis"]:
        axis = TimeAxis(**facts["axis"])
        table.time = axis.column
        table[axis.column] = axis.restore(next(columns))
    for name, values in zip(table.features + facts["covariates"], columns, strict=True):
        table.setdefault(name, values)
    if labels := facts["labels"]:
        cells = [None if code is None else labels["names"][code] for code in labels["codes"]]
        table.setdefault(labels["column"], np.array(cells, dtype=object))
    for note in facts["notes"]:
        warnings.warn(note, MixseqWarning, stacklevel=2)
    return table


def _listed(items: object) -> list[object]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]
