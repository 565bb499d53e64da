"""A range of numbers of clusters: choosing one, and comparing with other methods."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from sklearn.base import clone

from . import _results
from ._checks import Weights, whole
from ._columns import text
from ._messages import takes, warn
from ._mixture import Mixture
from ._options import keywords, listed
from ._results import Frame, Report, frame_of, in_python
from ._times import TimeAxis, Times

SCORES = ("log_likelihood", "n_parameters", "aic", "bic", "icl", "cbic")
RandomState = int | np.random.RandomState | None


@dataclass(frozen=True, repr=False, eq=False)
class Selection(Report):
    """The answer of `select`."""

    n_components: int
    """The best number of clusters."""
    model: Mixture
    """The best fit."""
    models: dict[int, Mixture]
    """The fit of each number of clusters, with the best covariance structure."""
    scores: Frame
    """A row for each of those, with its criteria. Lower is better."""
    structures: Frame
    """A row for each structure and number of clusters, if several structures were tried."""
    onsets: Frame
    """The onsets with evidence that recur: each `time`, and the share of fits that `support` it."""


@dataclass(frozen=True, repr=False, eq=False)
class Comparison(Report):
    """The answer of `compare`."""

    methods: Frame
    """A row for each method, with the fields of the command's JSON."""


@takes(keywords("select"))
def select(
    X: ArrayLike,
    times: Times | None = None,
    n_components: int | Iterable[int] = range(2, 8),
    *,
    sample_weight: Weights = None,
    groups: ArrayLike | None = None,
    known: ArrayLike | None = None,
    random_state: RandomState = 0,
    **options: object,
) -> Selection:
    """Fits each of a run of numbers of clusters, chooses one, and lists the onsets that recur."""
    ks = _run_of(n_components)
    plan = Mixture(ks[0], random_state=random_state)
    rows, spec = plan._plan("select", options, X, times, sample_weight, groups, known)
    outcome, report, fitted = _results.fit(
        "select", rows, spec | {"clusters": f"{ks[0]}..{ks[-1]}"}
    )
    found = outcome["json"]
    if "best_covariance" in found:
        plan.covariance_type = spec["covariance"] = found["best_covariance"]
    models = {}
    for own, compiled in zip(found["fits"], fitted, strict=True):
        model = models[own["k"]] = clone(plan).set_params(n_components=own["k"])
        model._name_columns_as(plan)
        model._adopt_fit(compiled, rows, spec, warns=own["k"] == found["best_k"])
    warn(found["warnings"])
    scores = [{"n_components": it["k"]} | {key: it[key] for key in SCORES} for it in found["fits"]]
    structures = [
        {"covariance_type": it.pop("covariance"), "n_components": it.pop("k"), **it}
        for it in found.get("structures", [])
    ]
    onsets = [in_python(onset, rows.axis or TimeAxis()) for onset in found["onsets"]]
    tables = frame_of(scores), frame_of(structures), frame_of(onsets, "time", "support")
    return Selection(found["best_k"], models[found["best_k"]], models, *tables, **report)


@takes(keywords("compare"))
def compare(
    X: ArrayLike,
    times: Times,
    labels: ArrayLike,
    n_components: int | Iterable[int] = range(2, 8),
    *,
    sample_weight: Weights = None,
    known: ArrayLike | None = None,
    random_state: RandomState = 0,
    **options: object,
) -> Comparison:
    """Scores the model and four standard methods against true `labels`, as the paper does."""
    ks = _run_of(n_components)
    plan = Mixture(ks[0], random_state=random_state)
    rows, spec = plan._plan("compare", options, X, times, sample_weight, None, known)
    rows.labels = text("labels", labels)
    outcome, report, _ = _results.fit("compare", rows, spec | {"clusters": f"{ks[0]}..{ks[-1]}"})
    return Comparison(frame_of(outcome["json"]["methods"]), **report)


def _run_of(n_components: object) -> list[int]:
    ks = sorted(whole("n_components", k) for k in listed(n_components))
    if not ks or ks != list(range(ks[0], ks[0] + len(ks))):
        raise ValueError(f"n_components is {ks}, but must have no gaps, as range(2, 8) has none")
    return ks
