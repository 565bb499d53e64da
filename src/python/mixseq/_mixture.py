"""The scikit-learn estimator."""

import json
from collections.abc import Sequence
from numbers import Integral
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray
from sklearn.base import DensityMixin
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils.validation import check_is_fitted, check_random_state

from . import _components, _fitted, _native, _parameters, _results
from ._checks import Floats, Integers, Weights, table, whole
from ._columns import Rows, default_names, mixed_columns, weights, word
from ._estimator import Estimator
from ._messages import MixseqWarning, respelled, takes, warn
from ._options import KEYWORDS, Spec, keywords, to_spec
from ._results import Frame, Report
from ._times import TIME_AXIS, TimeAxis, Times, to_seconds

RandomState = int | np.random.RandomState | np.random.Generator | None
Groups = ArrayLike | None

MAX_THREADS = 1024
# With these, X may have columns that are text, or that are not features.
PICK_COLUMNS = ("features", "categorical", "covariates", "regress_on", "start_from")
# The options that a model's file tells by itself.
TOLD = {"clusters", "density", "covariance", "ridge", "noise", "proportions", "missing"}
# Keys of a saved model's metadata.
UNNAMED = "unnamed_features"
MISSING = "missing"
OPTIONS = "options"
# Attributes that only show the compiled model, which no change to them would reach.
READ_ONLY = frozenset(
    {"weights_", "means_", "covariances_", "components_", "component_features_"}
    | {"tau_", "beta_", "gamma_", "appears_", "handovers_"}
)


@takes(keywords("fit"))
class Mixture(DensityMixin, Estimator):  # type: ignore[misc]
    """A mixture with the names of `GaussianMixture`, whose proportions may change in time.

    Every method takes `times=`: numbers, dates or durations, one a row; and `groups=`, which names
    each row's specimen. A parameter that is None has the command's default. Columns of X are
    given by name, or by number from 0.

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
    groups_ : the groups' names. With groups, the five above are dictionaries by group.
    classes_ : each categorical feature's classes, in the order of its probabilities.
    spec_ : the options of the fit. Saved as JSON, they are a file for `from_config`.
    """

    weights_: Floats
    means_: Floats
    covariances_: Floats
    components_: list[dict[str, Any]]
    component_features_: list[str]
    tau_: Any
    beta_: Any
    gamma_: Any
    appears_: Any
    handovers_: Any
    _model: _native.Model
    _options = keywords("fit")
    _is_by_name = False
    """Whether its columns are looked up by name, since their order at the fit is not known."""

    def __init__(
        self,
        n_components: int | None = 1,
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
        random_state: RandomState = None,
        warm_start: bool = False,
        n_threads: int | None = None,
        **options: object,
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
        self._keep(options)

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
        known: ArrayLike | None = None,
    ) -> Self:
        """Fits the model. A weight of 2 acts as two copies of the row, and `y` is ignored.

        Groups share the clusters, and have their own proportions. `known` gives the cluster of
        some rows, by number or by any name, and is -1, None or NaN for the rest.
        """
        start = getattr(self, "_model", None) if self.warm_start else None
        last_axis = None if start is None else self._axis
        rows, spec = self._plan("fit", {}, X, times, sample_weight, groups, known)
        if last_axis is not None and rows.axis is not None:
            last_axis.check_comparable(rows.axis)
        # The first E-step of a warm start only scores the last fit again, so it is not counted.
        uncounted = int(start is not None)
        own = spec if start is None else spec | {"starts": None, "start_kind": None}
        if self.max_iter is not None:
            own = own | {"max_iter": whole("max_iter", self.max_iter) + uncounted}
        with respelled():
            model, remarks = _native.fit(rows, json.dumps(own), start)
        self._adopt_fit(model, rows, spec, uncounted)
        warn(remarks)
        return self

    def fit_predict(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
        known: ArrayLike | None = None,
    ) -> Integers:
        """Fits the model, and gives each row's likeliest cluster, whatever `known` says of it."""
        self.fit(X, y, sample_weight, times=times, groups=groups, known=known)
        return self.predict(X, times=times, groups=groups)

    def predict(
        self, X: ArrayLike, *, times: Times | None = None, groups: Groups = None
    ) -> Integers:
        """Each row's likeliest cluster, or -1 where noise is likelier."""
        posteriors = self.predict_proba(X, times=times, groups=groups)
        labels: Integers = posteriors.argmax(axis=1)
        labels[1 - posteriors.sum(axis=1) > posteriors.max(axis=1)] = -1
        return labels

    def predict_proba(
        self, X: ArrayLike, *, times: Times | None = None, groups: Groups = None
    ) -> Floats:
        """Each cluster's probability for each row. What a row lacks of 1 is noise."""
        return self._assign(X, times, groups, posteriors=True).reshape(len(self.components_), -1).T

    def score_samples(
        self, X: ArrayLike, *, times: Times | None = None, groups: Groups = None
    ) -> Floats:
        """Each row's log-density."""
        return self._assign(X, times, groups, posteriors=False)

    def score(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
    ) -> float:
        """The mean log-density of the rows."""
        return self._mean_and_count(X, sample_weight, times, groups)[0]

    def aic(
        self,
        X: ArrayLike,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
    ) -> float:
        """Akaike's criterion on these rows; lower is better."""
        mean, count = self._mean_and_count(X, sample_weight, times, groups)
        return float(2 * self._n_parameters - 2 * count * mean)

    def bic(
        self,
        X: ArrayLike,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
    ) -> float:
        """The Bayesian criterion on these rows; lower is better."""
        mean, count = self._mean_and_count(X, sample_weight, times, groups)
        return float(np.log(count) * self._n_parameters - 2 * count * mean)

    def summary(self) -> Frame:
        """A row for each cluster and group: its share, when it appears, and its parameters."""
        check_is_fitted(self)
        return _fitted.summary(self._facts, self._axis or TimeAxis(), len(self.components_))

    def standard_errors(
        self,
        X: ArrayLike,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
        known: ArrayLike | None = None,
        bootstrap: int | None = None,
    ) -> Frame:
        """A row for each of the proportions' parameters, with its error and 95% interval.

        It takes the rows that were fitted, and assumes that they are independent. With
        `bootstrap`, the errors come from that many resamples, and cover `appears` too.
        """
        rows = self._rows(X, times, sample_weight, groups, known)
        asked = to_spec({"bootstrap": bootstrap}, {"bootstrap": "bootstrap"}) | {"errors": True}
        estimates = self._review(rows, asked)[0]["errors"]
        return _fitted.errors(estimates, self._facts, self._axis or TimeAxis())

    def report(
        self,
        X: ArrayLike,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
        known: ArrayLike | None = None,
    ) -> Report:
        """The table, the page and the figures of the fit, given the rows that were fitted."""
        return Report(**self._review(self._rows(X, times, sample_weight, groups, known), {})[1])

    def sample(
        self,
        n_samples: int | None = None,
        *,
        times: Times | None = None,
        groups: Groups = None,
        covariates: object = None,
        random_state: RandomState = None,
    ) -> tuple[NDArray[Any], Integers]:
        """Draws `n_samples` rows (1 by default), or one at each time; and gives their clusters.

        Each call draws other rows, unless it has a `random_state` of its own. `covariates` is a
        table like X, or a dictionary, with the columns that the model reads beside the features.
        """
        seconds = self._seconds(times)
        columns = {} if covariates is None else mixed_columns(table(covariates))
        follows_time = {"time", (self._axis or TimeAxis()).column} & {*self._facts["covariates"]}
        if seconds is None and (self._facts["uses_time"] or follows_time - columns.keys()):
            raise ValueError("the model changes in time; give the times= to draw rows at")
        if seconds is None:
            given: list[Any] = [it for it in (groups, *columns.values()) if it is not None]
            count = np.size(given[0]) if given else 1
            seconds = np.zeros(count if n_samples is None else whole("n_samples", n_samples))
        elif n_samples not in (None, len(seconds)):
            raise ValueError(f"n_samples is {n_samples} for {len(seconds)} times; leave it out")
        rows = Rows(columns, seconds, self._axis, groups=groups)
        seed = self._next_seed() if random_state is None else _seed(random_state)
        with respelled():
            values, clusters = self._model.sample(rows, seed)
        drawn: NDArray[Any] = np.frombuffer(values).reshape(-1, len(seconds)).T
        for j, classes in enumerate(self._facts["classes"]):
            if classes is not None:
                drawn = drawn.astype(object, copy=False)
                drawn[:, j] = np.array(classes, object)[drawn[:, j].astype(np.intp)]
        return drawn, np.array(clusters, np.intp)

    def proportions_at(self, times: Times, group: object = None) -> Floats:
        """Each cluster's proportion, in a row for each time; at the covariates' means.

        In a model with groups it is that of `group`, or else of the first.
        """
        seconds = self._seconds(times)
        if seconds is None or not np.isfinite(seconds).all():
            raise ValueError("a time is missing or infinite; leave it out")
        values = self._model.proportions_at(
            seconds.tobytes(), None if group is None else word(group)
        )
        return np.frombuffer(values).reshape(-1, len(self.components_))

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the model's file, which `load` and the command read."""
        check_is_fitted(self)
        metadata = {} if self._axis is None else self._axis.to_metadata()
        if self.missing == "model":
            metadata[MISSING] = self.missing
        if not hasattr(self, "feature_names_in_"):
            metadata[UNNAMED] = "true"
        spec = {name: it for name, it in getattr(self, "spec_", {}).items() if name != "threads"}
        if spec.keys() - TOLD - {"seed"}:
            metadata[OPTIONS] = json.dumps(spec)
        self._model.save(path, metadata)

    @classmethod
    def load(cls, path: str | PathLike[str]) -> Self:
        """The model in a file that `save`, the command or the Rust library wrote."""
        model = _native.Model.load(path)
        metadata = json.loads(model.to_json())["metadata"]
        try:
            loaded = cls._of_compiled(model, TimeAxis.from_metadata(metadata))
            if OPTIONS in metadata:
                loaded.set_params(**cls._of_spec(json.loads(metadata[OPTIONS])).get_params())
        except (TypeError, AttributeError, json.JSONDecodeError):
            damaged = f"the {TIME_AXIS} of {path} is damaged, or its {OPTIONS} are"
            raise ValueError(f"{damaged}; save it again") from None
        loaded.missing = metadata.get(MISSING, "error")
        loaded._is_by_name = loaded._picks_columns() or bool(loaded._facts["covariates"])
        if UNNAMED in metadata:
            del loaded.feature_names_in_
        return loaded

    @classmethod
    def from_config(cls, path: str | PathLike[str]) -> Self:
        """An estimator with the options in a file, such as the spec.json that the command saves."""
        with respelled():
            spec = json.loads(_native.read_spec(path))
        if idle := [name for name in spec if name not in cls._options.values()]:
            warn([f"these options of {path} are no parameters of Mixture: {', '.join(idle)}"])
        # The command's seed is 0 unless it is given.
        return cls._of_spec({"seed": 0} | spec)

    @classmethod
    def from_parameters(
        cls,
        means: ArrayLike | None = None,
        covariances: ArrayLike | None = None,
        weights: ArrayLike | None = None,
        *,
        components: Sequence[dict[str, Any]] | None = None,
        span: Times | None = None,
        feature_names: Sequence[str] | None = None,
        **parameters: Any,  # noqa: ANN401
    ) -> Self:
        """A model with given parameters, to draw from or to predict with.

        The clusters are `means` and `covariances`, shaped as the attributes are; or for any density
        `components`, as `components_` has them. Without a `span` the proportions are the `weights`,
        equal by default. With the first and last time as `span`, they have the parameters that
        `summary` names, such as `tau=`, `beta=` and `gamma=`, each for the clusters from 1 on.
        Any other keyword is a parameter of `Mixture`.
        """
        model = cls(**{key: parameters.pop(key) for key in parameters.keys() & cls._options.keys()})
        clusters = _parameters.components(model.get_params(), means, covariances, components)
        ends, axis = (np.arange(2.0), None) if span is None else to_seconds(span)
        curves = _parameters.curves(parameters, weights, len(clusters), axis)
        count = _parameters.count_features(clusters[0])
        names = default_names(count) if feature_names is None else list(feature_names)
        given = _parameters.to_json(names, clusters, curves, ends)
        with respelled():
            spec = json.dumps(model._spec(names, axis))
            model._adopt(_native.Model.from_parameters(spec, given), axis)
        model.n_components, model.n_features_in_ = len(clusters), len(names)
        if feature_names is not None:
            model.feature_names_in_ = np.array(names, dtype=object)
        return model

    def __setattr__(self, name: str, value: object) -> None:
        if name in READ_ONLY:
            raise AttributeError(
                f"{name} is read-only, as the model would not follow it; to change a parameter,"
                " make a new model with Mixture.from_parameters"
            )
        super().__setattr__(name, value)

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(state)
        # A copy of an array can be written to again.
        self._show(**{name: state[name] for name in READ_ONLY & state.keys()})
        if "_model" in state and "_facts" not in state:
            self._facts, self._draws = json.loads(self._model.describe()), 0

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    @classmethod
    def _of_spec(cls, spec: Spec) -> Self:
        given = {KEYWORDS.get(name, name): it for name, it in spec.items()}
        if isinstance(forms := given.get("covariance_type"), list) and len(forms) == 1:
            given["covariance_type"] = _components.FORMS.get(forms[0], forms[0])
        given.setdefault("n_components", None)
        return cls(**{keyword: it for keyword, it in given.items() if keyword in cls._options})

    @classmethod
    def _of_compiled(cls, model: _native.Model, axis: TimeAxis | None) -> Self:
        made = cls(**_components.parameters(json.loads(model.to_json())))
        made._adopt(model, axis)
        if axis is not None and axis.kind == "row" and not made._facts["uses_time"]:
            made._axis = None
        made.feature_names_in_ = np.array(made._facts["features"], dtype=object)
        made.n_features_in_ = len(made.feature_names_in_)
        return made

    def _given(self) -> dict[str, Any]:
        given = super()._given() | {"n_threads": self._threads()}
        given["random_state"] = _seed(self.random_state)
        # A model to start from has a number of clusters, and so has a prior.
        is_implied = given["start_from"] is not None or given["onset_prior"] is not None
        if self.n_components is None or is_implied and self.n_components == 1:
            return given | {"n_components": None}
        return given | {"n_components": whole("n_components", self.n_components)}

    def _picks_columns(self) -> bool:
        return any(getattr(self, keyword) is not None for keyword in PICK_COLUMNS)

    def _plan(
        self,
        task: str,
        options: dict[str, Any],
        X: ArrayLike,
        times: Times | None,
        sample_weight: Weights,
        groups: Groups,
        known: ArrayLike | None,
    ) -> tuple[Rows, Spec]:
        """The rows and options of a new fit. Those `options` that are parameters are kept."""
        is_parameter = {*self._options, "warm_start"}.__contains__
        self.set_params(**{key: it for key, it in options.items() if is_parameter(key)})
        self._forget()
        seconds, axis = (None, None) if times is None else to_seconds(times)
        columns = self._columns(X, reset=True, has_text=self._picks_columns())
        rows = Rows(columns, seconds, axis, sample_weight, groups, known)
        others = {key: it for key, it in options.items() if not is_parameter(key)}
        if unknown := others.keys() - keywords(task).keys():
            raise ValueError(f"{task} has no parameter {min(unknown)!r}; help() lists them")
        spec = self._spec(list(columns), axis) | to_spec(
            others, keywords(task), list(columns), axis
        )
        rows.check_known(spec.get("clusters"))
        return rows, spec

    def _next_seed(self) -> int:
        """The estimator's own seed for the first draw, and a new one from it for each later."""
        seed, self._draws = _seed(self.random_state), self._draws + 1
        later = np.random.SeedSequence([seed, self._draws]).generate_state(1, np.uint64)
        return seed if self._draws == 1 else int(later[0])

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
        times: Times | None,
        sample_weight: Weights = None,
        groups: Groups = None,
        known: ArrayLike | None = None,
    ) -> Rows:
        """Further rows for the fitted model."""
        seconds = self._seconds(times)
        if self._is_by_name:
            columns = mixed_columns(table(X))
        else:
            has_text = self._picks_columns() or any(self._facts["classes"])
            columns = self._columns(X, reset=False, has_text=has_text)
        return Rows(columns, seconds, self._axis, sample_weight, groups, known)

    def _assign(
        self, X: ArrayLike, times: Times | None, groups: Groups, posteriors: bool
    ) -> Floats:
        rows = self._rows(X, times, groups=groups)
        spec = json.dumps({"missing": self.missing, "threads": self._threads()})
        with respelled():
            values, notes = self._model.assign(rows, spec, posteriors)
        warn(notes)
        return np.frombuffer(values)

    def _review(self, rows: Rows, asked: Spec) -> tuple[dict[str, Any], dict[str, Any]]:
        return _results.fit("fit", rows, getattr(self, "spec_", {}) | asked, self._model)[:2]

    def _mean_and_count(
        self, X: ArrayLike, sample_weight: Weights, times: Times | None, groups: Groups
    ) -> tuple[float, float]:
        scores = self.score_samples(X, times=times, groups=groups)
        if sample_weight is None:
            return float(scores.mean()), len(scores)
        given = weights(sample_weight, len(scores))
        # As in the library, weights that average less than 1 are relative.
        count = max(float(given.sum()), int(np.count_nonzero(given)))
        return float(np.average(scores, weights=given)), count

    def _show(self, **attributes: object) -> None:
        for value in attributes.values():
            for array in value.values() if isinstance(value, dict) else [value]:
                if isinstance(array, np.ndarray):
                    array.flags.writeable = False
        self.__dict__.update(attributes)

    def _adopt(self, model: _native.Model, axis: TimeAxis | None) -> None:
        facts = self._facts = json.loads(model.describe())
        self._model, self._axis, self._is_by_name, self._draws = model, axis, False, 0
        self._n_parameters = facts["n_parameters"]
        self._show(**_components.attributes(json.loads(model.to_json())))
        if facts["groups"]:
            self.groups_: list[str] = facts["groups"]
        if any(facts["classes"]):
            pairs = zip(facts["features"], facts["classes"], strict=True)
            self.classes_ = {name: classes for name, classes in pairs if classes}
        if facts["uses_time"]:
            self._show(**_fitted.attributes(facts, axis or TimeAxis()))
        elif not facts["has_context"]:
            self._show(weights_=np.frombuffer(model.proportions_at(np.zeros(1).tobytes(), None)))

    def _adopt_fit(
        self, model: _native.Model, rows: Rows, spec: Spec, uncounted: int = 0, warns: bool = True
    ) -> None:
        self._adopt(model, rows.axis)
        own = {name: it for name, it in spec.items() if name in self._options.values()}
        self.spec_ = own | {"clusters": len(self.components_)}
        account = self._facts["account"]
        self.converged_: bool = account["converged"]
        self.n_iter_: int = account["iterations"] - uncounted
        self.lower_bound_: float = account["mean_log_likelihood"]
        self._n_parameters = account["n_parameters"]
        if not hasattr(self, "weights_"):
            self._show(weights_=np.array(account["shares"]))
        if warns:
            rows.warn_of_time_among(self._facts["features"])
            for it in account["warnings"]:
                warn([it["text"]], ConvergenceWarning if it["is_of_convergence"] else MixseqWarning)


def _seed(random_state: RandomState) -> int:
    if isinstance(random_state, Integral):
        return whole("random_state", random_state, 0, 2**64 - 1)
    if isinstance(random_state, np.random.Generator):
        return int(random_state.integers(2**63))
    return int(check_random_state(random_state).randint(2**31 - 1))
