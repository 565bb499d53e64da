"""What `Mixture` and `Stream` share: parameters that are the library's options, and rows."""

import json
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import BaseEstimator
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, validate_data

from ._checks import table
from ._columns import Column, default_names, mixed_columns
from ._options import SETTINGS, Spec, to_spec
from ._times import TimeAxis

# The parameters whose defaults are spelt out, as scikit-learn's are. They count as not given.
SPELT_OUT = {"density": "gaussian", "covariance_type": "full", "missing": "error"}


class Estimator(BaseEstimator):  # type: ignore[misc]
    _options: ClassVar[dict[str, str]]
    """Each keyword with its option's name."""
    missing: str
    feature_names_in_: Any

    def _keep(self, options: dict[str, Any]) -> None:
        """Sets the parameters that the constructor does not list."""
        if unknown := options.keys() - self._options.keys():
            raise TypeError(f"{type(self).__name__} has no parameter {min(unknown)!r}")
        for keyword, name in self._options.items():
            default = False if SETTINGS[name]["form"] == "switch" else None
            if keyword not in vars(self):
                setattr(self, keyword, options.get(keyword, default))

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # An earlier release had fewer parameters.
        self._keep({})

    def __sklearn_clone__(self) -> Self:
        # The model to start from is a value, and must not lose its fit.
        copy: Self = super().__sklearn_clone__()
        copy.set_params(start_from=vars(self)["start_from"])
        return copy

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "model"
        return tags

    def _forget(self) -> None:
        """A fit that fails must not leave the last model under the names of the new rows."""
        for name in [name for name in vars(self) if name.endswith("_") or name == "_model"]:
            delattr(self, name)

    def _name_columns_as(self, other: "Estimator") -> None:
        for name in vars(other).keys() & {"n_features_in_", "feature_names_in_"}:
            setattr(self, name, getattr(other, name))

    def _given(self) -> dict[str, Any]:
        given = {keyword: getattr(self, keyword) for keyword in self._options}
        if isinstance(start := given["start_from"], Estimator):
            check_is_fitted(start)
            given["start_from"] = json.loads(start._model.to_json())
        return {
            keyword: value
            for keyword, value in given.items()
            if not (isinstance(value, str) and value == SPELT_OUT.get(keyword))
        }

    def _spec(self, columns: list[str], axis: TimeAxis | None) -> Spec:
        spec = to_spec(self._given(), self._options, columns, axis)
        if axis is None and "start_from" not in spec:
            spec.setdefault("proportions", "constant")
        return spec

    def _columns(self, X: ArrayLike, reset: bool, has_text: bool = False) -> dict[str, Column]:
        if self.missing not in ("error", "model"):
            raise ValueError(f"missing is {self.missing!r}, but must be 'error' or 'model'")
        given = table(X)
        has_times = any(
            getattr(it, "kind", "") in ("m", "M") for it in getattr(given, "dtypes", [])
        )
        if has_times and getattr(self, "features", None) is None:
            raise ValueError("a column of X holds times; leave it out, and pass it as times=")
        if isinstance(given, dict) and not hasattr(given, "shape"):
            raise ValueError("X is a dictionary; give a data frame or an array")
        if has_text:
            columns = mixed_columns(given)
            validate_data(self, given, reset=reset, skip_check_array=True)
            values = list(columns.values())
        else:
            floats = [np.float64, np.float32]
            try:
                rows = validate_data(
                    self, given, reset=reset, dtype=floats, ensure_all_finite=False
                )
            except ValueError as error:
                if "could not convert string" in str(error):
                    error.args = (f"{error}; name its column in categorical=, or leave it out",)
                raise
            values = list(rows.T)
        names = getattr(self, "feature_names_in_", default_names(len(values)))
        if len(set(names)) < len(names):
            raise ValueError("two columns of X have the same name; rename one")
        return dict(zip(names, values, strict=True))
