"""A model's file in scikit-learn's names and shapes."""

from typing import Any

import numpy as np

from ._checks import Floats

NOISE = "+noise"
FORMS = {"full": "full", "tied": "tied", "diagonal": "diag", "spherical": "spherical"}


def parameters(saved: dict[str, Any]) -> dict[str, Any]:
    """The estimator's parameters that the file tells."""
    name, settings = saved["density"]["name"], saved["density"]["settings"] or {}
    gaussian = settings.get("gaussian", settings)
    covariance = gaussian.get("covariance", "full")
    return {
        "n_components": len(saved["components"]),
        "density": name.removesuffix(NOISE),
        "noise": name.endswith(NOISE),
        "covariance_type": FORMS.get(covariance, covariance.upper()),
        "reg_covar": None if gaussian.get("ridge_adapts") else gaussian.get("ridge"),
        "proportions": saved["proportions"]["name"],
    }


def attributes(saved: dict[str, Any]) -> dict[str, Any]:
    """The fitted attributes that the density has."""
    components = saved["components"]
    found: dict[str, Any] = {"components_": components, "component_features_": saved["features"]}

    def each(field: str) -> Floats:
        return np.array([component[field] for component in components])

    first, told = components[0], parameters(saved)
    if "mean" in first:
        found["means_"] = each("mean")
    elif told["density"] == "poisson":
        found["means_"] = each("rate")
    elif told["density"] == "gamma":
        found["means_"] = each("shape") * each("scale")
    if told["density"] in ("gaussian", "student-t", "regression"):
        found["covariances_"] = _covariances(components, told["covariance_type"])
    return found


def _covariances(components: list[dict[str, Any]], form: str) -> Floats:
    # A wide diagonal matrix is saved as its variances alone.
    spreads = [np.array(it.get("covariance") or it["variances"]) for it in components]
    if form in ("diag", "spherical"):
        variances = np.array([it if it.ndim == 1 else it.diagonal() for it in spreads])
        return variances if form == "diag" else variances[:, 0]
    matrices = np.array([np.diag(it) if it.ndim == 1 else it for it in spreads])
    return np.asarray(matrices[0]) if form == "tied" else matrices
