"""What the comparisons share: the programs, simulated rows, and tables."""

import os
import subprocess
import sys
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

HERE = Path(__file__).resolve().parent
ROOT = HERE.parents[1]
PROGRAMS = ROOT / "target/release"
MIXSEQ = PROGRAMS / "mixseq"

Array = NDArray[np.float64]

# A child's peak memory starts from its parent's, so each is run from a new, small process.
MEASURE = """
import resource, subprocess, sys, time
start = time.perf_counter()
subprocess.run(sys.argv[1:], check=True, stderr=subprocess.DEVNULL)
wall = time.perf_counter() - start
usage = resource.getrusage(resource.RUSAGE_CHILDREN)
print(wall, usage.ru_utime + usage.ru_stime, usage.ru_maxrss)
"""


@dataclass(frozen=True)
class Usage:
    seconds: float
    cpu_seconds: float
    megabytes: float
    output: str


def run(command: Sequence[object], **environment: object) -> str:
    """The standard output of a command."""
    variables = os.environ | {name: str(value) for name, value in environment.items()}
    return subprocess.check_output([str(word) for word in command], env=variables, text=True)


def measure(command: Sequence[object], threads: int) -> Usage:
    text = run([sys.executable, "-c", MEASURE, *command], RAYON_NUM_THREADS=threads)
    output, _, figures = text.rstrip().rpartition("\n")
    wall, cpu, peak = map(float, figures.split())
    return Usage(wall, cpu, peak / 1e6 * (1 if sys.platform == "darwin" else 1024), output)


def best_of(measures: dict[str, Callable[[], float]], rounds: int) -> dict[str, float]:
    """The least of each measure. They take turns, so that a slow spell falls on all alike."""
    taken = [{name: measure() for name, measure in measures.items()} for _ in range(rounds)]
    return {name: min(figures[name] for figures in taken) for name in measures}


def simulate(n: int, d: int, k: int, apart: bool = False) -> tuple[Array, Array]:
    """Rising times, and positive rows from clusters that set in one after another.

    None dies out. Unless they are `apart`, the clusters overlap, so that no work can be skipped.
    """
    random = np.random.default_rng([n, d, k])
    times = np.linspace(0, 1, n)
    scores = random.gumbel(size=(n, k))
    scores[:, 1:] -= np.logaddexp(0, -30 * (times[:, None] - np.arange(1, k) / (k + 1)))
    labels = scores.argmax(axis=1)
    rows = random.normal(size=(n, d))
    for cluster in range(k):
        shape = np.eye(d) + random.normal(size=(d, d)) * 0.3 / d**0.5
        mean = 20 + random.normal(size=d) * (3 if apart else 3 / d**0.5)
        rows[labels == cluster] = rows[labels == cluster] @ shape + mean
    return times, rows


def table(title: str, header: str, rows: Iterable[Sequence[object]]) -> None:
    """Prints Markdown, row by row as they come."""
    print(f"\n{title}\n\n| {header} |\n|{'---|' * (header.count('|') + 1)}")
    for row in rows:
        print("|", " | ".join(map(str, row)), "|", flush=True)
