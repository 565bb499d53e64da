# mypy: disable-error-code="import-untyped"
"""Times `mixseq inspect` beside the MistrasDTA package, on a made-up .DTA file of 10⁶ hits.

    cargo build --release && python benches/peers/mistras_dta.py

It fails if they disagree on a column, if mixseq takes more than a twentieth of the package's
processor time, or if waveforms add a tenth to its memory. Needs NumPy and MistrasDTA.
"""

import argparse
import json
import math
import sys
import tempfile
from pathlib import Path

from common import MIXSEQ, ROOT, Usage, measure, table

sys.path.insert(0, str(ROOT / "tests/fixtures/reading"))
import mistras

SAMPLES = 1024
REPEATS = 3
# It prints the time of reading alone, and each column's range and mean.
PACKAGE = """
import json, sys, time, MistrasDTA
start = time.process_time()
hits, _ = MistrasDTA.read_bin(sys.argv[1], skip_wfm=True)
seconds = time.process_time() - start
names = [name for name in hits.dtype.names if name != "TIMESTAMP"]
columns = {n: [float(f()) for f in (hits[n].min, hits[n].max, hits[n].mean)] for n in names}
print(json.dumps([seconds, columns]))
"""


def write(path: Path, hits: int, waveform_every: int) -> Path:
    with path.open("wb") as file:
        file.writelines(mistras.messages(hits, waveform_every, SAMPLES))
    return path


def inspect(program: Path, path: Path) -> Usage:
    runs = [measure([program, "inspect", path, "--json"], threads=1) for _ in range(REPEATS)]
    return min(runs, key=lambda usage: usage.cpu_seconds)


def check_agreement(ours: Usage, theirs: dict[str, list[float]]) -> None:
    columns = {column["name"]: column for column in json.loads(ours.output)["columns"]}
    for name, expected in theirs.items():
        found = [columns[name][key] for key in ("min", "max", "mean")]
        if not all(map(math.isclose, found, expected)):
            sys.exit(f"{name}: {found} is not {expected}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hits", type=int, default=1_000_000)
    parser.add_argument("--mixseq", type=Path, default=MIXSEQ)
    args = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        plain = write(Path(folder, "plain.DTA"), args.hits, waveform_every=args.hits)
        heavy = write(Path(folder, "heavy.DTA"), args.hits, waveform_every=4)
        sizes = [path.stat().st_size / 1e6 for path in (plain, heavy)]
        ours, ours_heavy = (inspect(args.mixseq, path) for path in (plain, heavy))
        package = measure([sys.executable, "-c", PACKAGE, plain], threads=1)
    seconds, columns = json.loads(package.output)
    check_agreement(ours, columns)
    rows = [
        ("`mixseq inspect`", sizes[0], ours.cpu_seconds, ours.megabytes),
        ("the same, with waveforms", sizes[1], ours_heavy.cpu_seconds, ours_heavy.megabytes),
        ("`MistrasDTA.read_bin`", sizes[0], seconds, package.megabytes),
    ]
    table(
        f"{args.hits:,} hits: {seconds / ours.cpu_seconds:.0f} times faster",
        "Program | File, MB | Processor time, s | Peak MB",
        [(name, round(size), f"{cpu:.2f}", round(peak)) for name, size, cpu, peak in rows],
    )
    if 20 * ours.cpu_seconds > seconds or ours_heavy.megabytes > 1.1 * ours.megabytes:
        sys.exit("a target is missed")


if __name__ == "__main__":
    main()
