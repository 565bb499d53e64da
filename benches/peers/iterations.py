"""The cost of one EM iteration: beside the peers, the FMA peak, and mixseq's own variants."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from common import PROGRAMS, best_of, run, simulate, table
from sklearn.cluster import kmeans_plusplus
from sklearn.exceptions import ConvergenceWarning
from sklearn.mixture import GaussianMixture
from threadpoolctl import threadpool_limits

LARGE = (200_000, 16, 8)
SHAPES = [(200_000, 2, 4), (20_000, 24, 8), LARGE, (200_000, 1, 4), (200_000, 7, 8), (20_000, 100, 4)]
ROUNDS = 7
PEER_ROUNDS = 2
FEW, MANY = 1, 6

# Takes a number of iterations; gives their seconds and, if it can, the log-likelihood after them.
Runner = Callable[[int], list[float]]


class Problem:
    """Rows and starting means, in memory and in a file."""

    def __init__(self, folder: Path, shape: tuple[int, int, int], apart: bool = False) -> None:
        self.shape, self.path = shape, folder / "rows.bin"
        times, self.rows = simulate(*shape, apart)
        self.means = kmeans_plusplus(self.rows, shape[2], random_state=0)[0]
        np.concatenate([self.rows.ravel(), self.means.ravel(), times]).tofile(self.path)

    def program(self, name: str, iterations: int, *words: str, **environment: object) -> list[float]:
        output = run([PROGRAMS / name, self.path, *self.shape, iterations, *words], **environment)
        return [float(word) for word in output.split()]

    def mixseq(self, threads: int, iterations: int, variant: str = "given", simd: str = "") -> list[float]:
        return self.program("time-mixseq", iterations, variant, RAYON_NUM_THREADS=threads, MIXSEQ_SIMD=simd)

    def armadillo(self, threads: int, iterations: int) -> list[float]:
        # It spreads rows over OpenMP's threads, and more threads in BLAS only get in their way.
        limits = {"OMP_NUM_THREADS": threads, "OPENBLAS_NUM_THREADS": 1}
        return self.program("time-armadillo", iterations, **limits)

    def linfa(self, threads: int, iterations: int) -> list[float]:
        return self.program("time-linfa", iterations, OPENBLAS_NUM_THREADS=threads)

    def scikit_learn(self, threads: int, iterations: int) -> list[float]:
        _, d, k = self.shape
        model = GaussianMixture(k, tol=0, reg_covar=0, max_iter=iterations).set_params(
            init_params="random_from_data",
            weights_init=np.full(k, 1 / k),
            means_init=self.means,
            precisions_init=np.tile(np.eye(d), (k, 1, 1)),
        )
        with threadpool_limits(threads), warnings.catch_warnings():
            warnings.simplefilter("ignore", ConvergenceWarning)
            start = time.perf_counter()
            model.fit(self.rows)
            return [time.perf_counter() - start, model.score(self.rows) * len(self.rows)]


def peer_iteration(runner: Runner, log_likelihood: float) -> float:
    """Milliseconds, by the difference of two runs, which leaves out a peer's setting up."""
    few, many = (min(runner(count) for _ in range(PEER_ROUNDS)) for count in (FEW, MANY))
    if not all(math.isclose(found, log_likelihood, rel_tol=1e-9) for found in many[1:]):
        raise SystemExit(f"the log-likelihoods differ: {many[1]} against mixseq's {log_likelihood}")
    return 1e3 * (many[0] - few[0]) / (MANY - FEW)


def own_iteration(problem: Problem, threads: int, variant: str = "given", simd: str = "") -> float:
    return 1e3 * problem.mixseq(threads, MANY - FEW, variant, simd)[0] / (MANY - FEW)


def peers(folder: Path, threads: int) -> None:
    def rows() -> Iterator[list[str]]:
        for shape in SHAPES:
            problem = Problem(folder, shape)
            reached = problem.mixseq(threads, MANY)[1]
            own, narrow, others = math.inf, math.inf, []
            for peer in (problem.scikit_learn, problem.armadillo, problem.linfa):
                own = min(own, *(own_iteration(problem, threads) for _ in range(2)))
                narrow = min(narrow, *(own_iteration(problem, threads, simd="avx2") for _ in range(2)))
                # A peer may be faster on one thread than on all.
                others.append(min(peer_iteration(partial(peer, t), reached) for t in {1, threads}))
            cells = [f"{other:.0f} ({other / own:.0f}×)" for other in others]
            yield ["{:,} × {}, {}".format(*shape), f"{own:.1f}", f"{narrow:.1f}", *cells]

    header = "N × d, K | mixseq | With AVX2 only | scikit-learn | Armadillo | linfa"
    table("Milliseconds an iteration, clusters that overlap", header, rows())


def machine(folder: Path, threads: int) -> None:
    problem, (n, d, k) = Problem(folder, LARGE), LARGE
    if problem.mixseq(1, MANY)[1] != problem.mixseq(threads, MANY)[1]:
        raise SystemExit("the number of threads changed the result")

    def flop_time(count: int) -> float:
        return 1e9 / float(run([PROGRAMS / "time-mixseq", "peak", count]))

    measures: dict[str, Callable[[], float]] = {}
    for count in (1, threads):
        measures[f"loop {count}"] = partial(flop_time, count)
        measures[f"own {count}"] = partial(own_iteration, problem, count)
    best = best_of(measures, ROUNDS)
    peak = [1 / best[f"loop {count}"] for count in (1, threads)]
    own = [2e-6 * n * k * d * (d + 1) / best[f"own {count}"] for count in (1, threads)]
    rows = [
        [name, f"{one:.1f} ({one / peak[0]:.0%})", f"{many:.1f}", f"{many / one:.2f}×"]
        for name, (one, many) in [("A pure FMA loop", peak), ("A whole iteration", own)]
    ]
    table("GFLOP/s at 200,000 × 16, 8", f" | One thread | {threads} threads | Gain", rows)


def variants(folder: Path, threads: int) -> None:
    names = ["full", "sigmoid", "student-t", "tied", "diagonal", "gamma", "row-gamma"]

    def row(apart: bool) -> list[str]:
        problem = Problem(folder, LARGE, apart)
        best = best_of({name: partial(own_iteration, problem, threads, name) for name in names}, ROUNDS)
        ratios = [f"{milliseconds / best['full']:.2f}" for milliseconds in best.values()]
        return ["apart" if apart else "overlap", *ratios]

    title = "An iteration at 200,000 × 16, 8, against the full Gaussian's"
    table(title, " | ".join(["Clusters", *names]), map(row, [False, True]))
