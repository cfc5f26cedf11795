"""Benchmarks of factored blocks, mostly on the real matrices."""

import math
import tempfile
from functools import partial
from pathlib import Path
from typing import Iterator

from bench import PAPER, PAPERS_TEST, Bench, Problem, Record, cell, gallery, heading, mean, plan_of, row, summary

PEERS = {"mumps": "MUMPS", "RILUK": "RILUK", "ILUT": "ILUT"}


def table(bench: Bench) -> Iterator[str]:
    """the defaults on the real matrices, beside direct MUMPS and GMRES"""
    yield heading("Matrix", "Defaults", "Ends with", *PEERS.values())
    ratios: dict[str, list[float]] = {f"{peer} over the defaults": [] for peer in PEERS.values()}
    for problem in bench.problems("core") + bench.problems("hard"):
        ours, *peers = bench.fastest(*(partial(bench.once, method, problem) for method in ("cimmino", *PEERS)))
        yield row(problem.name, cell(ours), plan_of(ours), *map(cell, peers))
        for column, peer in zip(ratios.values(), peers):
            column += [peer["seconds"] / ours["seconds"]] if peer["converged"] and ours["converged"] else []
    yield from summary(ratios)


def release(bench: Bench) -> Iterator[str]:
    """the real matrices beside another build of the program, in --other"""
    def total(build: Path, problem: Problem, blocks: int) -> Record:
        report = bench.cimmino(2, "solve", problem.path, "--blocks", str(blocks), build=build)
        return {"seconds": report["seconds"]["total"] if report["status"] == "converged" else math.inf}

    yield heading("Set", "Time over the other's: geometric mean", "Least", "Most")
    core = bench.problems("core")
    for name, problems, listed in (("All, defaults", core + bench.problems("hard"), 0), ("`core`, listed K", core, 1)):
        pairs = (bench.fastest(*(partial(total, build, problem, listed * problem.blocks)
                                 for build in (bench.options.build, bench.options.other))) for problem in problems)
        ratios = [ours["seconds"] / other["seconds"] for ours, other in pairs]
        yield row(name, mean(ratios), min(ratios), max(ratios))


def speedup(bench: Bench) -> Iterator[str]:
    """the Paper preset at the listed K, beside the defaults with and without that K, at the paper's stopping test"""
    yield heading("Matrix", "K", "`Paper`: iterations", "Seconds", "Accelerated: iterations", "Speed-up",
                  "Defaults: speed-up")
    ratios: list[list[float]] = [[], []]
    for problem in bench.problems("core"):
        solve = partial(bench.once, "cimmino", problem)
        ways = (problem.listed, PAPER), (problem.listed, *PAPERS_TEST), PAPERS_TEST
        paper, *ours = bench.fastest(*(partial(solve, *way) for way in ways), longest=10)
        if not all(record["converged"] for record in (paper, *ours)):
            yield row(problem.name, problem.blocks, cell(paper), "", "", *map(cell, ours))
            continue
        own = [paper["seconds"] / record["seconds"] for record in ours]
        ratios = [earlier + [new] for earlier, new in zip(ratios, own)]
        yield row(problem.name, problem.blocks, paper["iterations"], paper["seconds"], ours[0]["iterations"], *own)
    yield row("Geometric mean", *[""] * 4, *map(mean, ratios))


def iteration(bench: Bench) -> Iterator[str]:
    """one iteration in each form, and on 1 and 2 ranks"""
    def milliseconds(problem: Problem, form: str, ranks: int = 2) -> float:
        record = bench.run("cimmino", problem, PAPER, problem.listed, f"Projection/Form={form}",
                           "Iteration/Maximum Iterations=40", ranks=ranks)
        return float(1000 * record["iterate_seconds"] / record["iterations"])

    yield heading("Matrix", "Augmented, ms", "Gram, ms", "Ratio")
    ratios = []
    for problem in bench.problems("core"):
        augmented, gram = milliseconds(problem, "Augmented"), milliseconds(problem, "Gram")
        ratios.append(augmented / gram)
        yield row(problem.name, augmented, gram, ratios[-1])
    yield row("Geometric mean", "", "", mean(ratios))
    yield heading("epb3", "1 rank, ms", "2 ranks, ms", "Ratio")
    for problem in (p for p in bench.problems("core") if p.name == "epb3"):
        for form in ("Augmented", "Gram"):
            one, two = milliseconds(problem, form, 1), milliseconds(problem, form, 2)
            yield row(form, one, two, one / two)


def sequences(bench: Bench) -> Iterator[str]:
    """five right-hand sides with recycling, and compute() after new values"""
    yield heading("Matrix", "Iterations of five solves", "Seconds", "Fifth / first", "Fresh set-up, s", "compute(), s")
    for problem in (p for p in bench.problems("core") if p.name in ("GT01R", "epb3")):
        solves = bench.run("recycle", problem, problem.listed)
        setup = bench.run("refactor", problem, problem.listed)
        seconds = solves["solve_seconds"]
        yield row(problem.name, ", ".join(map(str, solves["solve_iterations"])), ", ".join(f"{s:.2f}" for s in seconds),
                  seconds[-1] / seconds[0], setup["fresh_seconds"], setup["again_seconds"])


def reading(bench: Bench) -> Iterator[str]:
    """our Matrix Market reader against Tpetra's, on 10 million entries"""
    with tempfile.TemporaryDirectory() as folder:
        path = f"{folder}/large.mtx"
        bench.launch(2, [str(bench.options.build / "cimmino"), "generate", "convection3d:113", "--output", path])
        record = bench.run("read", Problem("large", path))
    yield heading("Entries", "Ours, s", "Tpetra's, s", "Ratio")
    yield row(record["entries"], record["our_seconds"], record["tpetra_seconds"],
              record["tpetra_seconds"] / record["our_seconds"])


def growth(bench: Bench) -> Iterator[str]:
    """from 200,000 to 2 million unknowns at 8,000 rows a block"""
    yield heading("Unknowns", "K", "Iterations", "Set-up, s", "One iteration, s", "Memory, MB", "Residual")
    figures = []
    for side in (59, 127):
        problem = gallery(f"convection3d:{side}", round(side ** 3 / 8000))
        record = bench.run("cimmino", problem, problem.listed, "Partition/Backend=Scotch")
        figures.append([record["setup_seconds"], record["iterate_seconds"] / record["iterations"],
                        sum(record["peak_memory_mb"])])
        yield row(side ** 3, problem.blocks, record["iterations"], *figures[-1][:2], round(figures[-1][2]),
                  record["residual"])
    yield row(f"Ratio {(127 / 59) ** 3:.2f}", "", "", *(large / small for small, large in zip(*figures)), "")


def backends(bench: Bench) -> Iterator[str]:
    """iterations with the distributed partitioner and with METIS"""
    yield heading("Matrix", "METIS", "Scotch", "Ratio")
    ratios = []
    for problem in bench.problems("core"):
        metis, scotch = (bench.run("cimmino", problem, problem.listed, f"Partition/Backend={backend}")["iterations"]
                         for backend in ("METIS", "Scotch"))
        ratios.append(scotch / metis)
        yield row(problem.name, metis, scotch, ratios[-1])
    yield row("Geometric mean", "", "", mean(ratios))


def study(bench: Bench) -> Iterator[str]:
    """the paper's study: iterations and extreme eigenvalues under each partitioner"""
    methods = {"Uniform": 0.1, "Hypergraph": 0.5, "RIP": 0.1}  # With their imbalance.

    def flags(problem: Problem, method: str) -> list[str]:
        # The exact Gram form gives the same operator as the augmented one, sooner.
        return [problem.path, "--preset", "paper", "--blocks", str(problem.blocks), "--set", "Projection/Form=Auto",
                "--set", f"Partition/Method={method}", "--set", f"Partition/Imbalance={methods[method]}"]

    def iterations(problem: Problem, method: str) -> str:
        seeds = "1" if method == "Uniform" else "5"
        report = bench.cimmino(2, "compare", *flags(problem, method), "--methods", method, "--seeds", seeds)
        entry = report["results"][0]
        return f"{'' if entry['converged'] else 'over '}{entry['iterations']:.0f}"

    def extremes(problem: Problem, method: str) -> str:
        report = bench.cimmino(2, "spectrum", *flags(problem, method))
        return f"{'' if report['converged'] else 'below '}{report['lambda_min']:.2g} to {report['lambda_max']:.3g}"

    yield heading("Matrix", *methods)
    for problem in (p for p in bench.problems("core") if p.name in ("sherman3", "gemat11", "GT01R")):
        yield row(problem.name, *(extremes(problem, method) for method in methods))
    yield heading("Matrix", "K", *methods)
    for problem in bench.problems("core"):
        yield row(problem.name, problem.blocks, *(iterations(problem, method) for method in methods))
