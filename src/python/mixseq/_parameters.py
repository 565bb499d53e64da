"""Given parameters, from scikit-learn's names and shapes to the library's."""

import json
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ._checks import Floats, vector
from ._times import TimeAxis

Component = dict[str, Any]


def components(
    options: dict[str, Any],
    means: ArrayLike | None,
    covariances: ArrayLike | None,
    given: Sequence[Component] | None,
) -> list[Component]:
    """One at least. `options` are the estimator's parameters."""
    if (means is None) == (given is None) or means is None and covariances is not None:
        raise ValueError("give either means= and covariances=, or components=")
    if means is not None:
        given = _from_moments(means, covariances, options["covariance_type"])
        if options["density"] == "student-t":
            if options["dof"] is None or isinstance(options["dof"], str):
                raise ValueError("give Student-t's degrees of freedom as a number, with dof=")
            given = [it | {"degrees_of_freedom": options["dof"]} for it in given]
    if not given:
        raise ValueError("there are no clusters; give at least one")
    return list(given)


def _from_moments(means: ArrayLike, covariances: ArrayLike | None, form: str) -> list[Component]:
    """Gaussian components from scikit-learn's arrays. The covariances are 1 by default."""
    centres = np.asarray(means, np.float64)
    if centres.ndim != 2:
        raise ValueError(f"means has the shape {centres.shape}, but must have a row a cluster")
    k, d = centres.shape
    shapes = {"tied": (d, d), "diag": (k, d), "diagonal": (k, d), "spherical": (k,)}
    wanted = shapes.get(form, (k, d, d))
    spreads = np.eye(d) if covariances is None else np.asarray(covariances, np.float64)
    if covariances is not None and spreads.shape != wanted:
        raise ValueError(
            f"covariances has the shape {spreads.shape}, but with covariance_type={form!r}"
            f" it must be {wanted}"
        )
    if covariances is not None and form in shapes and form != "tied":
        spreads = spreads.reshape(k, 1, -1) * np.eye(d)
    matrices = np.broadcast_to(spreads, (k, d, d))
    return [{"mean": mean, "covariance": it} for mean, it in zip(centres, matrices, strict=True)]


def count_features(component: Component) -> int:
    if "first" in component:
        return count_features(component["first"]) + count_features(component["second"])
    return next((len(it) for it in component.values() if np.ndim(it) > 0), 0)


def curves(
    given: dict[str, Any], weights: ArrayLike | None, k: int, axis: TimeAxis | None
) -> dict[str, Floats]:
    """The proportions' parameters by the library's names, which take levels and slopes as logs."""
    if axis is None and given:
        raise ValueError(
            f"{min(given)} is no parameter of Mixture; for a curve in time, give span="
        )
    if axis is not None and weights is not None:
        raise ValueError("weights are constant, and span is for curves in time; leave one out")
    if axis is None:
        shares = np.ones(k) if weights is None else vector("weights", weights)
        if len(shares) != k or not (shares > 0).all():
            raise ValueError(f"weights must be {k} numbers above 0, one for each cluster")
        return {"ln_beta": np.log(shares[1:] / shares[0])}
    found = {}
    for name, values in given.items():
        numbers = axis.seconds(values) if name.endswith("tau") else vector(name, values)
        if name.endswith(("beta", "gamma")) and not name.startswith("ln_"):
            if not (numbers > 0).all():
                raise ValueError(f"{name} is {numbers}, but must be above 0")
            name, numbers = f"ln_{name}", np.log(numbers)
        found[name] = numbers
    return found


def to_json(
    names: list[str], clusters: list[Component], parameters: dict[str, Floats], span: Floats
) -> str:
    if len(span) != 2:
        raise ValueError(f"span has {len(span)} times, but must be the first and the last")
    try:
        return json.dumps([names, clusters, parameters, span], allow_nan=False, default=_as_list)
    except ValueError:
        raise ValueError("a parameter is NaN, infinite or no number; correct it") from None


def _as_list(value: object) -> object:
    return np.asarray(value, np.float64).tolist()
