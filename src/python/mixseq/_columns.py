"""Arrays and frames as the columns that the library takes."""

from collections.abc import Iterator, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from ._checks import Floats, Weights, repeats, unmasked, vector, whole
from ._messages import warn
from ._times import TimeAxis

Text = list[str | None]
Column = NDArray[Any] | Text


class Rows:
    """Named columns, with all else that is given for each row."""

    def __init__(
        self,
        columns: dict[str, Column],
        seconds: Floats | None,
        axis: TimeAxis | None,
        sample_weight: Weights = None,
        groups: ArrayLike | None = None,
        known: ArrayLike | None = None,
    ) -> None:
        self.columns, self.seconds, self.axis = columns, seconds, axis
        self.count = len(next(iter(columns.values()), () if seconds is None else seconds))
        axis_json = (axis or TimeAxis()).to_json()
        self.times = None if seconds is None else (seconds.tobytes(), axis_json)
        self.weights = None
        if sample_weight is not None:
            self.weights = weights(sample_weight, self.count).tobytes()
        name = getattr(groups, "name", None)
        name = name if isinstance(name, str) else "group"
        self.groups = None if groups is None else (name, text("groups", groups))
        self.known = None if known is None else _known(text("known", known))
        self.labels: Text | None = None

    @property
    def cells(self) -> Iterator[tuple[str, bytes | Text]]:
        for name, it in self.columns.items():
            yield name, it if isinstance(it, list) else np.asarray(it, np.float64).tobytes()

    def check_known(self, n_clusters: int | None) -> None:
        """The library would take numbers that are too high as names."""
        given = {cell for cell in self.known or () if cell is not None}
        if n_clusters and given and all(map(str.isdecimal, given)):
            whole("the highest of known", max(map(int, given)) - 1, 0, n_clusters - 1)

    def warn_of_time_among(self, features: list[str]) -> None:
        for name in features:
            own = self.columns.get(name, [])
            if (
                self.seconds is not None
                and not isinstance(own, list)
                and repeats(own, self.seconds)
            ):
                cause = (
                    f"the feature `{name}` is the time, so the clusters will be stretches of time"
                )
                warn([f"{cause}; leave it out of X"])


def _known(cells: Text) -> Text:
    """Whole numbers are clusters, which the library counts from 1. Any other values are names."""
    if all(cell is None or cell.isdecimal() or cell == "-1" for cell in cells):
        return [None if cell is None or cell == "-1" else str(int(cell) + 1) for cell in cells]
    return [None if cell == "-1" else cell for cell in cells]


def default_names(count: int) -> list[str]:
    return [f"x{j + 1}" for j in range(count)]


def mixed_columns(X: Any) -> dict[str, Column]:  # noqa: ANN401
    """The columns of a frame, a dictionary or an array, of which any may be text."""
    if hasattr(X, "columns") or isinstance(X, Mapping):
        names = list(getattr(X, "columns", X))
        columns = [X[name] for name in names]
    else:
        array = np.asarray(unmasked(X), None if hasattr(X, "dtype") else object)
        if array.ndim != 2:
            raise ValueError(f"X has the shape {array.shape}, but must be a table of rows")
        names, columns = [None] * array.shape[1], list(array.T)
    if not all(isinstance(name, str) for name in names):
        names = default_names(len(names))
    return {name: _column(name, it) for name, it in zip(names, columns, strict=True)}


def _column(name: str, values: object) -> Column:
    """pandas' categories are text, even if they are numbers."""
    array = _one_a_row(f"the column {name!r}", values)
    if str(getattr(values, "dtype", "")) == "category":
        return text(name, values)
    if array.dtype.kind in "biuf":
        return array
    cells = [np.nan if _is_blank(cell) else cell for cell in array]
    is_numeric = array.dtype.kind == "O" and all(isinstance(cell, Real) for cell in cells)
    return np.array(cells, np.float64) if is_numeric else text(name, values)


def text(name: str, values: object) -> Text:
    """Each value as a file would have it, and None for a blank."""
    return [None if _is_blank(cell) else word(cell) for cell in _one_a_row(name, values)]


def word(cell: object) -> str:
    is_whole = isinstance(cell, float | np.floating) and float(cell).is_integer()
    return f"{cell:.0f}" if is_whole else str(cell)


def _one_a_row(name: str, values: object) -> NDArray[Any]:
    # Left to itself, NumPy would turn a NaN in a list of text into "nan".
    array = np.asarray(unmasked(values), None if hasattr(values, "dtype") else object)
    if array.ndim != 1:
        raise ValueError(f"{name} has the shape {array.shape}, but must have a value a row")
    return array


def _is_blank(cell: object) -> bool:
    if isinstance(cell, str | Integral):
        return cell == ""
    return str(cell) in ("None", "nan", "<NA>", "NaT")


def weights(sample_weight: Weights, n_rows: int) -> Floats:
    values = vector("sample_weight", sample_weight)
    if len(values) != n_rows:
        raise ValueError(f"there are {len(values)} weights for {n_rows} rows; give one a row")
    if not (np.isfinite(values).all() and values.min() >= 0 and values.any()):
        raise ValueError("sample_weight must be finite, 0 or more, and not all zero")
    return values
