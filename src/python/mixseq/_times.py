"""Dates and durations as the library's seconds, and back."""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import UTC, date, timedelta, tzinfo
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Floats, vector

Times = ArrayLike | Sequence[date] | Sequence[timedelta]

EPOCH = np.datetime64(0, "s")
SECOND = np.timedelta64(1, "s")


@dataclass(frozen=True)
class TimeAxis:
    """What the times mean. But for the zone, it is what the command keeps in a model's file."""

    column: str = "time"
    unit: str | None = None
    kind: str = "number"
    zone: tzinfo | None = None

    def to_json(self) -> str:
        fields = {"column": self.column, "unit": self.unit, "kind": self.kind}
        return json.dumps(fields, separators=(",", ":"))

    def restore(self, times: ArrayLike) -> NDArray[Any]:
        """An array of times in the form that they were given in."""
        seconds = np.asarray(times, dtype=np.float64)
        if self.kind == "clock":
            # Instruments resolve a tenth of a microsecond, but nanoseconds span only 292 years.
            unit, per_second = ("ns", 1e9) if (abs(seconds) < 9e9).all() else ("us", 1e6)
            return np.round(seconds * per_second).astype(f"timedelta64[{unit}]")
        if self.kind != "date_time":
            return seconds
        dates = np.round(seconds * 1e6).astype("datetime64[us]")
        if self.zone is None:
            return dates
        return np.array([it.replace(tzinfo=UTC).astimezone(self.zone) for it in dates.tolist()])

    def seconds(self, times: Times) -> Floats:
        """Further times, which must be comparable with those of this axis."""
        seconds, other = to_seconds(times)
        if (self.kind == "date_time") != (other.kind == "date_time"):
            own = "dates" if self.kind == "date_time" else "not dates"
            raise ValueError(f"the model's times are {own}, unlike these; give times of its kind")
        if self.zone is not None and other.zone is None:
            raise ValueError(f"the model's times are in {self.zone}; give these a time zone too")
        return seconds


def to_seconds(times: Times) -> tuple[Floats, TimeAxis]:
    """Numbers as they are, durations in seconds, and dates in seconds since 1970."""
    name = getattr(times, "name", None)
    column = name if isinstance(name, str) else "time"
    zone = getattr(getattr(times, "dtype", None), "tz", None)
    values: NDArray[Any] = (
        np.asarray(times, dtype="datetime64[us]") if zone else np.asanyarray(times)
    )
    if values.dtype == object and values.ndim == 1:
        values, zone = _from_objects(values)
    if values.dtype.kind == "M":
        return vector("times", (values - EPOCH) / SECOND), TimeAxis(column, None, "date_time", zone)
    if values.dtype.kind == "m":
        return vector("times", values / SECOND), TimeAxis(column, None, "clock")
    unit = re.fullmatch(r".+(?:\[| \()(.+)[\])]", column)
    return vector("times", values), TimeAxis(column, unit[1] if unit else None)


def _from_objects(values: NDArray[Any]) -> tuple[NDArray[Any], tzinfo | None]:
    """Python's dates and durations as NumPy's, with their zone. Anything else is left as it is."""
    # NaN and NaT are unequal to themselves.
    cells = np.array([cell if cell == cell else None for cell in values], object)  # noqa: PLR0124
    given = [cell for cell in cells if cell is not None]
    if given and all(isinstance(cell, timedelta) for cell in given):
        return cells.astype("timedelta64[us]"), None
    if not given or not all(isinstance(cell, date) for cell in given):
        return values, None
    zones = [getattr(cell, "tzinfo", None) for cell in given]
    if not any(zones):
        return cells.astype("datetime64[us]"), None
    if not all(zones):
        raise ValueError("some of the times have no time zone; give one to all, or to none")
    in_utc = [cell and cell.astimezone(UTC).replace(tzinfo=None) for cell in cells]
    return np.array(in_utc, "datetime64[us]"), zones[0]
