"""The scikit-learn estimator."""

import json
import warnings
from collections.abc import Iterable
from numbers import Integral
from os import PathLike
from typing import Any, NamedTuple, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import BaseEstimator, DensityMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted, check_random_state, validate_data

from . import _components, _native
from ._checks import Floats, Integers, Weights, real, repeats, table, vector, whole
from ._times import TIME_AXIS, TimeAxis, Times, to_seconds

MAX_THREADS = 1024
OPTIONAL_NUMBERS = {"reg_covar": real, "tol": real, "max_iter": whole, "n_init": whole}
# Keys of a saved model's metadata.
UNNAMED = "unnamed_features"
MISSING = "missing"
# Attributes that only show the compiled model, which no change to them would reach.
READ_ONLY = frozenset(
    {"weights_", "means_", "covariances_", "components_", "component_features_"}
    | {"tau_", "beta_", "gamma_", "appears_", "handovers_"}
)


class MixseqWarning(UserWarning):
    """A reason for caution about a fit, or a note on how a file was read."""


class Handover(NamedTuple):
    """A time at which another cluster becomes the likeliest."""

    time: Any
    cluster: int


class Mixture(DensityMixin, BaseEstimator):  # type: ignore[misc]
    """A mixture with the names of `GaussianMixture`, whose proportions may change in time.

    Every method takes `times=`: numbers, dates or durations, one a row. A parameter that is None
    has the command's default.

    Parameters
    ----------
    n_components : the number of clusters.
    density : "gaussian", "student-t", "gamma", "poisson" or "negative-binomial".
    covariance_type : "full", "tied", "diag", "spherical", or one of mclust's names, as "VEV".
    proportions : "constant", "sigmoid", "shared-slope", "rise-fall", "logit" or "spline". By
        default they are sigmoid if `fit` is given times, and otherwise constant.
    noise : whether a uniform background takes the outliers, which `predict` labels -1.
    missing : "error", or "model" to take NaN as a feature that was not observed.
    reg_covar : a floor under a cluster's variance, as a share of each feature's own.
    tol, max_iter : the gain a row at which a run stops (1e-9), and its most E-steps (1000).
    n_init, init_params : the number of starts (12), and their kind: "kmeans", "gmm", "blocks" or
        "segments" (all in turn).
    random_state : an integer is the command's `--seed`.
    warm_start : whether `fit` goes on from the last fit.
    n_threads : one a core by default. It never changes a result.

    Attributes
    ----------
    The fitted parameters are read-only.

    weights_, means_, covariances_, converged_, n_iter_, lower_bound_ : as in `GaussianMixture`.
    components_ : each cluster's parameters, as a model's file has them.
    tau_, beta_, gamma_ : the sigmoids' onsets, levels and slopes, for the clusters from 1 on.
    appears_ : when each cluster's proportion first reaches half of its peak.
    handovers_ : each time that the likeliest cluster changes.
    """

    weights_: Floats
    means_: Floats
    covariances_: Floats
    components_: list[dict[str, Any]]
    component_features_: list[str]
    tau_: NDArray[Any]
    beta_: Floats
    gamma_: Floats
    appears_: NDArray[Any]
    handovers_: list[Handover]
    feature_names_in_: Any

    def __init__(
        self,
        n_components: int = 1,
        *,
        density: str = "gaussian",
        covariance_type: str = "full",
        proportions: str | None = None,
        noise: bool = False,
        missing: str = "error",
        reg_covar: float | None = None,
        tol: float | None = None,
        max_iter: int | None = None,
        n_init: int | None = None,
        init_params: str | None = None,
        random_state: int | np.random.RandomState | None = None,
        warm_start: bool = False,
        n_threads: int | None = None,
    ) -> None:
        self.n_components = n_components
        self.density = density
        self.covariance_type = covariance_type
        self.proportions = proportions
        self.noise = noise
        self.missing = missing
        self.reg_covar = reg_covar
        self.tol = tol
        self.max_iter = max_iter
        self.n_init = n_init
        self.init_params = init_params
        self.random_state = random_state
        self.warm_start = warm_start
        self.n_threads = n_threads

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
    ) -> Self:
        """Fits the model. A weight of 2 acts as two copies of the row, and `y` is ignored."""
        settings = self._settings(has_times=times is not None)
        start = getattr(self, "_model", None) if self.warm_start else None
        last_axis = None if start is None else self._axis
        # The first E-step of a warm start only scores the last fit again, so it is not counted.
        uncounted = int(start is not None)
        if start is not None:
            settings.update(n_init=None, init_params=None)
        if settings["max_iter"] is not None:
            settings["max_iter"] += uncounted
        self._forget()
        seconds, axis = (None, None) if times is None else to_seconds(times)
        if last_axis is not None and axis is not None:
            last_axis.check_comparable(axis)
        rows = self._rows(X, seconds, sample_weight, reset=True)
        model, account = _native.fit(rows, settings, start)
        self._adopt(model, axis)
        self._adopt_account(json.loads(account), uncounted)
        return self

    def fit_predict(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
    ) -> Integers:
        """Fits the model, and gives each row's likeliest cluster."""
        return self.fit(X, y, sample_weight, times=times).predict(X, times=times)

    def predict(self, X: ArrayLike, *, times: Times | None = None) -> Integers:
        """Each row's likeliest cluster, or -1 where noise is likelier."""
        posteriors = self.predict_proba(X, times=times)
        labels: Integers = posteriors.argmax(axis=1)
        labels[1 - posteriors.sum(axis=1) > posteriors.max(axis=1)] = -1
        return labels

    def predict_proba(self, X: ArrayLike, *, times: Times | None = None) -> Floats:
        """Each cluster's probability for each row. What a row lacks of 1 is noise."""
        rows = self._rows(X, self._seconds(times))
        values = np.frombuffer(self._model.posteriors(rows, self._threads()))
        return values.reshape(len(self.components_), -1).T

    def score_samples(self, X: ArrayLike, *, times: Times | None = None) -> Floats:
        """Each row's log-density."""
        rows = self._rows(X, self._seconds(times))
        return np.frombuffer(self._model.ln_density(rows, self._threads()))

    def score(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
    ) -> float:
        """The mean log-density of the rows."""
        return self._mean_and_count(X, sample_weight, times)[0]

    def aic(
        self, X: ArrayLike, sample_weight: Weights = None, *, times: Times | None = None
    ) -> float:
        """Akaike's criterion on these rows; lower is better."""
        mean, count = self._mean_and_count(X, sample_weight, times)
        return float(2 * self._n_parameters - 2 * count * mean)

    def bic(
        self, X: ArrayLike, sample_weight: Weights = None, *, times: Times | None = None
    ) -> float:
        """The Bayesian criterion on these rows; lower is better."""
        mean, count = self._mean_and_count(X, sample_weight, times)
        return float(np.log(count) * self._n_parameters - 2 * count * mean)

    def sample(
        self, n_samples: int | None = None, *, times: Times | None = None
    ) -> tuple[Floats, Integers]:
        """Draws `n_samples` rows (1 by default), or one at each time; and gives their clusters."""
        seconds = self._seconds(times)
        if seconds is None and self._uses_time:
            raise ValueError("the proportions change in time; give the times= to draw rows at")
        if seconds is None:
            seconds = np.zeros(1 if n_samples is None else whole("n_samples", n_samples))
        elif n_samples not in (None, len(seconds)):
            raise ValueError(f"n_samples is {n_samples} for {len(seconds)} times; leave it out")
        values, clusters = self._model.sample(seconds.tobytes(), self._seed())
        return np.frombuffer(values).reshape(-1, len(seconds)).T, np.array(clusters, np.intp)

    def proportions_at(self, times: Times) -> Floats:
        """Each cluster's proportion, in a row for each time."""
        seconds = self._seconds(times)
        if seconds is None or not np.isfinite(seconds).all():
            raise ValueError("a time is missing or infinite; leave it out")
        values = np.frombuffer(self._model.proportions_at(seconds.tobytes()))
        return values.reshape(-1, len(self.components_))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the model's file, which `load` and the command read."""
        check_is_fitted(self)
        metadata = {} if self._axis is None else self._axis.to_metadata()
        if self.missing == "model":
            metadata[MISSING] = self.missing
        if not hasattr(self, "feature_names_in_"):
            metadata[UNNAMED] = "true"
        self._model.save(path, metadata)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """The model in a file that `save`, the command or the Rust library wrote."""
        model = _native.Model.load(path)
        saved, names = json.loads(model.to_json()), json.loads(model.describe())["features"]
        missing = saved["metadata"].get(MISSING, "error")
        loaded = cls(**_components.parameters(saved), missing=missing)
        try:
            loaded._adopt(model, TimeAxis.from_metadata(saved["metadata"]))
        except (TypeError, json.JSONDecodeError):
            raise ValueError(f"the {TIME_AXIS} of {path} is damaged; save it again") from None
        loaded.n_features_in_ = len(names)
        if UNNAMED not in saved["metadata"]:
            loaded.feature_names_in_ = np.array(names, dtype=object)
        return loaded

    def __setattr__(self, name: str, value: object) -> None:
        if name in READ_ONLY:
            raise AttributeError(
                f"{name} is read-only, as the model would not follow it; to change a parameter,"
                " save the model, edit its file and load it"
            )
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A copy of an array can be written to again.
        self._show(**{name: state[name] for name in READ_ONLY & state.keys()})

    def _show(self, **attributes: object) -> None:
        for value in attributes.values():
            if isinstance(value, np.ndarray):
                value.flags.writeable = False
        self.__dict__.update(attributes)

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = self.missing == "model"
        return tags

    def _settings(self, has_times: bool) -> dict[str, Any]:
        settings: dict[str, Any] = {
            "n_components": whole("n_components", self.n_components),
            "density": str(self.density),
            "covariance_type": str(self.covariance_type),
            "proportions": str(self.proportions or ("sigmoid" if has_times else "constant")),
            "noise": bool(self.noise),
            "seed": self._seed(),
            "n_threads": self._threads(),
            "init_params": None if self.init_params is None else str(self.init_params),
        }
        for name, check in OPTIONAL_NUMBERS.items():
            value = getattr(self, name)
            settings[name] = None if value is None else check(name, value)
        return settings

    def _seed(self) -> int:
        if isinstance(self.random_state, Integral):
            return whole("random_state", self.random_state, 0, 2**64 - 1)
        return int(check_random_state(self.random_state).randint(2**31 - 1))

    def _threads(self) -> int | None:
        threads = self.n_threads
        return None if threads is None else whole("n_threads", threads, 1, MAX_THREADS)

    def _seconds(self, times: Times | None) -> Floats | None:
        check_is_fitted(self)
        if times is None:
            return None
        return to_seconds(times)[0] if self._axis is None else self._axis.seconds(times)

    def _rows(
        self,
        X: ArrayLike,
        seconds: Floats | None,
        sample_weight: Weights = None,
        reset: bool = False,
    ) -> _native.Rows:
        if self.missing not in ("error", "model"):
            raise ValueError(f"missing is {self.missing!r}, but must be 'error' or 'model'")
        given = table(X)
        if any(getattr(dtype, "kind", "") in ("m", "M") for dtype in getattr(given, "dtypes", [])):
            raise ValueError("a column of X holds times; leave it out, and pass it as times=")
        floats = [np.float64, np.float32]
        rows = validate_data(self, given, reset=reset, dtype=floats, ensure_all_finite=False)
        names = getattr(self, "feature_names_in_", [f"x{j + 1}" for j in range(rows.shape[1])])
        if reset and seconds is not None:
            _warn_of_time_among(rows, names, seconds)
        return _native.Rows(
            (np.ascontiguousarray(column, np.float64).tobytes() for column in rows.T),
            list(names),
            None if seconds is None else seconds.tobytes(),
            None if sample_weight is None else _weights(sample_weight, len(rows)).tobytes(),
            self.missing == "model",
        )

    def _mean_and_count(
        self, X: ArrayLike, sample_weight: Weights, times: Times | None
    ) -> tuple[float, float]:
        scores = self.score_samples(X, times=times)
        if sample_weight is None:
            return float(scores.mean()), len(scores)
        weights = _weights(sample_weight, len(scores))
        # As in the library, weights that average less than 1 are relative.
        count = max(float(weights.sum()), int(np.count_nonzero(weights)))
        return float(np.average(scores, weights=weights)), count

    def _forget(self) -> None:
        """A fit that fails must not leave the last model under the names of the new rows."""
        for name in [name for name in vars(self) if name.endswith("_") or name == "_model"]:
            delattr(self, name)

    def _adopt(self, model: _native.Model, axis: TimeAxis | None) -> None:
        facts = json.loads(model.describe())
        self._model = model
        self._axis = axis
        self._uses_time = facts["uses_time"]
        self._n_parameters = facts["n_parameters"]
        self._show(**_components.attributes(json.loads(model.to_json())))
        if not self._uses_time:
            self._show(weights_=np.frombuffer(model.proportions_at(np.zeros(1).tobytes())))
            return
        restore = (axis or TimeAxis()).restore
        handovers = [Handover(restore([it["time"]])[0], it["cluster"]) for it in facts["handovers"]]
        self._show(
            tau_=restore(facts["tau"]),
            beta_=np.array(facts["beta"]),
            gamma_=np.array(facts["gamma"]),
            appears_=restore(facts["appears"]),
            handovers_=handovers,
        )

    def _adopt_account(self, account: dict[str, Any], uncounted: int = 0) -> None:
        self.converged_: bool = account["converged"]
        self.n_iter_: int = account["iterations"] - uncounted
        self.lower_bound_: float = account["mean_log_likelihood"]
        self._n_parameters = account["n_parameters"]
        if self._uses_time:
            self._show(weights_=np.array(account["shares"]))
        for warning in account["warnings"]:
            category = ConvergenceWarning if warning["is_of_convergence"] else MixseqWarning
            warnings.warn(warning["text"], category, stacklevel=3)


def _warn_of_time_among(rows: Floats, names: Iterable[str], seconds: Floats) -> None:
    for name, column in zip(names, rows.T, strict=True):
        if repeats(column, seconds):
            text = f"the feature `{name}` is the time, so the clusters will be stretches of time"
            warnings.warn(f"{text}; leave it out of X", MixseqWarning, stacklevel=4)


def _weights(sample_weight: Weights, n_rows: int) -> Floats:
    weights = vector("sample_weight", sample_weight)
    if len(weights) != n_rows:
        raise ValueError(f"there are {len(weights)} weights for {n_rows} rows; give one a row")
    if not (np.isfinite(weights).all() and weights.min() >= 0 and weights.any()):
        raise ValueError("sample_weight must be finite, 0 or more, and not all zero")
    return weights
