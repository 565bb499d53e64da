"""From raw rows to the onsets that have evidence."""

from dataclasses import asdict, dataclass, field
from typing import Any, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from . import _results
from ._checks import Integers, Weights
from ._messages import respell, takes
from ._mixture import Mixture
from ._options import keywords
from ._results import Frame, Report, frame_of, in_python
from ._times import TimeAxis, Times


@dataclass(frozen=True)
class Onset:
    """A kind of row that sets in, with the fields of the command's JSON."""

    time: Any
    """When the kind's share has made half of its rise."""
    interval: tuple[Any, Any]
    """The 95% interval of that time."""
    p_value: float
    """The chance that a record in which nothing sets in shows an onset as clear."""
    kind: int
    """From 1, in order of time. Kind 0 was there from the start."""
    clusters: list[int]
    share_before: float
    share_after: float
    features: list[dict[str, Any]]
    """What most sets the kind apart: each feature's name, medians and separation."""
    group: str | None = None
    """The group in which it sets in, if the rows have groups."""
    size: float = 0.0
    """The kind's distance from all earlier rows, in standard deviations of the features."""
    load: float | None = None
    """The load at that time, given `load=` or `load_file=`."""


@dataclass(frozen=True)
class Change:
    """A moment at which the rows change. Its fields are as for an `Onset`."""

    type: str
    """One of `onset`, `return`, `end` and `shift`."""
    time: Any
    interval: tuple[Any, Any]
    p_value: float
    size: float
    group: str | None = None


@dataclass(frozen=True)
class RateChange:
    """A time at which the rate of the rows changes. Rates are rows per unit of time, or second."""

    time: Any
    interval: tuple[Any, Any]
    p_value: float
    rate_before: float
    rate_after: float
    group: str | None = None
    load: float | None = None


@dataclass(frozen=True)
class Burst:
    """A moment that releases a large share of the energy."""

    time: Any
    share: float
    group: str | None = None
    load: float | None = None


Record = TypeVar("Record", Onset, RateChange, Burst)


@dataclass(frozen=True, repr=False, eq=False)
class Onsets(Report):
    """The answer of `onsets`. It prints as the command's table; a notebook shows its report."""

    onsets: list[Onset]
    activity: list[RateChange]
    bursts: list[Burst]
    """The largest first. They need a column that is named like an energy, or `energy=`."""
    series: Frame
    """With several groups, a row for each stage that a group reached: the first rise in activity,
    the onset of each kind, and the largest burst."""
    answer: str
    kinds: Integers
    """Each row's likeliest kind."""
    other_changes: Any
    """The times at which the rows change though no new kind sets in."""
    decisions: list[str]
    notes: list[str]
    model: Mixture
    """The fit behind the answer. It takes raw rows."""
    changes: list[Change] = field(default_factory=list)
    """Every change with its type, the onsets among them."""

    def __repr__(self) -> str:
        return self.table + "".join(f"note: {note}\n" for note in self.notes)

    def to_frame(self) -> Frame:
        """A row for each onset, with its interval as `low` and `high`."""
        records = []
        for fields in map(asdict, self.onsets):
            (low, high), group = fields.pop("interval"), fields.pop("group")
            if fields["load"] is None:
                del fields["load"]
            record = {} if group is None else {"group": group}
            records.append(record | {"time": fields["time"], "low": low, "high": high} | fields)
        return frame_of(records, "time", "low", "high", "p_value", "kind")


@takes(keywords("onsets"))
def onsets(
    X: ArrayLike,
    times: Times,
    *,
    n_components: int | None = None,
    sample_weight: Weights = None,
    groups: ArrayLike | None = None,
    known: ArrayLike | None = None,
    random_state: int | np.random.RandomState | None = 0,
    **options: object,
) -> Onsets:
    """Finds when each kind of row set in, and lists the onsets whose p-value is under `alpha`.

    The transform of skewed features, the clusters and the ridge are chosen from the rows. Any
    parameter of `Mixture` overrides that choice.
    """
    if times is None:
        raise ValueError("onsets are times, so give each row one; range(len(X)) counts the rows")
    if options.get("asinh") is False:
        options["no_asinh"] = True
    model = Mixture(n_components, random_state=random_state)
    rows, spec = model._plan("onsets", options, X, times, sample_weight, groups, known)
    outcome, report, [compiled] = _results.fit("onsets", rows, spec)
    model._adopt_fit(compiled, rows, spec)
    model.n_components = len(model.components_)
    found, axis = outcome["json"], rows.axis or TimeAxis()
    return Onsets(
        onsets=_records(Onset, found["onsets"], axis),
        activity=_records(RateChange, found["activity"], axis),
        bursts=_records(Burst, found["bursts"], axis),
        series=_series(found.get("series", []), axis),
        answer=respell(found["answer"]),
        kinds=np.array(outcome["kinds"], np.intp),
        changes=[Change(**in_python(change, axis)) for change in found["changes"]],
        other_changes=axis.restore(found["other_changes"]),
        decisions=list(map(respell, found["decisions"])),
        notes=list(map(respell, outcome["notes"])),
        model=model,
        **report,
    )


def _records(form: type[Record], objects: list[dict[str, Any]], axis: TimeAxis) -> list[Record]:
    records = [in_python(fields, axis) for fields in objects]
    return [form(**{key: it[key] for key in it.keys() & form.__annotations__}) for it in records]


def _series(stages: list[dict[str, Any]], axis: TimeAxis) -> Frame:
    names, rows = ("specimen", "stage", "kind", "time", "low", "high", "p_value", "load"), []
    for stage in stages:
        kind = stage["kind"] - 1 if "kind" in stage else None
        for it in (in_python(fields, axis) for fields in stage["reached"]):
            low, high = it["interval"] or (None, None)
            when = it["time"], low, high
            cells = it["group"], stage["stage"], kind, *when, it["p_value"], it["load"]
            rows.append(dict(zip(names, cells, strict=True)))
    return frame_of(rows, *names)
