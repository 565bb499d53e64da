"""Builds mixseq and its peers, runs them on the same rows and cores, and prints the tables.

Needs NumPy and scikit-learn, and Debian's g++, libarmadillo-dev and libopenblas-dev.
"""

import argparse
import os
import tempfile
from pathlib import Path

import fits
import iterations
from common import HERE, PROGRAMS, ROOT, run

PARTS = {
    "peers": iterations.peers,
    "machine": iterations.machine,
    "variants": iterations.variants,
    "wide": fits.wide,
    "scaling": fits.scaling,
    "stream": fits.stream,
}


def build() -> None:
    cargo = ["cargo", "build", "--release", "--target-dir", ROOT / "target", "--manifest-path"]
    run([*cargo, ROOT / "Cargo.toml"])
    run([*cargo, HERE / "Cargo.toml", "--features", "linfa"])
    flags = "-O3 -march=native -fopenmp -DARMA_NO_DEBUG -DARMA_DONT_USE_WRAPPER -lopenblas"
    run(["g++", HERE / "time_armadillo.cpp", "-o", PROGRAMS / "time-armadillo", *flags.split()])


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="*", choices=PARTS, default=list(PARTS))
    parser.add_argument("--campaign", type=Path, help="a CSV of real hits, to time the search on")
    parser.add_argument("--threads", type=int, default=os.cpu_count())
    arguments = parser.parse_args()
    build()
    if arguments.campaign:
        fits.campaign(arguments.campaign, arguments.threads)
    with tempfile.TemporaryDirectory() as folder:
        for name in arguments.only:
            PARTS[name](Path(folder), arguments.threads)


if __name__ == "__main__":
    main()
