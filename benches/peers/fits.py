"""The cost of whole commands, reading included."""

import json
import subprocess
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from common import MIXSEQ, measure, simulate, table
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

SIZES = [100_000, 1_000_000, 10_000_000]


def scaling(folder: Path, threads: int) -> None:
    def rows() -> Iterator[list[str]]:
        path, header = folder / "rows.csv", "time," + ",".join("abcdefgh")
        for n in SIZES:
            values = np.column_stack(simulate(n, 8, 8))
            np.savetxt(path, values, fmt="%.8g", delimiter=",", header=header, comments="")
            read = measure([MIXSEQ, "inspect", path], threads)
            fit = measure([MIXSEQ, "fit", path, "-k", 8, "--json"], threads)
            figures = [f"{fit.seconds:.1f}", f"{read.seconds:.2f}", json.loads(fit.output)["iterations"]]
            yield [f"{n:,}", *figures, f"{fit.megabytes:.0f}", f"{n * 64 / 1e6:.0f}"]

    header = "Rows | Seconds | Of which reading | Final iterations | Peak MB | Features' MB"
    table("A default fit, d = 8, K = 8", header, rows())


def stream(folder: Path, threads: int) -> None:
    def rows() -> Iterator[list[str]]:
        path = folder / "rows.csv"
        for n in SIZES:
            with path.open("w") as file:
                subprocess.run([MIXSEQ, "simulate", "--rows", str(n)], stdout=file, check=True)
            usage = measure([MIXSEQ, "stream", path], threads)
            onsets = usage.output.count('"event":"onset"')
            yield [f"{n:,}", f"{usage.seconds:.1f}", f"{usage.megabytes:.1f}", str(onsets)]

    table("A stream of the paper's model", "Rows | Seconds | Peak MB | Onsets", rows())


def campaign(path: Path, threads: int) -> None:
    """The default search on a real file, beside scikit-learn's plain mixture with ten starts."""
    columns = np.genfromtxt(path, delimiter=",", names=True)
    names = [name for name in columns.dtype.names or () if name not in ("time", "label")]
    features = np.column_stack([columns[name] for name in names])

    def peer(ks: range, count: int) -> float:
        with threadpool_limits(count):
            start = time.perf_counter()
            for k in ks:
                GaussianMixture(k, n_init=10, random_state=0).fit(features)
            return time.perf_counter() - start

    def rows() -> Iterator[list[str]]:
        for words, ks in [("fit -k 7", range(7, 8)), ("select -k 4..14", range(4, 15))]:
            own = measure([MIXSEQ, *words.split(), path], threads).seconds
            other = min(peer(ks, count) for count in {1, threads})
            yield [f"`{words}`", f"{own:.1f}", f"{other:.1f} ({other / own:.1f}×)"]

    def optimisers() -> Iterator[list[str]]:
        for name in ("scoring", "trust-region", "lbfgs"):
            flags = ["-k", 7, "--init", "blocks", "--optimiser", name, "--json"]
            usage = measure([MIXSEQ, "fit", path, *flags], threads)
            yield [name, f"{usage.seconds:.2f}", f"{json.loads(usage.output)['log_likelihood']:.1f}"]

    table(f"Seconds on {path.name}", "Command | mixseq | scikit-learn", rows())
    table("One start, from equal blocks", "Optimiser | Seconds | Log-likelihood", optimisers())
