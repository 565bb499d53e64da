"""From raw rows to the onsets that have evidence."""

import html
import json
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native
from ._checks import Integers, Weights, real
from ._mixture import Mixture
from ._times import TimeAxis, Times, to_seconds


@dataclass(frozen=True)
class Onset:
    """A kind of row that sets in, with the fields of the command's JSON."""

    time: Any
    """When the kind's share has made half of its rise."""
    interval: tuple[Any, Any]
    """The 95% interval of that time."""
    p_value: float
    """An upper bound on the chance that rows without a change show one as clear."""
    kind: int
    """From 1, in order of time. Kind 0 was there from the start."""
    clusters: list[int]
    share_before: float
    share_after: float
    features: list[dict[str, Any]]
    """What most sets the kind apart: each feature's name, medians and separation."""


@dataclass(frozen=True, repr=False, eq=False)
class Onsets:
    """The answer of `onsets`. It prints as the command's table; a notebook shows its report."""

    onsets: list[Onset]
    answer: str
    kinds: Integers
    """Each row's likeliest kind."""
    other_changes: Any
    """The times at which the rows change though no new kind sets in."""
    decisions: list[str]
    notes: list[str]
    model: Mixture
    """The fit behind the answer. It takes raw rows."""
    table: str
    html: str
    """The report, as a page that stands alone."""

    def __repr__(self) -> str:
        return self.table + "".join(f"note: {note}\n" for note in self.notes)

    def _repr_html_(self) -> str:
        # In a frame, the page's style cannot reach the notebook's.
        style = "width: 100%; height: 48em; border: 0"
        page = html.escape(self.html)
        return f'<iframe title="mixseq report" sandbox style="{style}" srcdoc="{page}"></iframe>'


def onsets(
    X: ArrayLike,
    times: Times,
    *,
    alpha: float = 0.05,
    n_components: int | None = None,
    sample_weight: Weights = None,
    random_state: int | np.random.RandomState | None = 0,
    **parameters: object,
) -> Onsets:
    """Finds when each kind of row set in, and lists the onsets whose p-value is under `alpha`.

    The transform of skewed features, the clusters and the ridge are chosen from the rows. Any
    parameter of `Mixture` overrides that choice.
    """
    is_chosen = n_components is None
    model = Mixture(1 if n_components is None else n_components, random_state=random_state)
    settings = model.set_params(**parameters)._settings(has_times=True)
    seconds, axis = to_seconds(times)
    rows = model._rows(X, seconds, sample_weight, reset=True)
    level = real("alpha", alpha)
    fitted, text, kinds = _native.find_onsets(rows, settings, is_chosen, level, axis.to_json())
    found = json.loads(text)
    model._adopt(fitted, axis)
    model._adopt_account(found.pop("fit"))
    model.n_components = len(model.components_)
    found["onsets"] = [_onset(fields, axis) for fields in found["onsets"]]
    found["other_changes"] = axis.restore(found["other_changes"])
    return Onsets(model=model, kinds=np.array(kinds, np.intp), **found)


def _onset(fields: dict[str, Any], axis: TimeAxis) -> Onset:
    time, low, high = axis.restore([fields["time"], *fields["interval"]])
    fields.update(time=time, interval=(low, high))
    return Onset(**{name: fields[name] for name in Onset.__dataclass_fields__})
