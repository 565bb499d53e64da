"""Files as columns: tables of hits, and the hits in waveforms."""

import json
import os
from collections.abc import Iterable
from os import PathLike
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import unmasked
from ._messages import respelled, takes, warn
from ._options import keywords, listed, to_spec
from ._results import Frame, frame
from ._times import TimeAxis

File = str | PathLike[str]
OF_TABLES = keywords("inspect") | {name: name for name in ["covariates", "categorical", "group"]}


class Table(dict[str, Any]):
    """Arrays by name, for `pandas.DataFrame`: any times, the features, covariates and labels."""

    time: str | None
    """The name of the column of times."""
    features: list[str]
    """The names of the features."""


@takes(OF_TABLES)
def read(path: File, **options: object) -> Table:
    """Reads any file that the command does; the keywords are its flags, with the same values.

    `covariates` are further columns of numbers to keep, such as the load or the channel. The
    `categorical` columns and the `group` are kept as text.
    """
    with respelled({}):
        text, buffers = _native.read_table(path, json.dumps(to_spec(options, OF_TABLES)))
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
    for name, classes in zip(table.features, facts["classes"], strict=True):
        if classes is not None:
            table[name] = _named(table[name], classes)
    for name, names, codes in facts["texts"]:
        table.setdefault(name, _named(codes, names))
    warn(facts["notes"], renamed={})
    return table


def _named(codes: ArrayLike, names: list[str]) -> object:
    places = np.nan_to_num(np.array(codes, np.float64), nan=len(names)).astype(np.intp)
    return np.array([*names, None], dtype=object)[places]


@takes(keywords("hits"))
def hits(waveforms: File | Iterable[File] | ArrayLike, **options: object) -> Frame:
    """Turns waveforms into a table with each hit's time, channel and features.

    `waveforms` are files, folders or patterns, as for the command; or an array of samples, which
    needs `rate=`. With `cut=True`, each row of an array is one hit. A quantity is a number in
    hertz, volts or seconds, or text with its unit, such as "5MHz".
    """
    spec = to_spec(options, keywords("hits"))
    is_one = isinstance(waveforms, PathLike) or hasattr(waveforms, "dtype")
    given: list[Any] = [waveforms] if is_one else listed(waveforms)
    with TemporaryDirectory() as folder, respelled({}):
        if not all(isinstance(it, str | PathLike) for it in given):
            samples = np.asarray(unmasked(waveforms if is_one else given))
            parts = np.atleast_2d(samples) if spec.get("cut") else [samples]
            given = [Path(folder, f"waveform {at:09}.npy") for at in range(len(parts))]
            for path, part in zip(given, parts, strict=True):
                np.save(path, part, allow_pickle=False)
        text, notes = _native.find_hits(list(map(os.fspath, given)), json.dumps(spec))
    warn(notes, renamed={})
    header, *lines = text.decode().splitlines()
    names = header.split(",")
    values = np.loadtxt(lines, delimiter=",", ndmin=2) if lines else np.empty((0, len(names)))
    columns = dict(zip(names, values.T, strict=True))
    return frame(columns | {"channel": columns["channel"].astype(np.intp)})
