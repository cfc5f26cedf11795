"""Benchmarks on many ranks, of which two cores show the memory and the iterations, and of augmented blocks."""

import sys
import tempfile
from functools import partial
from typing import Iterator

import finite_elements
import physics
from bench import Bench, Problem, Record, cost, gallery, heading, mean, record_in, row

ONE_BLOCK = "Strategy=One Block"


def in_python(bench: Bench, count: int, *arguments: str) -> Record:
    return record_in(bench.launch(count, ["env", f"PYTHONPATH={bench.options.build / 'python'}", sys.executable, "-B",
                                          *arguments]))


def median_run(bench: Bench, count: int, kind: str) -> Record:
    """From run to run, the shared memory that MPI maps moves a rank's figure by up to 3 MB."""
    runs = [in_python(bench, count, str(bench.options.data / "everyday/weak.py"), kind) for _ in range(3)]
    return sorted(runs, key=lambda run: float(run["fullest"]))[1]


def same_rows_on_each(bench: Bench) -> Iterator[str]:
    counts = (1, 8, 27, 64)
    yield heading("System", "Plan", *(f"{count} rank{'s' * (count > 1)}" for count in counts), "64 over 8")
    for kind in ("poisson", "convection", "grids"):
        runs = [median_run(bench, count, kind) for count in counts]
        plans = {", then ".join(method for method, _ in run["plan"]) for run in runs[1:]}
        cells = (f"{run['fullest']} / {run['median']} / {run['plan'][-1][1]}" for run in runs)
        yield row(kind, " or ".join(sorted(plans)), *cells, runs[-1]["fullest"] / runs[1]["fullest"])


def one_block(bench: Bench) -> Iterator[str]:
    counts = (1, 2, 8, 16)
    yield heading("System", *(f"{count} rank{'s' * (count > 1)}" for count in counts), "16 over 1")
    for problem in (gallery("helmholtz2d:700"), finite_elements.system(bench, "acoustics-50")):
        runs = [bench.once("cimmino", problem, ranks=count) for count in counts]
        fullest = [max(run["added_mb"]) for run in runs]
        yield row(problem.name, *(f"{mb:.0f} / {run['abandoned_iterations']}" for mb, run in zip(fullest, runs)),
                  fullest[-1] / fullest[0])


def on_disk(bench: Bench) -> Iterator[str]:
    problem = Problem("elastic-32", f"{physics.stem_of(bench, 'elastic-32')}.npz")
    yield heading("Ranks", "Usual s / MB", "Half the budget, MB a rank", "With a scratch folder, s / MB",
                  "Time over the usual")
    for count in (1, 2):
        usually = partial(bench.once, "cimmino", problem, ONE_BLOCK, ranks=count)
        half = usually()["forecast_mb"] // 2
        with tempfile.TemporaryDirectory(dir=bench.options.work) as folder:
            usual, tight = bench.fastest(usually, partial(usually, f"Memory Budget={half}", f"Scratch Folder={folder}"),
                                         longest=10)
        ratio = tight["seconds"] / usual["seconds"] if tight["converged"] else "x"
        yield row(count, cost(usual), half, cost(tight), ratio)


def one_partition(bench: Bench) -> Iterator[str]:
    matrix = "gallery:convection3d:24"
    yield heading("Ranks", "Iterations", "Over TCP", "Messages", "Values", "Most messages of a rank")
    with tempfile.TemporaryDirectory() as folder:
        parts = f"{folder}/parts.txt"
        bench.cimmino(1, "partition", matrix, "--blocks", "12", "--output", parts)
        for count in (1, 2, 3, 8, 16):
            shared, tcp = (bench.cimmino(count, "solve", matrix, "--partition", parts, transport=transport)
                           for transport in ("self,vader", "self,tcp"))
            yield row(count, shared["iterations"], tcp["iterations"], *shared["communication"].values())


def ranks(bench: Bench) -> Iterator[str]:
    """memory and iterations on up to 64 ranks, and one block in half its memory"""
    for table in (same_rows_on_each, one_block, on_disk, one_partition):
        yield from table(bench)


def augmented(bench: Bench) -> Iterator[str]:
    """augmented blocks beside block CG on as many blocks, and one block, for 1 and 100 right-hand sides"""
    names = ("Augmented", "Block CG", "One block")
    yield heading("Matrix", "Blocks", "Steps", *(f"{name}, {columns}" for columns in (1, 100) for name in names))
    ratios: list[list[float]] = [[] for _ in range(2 * len(names))]
    for problem in bench.problems("core"):
        for blocks in (2, problem.blocks):
            count = f"Partition/Number of Blocks={blocks}"
            ways = (("Strategy=Augmented Blocks", count), ("Strategy=Blocks", count), (ONE_BLOCK,))
            runs = bench.fastest(*(partial(bench.within(15).once, "cimmino", problem, *way, f"columns={columns}")
                                   for columns in (1, 100) for way in ways), longest=1)
            yield row(problem.name, blocks, runs[0].get("iterations", "x"),
                      *(run["seconds"] if run["converged"] else "x" for run in runs))
            if all(run["converged"] for run in runs):
                for k, run in enumerate(runs):
                    ratios[k].append(run["seconds"] / runs[k - k % 3 + 2]["seconds"])
    yield row("Over one block, geometric mean", "", "", *map(mean, ratios))
