"""Proportions in time, and the kinds of time."""

import html
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import expit
from scipy.stats import multivariate_normal

import mixseq
from mixseq import Mixture

pytestmark = pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")

START = datetime(2024, 1, 31, 10)
PARIS = START.replace(tzinfo=ZoneInfo("Europe/Paris"))


def test_the_density_follows_from_the_attributes(hits, X):
    model = Mixture(3, random_state=0).fit(X, times=hits.time)
    rises = model.beta_ * expit(model.gamma_ * (hits.time.values[:, None] - model.tau_))
    alpha = np.column_stack([np.ones(900), rises])
    pi = alpha / alpha.sum(axis=1, keepdims=True)
    laws = map(multivariate_normal, model.means_, model.covariances_)
    joint = pi * np.column_stack([law.pdf(X) for law in laws])
    assert_allclose(model.proportions_at(hits.time), pi, atol=1e-12)
    assert_allclose(model.score_samples(X, times=hits.time), np.log(joint.sum(axis=1)))
    assert_allclose(model.weights_, np.bincount(hits.kind) / 900, atol=0.01)
    assert_allclose(model.appears_, [0, 300, 600], atol=10)
    assert_allclose(model.handovers_, [(300, 1), (600, 2)], atol=10)


def test_samples_follow_their_times(hits, X):
    model = Mixture(3, random_state=0).fit(X, times=hits.time)
    rows, clusters = model.sample(times=np.repeat([100, 450], 2000))
    assert rows.shape == (4000, 2)
    assert not clusters[:2000].any()
    assert_allclose(np.mean(clusters[2000:] == 1), model.proportions_at([450])[0, 1], atol=0.03)


@pytest.mark.parametrize("container", [list, pd.Series, pd.Index])
@pytest.mark.parametrize("origin", [START, PARIS, timedelta(hours=10)], ids=str)
def test_dates_and_durations_come_back_as_such(hits, X, origin, container):
    times = container([origin + timedelta(seconds=second) for second in hits.time])
    model = Mixture(3, random_state=0).fit(X, times=times)
    in_seconds = Mixture(3, random_state=0).fit(X, times=hits.time)
    since = (pd.Series(model.appears_) - origin).dt.total_seconds()
    assert_allclose(since, in_seconds.appears_, atol=1e-3)
    assert getattr(model.appears_[1], "tzinfo", None) == getattr(origin, "tzinfo", None)
    assert_array_equal(model.predict(X, times=times), in_seconds.predict(X, times=hits.time))


def test_a_fit_without_times_forgets_the_onsets(hits, X):
    model = Mixture(3, random_state=0).fit(X, times=hits.time).fit(X)
    assert not hasattr(model, "tau_")
    assert_allclose(model.proportions_at([0, 800]), [model.weights_] * 2)


def test_the_planted_onsets_are_found(hits, X):
    days = np.datetime64("2020-01-01") + np.arange(900)
    found = mixseq.onsets(X, days)
    for onset, planted in zip(found.onsets, days[[300, 600]], strict=True):
        assert onset.interval[0] <= planted <= onset.interval[1]
        assert abs(onset.time - planted) < np.timedelta64(10, "D")
        assert onset.p_value < 1e-6
    assert np.mean(found.kinds == hits.kind) > 0.99
    assert "2020-10-" in repr(found)


def test_shuffled_rows_have_no_onset(hits, X):
    found = mixseq.onsets(X.sample(frac=1, random_state=0), hits.time)
    assert found.onsets == []
    assert found.answer.startswith("No onset")


def test_the_choices_of_the_search_can_be_overridden(hits, X):
    found = mixseq.onsets(X, hits.time, n_components=4, covariance_type="diag", alpha=0.001)
    assert found.model.covariances_.shape == (4, 2)


def test_names_stay_text_in_a_notebook(hits, X):
    name = '"><script>alert(1)</script>'
    found = mixseq.onsets(X.rename(columns={"rise": name}), hits.time.rename(name))
    frame = found._repr_html_()
    assert "<svg" in found.html and "alert(1)" in found.html
    assert "<script" not in found.html
    assert frame.count("<") == 2
    assert html.unescape(frame.split('srcdoc="')[1].split('"')[0]) == found.html


def test_times_that_do_not_suit_the_model_are_refused(hits, X):
    dates = pd.to_datetime(hits.time, unit="s")
    model = Mixture(3, random_state=0).fit(X, times=dates.dt.tz_localize("UTC"))
    for times, cause in [(None, "no times"), (hits.time, "are dates"), (dates, "time zone")]:
        with pytest.raises(ValueError, match=cause):
            model.predict(X, times=times)
    with pytest.raises(ValueError, match="times="):
        model.sample(3)


@pytest.mark.parametrize(
    ("times", "cause"),
    [
        ([1, 2], "expected 3"),
        ([5, 5, 5], "all times are equal"),
        ([1, None, 3], "row 2, column `time` is NaN"),
        (pd.to_datetime(["2024-01-01", None, "2024-01-03"]), "row 2, column `time` is NaN"),
        (pd.to_datetime(["2024-01-01", None, "2024-01-03"], utc=True), "row 2, column `time`"),
        ([START, pd.NaT, START], "row 2, column `time` is NaN"),
        ([PARIS, START, PARIS], "no time zone"),
        ([START, PARIS, PARIS], "no time zone"),
        (pd.Series(["a", "b", "c"]), "no number"),
        (["01/02/2024", "02/02/2024", "03/02/2024"], "'01/02/2024' is no number.*to_datetime"),
        ([[1], [2], [3]], "one-dimensional"),
        ("time", "one-dimensional"),
    ],
)
def test_bad_times_are_refused(times, cause):
    with pytest.raises(ValueError, match=cause):
        Mixture().fit([[1.0], [2.0], [4.0]], times=times)


@pytest.mark.parametrize("is_loaded", [False, True])
@pytest.mark.parametrize("zone", [None, "Asia/Tokyo"])
def test_times_with_a_zone_and_without_are_never_mixed(hits, X, tmp_path, zone, is_loaded):
    naive = pd.to_datetime(hits.time, unit="m")
    aware = naive.dt.tz_localize("Asia/Tokyo")
    own, other = (naive, aware) if zone is None else (aware, naive)
    model = Mixture(3, random_state=0).fit(X, times=own)
    expected = model.predict_proba(X, times=own)
    if is_loaded:
        model.save(tmp_path / "model.json")
        model = Mixture.load(tmp_path / "model.json")
    assert_array_equal(model.predict_proba(X, times=own), expected)
    for use in [model.predict, model.set_params(warm_start=True).fit]:
        with pytest.raises(ValueError, match="time zone"):
            use(X, times=other)


@pytest.mark.parametrize("container", [list, np.array, pd.Series])
@pytest.mark.parametrize("origin", [START, PARIS], ids=str)
def test_dates_may_be_iso_text(hits, X, origin, container):
    dates = [origin + timedelta(seconds=second) for second in hits.time]
    text = container([date.isoformat() for date in dates])
    found, expected = (Mixture(3, random_state=0).fit(X, times=it) for it in (text, dates))
    assert_array_equal(found.appears_, expected.appears_)


def test_the_time_among_the_features_gets_a_warning(hits, X):
    dates = pd.to_datetime(hits.time, unit="s")
    for use in [Mixture(random_state=0).fit, mixseq.onsets]:
        with pytest.warns(mixseq.MixseqWarning) as caught:
            use(X.assign(hours=(5 + hits.time / 3600).round(4)), times=dates)
        named = [str(it.message).split("`")[1] for it in caught if "is the time" in str(it.message)]
        assert named == ["hours"]
