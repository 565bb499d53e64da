"""The types of arguments. Their ranges are the library's to check."""

from numbers import Integral

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Integers = NDArray[np.intp]
Weights = ArrayLike | None


def whole(name: str, value: object, least: int = 1, most: int = 2**32 - 1) -> int:
    if not isinstance(value, Integral) or not least <= int(value) <= most:
        raise ValueError(f"{name} is {value!r}, but must be a whole number from {least} to {most}")
    return int(value)


def vector(name: str, values: object) -> Floats:
    array = np.asarray(unmasked(values))
    if array.ndim != 1 or array.dtype.kind not in "biufO":
        found = f"{array.dtype} of the shape {array.shape}"
        raise ValueError(f"{name} holds {found}, but must be one-dimensional, with a value a row")
    try:
        return array.astype(np.float64)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} holds what is no number ({error}); convert it") from None


def table(values: object) -> object:
    """A series as the one column of a frame, and anything else without its mask."""
    to_frame = None if hasattr(values, "columns") else getattr(values, "to_frame", None)
    return unmasked(values) if to_frame is None else to_frame()


def repeats(column: Floats, other: Floats) -> bool:
    """Whether `column` is `other`, in any unit and from any origin, but for rounding."""
    if len(column) != len(other):
        return False
    # A few hundred rows settle it, and a few cannot.
    step = max(len(column) // 256, 1)
    pairs = np.array([column[::step], other[::step]], np.float64)
    pairs = pairs[:, np.isfinite(pairs).all(axis=0)]
    with np.errstate(all="ignore"):
        return pairs.shape[1] >= 10 and bool(abs(np.corrcoef(pairs).flat[1]) > 1 - 1e-5)


def unmasked(values: object) -> object:
    """NaN in place of masked values, whose mask NumPy would drop."""
    if isinstance(values, np.ma.MaskedArray):
        return np.where(values.mask, np.nan, values.data)
    return values
