"""The command's options as keywords, with the command as the oracle."""

import inspect
import io
import json
import re

import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone

import mixseq
from mixseq import Mixture

pytestmark = [
    pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning"),
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning"),
]

PARTS = ROOT / "tests/fixtures/spec/parts.csv"
# The Rust tests check that these use every part, and that the library agrees with the command.
CASES = json.loads(PARTS.with_name("cases.json").read_text())
SPELT_OTHERWISE = {
    "clusters": "n_components",
    "covariance": "covariance_type",
    "ridge": "reg_covar",
    "lambda": "prior_strength",
    "starts": "n_init",
    "start_kind": "init_params",
    "seed": "random_state",
    "threads": "n_threads",
    "weights": "sample_weight",
    "group": "groups",
}


@pytest.fixture
def parts():
    return pd.read_csv(PARTS)


def flags(case):
    for name, value in case.items():
        yield "--" + name.replace("_", "-")
        if value is not True:
            yield ",".join(map(str, value)) if isinstance(value, list) else value


def in_python(case, parts):
    """An estimator, and the arguments of its fit."""
    keywords = {SPELT_OTHERWISE.get(name, name): value for name, value in case.items()}
    columns = {"sample_weight", "groups", "known"} & keywords.keys()
    rows = {name: parts[keywords.pop(name)] for name in columns}
    return Mixture(**{"random_state": 0} | keywords), {"X": parts, "times": parts.time} | rows


@pytest.mark.parametrize("case", CASES, ids=range(len(CASES)))
def test_every_part_has_the_numbers_of_the_command(command, parts, tmp_path, case):
    expected = command("fit", PARTS, *flags(case), "--json", "--out", tmp_path).json
    saved = json.loads((tmp_path / "model.json").read_text())
    model, rows = in_python(case, parts)
    model.fit(**rows).save(tmp_path / "own.json")
    own = json.loads((tmp_path / "own.json").read_text())
    assert own | {"metadata": None} == saved | {"metadata": None}
    assert model.n_iter_ == expected["iterations"]
    assert_allclose(model.weights_, [it["share"] for it in expected["clusters"]], atol=1e-5)
    table = command("fit", PARTS, *flags(case)).stdout
    assert model.report(**rows).table == table.replace("mixseq onsets", "mixseq.onsets")

    configured = Mixture.from_config(tmp_path / "spec.json").fit(**rows)
    reloaded = Mixture.load(tmp_path / "own.json")
    assert configured.components_ == clone(reloaded).fit(**rows).components_ == model.components_

    new = {"X": parts, "times": parts.time, "groups": rows.get("groups")}
    printed = command("predict", tmp_path / "model.json", PARTS).stdout
    assigned = pd.read_csv(io.StringIO(printed)).filter(regex=r"^p\d+$")
    assert_allclose(model.predict_proba(**new), assigned, atol=1e-12)
    assert_allclose(reloaded.predict_proba(**new), assigned, atol=1e-12)
    theirs = Mixture.load(tmp_path / "model.json")
    if not {"covariates", "regress_on"} & case.keys():
        new["X"] = parts[theirs.feature_names_in_]
    assert_allclose(theirs.predict_proba(**new), assigned, atol=1e-12)
    assert command("predict", tmp_path / "own.json", PARTS).stdout == printed


@pytest.mark.parametrize(
    ("subcommand", "functions"),
    [
        ("fit", [Mixture, Mixture.fit, Mixture.standard_errors]),
        ("onsets", [mixseq.onsets, Mixture.standard_errors]),
        ("select", [mixseq.select]),
        ("compare", [mixseq.compare]),
        ("stream", [mixseq.Stream, mixseq.Stream.partial_fit]),
        ("inspect", []),
        ("hits", [mixseq.hits]),
    ],
)
def test_every_flag_has_a_keyword(command, subcommand, functions):
    printed = command(subcommand, "--help").stdout
    listed = re.findall(r"^ +(?:-\w, )?--([\w-]+)", printed, re.MULTILINE)
    assert len(listed) > 10
    readers = [] if subcommand == "hits" else [mixseq.read]
    keywords = {name for it in functions + readers for name in inspect.signature(it).parameters}
    # Each of these is a method, or the result itself.
    methods = {"help", "json", "out", "config", "state", "errors"}
    spelt = SPELT_OTHERWISE | {"no_asinh": "asinh", "from": "since"}
    for name in {flag.replace("-", "_") for flag in listed} - methods:
        is_refused = (subcommand, name) == ("compare", "group")
        assert spelt.get(name, name) in keywords or is_refused, f"--{name} has no keyword"


def test_columns_are_named_or_numbered(parts):
    X = parts[["size", "hits", "sensor", "load"]]
    named = Mixture(2, counts="hits", categorical=["sensor"], regress_on="load", random_state=0)
    numbered = Mixture(2, counts=1, categorical=[-2], regress_on=np.array([3]), random_state=0)
    expected = named.fit(X).predict_proba(X)
    assert named.classes_ == {"sensor": ["east", "west"]}
    for rows in [X, X.values, X.values.tolist(), X.astype({"sensor": "category"})]:
        assert_array_equal(numbered.fit(rows).predict_proba(rows), expected)


def test_a_fit_starts_from_a_model_or_its_file(command, parts, tmp_path):
    X = parts[["size", "rise"]]
    first = Mixture(2, standardise=True, random_state=0).fit(X, times=parts.time)
    first.save(tmp_path / "first.json")
    held = ["--start-from", tmp_path / "first.json", "--hold", "densities", "--group", "specimen"]
    expected = command("fit", PARTS, *held, "--json").json["groups"]
    for start in [first, tmp_path / "first.json"]:
        model = clone(Mixture(start_from=start, hold="densities", random_state=0))
        model.fit(X[["rise", "size"]], times=parts.time, groups=parts.specimen)
        assert model.components_ == first.components_
        for it in expected:
            assert model.tau_[it["group"]] == [it["clusters"][1]["tau"]]
            assert list(model.appears_[it["group"]]) == [one["appears"] for one in it["clusters"]]


def test_the_options_of_a_fit_are_a_file_for_the_command(command, parts, tmp_path):
    model = Mixture(2, features=["size", "hits"], counts="hits").fit(parts, times=parts.time)
    (tmp_path / "spec.json").write_text(json.dumps(model.spec_))
    expected = command("fit", PARTS, "--config", tmp_path / "spec.json", "--json").json
    assert model.lower_bound_ == expected["log_likelihood"] / len(parts)


def test_a_prior_takes_times_as_the_rows_have_them(parts):
    X, start = parts[["size"]], pd.Timestamp("2024-01-31", tz="Asia/Tokyo")
    dates = start + pd.to_timedelta(parts.time, "s")
    prior = [start + pd.Timedelta(seconds=50), None]
    model = Mixture(onset_prior=prior, prior_strength=1e4, random_state=0).fit(X, times=dates)
    assert len(model.components_) == 3
    assert abs((model.tau_[0] - prior[0]).total_seconds()) < 0.01


def test_known_clusters_count_from_zero(parts):
    X = parts[["size"]]
    known = parts.sure.map({"friction": 1, "crack": 0})
    for given in [known, known.fillna(-1).astype(int)]:
        means = Mixture(2, random_state=0).fit(X, known=given).means_
        assert means[0] > means[1]
    with pytest.raises(ValueError, match="highest of known is 2"):
        Mixture(2).fit(X, known=known + 1)


@pytest.mark.parametrize(
    ("parameters", "message"),
    [
        ({"dof": 3}, 'dof= needs density="student-t"'),
        ({"counts": "hits", "noise": True}, "counts= does not go with noise=True"),
        ({"density": "gamma", "reg_covar": 1}, "leave out covariance_type= and reg_covar="),
        ({"prior_strength": 1}, "prior_strength= needs onset_prior="),
        ({"n_init": 2.5}, "n_init is `2.5`, but must be a whole number"),
        ({"median": 2}, "an odd number of rows (median=)"),
        ({"roughness": 1}, 'need proportions="spline"'),
        ({"counts": "--seed"}, "counts= has `--seed`"),
        ({"counts": 11}, "counts has 11"),
        ({"features": ["sensor"]}, '"sensor" is text; name it in categorical='),
        ({"covariates": "lode"}, 'no column "lode"'),
        ({"covariates": "size"}, "cannot be a feature too"),
        ({"categorical": "sure"}, "row 2, column `sure` is NaN"),
        ({"start_from": 3}, "start_from is `3`"),
    ],
)
def test_messages_name_keywords(parts, parameters, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        Mixture(2, **{"features": ["size", "hits"]} | parameters).fit(parts, times=parts.time)


def test_warnings_and_help_name_keywords(parts):
    with pytest.warns(Warning, match=re.escape("(max_iter=) or the tolerance (tol=)")):
        Mixture(3, max_iter=2).fit(parts[["size"]])
    for documented in [Mixture, mixseq.Stream, mixseq.select, mixseq.hits, mixseq.read]:
        assert not re.findall(r" --[a-z]+", documented.__doc__)
    with pytest.raises(ValueError, match="'west'; name its column in categorical="):
        Mixture().fit(parts[["sensor"]])
    with pytest.raises(TypeError, match="count"):
        Mixture(count="hits")


def test_rows_that_the_model_has_not_seen_are_told(parts):
    X = parts[["size", "sensor", "batch"]]
    model = Mixture(2, categorical="sensor", covariates="batch", random_state=0)
    model.fit(X, groups=parts.specimen)
    with pytest.warns(mixseq.MixseqWarning, match="north"):
        model.predict(X.assign(sensor="north"), groups=parts.specimen)
    with pytest.raises(ValueError, match='has not seen: "odd"'):
        model.predict(X.assign(batch="odd"), groups=parts.specimen)
    with pytest.raises(ValueError, match="`C` is not one of the model's"):
        model.predict(X, groups=["C"] * len(X))
    with pytest.raises(ValueError, match="no groups"):
        model.predict(X)
    with pytest.raises(ValueError, match="column `sure` is NaN"):
        model.fit(X, groups=parts.sure)


def test_a_file_keeps_its_columns_of_text(parts):
    table = mixseq.read(PARTS, features="size", categorical="sensor", group="specimen")
    expected = parts[["time", "size", "sensor", "specimen"]]
    pd.testing.assert_frame_equal(pd.DataFrame(table), expected)
    with pytest.raises(ValueError, match="for time="):
        mixseq.read(PARTS, time="when")


def test_hits_are_those_of_the_command(command, root):
    file = root / "tests/fixtures/signal/mono.npy"
    printed = command("hits", file, "--rate", "5MHz", "--unit", "mV", "--hdt", "100us").stdout
    expected = pd.read_csv(io.StringIO(printed))
    assert len(expected) > 0
    for waveforms in [file, [str(file)], np.load(file)]:
        found = mixseq.hits(waveforms, rate="5MHz", unit=1e-3, hdt=100e-6)
        pd.testing.assert_frame_equal(found, expected, check_dtype=False, rtol=1e-14, atol=0)
    with pytest.raises(ValueError, match='rate="5MHz"'):
        mixseq.hits(file)
    with pytest.raises(FileNotFoundError):
        mixseq.hits("absent.wav")


def test_each_row_of_an_array_can_be_one_hit():
    bursts = np.outer(np.arange(1, 13), np.sin(np.arange(512) * np.pi / 2))
    found = mixseq.hits(bursts, rate=1e6, cut=True)
    assert_allclose(found.peak_frequency_hz, 250e3, rtol=0.01)
    assert_allclose(found.amplitude_v, np.arange(1, 13))
    assert len(found) == 12
    assert len(mixseq.hits(np.zeros(5000), rate=1e6)) == 0
