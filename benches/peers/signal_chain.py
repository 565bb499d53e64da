# mypy: disable-error-code="import-untyped"
"""Times `mixseq hits` beside the same steps in SciPy and PyWavelets, and compares their hits.

    cargo build --release && python benches/peers/signal_chain.py

Both get the same 5 MHz recording, with 200 bursts a second, and the same number of threads.
It fails if the hits differ, or if a recording ten times as long takes a quarter more memory.
Needs NumPy, SciPy and PyWavelets, on Linux or macOS.
"""

import argparse
import sys
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pywt
from common import MIXSEQ, ROOT, measure
from numpy.typing import NDArray
from scipy import io

sys.path.insert(0, str(ROOT / "tests/fixtures/signal"))
import reference

RATE = 5_000_000
BURSTS_A_SECOND = 200
NOISE = 0.5e-3
ADC_STEP = 0.15  # millivolts


@dataclass(frozen=True, order=True)
class Cost:
    wall: float
    cpu: float
    megabytes: float = 0  # 0 where it is not measured


def one_second(rng: np.random.Generator) -> NDArray[np.float32]:
    """Bursts 20 to 50 dB above the noise, which last up to about 1.5 ms."""
    volts = NOISE * rng.standard_normal(RATE)
    t = np.arange(15_000) / RATE
    for slot in volts.reshape(BURSTS_A_SECOND, -1):
        envelope = (1 - np.exp(-t / 10e-6)) * np.exp(-t / rng.uniform(100e-6, 300e-6))
        burst = envelope * np.sin(2 * np.pi * rng.uniform(80e3, 600e3) * t)
        start = rng.integers(1000, 6000)
        slot[start : start + len(t)] += NOISE * 10 ** rng.uniform(1, 2.5) * burst / burst.max()
    return volts.astype(np.float32)


def as_matlab(file: Path) -> Path:
    """The same second as a compressed .mat file of doubles, in millivolts."""
    millivolts = np.round(np.load(file).astype(np.float64) * 1e3 / ADC_STEP) * ADC_STEP
    io.savemat(file.with_suffix(".mat"), {"A": millivolts}, do_compression=True, oned_as="column")
    return file.with_suffix(".mat")


def run_mixseq(binary: Path, files: list[Path], out: Path, threads: int) -> Cost:
    unit = "mV" if files[0].suffix == ".mat" else "V"
    command = [binary, "hits", *files, "--rate", str(RATE), "--unit", unit, "--out", out]
    usage = measure(command, threads)
    return Cost(usage.seconds, usage.cpu_seconds, usage.megabytes)


def run_scipy(files: list[Path], out: Path, threads: int) -> Cost:
    # PyWavelets stops at db38, so it is given the crate's db45.
    taps = (ROOT / "src/interfaces/signal/wavelet/daubechies.txt").read_text().splitlines()[44].split()
    db45 = pywt.Wavelet("db45", pywt.orthogonal_filter_bank([float(tap) for tap in taps]))
    wall, cpu = time.perf_counter(), time.process_time()
    volts = np.concatenate([np.load(file) for file in files], dtype=np.float64)
    rows = reference.hits(volts, reference.Settings(db45), threads=threads)
    np.savetxt(out, rows, delimiter=",")
    return Cost(time.perf_counter() - wall, time.process_time() - cpu)


def compare(ours: Path, theirs: Path) -> None:
    names = ours.read_text().partition("\n")[0].split(",")
    without_channel = np.delete(np.loadtxt(ours, delimiter=",", skiprows=1), 1, axis=1)
    a, b = without_channel, np.loadtxt(theirs, delimiter=",")
    if a.shape != b.shape or (a[:, 0] != b[:, 0]).any():
        sys.exit(f"The hits differ: {len(a)} from mixseq and {len(b)} from SciPy.")
    gaps = (np.abs(a - b) / np.maximum(np.abs(b), 1e-300)).max(axis=0)
    print(f"\nBoth find the same {len(a)} hits, of {1e3 * a[:, 4].mean():.2f} ms on average.")
    print(f"Largest relative differences: {names[-2]} {gaps[-2]:.0e}, {names[-1]} {gaps[-1]:.0e},")
    print(f"any other feature {gaps[:-2].max():.0e}.")
    if not (gaps[:-2].max() < 1e-6 and gaps[-2:].max() < 1e-2):
        sys.exit("The features differ.")


def report(name: str, seconds: int, costs: list[Cost]) -> Cost:
    cost = min(costs)
    memory = f"{cost.megabytes:.0f} MB" if cost.megabytes else "not measured"
    speed = f"{cost.wall:.2f} s | {cost.cpu:.2f} s | {seconds / cost.wall:.2f}"
    print(f"| {name} | {seconds} s | {speed} | {memory} |", flush=True)
    return cost


def main() -> None:
    parser = argparse.ArgumentParser(description="mixseq hits beside SciPy and PyWavelets")
    parser.add_argument("--binary", type=Path, default=MIXSEQ)
    parser.add_argument("--seconds", type=int, default=5)
    parser.add_argument("--threads", type=int, default=2)
    parser.add_argument("--repeats", type=int, default=3, help="the fastest is reported")
    args = parser.parse_args()
    if not args.binary.is_file():
        sys.exit(f"{args.binary} is missing; run `cargo build --release`, or give --binary.")

    with tempfile.TemporaryDirectory() as folder:
        rng = np.random.default_rng(1)
        files = [Path(folder, f"{second:04}.npy") for second in range(args.seconds)]
        for file in files:
            np.save(file, one_second(rng))
        ours, theirs = Path(folder, "mixseq.csv"), Path(folder, "scipy.csv")
        repeats = range(args.repeats)

        print("| Program | Recording | Wall time | CPU time | Times real time | Peak memory |")
        print("|---|---|---|---|---|---|")

        def mixseq(parts: list[Path]) -> Cost:
            costs = [run_mixseq(args.binary, parts, ours, args.threads) for _ in repeats]
            return report(f"`mixseq hits`, `{parts[0].suffix}`", len(parts), costs)

        mixseq([as_matlab(file) for file in files])
        long, short = mixseq(files * 10), mixseq(files)
        costs = [run_scipy(files, theirs, args.threads) for _ in repeats]
        report("SciPy and PyWavelets, `.npy`", len(files), costs)
        compare(ours, theirs)
        growth = long.megabytes / short.megabytes
        print(f"Ten times the recording takes {growth:.2f} times the memory.")
        if growth > 1.25:
            sys.exit("Memory grows with the recording.")


if __name__ == "__main__":
    main()
