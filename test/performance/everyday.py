"""The easy systems of the data folder's everyday/, beside incomplete factors, BoomerAMG, GAMG and MueLu."""

import math
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Callable, Iterator
from unittest.mock import patch

import numpy as np

import finite_elements
from bench import Bench, Problem, Record, cost, heading, mean, record_in, row
from physics import built_libraries
from systems import is_chosen, system

SYMMETRIC = "cg-amg cg-gamg cg-ic".split()
EASY = {"poisson2d-1000": True, "poisson3d-100": True, "aquifer-80": True, "labels-200": True, "pagerank-500": False,
        "tracer-80": False, "diffusion-50": True}  # Whether each is symmetric.
GROWTH = ("poisson3d-100", "poisson3d-215")

# These follow -pc_hypre_boomeramg_. The peer itself sets HMIS coarsening and extended+i interpolation.
AGGRESSIVE_LEVELS: list[list[str]] = [["agg_nl 1"], ["agg_nl 1", "agg_num_paths 2"], ["agg_nl 2"], []]
SMOOTHERS: list[list[str]] = [["relax_type_down l1-Gauss-Seidel", "relax_type_up backward-l1-Gauss-Seidel", "no_CF"],
                              []]
MUELU = [*product(["sa"], ("RELAXATION", "CHEBYSHEV"), ("0", "0.02"), ["KLU"]),
         *product(["unsmoothed"], ["RELAXATION"], ("0", "0.02"), ["KLU"])]
# A peer's run may take so long, or twice its best setting's time, beside the time to start and to read.
PEER_SECONDS, START_SECONDS = 10, 5

Setting = Callable[[float], Record]  # It takes the seconds allowed.


def petsc(bench: Bench, problem: Problem, method: str, options: list[str], seconds: float) -> Record:
    with patch.dict("os.environ", PETSC_OPTIONS=" ".join(f"-pc_hypre_boomeramg_{option}" for option in options)):
        return finite_elements.petsc(bench.within(START_SECONDS + seconds), problem, method, seconds)


def muelu(bench: Bench, command: list[str], seconds: float) -> Record:
    record = record_in(bench.within(START_SECONDS + seconds).launch(2, command))
    return record | {"converged": record.get("solved", False)}


def seconds_of(record: Record) -> float:
    return float(record["seconds"]) if record["converged"] else math.inf


def tuned(settings: list[Setting]) -> Callable[[], Record]:
    """Tries each setting once, and returns a run of the fastest."""
    least, best = math.inf, None
    for setting in settings:
        seconds = seconds_of(setting(min(PEER_SECONDS, 2 * least)))
        if seconds < least:
            least, best = seconds, setting
    return partial(best, PEER_SECONDS) if best else partial(dict, converged=False)


def peers_of(bench: Bench, problem: Problem, folder: Path) -> list[list[Setting]]:
    """The settings of each peer. MueLu's files go into the folder."""
    is_symmetric, in_petsc = EASY[problem.name], partial(petsc, bench, problem)
    (folder / "A00.npz").symlink_to(problem.path)
    np.save(folder / "b0", np.load(problem.rhs) if problem.rhs.endswith("npy") else np.loadtxt(problem.rhs, skiprows=2))
    command = [built_libraries(bench), str(folder), "CG" if is_symmetric else "GMRES"]
    return [[partial(in_petsc, "cg-ic" if is_symmetric else "ilu0", [])],
            [partial(in_petsc, "cg-amg" if is_symmetric else "amg", levels + smoother)
             for levels, smoother in product(AGGRESSIVE_LEVELS, SMOOTHERS)],
            [partial(in_petsc, "cg-gamg", [])] if is_symmetric else [],
            [partial(muelu, bench, [*command, *setting]) for setting in MUELU]]


def beside_peers(bench: Bench) -> Iterator[str]:
    names = ("Incomplete factors", "BoomerAMG", "GAMG", "MueLu", "The best peer")
    yield heading("System", "Defaults", "Ends with", *names[:-1], "The best over ours")
    ratios: list[list[float]] = [[] for _ in names]
    for problem in (system(bench, name) for name in EASY if is_chosen(bench, name)):
        with tempfile.TemporaryDirectory(dir=bench.options.work) as folder:
            peers = peers_of(bench, problem, Path(folder))
            ours, *theirs = bench.fastest(partial(bench.once, "cimmino", problem), *map(tuned, peers))
        times = [*map(seconds_of, theirs)]
        for column, seconds in zip(ratios, [*times, min(times)]):
            column += [seconds / seconds_of(ours)] if ours["converged"] and seconds < math.inf else []
        cells = (seconds if seconds < math.inf else "x" if peer else "" for seconds, peer in zip(times, peers))
        yield row(problem.name, cost(ours), f"{ours.get('plan', {}).get('method', '')} ({ours.get('iterations', '')})",
                  *cells, min(times) / seconds_of(ours))
    yield row("Over ours, geometric mean", "", "", *map(mean, ratios))


def growth(bench: Bench) -> Iterator[str]:
    records = bench.fastest(*(partial(bench.once, "cimmino", system(bench, name)) for name in GROWTH), longest=30)
    yield heading("System", "Seconds / MB added", "Peak MB, with the matrix", "Iterations")
    for name, record in zip(GROWTH, records):
        yield row(name, cost(record), round(sum(record.get("peak_memory_mb", []))), record.get("iterations", ""))
    if all(record["converged"] for record in records):
        small, large = records
        time, memory = large["seconds"] / small["seconds"], sum(large["added_mb"]) / sum(small["added_mb"])
        yield row("Growth", f"{time:.1f} / {memory:.1f}", "", "")


def everyday(bench: Bench) -> Iterator[str]:
    """easy systems beside PETSc, tuned BoomerAMG and tuned MueLu, and the growth to ten million rows; needs --petsc"""
    if any(is_chosen(bench, name) for name in EASY):
        yield from beside_peers(bench)
    if is_chosen(bench, GROWTH[1]):
        yield from growth(bench)
