"""Threads, signals and forks, each in an interpreter of its own so that a hang is a failure."""

import re
import subprocess
import sys

import pytest

PRELUDE = """
import os, signal, sys, threading, time, warnings
import numpy as np
import mixseq
warnings.simplefilter("ignore")
X = np.random.default_rng(0).normal(size=(5000, 4))
"""

# The signal comes from a Python thread, which can run only if the fit has released the GIL.
INTERRUPTED = """
def press_ctrl_c(main=threading.get_ident()):
    def is_in_rust():
        frame = sys._current_frames()[main]
        return "rows" in frame.f_locals and frame.f_code.co_name in ("fit", "onsets")
    while not is_in_rust():
        time.sleep(0.01)
    time.sleep(0.2)
    os.kill(os.getpid(), signal.SIGINT)

signal.signal(signal.SIGINT, signal.default_int_handler)
threading.Thread(target=press_ctrl_c).start()
endless = dict(n_components=3, tol=0, max_iter=10**9)
try:
    {call}
except KeyboardInterrupt:
    print("interrupted")

def is_busy():
    before = time.process_time()
    time.sleep(0.3)
    return time.process_time() - before > 0.01

while is_busy():
    pass
print(mixseq.Mixture().fit(X).converged_)
"""


def run(script, cwd=None):
    arguments = [sys.executable, "-c", script]
    done = subprocess.run(
        arguments, capture_output=True, text=True, timeout=120, check=False, cwd=cwd
    )
    assert done.returncode == 0, done.stderr
    return done.stdout


@pytest.mark.parametrize(
    "call", ["mixseq.Mixture(**endless).fit(X)", "mixseq.onsets(X, range(5000), **endless)"]
)
def test_ctrl_c_stops_an_endless_fit_and_its_threads(call):
    assert run(PRELUDE + INTERRUPTED.format(call=call)).split() == ["interrupted", "True"]


def test_a_forked_child_fits_alike_on_other_threads():
    script = """
import multiprocessing
def means(threads):
    return mixseq.Mixture(2, n_init=1, random_state=0, n_threads=threads).fit(X).means_.tolist()
own = means(None)
with multiprocessing.get_context("fork").Pool(1) as pool:
    print(pool.map(means, [None, 1, 3]) == [own] * 3)
"""
    assert run(PRELUDE + script).split() == ["True"]


@pytest.mark.parametrize("page", ["README.md", "docs/python.md"])
def test_the_documented_lines_run(root, command, tmp_path, page):
    (tmp_path / "hits.csv").write_text(command("simulate").stdout)
    blocks = re.findall(r"```python\n(.*?)```", (root / page).read_text(), re.DOTALL)
    assert "3 onsets" in run("\n".join(blocks), cwd=tmp_path)


def test_the_example_finds_its_onsets_and_plots_them(root, tmp_path):
    assert run((root / "examples/onsets.py").read_text(), cwd=tmp_path).startswith("2 onsets")
    assert (tmp_path / "onsets.png").read_bytes().startswith(b"\x89PNG")
