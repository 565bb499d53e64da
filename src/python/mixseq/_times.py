"""Dates and durations as the library's seconds, and back."""

import json
import re
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, date, datetime, timedelta, tzinfo
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Floats, vector

Times = ArrayLike | Sequence[date] | Sequence[timedelta]

EPOCH = np.datetime64(0, "s")
SECOND = np.timedelta64(1, "s")
# Keys of a saved model's metadata. The first is the command's.
TIME_AXIS = "time_axis"
HAS_ZONE = "times_have_zone"


@dataclass(frozen=True)
class TimeAxis:
    """What the times mean. But for the zone, it is what the command keeps in a model's file."""

    column: str = "time"
    unit: str | None = None
    kind: str = "number"
    zone: tzinfo | None = None
    has_zone: bool | None = None
    """Whether the dates had a zone, which is all that a file keeps of it; None if unknown."""

    @classmethod
    def from_metadata(cls, metadata: dict[str, str]) -> Self | None:
        if not metadata.get(TIME_AXIS):
            return None
        has_zone = json.loads(metadata.get(HAS_ZONE, "null"))
        return cls(**json.loads(metadata[TIME_AXIS]), has_zone=has_zone)

    def to_metadata(self) -> dict[str, str]:
        metadata = {TIME_AXIS: self.to_json()}
        if self.has_zone is not None:
            metadata[HAS_ZONE] = json.dumps(self.has_zone)
        return metadata

    def to_json(self) -> str:
        fields = {"column": self.column, "unit": self.unit, "kind": self.kind}
        return json.dumps(fields, separators=(",", ":"))

    def restore(self, times: ArrayLike) -> NDArray[Any]:
        """An array of times in the form that they were given in."""
        seconds = np.asarray(times, dtype=np.float64)
        if self.kind == "clock":
            # Instruments resolve a tenth of a microsecond, but nanoseconds span only 292 years.
            unit, per_second = ("us", 1e6) if (abs(seconds) >= 9e9).any() else ("ns", 1e9)
            return np.round(seconds * per_second).astype(f"timedelta64[{unit}]")
        if self.kind != "date_time":
            return seconds
        dates = np.round(seconds * 1e6).astype("datetime64[us]")
        if self.zone is None:
            return dates
        # NaT is None in a list.
        in_zone = [it and it.replace(tzinfo=UTC).astimezone(self.zone) for it in dates.tolist()]
        return np.array(in_zone)

    def seconds(self, times: Times) -> Floats:
        """Further times, which must be comparable with those of this axis."""
        seconds, other = to_seconds(times)
        self.check_comparable(other)
        return seconds

    def check_comparable(self, other: "TimeAxis") -> None:
        if (self.kind == "date_time") != (other.kind == "date_time"):
            own = "dates" if self.kind == "date_time" else "not dates"
            raise ValueError(f"the model's times are {own}, unlike these; give times of its kind")
        if (self.has_zone or self.zone) and not other.has_zone:
            raise ValueError("the model's times have a time zone; give these theirs too")
        if self.has_zone is False and other.has_zone:
            raise ValueError(
                "the model's times have no time zone, unlike these; convert these to the model's"
                " local time and drop their zone, as with .dt.tz_convert(…).dt.tz_localize(None)"
            )


def to_seconds(times: Times) -> tuple[Floats, TimeAxis]:
    """Numbers as they are, durations in seconds, and dates in seconds since 1970."""
    name = getattr(times, "name", None)
    column = name if isinstance(name, str) else "time"
    zone = getattr(getattr(times, "dtype", None), "tz", None)
    values: NDArray[Any] = (
        np.asarray(times, dtype="datetime64[us]") if zone else np.asanyarray(times)
    )
    if values.dtype.kind in "OUT" and values.ndim == 1:
        values, zone = _from_objects(np.array(list(map(_from_text, values.tolist())), object))
    if values.dtype.kind == "M":
        axis = TimeAxis(column, None, "date_time", zone, has_zone=zone is not None)
        return vector("times", (values - EPOCH) / SECOND), axis
    if values.dtype.kind == "m":
        return vector("times", values / SECOND), TimeAxis(column, None, "clock")
    unit = re.fullmatch(r".+(?:\[| \()(.+)[\])]", column)
    return vector("times", values), TimeAxis(column, unit[1] if unit else None)


def _from_text(cell: object) -> object:
    """Text as a number or a date. Only ISO 8601 is taken, as 01/02 could be either of two days."""
    if not isinstance(cell, str):
        return cell
    for read in (float, datetime.fromisoformat):
        with suppress(ValueError):
            return read(cell.strip())
    raise ValueError(
        f"the time {cell!r} is no number, nor a date such as 2024-01-31 10:00:00;"
        " convert the times with pandas.to_datetime, and give it their format"
    )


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
