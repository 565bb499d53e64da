"""The same numbers as the command, and the same files."""

import io
import json
import math
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mixseq

pytestmark = pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")


def columns(path):
    table = mixseq.read(path)
    frame = pd.DataFrame(table)
    return frame[table.features], frame[table.time]


def seconds(times):
    times = np.asarray(times)
    if times.dtype.kind == "M":
        times = times - np.datetime64(0, "s")
    return times / np.timedelta64(1, "s") if times.dtype.kind == "m" else times


def probabilities(csv):
    return pd.read_csv(io.StringIO(csv)).filter(regex=r"^p\d+$")


def test_a_fit_has_the_numbers_of_the_command(command, hit_file):
    X, times = columns(hit_file)
    model = mixseq.Mixture(3, random_state=7).fit(X, times=times)
    expected = command("fit", hit_file, "-k", 3, "--seed", 7, "--json").json

    def each(field):
        return [cluster[field] for cluster in expected["clusters"] if field in cluster]

    assert_array_equal(model.means_, each("mean"))
    assert_array_equal(model.covariances_, each("covariance"))
    assert_array_equal(model.weights_, each("share"))
    assert_array_equal(model.beta_, [math.exp(level) for level in each("ln_beta")])
    assert_array_equal(model.gamma_, each("gamma"))
    assert model.n_iter_ == expected["iterations"]
    # Dates come back rounded to a microsecond.
    assert_allclose(seconds(model.tau_), each("tau"), rtol=0, atol=1e-6)
    assert_allclose(seconds(model.appears_), each("appears"), rtol=0, atol=1e-6)
    for ours, theirs in zip(model.handovers_, expected["handovers"], strict=True):
        assert_allclose(seconds(ours.time), theirs["time"], rtol=0, atol=1e-6)
        assert ours.cluster + 1 == theirs["cluster"]


@pytest.mark.parametrize(
    ("parameters", "flags"),
    [
        ({"density": "student-t", "reg_covar": 0.01}, "--density student-t --ridge 0.01"),
        ({"density": "gamma", "proportions": "logit"}, "--density gamma --proportions logit"),
        ({"covariance_type": "diag", "noise": True}, "--covariance diagonal --noise"),
        ({"proportions": "shared-slope", "tol": 1e-4}, "--proportions shared-slope --tol 1e-4"),
        ({"covariance_type": "VEV"}, "--covariance VEV"),
        ({"proportions": "rise-fall", "n_init": 2}, "--proportions rise-fall --starts 2"),
        (
            {"proportions": "constant", "init_params": "blocks"},
            "--proportions constant --init blocks",
        ),
    ],
)
@pytest.mark.parametrize("hit_file", ["numbers"], indirect=True)
def test_parameters_mean_what_flags_do(command, hit_file, tmp_path, parameters, flags):
    X, times = columns(hit_file)
    model = mixseq.Mixture(3, random_state=0, **parameters).fit(X, times=times)
    out = tmp_path / "out"
    expected = command("fit", hit_file, "-k", 3, *flags.split(), "--json", "--out", out).json
    loaded = mixseq.Mixture.load(out / "model.json")
    assert model.components_ == loaded.components_
    for name in ["density", "covariance_type", "noise", "reg_covar"]:
        assert getattr(loaded, name) == getattr(model, name)
    for ours in [model, loaded]:
        assert_allclose(ours.score(X, times=times) * 900, expected["log_likelihood"], rtol=1e-12)
        assert_allclose(ours.aic(X, times=times), expected["aic"], rtol=1e-12)
        assert_allclose(ours.bic(X, times=times), expected["bic"], rtol=1e-12)


@pytest.mark.parametrize("hit_file", ["numbers"], indirect=True)
@pytest.mark.parametrize("weight", [1, 0.01])
def test_a_spline_has_the_penalty_and_criteria_of_the_command(command, hit_file, weight):
    X, times = columns(hit_file)
    pd.read_csv(hit_file, dtype=str).assign(w=weight).to_csv(hit_file, index=False)
    flags = ["--proportions", "spline", "--weights", "w", "--starts", 1, "--json"]
    expected = command("fit", hit_file, "-k", 3, *flags).json
    rows = {"X": X, "sample_weight": np.full(900, weight), "times": times}
    model = mixseq.Mixture(3, proportions="spline", n_init=1, random_state=0).fit(**rows)
    assert_array_equal(model.appears_, [it["appears"] for it in expected["clusters"]])
    assert_allclose([model.aic(**rows), model.bic(**rows)], [expected["aic"], expected["bic"]])


def test_the_onsets_are_those_of_the_command(command, hit_file):
    X, times = columns(hit_file)
    found = mixseq.onsets(X, times)
    expected = command("onsets", hit_file, "--json").json
    assert len(found.onsets) == 2
    for ours, theirs in zip(found.onsets, expected["onsets"], strict=True):
        assert_allclose(seconds(ours.time), theirs["time"], rtol=0, atol=1e-6)
        assert_allclose(seconds(ours.interval), theirs["interval"], rtol=0, atol=1e-6)
        assert ours.kind + 1 == theirs["kind"]
        for field in ["p_value", "share_before", "share_after", "features"]:
            assert getattr(ours, field) == theirs[field]
    assert (found.answer, found.decisions) == (expected["answer"], expected["decisions"])
    assert found.table == command("onsets", hit_file).stdout


def test_the_command_predicts_with_a_saved_model(command, hit_file, tmp_path):
    X, times = columns(hit_file)
    model = mixseq.Mixture(3, random_state=0).fit(X, times=times)
    model.save(tmp_path / "model.json")
    done = command("predict", tmp_path / "model.json", hit_file)
    assert "warning" not in done.stderr
    assert_allclose(probabilities(done.stdout), model.predict_proba(X, times=times), atol=1e-4)


def test_a_model_of_the_command_keeps_its_names_and_times(command, hit_file, tmp_path):
    X, times = columns(hit_file)
    command("onsets", hit_file, "--out", tmp_path / "out")
    model = mixseq.Mixture.load(tmp_path / "out/model.json")
    assert list(model.feature_names_in_) == ["energy", "rise"]
    assert model.tau_.dtype.kind == times.dtype.kind
    expected = probabilities((tmp_path / "out/assignments.csv").read_text())
    assert_allclose(model.predict_proba(X, times=times), expected, atol=1e-4)
    model.save(tmp_path / "again.json")
    first, again = (tmp_path / name for name in ["out/model.json", "again.json"])
    assert json.loads(again.read_text()) == json.loads(first.read_text())


def test_every_saved_model_loads(root):
    files = {path: json.loads(path.read_text()) for path in root.glob("tests/fixtures/models/*")}
    models = {path: saved for path, saved in files.items() if saved["format"] == "mixseq-model"}
    assert models
    for path, saved in models.items():
        assert mixseq.Mixture.load(path).components_ == saved["components"]


def test_models_and_answers_pickle(hits, X):
    times = pd.to_datetime(hits.time, unit="s").dt.tz_localize("Asia/Tokyo")
    found = mixseq.onsets(X, times)
    copy = pickle.loads(pickle.dumps(found))
    assert copy.onsets == found.onsets
    scores = [it.model.score_samples(X, times=times) for it in (copy, found)]
    assert_array_equal(*scores)


@pytest.mark.filterwarnings("error")
def test_a_model_without_names_loads_without_them(X, tmp_path):
    model = mixseq.Mixture(3, random_state=0).fit(X.values)
    model.save(tmp_path / "model.json")
    loaded = mixseq.Mixture.load(tmp_path / "model.json")
    assert_array_equal(loaded.predict_proba(X.values), model.predict_proba(X.values))
    assert_array_equal(loaded.weights_, model.weights_)
