"""Arrays of every layout, files, and what is refused."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import norm
from sklearn.exceptions import NotFittedError

import mixseq
from mixseq import Mixture


def read_only(array):
    array.flags.writeable = False
    return array


LAYOUTS = {
    "integer": lambda rows: rows.astype(np.int32),
    "float32": lambda rows: rows.astype(np.float32),
    "big-endian": lambda rows: rows.astype(">f8"),
    "fortran": np.asfortranarray,
    "strided": lambda rows: rows.repeat(2, axis=0)[::2],
    "reversed": lambda rows: rows[::-1].copy()[::-1],
    "read-only": read_only,
    "list": np.ndarray.tolist,
}


@pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")
@pytest.mark.parametrize("layout", LAYOUTS.values(), ids=LAYOUTS)
def test_any_array_gives_the_same_fit(hits, X, layout):
    arrays = [np.round(100 * X.values), hits.time.to_numpy(copy=True), 1 + hits.time.values % 2]

    def means(rows, times, weights):
        return Mixture(3, random_state=0).fit(rows, sample_weight=weights, times=times).means_

    assert_array_equal(means(*map(layout, arrays)), means(*arrays))


def test_noise_is_labelled_minus_one(X):
    outliers = np.random.default_rng(0).uniform(30, 300, size=(20, 2))
    labels = Mixture(3, noise=True, random_state=0).fit_predict(np.vstack([X, outliers]))
    assert_array_equal(labels < 0, np.arange(920) >= 900)


@pytest.mark.parametrize("density", ["gamma", "poisson", "negative-binomial"])
def test_the_mean_of_one_cluster_is_that_of_the_rows(density):
    counts = 1 + np.random.default_rng(0).negative_binomial(3, 0.2, size=(500, 2))
    assert_allclose(Mixture(density=density).fit(counts).means_, [counts.mean(axis=0)])


@pytest.mark.parametrize("form", ["full", "diag", "spherical", "EVI"])
def test_wide_covariances_are_those_of_the_rows(form):
    rows = np.random.default_rng(0).normal(size=(600, 150))
    matrix = np.cov(rows.T, bias=True)
    variances = matrix.diagonal()
    expected = {"full": matrix, "diag": variances, "spherical": variances.mean()}
    found = Mixture(covariance_type=form, n_init=1).fit(rows).covariances_
    assert_allclose(found, [expected.get(form, np.diag(variances))], atol=1e-9)


def test_missing_features_are_left_out_of_the_likelihood(X):
    gaps = X.mask(np.random.default_rng(0).random(X.shape) < [0, 0.3])
    model = Mixture(covariance_type="diag", missing="model", tol=1e-14).fit(gaps)
    assert_allclose(model.means_, [gaps.mean()], rtol=1e-6)
    densities = norm(gaps.mean(), gaps.std(ddof=0)).logpdf(gaps)
    assert_allclose(model.score_samples(gaps), np.nansum(densities, axis=1), rtol=1e-5)


def test_the_librarys_warnings_point_at_the_caller(X):
    with pytest.warns(mixseq.MixseqWarning, match="`gain` is constant") as caught:
        Mixture().fit(X.assign(gain=40.0))
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"n_components": 0}, "n_components is 0"),
        ({"n_components": 2.5}, "n_components is 2.5"),
        ({"n_components": 201}, "limit of 200"),
        ({"density": "cauchy"}, "density is `cauchy`, but must be one of gaussian"),
        ({"covariance_type": "round"}, "`round`, but must be"),
        ({"density": "gamma", "covariance_type": "tied"}, "has no covariance"),
        ({"proportions": "sigmoid"}, "the rows have no times"),
        ({"init_params": "k"}, "init_params is `k`"),
        ({"tol": np.nan}, "the tolerance is NaN"),
        ({"reg_covar": -1}, "ridge is -1"),
        ({"reg_covar": "big"}, "reg_covar is `big`"),
        ({"random_state": -1}, "random_state is -1"),
        ({"n_threads": 0}, "n_threads is 0"),
        ({"missing": "drop"}, "missing is 'drop'"),
    ],
)
def test_bad_parameters_are_refused(X, parameters, cause):
    with pytest.raises(ValueError, match=cause):
        Mixture(**parameters).fit(X)


def test_bad_rows_are_refused_by_name(hits, X):
    model = Mixture().fit(X)
    with pytest.raises(ValueError, match="feature names should match"):
        model.predict(X[["rise", "energy"]])
    with pytest.raises(ValueError, match="0 or more"):
        model.score(X, sample_weight=-hits.time)
    with pytest.raises(ValueError, match="row 4, column `rise` is NaN"):
        model.fit(X.assign(rise=X.rise.mask(X.index == 3)))
    with pytest.raises(NotFittedError):
        model.predict(X)
    with pytest.raises(ValueError, match="row 2, column `x1` is NaN"):
        model.fit(np.ma.masked_equal([[1], [-999], [3]], -999))
    with pytest.raises(ValueError, match="pass it as times="):
        model.fit(X.assign(when=pd.to_datetime(hits.time, unit="s")))


def test_bad_files_are_refused(X, tmp_path):
    for use in [mixseq.read, Mixture.load, Mixture().fit(X).save]:
        with pytest.raises(FileNotFoundError, match="absent"):
            use(tmp_path / "absent/file")
    (tmp_path / "file").write_text("time,a\n1,2\n2,\n3,4\n")
    with pytest.raises(ValueError, match="not a sound mixseq model"):
        Mixture.load(tmp_path / "file")
    with pytest.raises(ValueError, match="line 3, column 2"):
        mixseq.read(tmp_path / "file")
    with pytest.raises(ValueError, match="one of comma, semicolon"):
        mixseq.read(tmp_path / "file", delimiter=";")


@pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")
def test_a_file_becomes_a_frame(tmp_path):
    (tmp_path / "hits.csv").write_text(
        "Date;Channel;Énergie;Load;label\n"
        "01/02/2024 10:00:00.25;1;1,5;10;crack\n"
        "01/02/2024 10:00:01.00;2;2,5;20;crack\n"
        "02/02/2024 10:00:02.00;1;3,5;30;\n"
    )
    table = mixseq.read(tmp_path / "hits.csv", date_order="dmy", channel=1, covariates="Load")
    assert (table.time, table.features) == ("Date", ["Énergie"])
    expected = {
        "Date": np.array(["2024-02-01T10:00:00.25", "2024-02-02T10:00:02"], "datetime64[us]"),
        "Énergie": [1.5, 3.5],
        "Load": [10.0, 30.0],
        "label": np.array(["crack", None]),
    }
    pd.testing.assert_frame_equal(pd.DataFrame(table), pd.DataFrame(expected))


@pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")
def test_a_binary_file_is_read(X, tmp_path):
    np.save(tmp_path / "hits.npy", X.values)
    table = mixseq.read(tmp_path / "hits.npy")
    assert table.time is None
    assert_array_equal(pd.DataFrame(table), X)


def test_dropped_rows_are_told(tmp_path):
    (tmp_path / "hits.csv").write_text("time,a\n1,2\n2,\n3,4\n")
    with pytest.warns(mixseq.MixseqWarning, match="1 incomplete row"):
        assert list(mixseq.read(tmp_path / "hits.csv", missing="drop")["a"]) == [2, 4]


def test_a_series_is_one_feature(X):
    model = Mixture(2, random_state=0).fit(X.energy)
    assert list(model.feature_names_in_) == ["energy"]
    assert_array_equal(model.means_, Mixture(2, random_state=0).fit(X[["energy"]]).means_)
    assert_array_equal(model.predict(X.energy), model.predict(X[["energy"]]))


def test_a_loaded_model_still_takes_missing_features(X, tmp_path):
    X = X.mask(np.arange(X.size).reshape(X.shape) % 7 == 0)
    model = Mixture(3, missing="model", random_state=0).fit(X)
    model.save(tmp_path / "model.json")
    loaded = Mixture.load(tmp_path / "model.json")
    assert_array_equal(loaded.predict_proba(X), model.predict_proba(X))
