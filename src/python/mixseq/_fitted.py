"""A model's curves in time, as an estimator's attributes and as tables."""

import math
from typing import Any, NamedTuple

import numpy as np

from ._results import Frame, frame_of
from ._times import TimeAxis

Facts = dict[str, Any]
"""What the compiled model says of itself."""


class Handover(NamedTuple):
    """A time at which another cluster becomes the likeliest."""

    time: Any
    cluster: int


def attributes(facts: Facts, axis: TimeAxis) -> dict[str, Any]:
    """With groups, each attribute is a dictionary of the groups' own."""
    each = {curves["group"]: _attributes(curves, axis) for curves in facts["curves"]}
    if not facts["groups"]:
        return each[None]
    names = each[facts["groups"][0]]
    return {name: {group: own[name] for group, own in each.items()} for name in names}


def _attributes(curves: dict[str, Any], axis: TimeAxis) -> dict[str, Any]:
    def values(name: str) -> list[float]:
        return [_if_present(curves, at + 1, it) for at, it in enumerate(parameters.get(name, []))]

    parameters = curves["parameters"]
    handovers = [(axis.restore([it["time"]])[0], it["cluster"]) for it in curves["handovers"]]
    return {
        "tau_": axis.restore(values("tau")),
        "beta_": np.array([math.exp(level) for level in values("ln_beta")]),
        "gamma_": np.array(values("gamma")),
        "appears_": axis.restore(np.array(curves["appears"], np.float64)),
        "handovers_": [Handover(*it) for it in handovers],
    }


def _if_present(curves: dict[str, Any], cluster: int, value: float) -> float:
    """The parameters of a cluster that a group lacks only say that it is absent."""
    return math.nan if curves["appears"] and curves["appears"][cluster] is None else value


def summary(facts: Facts, axis: TimeAxis, n_clusters: int) -> Frame:
    records = []
    for curves in facts["curves"]:
        for cluster in range(n_clusters):
            record = {"group": curves["group"]} if facts["groups"] else {}
            record["cluster"] = cluster
            if "shares" in curves:
                record["share"] = curves["shares"][cluster]
            if curves["appears"]:
                record["appears"] = _if_present(curves, cluster, curves["appears"][cluster])
            for name, values in curves["parameters"].items():
                record[name] = _if_present(curves, cluster, [math.nan, *values][cluster])
            for name in record.keys() & {"appears", *facts["times"]}:
                record[name] = axis.restore([record[name]])[0]
            records.append(record)
    return frame_of(records)


def errors(estimates: list[dict[str, Any]], facts: Facts, axis: TimeAxis) -> Frame:
    records = []
    for it in estimates:
        # In a group, a parameter is named as in tau[A].
        group = next((name for name in facts["groups"] if it["name"].endswith(f"[{name}]")), None)
        name = it["name"] if group is None else it["name"].removesuffix(f"[{group}]")
        numbers = np.array([it["value"], *(it["interval"] or [None, None])], np.float64)
        value, low, high = (
            axis.restore(numbers) if name in ["appears", *facts["times"]] else numbers
        )
        record = {"group": group} if facts["groups"] else {}
        record |= {"cluster": it["cluster"], "parameter": name, "value": value}
        error = math.nan if it["standard_error"] is None else it["standard_error"]
        records.append(
            record | {"standard_error": error, "low": low, "high": high, "flag": it["flag"]}
        )
    return frame_of(
        records, "cluster", "parameter", "value", "standard_error", "low", "high", "flag"
    )
