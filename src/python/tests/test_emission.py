"""Activity, bursts, loads, filters and the watching of a next specimen."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import mixseq

pytestmark = pytest.mark.filterwarnings("ignore::mixseq.MixseqWarning")


def coupon(seed, rise):
    """The activity rises at `rise`, loud hits set in at 150, and it breaks at 200."""
    random = np.random.default_rng(seed)
    time = np.sort(np.r_[random.uniform(0, rise, rise), random.uniform(rise, 200, 700), 200])
    is_loud = (time > 150) & (random.random(len(time)) < 0.5)
    noise = random.normal(size=(3, len(time)))
    columns = {"AMP": 45 + 25 * is_loud + noise[0], "DURATION": 100 + noise[1]}
    columns |= {"RMS": 9 + 20 * (time > 100) + noise[2], "ENERGY": np.where(time < 200, 10, 1e5)}
    return pd.DataFrame({"time": time, **columns, "force": time / 10})


def test_a_series_is_the_commands(command, tmp_path):
    coupons = {"a": coupon(1, 50), "b": coupon(2, 90)}
    loads = [tmp_path / f"{name}.load.csv" for name in coupons]
    for (name, hits), load in zip(coupons.items(), loads, strict=True):
        hits.to_csv(tmp_path / f"{name}.csv", index=False)
        pd.DataFrame({"time": [-5, 195], "load": [0, 20]}).to_csv(load, index=False)
    flags = ["--features", "AMP,DURATION", "--load-file", tmp_path / "*.load.csv"]
    flags += ["--load-offset", 5, "--out", tmp_path / "out"]
    command("onsets", tmp_path / "a.csv", tmp_path / "b.csv", *flags)
    expected = pd.read_csv(tmp_path / "out/series.csv")

    rows = pd.concat(coupons)
    options = {"features": ["AMP", "DURATION"], "load_file": loads, "load_offset": 5}
    found = mixseq.onsets(rows, rows.time, groups=rows.index.get_level_values(0), **options)
    series = found.series.sort_values("specimen", kind="stable")
    assert list(series.stage) == list(expected.stage)
    assert_allclose(series[["time", "load"]], expected[["time", "load"]])
    assert_allclose(series.time, [50, 150, 200, 90, 150, 200], atol=5)
    assert_allclose(series.load, series.time / 10)
    assert {"hits", "series"} <= found.figures.keys()


def test_one_specimen_is_learnt_and_the_next_is_watched():
    first, second = coupon(1, 50), coupon(2, 90)
    columns = ["AMP", "DURATION", "RMS", "force"]
    found = mixseq.onsets(first[columns], first.time, load="force")
    [onset], [rise] = found.onsets, found.activity
    assert_allclose(
        [rise.time, rise.load * 10, onset.time, onset.load * 10], [50, 50, 150, 150], 0.1
    )
    assert len(found.model.predict(first[columns], times=first.time)) == len(first)

    stream = mixseq.Stream(start_from=found.model).fit(second[columns], times=second.time)
    events = [it for it in stream.events_ if it.event != "ready"]
    assert [(it.event, it.kind) for it in events] == [("activity", None), ("onset", 1)]
    assert_allclose([it.time for it in events], [90, 150], atol=5)


def test_read_filters(tmp_path):
    hits = coupon(1, 50)
    hits.to_csv(tmp_path / "a.csv", index=False)
    table = mixseq.read(tmp_path / "a.csv", since=100, until=180, where=["AMP>=45", "RMS<30"])
    assert_allclose(table["time"], hits.query("100 <= time <= 180 and AMP >= 45 and RMS < 30").time)
    with pytest.raises(ValueError, match="since is later than until="):
        mixseq.read(tmp_path / "a.csv", since=9, until=3)
