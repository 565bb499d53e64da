"""The library's options as keywords. Their values, defaults and rules are the library's."""

import json
import os
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral
from typing import Any

import numpy as np

from . import _native
from ._times import TimeAxis

Spec = dict[str, Any]

SETTINGS: dict[str, dict[str, Any]] = {it["name"]: it for it in json.loads(_native.settings())}
# An estimator's keyword is its option's name, unless scikit-learn or Python dictates another.
KEYWORDS = {
    "clusters": "n_components",
    "covariance": "covariance_type",
    "lambda": "prior_strength",
    "ridge": "reg_covar",
    "seed": "random_state",
    "start_kind": "init_params",
    "starts": "n_init",
    "stream_window": "window",
    "threads": "n_threads",
}
# Options that name a column of a file. Python gives its values, to the method that takes the rows.
ARGUMENTS = {
    "group": "groups",
    "known": "known",
    "label": "labels",
    "time": "times",
    "weights": "sample_weight",
}


def keywords(task: str) -> dict[str, str]:
    """Each keyword of a task, with its option's name."""
    names = [name for name, it in SETTINGS.items() if task in it["tasks"]]
    if task in ("inspect", "hits"):
        return {name: name for name in names}
    # Reading is for `read`, and errors are for `standard_errors`.
    elsewhere = {*keywords("inspect"), *ARGUMENTS, "errors", "bootstrap"} - {"features", "missing"}
    return {KEYWORDS.get(name, name): name for name in names if name not in elsewhere}


def to_spec(
    given: Mapping[str, Any],
    options: Mapping[str, str],
    columns: Sequence[str] | None = None,
    axis: TimeAxis | None = None,
) -> Spec:
    """Keywords as JSON. With the names of `columns`, a number is a place among them, from 0."""
    spec = {}
    for keyword, value in given.items():
        if keyword not in options:
            raise TypeError(f"there is no keyword {keyword!r}; there are {', '.join(options)}")
        if value is None or value is False:
            continue
        form = SETTINGS[options[keyword]]["form"]
        if form == "columns" and columns is not None:
            value = [_column(keyword, item, columns) for item in listed(value)]
        elif form == "times":
            value = [_moment(item, axis or TimeAxis()) for item in listed(value)]
        elif form == "switch" and isinstance(value, Integral):
            value = bool(value)
        spec[options[keyword]] = _plain(value)
    return spec


def listed(items: object) -> list[Any]:
    return list(items) if isinstance(items, Iterable) and not isinstance(items, str) else [items]


def _column(keyword: str, item: object, columns: Sequence[str]) -> str:
    if isinstance(item, str):
        return item
    count = len(columns)
    if isinstance(item, bool) or not isinstance(item, Integral) or not -count <= int(item) < count:
        wanted = f"its name, or its number from 0 to {count - 1}"
        raise ValueError(f"{keyword} has {item!r}, but a column of X is given by {wanted}")
    return columns[int(item)]


def _moment(item: Any, axis: TimeAxis) -> float | str:  # noqa: ANN401
    # NaN and NaT are unequal to themselves.
    if item is None or item != item or isinstance(item, str) and item == "_":  # noqa: PLR0124
        return "_"
    seconds = float(axis.seconds([item])[0])
    return str(np.datetime64(round(seconds * 1e6), "us")) if axis.kind == "date_time" else seconds


def _plain(value: object) -> object:
    """What JSON cannot hold goes as its text, which the library reads or refuses by name."""
    if isinstance(value, np.generic | np.ndarray):
        value = value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if value is None or isinstance(value, str | int | dict):
        return value
    if isinstance(value, float) and np.isfinite(value):
        return value
    return [_plain(item) for item in value] if isinstance(value, Iterable) else str(value)
