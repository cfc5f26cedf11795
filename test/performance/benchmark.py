#!/usr/bin/env python3
"""Runs a benchmark on the built tree, and writes its tables in Markdown."""

import argparse
import csv
import json
import os
import signal
import subprocess
import sys
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any, Callable, Iterable, Iterator, Optional

ROOT = Path(__file__).resolve().parents[2]
Record = dict[str, Any]

PAPER = "Preset=Paper"
PAPERS_TEST = ("Iteration/Stopping Test=Backward Error", "Iteration/Convergence Tolerance=1e-10")


@dataclass
class Problem:
    name: str
    path: str
    blocks: int = 0

    @property
    def listed(self) -> str:
        return f"Partition/Number of Blocks={self.blocks}"


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options

    def problems(self, group: str) -> list[Problem]:
        if group == "3d":
            found = [gallery(f"convection3d:{side}") for side in (40, 80, 100)]
        else:
            folder = self.options.data / "matrices"
            with open(folder / "index.tsv", encoding="utf-8") as index:
                found = [Problem(row["name"], str(folder / f"{row['name']}.mtx.gz"), int(row["blocks"]))
                         for row in csv.DictReader(index, delimiter="\t") if row["set"] == group]
        return [problem for problem in found if not self.options.only or problem.name in self.options.only]

    def launch(self, ranks: int, command: list[str], transport: str = "") -> Optional[str]:
        """The output, or nothing if the time ran out."""
        environment = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                           OMPI_MCA_rmaps_base_oversubscribe="1", OPENBLAS_NUM_THREADS="1")
        if transport:
            environment.update(OMPI_MCA_pml="ob1", OMPI_MCA_btl=transport, OMPI_MCA_btl_tcp_if_include="lo")
        with subprocess.Popen(["mpiexec", "-n", str(ranks), *command], env=environment, text=True,
                              stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            try:
                return process.communicate(timeout=self.options.limit)[0]
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGTERM)
                process.communicate()
                return None

    def once(self, method: str, problem: Problem, *settings: str, ranks: int = 2) -> Record:
        program = self.options.build / "test/performance/CimminoBenchmark"
        output = self.launch(ranks, [str(program), method, problem.path, *settings])
        lines = [line for line in (output or "").splitlines() if line.startswith('{"')]
        if not lines:
            return {"converged": False, "failure": "time limit" if output is None else "error"}
        record: Record = json.loads(lines[-1])
        return record

    def fastest(self, *runs: Callable[[], Record], longest: float = 3) -> list[Record]:
        """Each run's fastest repeat. They take turns, to share any slow spell; long ones are not repeated."""
        best = [run() for run in runs]
        for _ in range(1, self.options.repeats):
            for k, run in enumerate(runs):
                if best[k].get("seconds", longest) < longest:
                    best[k] = min(best[k], run(), key=lambda record: record.get("seconds", longest))
        return best

    def run(self, method: str, problem: Problem, *settings: str, ranks: int = 2) -> Record:
        return self.fastest(partial(self.once, method, problem, *settings, ranks=ranks))[0]

    def cimmino(self, ranks: int, *arguments: str, transport: str = "") -> Record:
        """The program's report."""
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder) / "report.json"
            self.launch(ranks, [str(self.options.build / "cimmino"), *arguments, "--report", str(report)], transport)
            record: Record = json.loads(report.read_text(encoding="utf-8"))
            return record


def gallery(name: str, blocks: int = 0) -> Problem:
    return Problem(name, f"gallery:{name}", blocks)


def row(*cells: object) -> str:
    return "| " + " | ".join(f"{cell:.3g}" if isinstance(cell, float) else str(cell) for cell in cells) + " |"


def heading(*cells: str) -> str:
    return "\n" + row(*cells) + "\n|" + "---|" * len(cells)


def cell(record: Record) -> str:
    """Seconds, megabytes over all ranks, and the residual; or why there are none."""
    if "failure" in record:
        return str(record["failure"])
    residual = "NaN" if record["residual"] is None else f"{record['residual']:.0e}"
    figures = f"{record['seconds']:.3g}, {sum(record['peak_memory_mb']):.0f}, {residual}"
    return figures if record["converged"] else f"fails ({residual})"


def mean(values: Iterable[float]) -> str:
    known = list(values)
    return f"{geometric_mean(known):.2f}" if known else "none"


def table(bench: Bench) -> Iterator[str]:
    """the defaults beside the Paper preset, direct MUMPS and GMRES"""
    yield heading("Matrix", "Defaults", "K chosen", "Defaults, listed K", "Paper", "MUMPS", "RILUK", "ILUT")
    for problem in bench.problems("core") + bench.problems("hard") + bench.problems("3d"):
        chosen = bench.run("cimmino", problem)
        listed = cell(bench.run("cimmino", problem, problem.listed)) if problem.blocks else ""
        paper = cell(bench.run("cimmino", problem, PAPER, problem.listed))
        peers = ["mumps" if problem.blocks else "mumps-metis", "RILUK", "ILUT"]
        yield row(problem.name, cell(chosen), chosen.get("blocks", ""), listed, paper,
                  *(cell(bench.run(peer, problem)) for peer in peers))


def speedup(bench: Bench) -> Iterator[str]:
    """the defaults against the Paper preset, at the listed K and the paper's stopping test"""
    def cells(record: Record) -> list[object]:
        return [record["iterations"], record["seconds"]] if record["converged"] else [cell(record), ""]

    for group in ("core", "hard"):
        yield heading(f"`{group}`", "K", "Paper: iterations", "seconds", "Defaults: iterations", "seconds",
                      "of which set-up", "Ratio")
        ratios = []
        for problem in bench.problems(group):
            solve = partial(bench.once, "cimmino", problem, problem.listed)
            paper, ours = bench.fastest(partial(solve, PAPER), partial(solve, *PAPERS_TEST), longest=30)
            both = paper["converged"] and ours["converged"]
            if both:
                ratios.append(paper["seconds"] / ours["seconds"])
            yield row(problem.name, problem.blocks, *cells(paper), *cells(ours), ours.get("setup_seconds", ""),
                      ratios[-1] if both else "")
        yield row("Geometric mean", *[""] * 6, mean(ratios))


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


def memory(bench: Bench) -> Iterator[str]:
    """each rank's peak on convection3d:80 with 64 blocks"""
    problem = gallery("convection3d:80", 64)
    yield heading("Ranks", "Largest peak, MB", "Median, MB", "Messages", "Values", "Most messages of a rank")
    for ranks in (1, 8):
        record = bench.run("cimmino", problem, problem.listed, "Iteration/Maximum Iterations=5", ranks=ranks)
        peaks = record["peak_memory_mb"]
        yield row(ranks, round(max(peaks)), round(median(peaks)), record["messages"], record["values"],
                  record["most_messages"])


def ranks(bench: Bench) -> Iterator[str]:
    """one partition on 1 to 16 ranks, in shared memory and over TCP on loopback"""
    matrix = "gallery:convection3d:24"
    yield heading("Ranks", "Iterations", "Over TCP", "Messages", "Values", "Most messages of a rank")
    with tempfile.TemporaryDirectory() as folder:
        parts = f"{folder}/parts.txt"
        bench.cimmino(1, "partition", matrix, "--blocks", "12", "--output", parts)
        for count in (1, 2, 3, 8, 16):
            shared, tcp = (bench.cimmino(count, "solve", matrix, "--partition", parts, transport=transport)
                           for transport in ("self,vader", "self,tcp"))
            yield row(count, shared["iterations"], tcp["iterations"], *shared["communication"].values())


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


BENCHMARKS: dict[str, Callable[[Bench], Iterator[str]]] = {
    run.__name__: run
    for run in (table, speedup, iteration, sequences, reading, growth, memory, ranks, backends, study)}


def main() -> None:
    listing = "\n".join(f"  {name:11}{run.__doc__}" for name, run in BENCHMARKS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog="benchmarks:\n" + listing,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmarks", nargs="*", metavar="BENCHMARK", default=["table"])
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="the folder that holds matrices/")
    parser.add_argument("--only", nargs="+", metavar="MATRIX", help="leave out the other matrices")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one run")
    parser.add_argument("--repeats", type=int, default=3)
    parser.add_argument("--output", type=argparse.FileType("w"), default=sys.stdout)
    options = parser.parse_args()
    for name in set(options.benchmarks) - set(BENCHMARKS):
        parser.error(f"{name} is not one of {', '.join(BENCHMARKS)}")
    for name in options.benchmarks:
        for line in BENCHMARKS[name](Bench(options)):
            print(line, file=options.output, flush=True)


if __name__ == "__main__":
    main()
