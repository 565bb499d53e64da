"""The estimator among scikit-learn's tools, with GaussianMixture as the oracle."""

import copy

import numpy as np
import pandas as pd
import pytest
import sklearn
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.exceptions import ConvergenceWarning, NotFittedError
from sklearn.metrics import adjusted_rand_score
from sklearn.mixture import GaussianMixture
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils.estimator_checks import check_estimator

from mixseq import Mixture

FORMS = ["full", "tied", "diag", "spherical"]
WITH_SEVERAL_CLUSTERS = {
    "check_sample_weight_equivalence_on_dense_data": (
        "15 random rows of 30 features have many optima, and the starts depend on the rows' order, "
        "which the check shuffles; test_a_weight_is_a_repeated_row holds on rows with clusters"
    )
}


# The checks fit a few random rows, which rightly draws warnings.
@pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")
@pytest.mark.filterwarnings("ignore::sklearn.exceptions.SkipTestWarning")
@pytest.mark.parametrize(
    "estimator", [Mixture(), Mixture(2), Mixture(2, covariance_type="diag")], ids=repr
)
def test_check_estimator(estimator):
    expected = WITH_SEVERAL_CLUSTERS if estimator.n_components > 1 else None
    check_estimator(estimator, expected_failed_checks=expected)


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize(("name", "k"), [("faithful", 2), ("iris", 3)])
def test_it_reaches_the_optimum_of_gaussian_mixture(root, name, k, form):
    X = pd.read_csv(root / f"tests/fixtures/oracles/{name}.csv").select_dtypes("number")
    ours = Mixture(k, covariance_type=form, random_state=0).fit(X)
    exact = {"covariance_type": form, "reg_covar": 0, "tol": 1e-12, "max_iter": 5000}
    theirs = GaussianMixture(k, n_init=10, random_state=0, **exact).fit(X)
    assert ours.score(X) >= theirs.score(X) - 1e-7

    # Ours may be a better optimum, so GaussianMixture goes on from it and must stay there.
    is_matrix = form in ("full", "tied")
    precisions = np.linalg.inv(ours.covariances_) if is_matrix else 1 / ours.covariances_
    start = {
        "weights_init": ours.weights_,
        "means_init": ours.means_,
        "precisions_init": precisions,
    }
    theirs = GaussianMixture(k, random_state=0, **exact, **start).fit(X)
    for attribute in ["weights_", "means_", "covariances_", "lower_bound_"]:
        assert np.shape(getattr(ours, attribute)) == np.shape(getattr(theirs, attribute))
        assert_allclose(getattr(ours, attribute), getattr(theirs, attribute), atol=1e-3)
    for method in ["predict", "predict_proba", "score_samples", "score", "aic", "bic"]:
        assert_allclose(getattr(ours, method)(X), getattr(theirs, method)(X), atol=2e-3)
    assert ours.converged_


def test_a_grid_search_over_a_pipeline_finds_the_three_kinds(X):
    pipeline = make_pipeline(StandardScaler(), Mixture(random_state=0))
    folds = KFold(3, shuffle=True, random_state=0)
    search = GridSearchCV(pipeline, {"mixture__n_components": [1, 2, 3]}, cv=folds).fit(X)
    assert search.best_params_ == {"mixture__n_components": 3}


@pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")
def test_times_are_routed_through_a_grid_search_and_a_pipeline(hits, X):
    with sklearn.config_context(enable_metadata_routing=True):
        model = Mixture(3, random_state=0).set_fit_request(times=True)
        model.set_score_request(times=True).set_predict_request(times=True)
        grid = {"mixture__proportions": ["constant", "sigmoid"]}
        folds = KFold(3, shuffle=True, random_state=0)
        search = GridSearchCV(make_pipeline(StandardScaler(), model), grid, cv=folds)
        search.fit(X, times=hits.time)
        labels = search.best_estimator_.predict(X, times=hits.time)
    assert search.best_params_ == {"mixture__proportions": "sigmoid"}
    assert adjusted_rand_score(hits.kind, labels) > 0.99


def test_a_clone_is_unfitted_and_fits_alike(X):
    model = Mixture(3, covariance_type="tied", random_state=4).fit(X)
    copy = clone(model)
    with pytest.raises(NotFittedError):
        copy.predict(X)
    assert_array_equal(copy.fit_predict(X), model.predict(X))


def test_a_weight_is_a_repeated_row(X):
    weights = np.arange(len(X)) % 4
    repeated = X.loc[X.index.repeat(weights)]
    weighted = Mixture(3, random_state=0).fit(X, sample_weight=weights)
    plain = Mixture(3, random_state=0).fit(repeated)
    assert_allclose(weighted.score(X, sample_weight=weights), plain.score(repeated))
    assert_allclose(weighted.bic(X, weights), plain.bic(repeated))
    assert_allclose(weighted.lower_bound_, plain.lower_bound_)


def test_a_short_run_warns_and_a_warm_start_goes_on_from_it(root):
    X = pd.read_csv(root / "tests/fixtures/oracles/iris.csv").select_dtypes("number")
    model = Mixture(3, n_init=1, max_iter=3, random_state=0, warm_start=True)
    with pytest.warns(ConvergenceWarning, match="has not converged"):
        first = model.fit(X).lower_bound_
    with pytest.warns(ConvergenceWarning):
        assert model.fit(X).lower_bound_ > first
    assert (model.converged_, model.n_iter_) == (False, 3)


def test_samples_have_the_moments_of_the_model(X):
    model = Mixture(3, random_state=0).fit(X)
    rows, clusters = model.sample(30_000)
    assert_allclose(np.bincount(clusters) / 30_000, model.weights_, atol=0.01)
    for cluster in range(3):
        own = rows[clusters == cluster]
        assert_allclose(own.mean(axis=0), model.means_[cluster], atol=0.05)
        assert_allclose(np.cov(own.T), model.covariances_[cluster], atol=0.07)
    assert model.sample()[0].shape == (1, 2)


@pytest.mark.filterwarnings("ignore")
def test_warm_starts_of_one_iteration_climb_as_one_run_does(root):
    X = pd.read_csv(root / "tests/fixtures/oracles/iris.csv").select_dtypes("number")
    settings = {"n_init": 1, "tol": 0, "random_state": 0}
    model = Mixture(3, max_iter=1, warm_start=True, **settings)
    bounds = [model.fit(X).lower_bound_ for _ in range(5)]
    assert (np.diff(bounds) > 0).all()
    assert model.n_iter_ == 1
    assert_allclose(bounds[-1], Mixture(3, max_iter=5, **settings).fit(X).lower_bound_)


@pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")
@pytest.mark.parametrize("name", ["weights_", "means_", "covariances_", "tau_", "appears_"])
def test_a_fitted_parameter_cannot_be_changed(hits, X, name):
    fitted = Mixture(3, random_state=0).fit(X, times=hits.time)
    for model in [fitted, copy.deepcopy(fitted)]:
        with pytest.raises(AttributeError, match=f"{name} is read-only"):
            setattr(model, name, getattr(model, name) + 1)
        with pytest.raises(ValueError, match="read-only"):
            getattr(model, name)[0] = 1
