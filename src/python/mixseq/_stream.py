"""Learning from rows as they come."""

import json
from os import PathLike
from typing import Any, NamedTuple, Self

from numpy.typing import ArrayLike
from sklearn.exceptions import NotFittedError
from sklearn.utils.validation import check_is_fitted

from . import _native
from ._checks import Integers, Weights
from ._columns import Rows
from ._estimator import Estimator
from ._messages import respelled, takes, warn
from ._mixture import Mixture
from ._options import keywords
from ._results import Frame, frame_of, in_python
from ._times import TimeAxis, Times, to_seconds


class Event(NamedTuple):
    """Something that a stream has shown, with the fields of the command's JSON."""

    event: str
    """"ready", "birth", "onset", "activity" or "clock_jump"."""
    detected_at: Any
    time: Any = None
    cluster: int | None = None
    k: int | None = None
    shift: float | None = None
    kind: int | None = None
    """With `start_from`, the kind that is born or sets in."""
    rate_before: float | None = None
    rate_after: float | None = None


@takes(keywords("stream"))
class Stream(Estimator):
    """A mixture that learns from batches of rows, in constant memory and with no K.

    The result does not depend on how the rows are batched. The parameters are fixed by the first
    batch; without `times=` the proportions are constant.

    Attributes
    ----------
    events_, new_events_ : every `Event` so far, and those of the last call.
    model_ : the `Mixture` as of the last step, once the warm-up has ended.
    n_samples_seen_ : the number of rows so far.
    """

    _options = keywords("stream")
    _model: _native.Stream
    _axis: TimeAxis | None
    events_: list[Event]

    def __init__(self, *, missing: str = "error", **options: object) -> None:
        self.missing = missing
        self._keep(options)

    def partial_fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
    ) -> Self:
        """Takes the next rows. A batch with a bad row is refused whole."""
        seconds, axis = (None, None) if times is None else to_seconds(times)
        is_first = not hasattr(self, "spec_")
        if not is_first and (axis is None) != (self._axis is None):
            raise ValueError("only some batches have times=; give them to all, or to none")
        if not is_first and self._axis and axis:
            self._axis.check_comparable(axis)
        picks_columns = any(vars(self)[it] is not None for it in ("features", "start_from"))
        columns = self._columns(X, is_first, picks_columns)
        rows = Rows(columns, seconds, axis, sample_weight)
        if not is_first:
            return self._step(self._model, rows, self.spec_)
        spec, self._axis = self._spec(list(columns), axis), axis
        with respelled():
            state = getattr(self, "_model", None) or _native.Stream.begin(json.dumps(spec))
        self._step(state, rows, spec)
        self.spec_: dict[str, Any] = spec
        return self

    def flush(self) -> Self:
        """Learns now from the rows that wait for the next step. Call it when the stream ends."""
        check_is_fitted(self)
        return self._step(self._model, None, {})

    def fit(
        self,
        X: ArrayLike,
        y: object = None,
        sample_weight: Weights = None,
        *,
        times: Times | None = None,
    ) -> Self:
        """Begins afresh, and takes these rows as the whole stream."""
        self._forget()
        return self.partial_fit(X, y, sample_weight, times=times).flush()

    def predict(self, X: ArrayLike, *, times: Times | None = None) -> Integers:
        """Each row's likeliest cluster under `model_`."""
        return self.model_.predict(X, times=times)

    def to_frame(self) -> Frame:
        """A row for each event so far."""
        check_is_fitted(self)
        return frame_of([event._asdict() for event in self.events_], *Event._fields)

    @property
    def model_(self) -> Mixture:
        check_is_fitted(self)
        compiled = self._model.model()
        if compiled is None:
            raise NotFittedError("the warm-up has not ended; give more rows, or call flush()")
        model = Mixture._of_compiled(compiled, self._axis)
        model.missing = self.missing
        if hasattr(self, "spec_"):
            del model.feature_names_in_
            model._name_columns_as(self)
            model.set_params(features=self.spec_.get("features"))
        return model

    def save(self, path: str | PathLike[str]) -> None:
        """Writes the state, which `load` and the command's `--state` resume from."""
        check_is_fitted(self)
        self._model.save(path)

    @classmethod
    def load(cls, path: str | PathLike[str], *, missing: str = "error") -> Self:
        """A saved state, with the settings that it holds. Its earlier events are not kept."""
        stream = cls(missing=missing)
        stream._model, stream._axis, stream.events_ = _native.Stream.load(path), None, []
        stream.n_samples_seen_ = stream._model.n_rows()
        return stream

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_model")

    def _step(self, state: _native.Stream, rows: Rows | None, spec: dict[str, Any]) -> Self:
        with respelled():
            self._model, text = state.step(rows, json.dumps(spec))
        axis = self._axis or TimeAxis()
        self.new_events_ = [Event(**in_python(it, axis)) for it in json.loads(text)]
        self.events_ = [*getattr(self, "events_", []), *self.new_events_]
        self.n_samples_seen_: int = self._model.n_rows()
        shifts = [event.shift for event in self.new_events_ if event.shift]
        remedy = "if the rows are out of order, sort them by time"
        warn(f"the clock jumps, so {it} is added to the later times; {remedy}" for it in shifts)
        return self
