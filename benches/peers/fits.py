"""The cost of whole commands, reading included."""

import json
import subprocess
import time
from collections.abc import Iterator, Sequence
from functools import partial
from pathlib import Path

import numpy as np
from common import MIXSEQ, Array, best_of, measure, simulate, table
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

SIZES = [100_000, 1_000_000, 10_000_000]
FIT_ROUNDS, SWEEP_ROUNDS = 7, 2
HEADER = "Command | mixseq, seconds | scikit-learn"


def write_rows(path: Path, times: Array, rows: Array) -> None:
    header = ",".join(["time", *(f"x{j}" for j in range(rows.shape[1]))])
    np.savetxt(path, np.column_stack([times, rows]), fmt="%.8g", delimiter=",", header=header, comments="")


def scikit_learn(rows: Array, ks: range, covariance: str, threads: int) -> float:
    """Seconds for a plain mixture with ten starts at each K."""
    with threadpool_limits(threads):
        start = time.perf_counter()
        for k in ks:
            GaussianMixture(k, covariance_type=covariance, n_init=10, random_state=0).fit(rows)
        return time.perf_counter() - start


def seconds(words: Sequence[object], threads: int) -> float:
    return measure([MIXSEQ, *words], threads).seconds


def beside_scikit_learn(
    commands: dict[str, list[object]], peer: partial[float], threads: int, rounds: int
) -> Iterator[list[str]]:
    """Each command's seconds, and the peer's on its better number of threads."""
    peers = {f"peer {count}": partial(peer, count) for count in {1, threads}}
    own = {name: partial(seconds, words, threads) for name, words in commands.items()}
    best = best_of({**own, **peers}, rounds)
    other = min(best[name] for name in peers)
    for name in commands:
        yield [f"`{name}`", f"{best[name]:.2f}", f"{other:.2f} ({other / best[name]:.1f}×)"]


def wide(folder: Path, threads: int) -> None:
    path, (times, rows) = folder / "rows.csv", simulate(300, 2000, 3, apart=True)
    write_rows(path, times, rows)
    fit: list[object] = ["fit", path, "-k", 3, "--covariance", "diagonal"]
    peer = partial(scikit_learn, rows, range(3, 4), "diag")
    figures = beside_scikit_learn({"fit": fit, "inspect": ["inspect", path]}, peer, threads, FIT_ROUNDS)
    megabytes = measure([MIXSEQ, *fit], threads).megabytes
    table(f"A diagonal fit of 300 × 2,000, K = 3, in {megabytes:.0f} MB", HEADER, figures)


def scaling(folder: Path, threads: int) -> None:
    def rows() -> Iterator[list[str]]:
        path = folder / "rows.csv"
        for n in SIZES:
            write_rows(path, *simulate(n, 8, 8))
            read = measure([MIXSEQ, "inspect", path], threads)
            fit = measure([MIXSEQ, "fit", path, "-k", 8, "--json"], threads)
            figures = [f"{fit.seconds:.1f}", f"{read.seconds:.2f}", json.loads(fit.output)["iterations"]]
            figures += [f"{fit.megabytes:.0f}", f"{n * 64 / 1e6:.0f}"]
            onsets = measure([MIXSEQ, "onsets", path], threads)
            yield [f"{n:,}", *figures, f"{onsets.seconds:.1f}", f"{onsets.megabytes:.0f}"]

    header = "Rows | Seconds | Of which reading | Final iterations | Peak MB | Features' MB"
    header += " | `onsets`, seconds | Peak MB"
    table("A default fit and `onsets`, d = 8, K = 8", header, rows())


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

    def rows() -> Iterator[list[str]]:
        for ks, commands, rounds in [
            (range(7, 8), ["fit -k 7"], FIT_ROUNDS),
            (range(4, 15), ["select -k 4..14", "onsets"], SWEEP_ROUNDS),
        ]:
            own: dict[str, list[object]] = {words: [*words.split(), path] for words in commands}
            yield from beside_scikit_learn(own, partial(scikit_learn, features, ks, "full"), threads, rounds)

    def optimisers() -> Iterator[list[str]]:
        for name in ("scoring", "trust-region", "lbfgs"):
            flags = ["-k", 7, "--init", "blocks", "--optimiser", name, "--json"]
            usage = measure([MIXSEQ, "fit", path, *flags], threads)
            yield [name, f"{usage.seconds:.2f}", f"{json.loads(usage.output)['log_likelihood']:.1f}"]

    table(path.name, HEADER, rows())
    table("One start, from equal blocks", "Optimiser | Seconds | Log-likelihood", optimisers())
