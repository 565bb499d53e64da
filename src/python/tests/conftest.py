import json
import os
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).parents[3]


@pytest.fixture(scope="session")
def root():
    return ROOT


@pytest.fixture(scope="session")
def command():
    """Runs the `mixseq` that `cargo build` made, or the one that MIXSEQ names."""
    program = os.environ.get("MIXSEQ", ROOT / "target/debug/mixseq")

    def run(*arguments):
        line = [program, *map(str, arguments)]
        done = subprocess.run(line, capture_output=True, text=True, check=False)
        assert done.returncode == 0, done.stderr
        done.json = json.loads(done.stdout) if "--json" in arguments else None
        return done

    return run


@pytest.fixture
def hits():
    """900 rows, a second apart. A second kind sets in at 300 and a third at 600."""
    random = np.random.default_rng(1)
    time = np.arange(900.0)
    kind = np.where(random.random(900) < 0.8, time // 300, 0).astype(int)
    rows = np.array([[10, 10], [18, 10], [10, 18]])[kind] + random.normal(size=(900, 2))
    return pd.DataFrame({"time": time, "energy": rows[:, 0], "rise": rows[:, 1], "kind": kind})


@pytest.fixture
def X(hits):
    return hits[["energy", "rise"]]


@pytest.fixture(params=["numbers", "dates", "clock"])
def hit_file(request, hits, tmp_path):
    table = hits.drop(columns="kind")
    moments = pd.Timestamp("2024-01-31 10:00") + pd.to_timedelta(hits.time, "s")
    if request.param == "numbers":
        table = table.rename(columns={"time": "Time [s]"})
    else:
        table["time"] = moments if request.param == "dates" else moments.dt.strftime("%H:%M:%S")
    table.to_csv(tmp_path / "hits.csv", index=False)
    return tmp_path / "hits.csv"
