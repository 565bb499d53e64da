"""Selection, streams, given parameters, tables and figures."""

import json
import pickle
import sys
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import multivariate_t
from sklearn.exceptions import NotFittedError
from sklearn.mixture import GaussianMixture

import mixseq
from mixseq import Mixture, Stream

pytestmark = pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")


@pytest.fixture
def file(hits, tmp_path):
    hits["specimen"] = np.where(hits.index % 2, "A", "B")
    hits.rename(columns={"kind": "label"}).to_csv(tmp_path / "hits.csv", index=False)
    return tmp_path / "hits.csv"


def test_a_selection_is_that_of_the_command(command, hits, X, file):
    flags = ["-k", "2..4", "--covariance", "spherical,EEE", "--criterion", "icl", "--json"]
    expected = command("select", file, *flags).json
    forms = ["spherical", "EEE"]
    found = mixseq.select(X, hits.time, range(2, 5), covariance_type=forms, criterion="icl")
    assert found.n_components == expected["best_k"]
    assert found.model is found.models[found.n_components]
    assert found.model.covariance_type == expected["best_covariance"]
    assert list(found.scores.icl) == [it["icl"] for it in expected["fits"]]
    assert list(found.structures.icl) == [it["icl"] for it in expected["structures"]]
    assert found.onsets.to_dict("records") == expected["onsets"]
    assert_allclose([it.bic(X, times=hits.time) for it in found.models.values()], found.scores.bic)
    assert "criteria" in found.figures
    assert "2 gaussian clusters" in found.models[2].report(X, times=hits.time).table
    with pytest.raises(ValueError, match="no gaps"):
        mixseq.select(X, n_components=[2, 4])


def test_a_comparison_is_that_of_the_command(command, hits, X, file):
    flags = ["-k", 3, "--without", "ward", "--true-onsets", "0,300,600", "--json"]
    found = mixseq.compare(X, hits.time, hits.kind, 3, without="ward", true_onsets=[0, 300, 600])
    expected = pd.DataFrame(command("compare", file, *flags).json["methods"])
    pd.testing.assert_frame_equal(found.methods, expected)


def test_onsets_in_groups_are_those_of_the_command(command, hits, X, file):
    expected = command("onsets", file, "--group", "specimen", "--alpha", 0.01, "--json").json
    found = mixseq.onsets(X, hits.time, groups=hits.specimen, alpha=0.01)
    rows = found.to_frame()[["group", "time", "low", "high"]].values.tolist()
    assert rows == [[it["group"], it["time"], *it["interval"]] for it in expected["onsets"]]
    assert len(rows) == 4


def test_tables_have_the_errors_and_parameters_of_the_command(command, hits, X, file):
    rows = {"X": X, "times": hits.time, "groups": hits.specimen}
    model = Mixture(3, random_state=0).fit(**rows)
    line = ["fit", file, "-k", 3, "--group", "specimen", "--json"]
    for flags, bootstrap in [(["--errors"], None), (["--bootstrap", 20], 20)]:
        groups = {it["group"]: it["clusters"] for it in command(*line, *flags).json["groups"]}
        errors = model.standard_errors(**rows, bootstrap=bootstrap).dropna(subset="standard_error")
        assert len(errors) >= 4
        for it in errors.itertuples():
            expected = groups[it.group][it.cluster]
            assert it.standard_error == expected[f"se_{it.parameter}"]
            assert [it.low, it.high] == expected[f"interval_{it.parameter}"]
    for it in model.summary().to_dict("records"):
        expected = groups[it["group"]][it["cluster"]]
        for name in ["share", "appears", "tau", "ln_beta", "gamma"]:
            assert_array_equal(it[name], expected.get(name, np.nan))
    with pytest.raises(ValueError, match="not the rows that were fitted"):
        model.standard_errors(**rows | {"X": X + 1})
    with pytest.raises(ValueError, match="start_from=model"):
        pickle.loads(pickle.dumps(model)).report(**rows)


@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_a_cluster_that_a_group_lacks_has_no_time(hits, X, zone):
    dates = pd.to_datetime(hits.time, unit="s").dt.tz_localize(zone)
    groups = np.where((hits.index % 2 == 0) & (hits.kind < 2), "short", "long")
    model = Mixture(3, random_state=0).fit(X, times=dates, groups=groups)
    summary = model.summary().set_index(["group", "cluster"])
    assert list(summary.index[summary.appears.isna()]) == [("short", 2)]
    assert pd.isna(model.tau_["short"][1])
    late = dates[-1:]
    assert (
        model.proportions_at(late, "short")[0, 2] < 0.01 < model.proportions_at(late, "long")[0, 2]
    )


def test_each_figure_stands_alone(hits, X, tmp_path):
    found = mixseq.onsets(X, hits.time)
    report = found.model.report(X, times=hits.time)
    assert {"activity", "proportions"} <= found.figures.keys()
    for figure in [*found.figures.values(), *report.figures.values()]:
        figure.save(tmp_path / "figure.svg")
        assert ElementTree.parse(tmp_path / "figure.svg").getroot().tag.endswith("svg")


def test_without_pandas_a_table_is_a_dictionary_of_columns(X, monkeypatch):
    model = Mixture(2, random_state=0).fit(X.values)
    monkeypatch.setitem(sys.modules, "pandas", None)
    assert model.summary()["cluster"] == [0, 1]


def test_a_stream_is_that_of_the_command_however_it_is_batched(command, hits, X, file, tmp_path):
    printed = command("stream", file, "--window", 120, "--covariance", "diagonal").stdout
    *events, end = map(json.loads, printed.splitlines())
    stream = Stream(window=120, covariance_type="diag").partial_fit(X[:10], times=hits.time[:10])
    with pytest.raises(NotFittedError, match="warm-up"):
        stream.predict(X, times=hits.time)
    with pytest.raises(ValueError, match="is NaN"):
        stream.partial_fit(X[10:] * np.nan, times=hits.time[10:])
    stream = pickle.loads(pickle.dumps(stream)).partial_fit(X[10:400], times=hits.time[10:400])
    stream.save(tmp_path / "state.json")
    resumed = Stream.load(tmp_path / "state.json")
    for it in [stream, resumed]:
        it.partial_fit(X[400:], times=hits.time[400:]).flush()
        assert it.model_.means_.tolist() == [cluster["mean"] for cluster in end["clusters"]]
        assert it.n_samples_seen_ == end["n"]
    assert list(stream.to_frame().detected_at) == [it["detected_at"] for it in events]
    onsets = [(it.time, it.cluster + 1) for it in stream.events_ if it.event == "onset"]
    assert onsets == [(it["time"], it["cluster"]) for it in events if it["event"] == "onset"]
    assert len(onsets) == 2
    assert (stream.predict(X, times=hits.time) == hits.kind).mean() > 0.99


def test_a_stream_takes_plain_arrays_without_times(X):
    rows = X.sample(frac=1, random_state=0).values
    stream = Stream().fit(rows)
    assert len(set(stream.predict(rows))) == 3
    with pytest.raises(ValueError, match="only some batches"):
        stream.partial_fit(rows, times=range(900))


@pytest.mark.parametrize("form", ["full", "tied", "diag", "spherical"])
def test_given_parameters_score_as_in_gaussian_mixture(X, form):
    theirs = GaussianMixture(3, covariance_type=form, random_state=0).fit(X.values)
    covariances = theirs.covariances_
    ours = Mixture.from_parameters(
        theirs.means_, covariances, theirs.weights_, covariance_type=form
    )
    assert_allclose(ours.score_samples(X.values), theirs.score_samples(X.values))
    assert_allclose(ours.covariances_, covariances)


def test_given_parameters_of_other_densities():
    heavy = Mixture.from_parameters([[1, 2]], density="student-t", dof=3)
    assert_allclose(heavy.score_samples([[0, 5]]), multivariate_t([1, 2], df=3).logpdf([0, 5]))
    counts = Mixture.from_parameters(components=[{"rate": [7]}], density="poisson")
    assert_allclose(counts.sample(20_000, random_state=0)[0].mean(), 7, atol=0.06)


def test_a_simulation_study_recovers_its_onset():
    curve = {"tau": [40], "beta": [3], "gamma": [0.5], "span": (0, 100)}
    truth = Mixture.from_parameters([[0], [8]], feature_names=["size"], **curve)
    odds = 3 / (1 + np.exp(-0.5 * (43 - 40)))
    assert_allclose(truth.proportions_at([43]), [[1 / (1 + odds), odds / (1 + odds)]])
    times = np.linspace(0, 100, 4000)
    rows, _ = truth.sample(times=times, random_state=1)
    assert_allclose(Mixture(2, random_state=0).fit(rows, times=times).tau_, [40], atol=2)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"span": (0, 1), "tau": [0.5]}, "have ln_beta|ln_gamma"),
        ({"span": (0, 1), "tau": [0, 1], "beta": [1], "gamma": [1]}, "values of tau"),
        ({"span": (0, 1), "beta": [-1]}, "above 0"),
        ({"span": (1, 0), "tau": [0], "beta": [1], "gamma": [1]}, "rising"),
        ({"tau": [1]}, "give span="),
        ({"weights": [1, 0]}, "above 0"),
        ({"covariances": [1, 1]}, "shape"),
        ({"covariances": [[[1]], [[-1]]]}, "positive"),
        ({"covariances": [[[1]], [[np.nan]]]}, "NaN"),
        ({"density": "gamma"}, "another density"),
        ({"standardise": True}, "learnt from rows"),
    ],
)
def test_bad_given_parameters_are_refused(given, cause):
    with pytest.raises(ValueError, match=cause):
        Mixture.from_parameters([[0], [8]], **given)


def test_each_draw_is_new_and_a_seed_repeats_them_all(X):
    first, second = (Mixture(2, random_state=0).fit(X) for _ in range(2))
    draws = [first.sample(5)[0] for _ in range(3)]
    assert len(np.unique(draws)) == np.size(draws)
    assert_array_equal(draws, [second.sample(5)[0] for _ in range(3)])
    assert_array_equal(first.sample(5, random_state=3)[0], first.sample(5, random_state=3)[0])
    random = np.random.default_rng(0)
    assert first.sample(random_state=random)[0][0, 0] != first.sample(random_state=random)[0][0, 0]


def test_draws_follow_their_covariates_and_name_their_classes(root):
    X = pd.read_csv(root / "tests/fixtures/spec/parts.csv")[["size", "sensor", "load"]][:120]
    model = Mixture(categorical="sensor", regress_on="load").fit(X)
    rows, _ = model.sample(covariates={"load": np.full(4000, 100)}, random_state=0)
    assert_allclose(rows[:, 0].mean(), np.polyval(np.polyfit(X.load, X["size"], 1), 100), atol=0.1)
    assert_allclose((rows[:, 1] == "east").mean(), (X.sensor == "east").mean(), atol=0.02)
    with pytest.raises(ValueError, match='no column "load"'):
        model.sample(5)
