"""The easy systems of the data folder's everyday/, beside PETSc's multigrid and incomplete factors."""

from functools import partial
from typing import Iterator

import direct
import finite_elements
from bench import Bench, Problem, Record, cost, heading, mean, row
from systems import is_chosen, system

SYMMETRIC = "cg-amg cg-gamg cg-ic".split()
GENERAL = "amg ilu0".split()
EASY = {"poisson2d-1000": True, "poisson3d-100": True, "aquifer-80": True, "labels-200": True, "pagerank-500": False,
        "tracer-80": False, "diffusion-50": True}  # Whether each is symmetric.
GROWTH = ("poisson3d-100", "poisson3d-215")


def fastest_peer(bench: Bench, problem: Problem) -> Record:
    """Each method is stopped once it has taken longer than the best before it."""
    best: Record = {"converged": False, "failure": "x", "seconds": bench.options.limit}
    for method in SYMMETRIC * EASY[problem.name] + GENERAL:
        record = finite_elements.petsc(bench, problem, method, best["seconds"])
        if record["converged"] and record["seconds"] < best["seconds"]:
            best = record
    return best


def beside_petsc(bench: Bench) -> Iterator[str]:
    yield heading("System", "Defaults", "Ends with", "Iterations", "PETSc's best", "Its method", "Theirs over ours")
    ratios = []
    for problem in (system(bench, name) for name in EASY if is_chosen(bench, name)):
        method = fastest_peer(bench, problem).get("method", GENERAL[0])
        ours, theirs = bench.fastest(partial(bench.once, "cimmino", problem),
                                     partial(finite_elements.petsc, bench, problem, method, bench.options.limit),
                                     longest=10)
        ratio = [theirs["seconds"] / ours["seconds"]] if ours["converged"] and theirs["converged"] else []
        ratios += ratio
        yield row(problem.name, cost(ours), ours.get("plan", {}).get("method", ""), ours.get("iterations", ""),
                  cost(theirs), f"`{method}`", mean(ratio))
    yield row("Geometric mean", *[""] * 5, mean(ratios))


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
    """easy systems beside PETSc's best method, the growth to ten million rows, and direct solves beside SciPy"""
    if any(is_chosen(bench, name) for name in EASY):
        if not bench.options.petsc:
            raise SystemExit("--petsc is needed, unless --only leaves out the easy systems")
        yield from beside_petsc(bench)
    if is_chosen(bench, GROWTH[1]):
        yield from growth(bench)
    yield from direct.rows(bench)
