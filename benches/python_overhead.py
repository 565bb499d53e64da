"""The CPU time of a fit of 200,000 × 16 through Python, over that of the same fit from Rust.

    python benches/python_overhead.py target/release/mixseq

Build the package and the command with the same profile. Rust's time is the command's, less what it
takes to start and read the file; Python's runs from the array to the fitted attributes.
"""

import json
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

import mixseq
import numpy as np

ROWS, FEATURES, CLUSTERS, ROUNDS = 200_000, 16, 8, 7


def command(*arguments: object) -> tuple[float, str]:
    """The CPU seconds that the command takes, and what it prints."""

    def spent() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    before = spent()
    done = subprocess.run([sys.argv[1], *map(str, arguments)], capture_output=True, check=True)
    return spent() - before, done.stdout.decode()


random = np.random.default_rng(0)
centres = random.normal(size=(CLUSTERS, FEATURES))
X = centres[random.integers(CLUSTERS, size=ROWS)] + random.normal(size=(ROWS, FEATURES))

with tempfile.TemporaryDirectory() as folder:
    file = Path(folder, "rows.npy")
    np.save(file, X)
    ratios = []
    for _ in range(ROUNDS):
        reading = command("inspect", file)[0]
        whole, printed = command("fit", file, "-k", CLUSTERS, "--proportions", "constant", "--json")
        start = time.process_time()
        model = mixseq.Mixture(CLUSTERS, random_state=0).fit(X)
        python = time.process_time() - start
        assert model.means_.tolist() == [it["mean"] for it in json.loads(printed)["clusters"]]
        print(f"Python {python:.3f} s, Rust {whole - reading:.3f} s (and {reading:.3f} s to read)")
        ratios.append(python / (whole - reading))
print(f"Python / Rust: {median(ratios):.3f} (from {min(ratios):.3f} to {max(ratios):.3f})")
