"""Runs measurements one at a time, and formats their figures."""

import argparse
import csv
import json
import os
import signal
import subprocess
import tempfile
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import geometric_mean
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
    rhs: str = ""

    @property
    def listed(self) -> str:
        return f"Partition/Number of Blocks={self.blocks}"


class Bench:
    def __init__(self, options: argparse.Namespace) -> None:
        self.options = options

    def problems(self, group: str) -> list[Problem]:
        folder = self.options.data / "matrices"
        with open(folder / "index.tsv", encoding="utf-8") as index:
            found = [Problem(row["name"], str(folder / f"{row['name']}.mtx.gz"), int(row["blocks"]))
                     for row in csv.DictReader(index, delimiter="\t") if row["set"] == group]
        return [problem for problem in found if not self.options.only or problem.name in self.options.only]

    def within(self, seconds: float) -> "Bench":
        """The same, with no more than that time for one run."""
        return Bench(argparse.Namespace(**vars(self.options) | {"limit": min(self.options.limit, seconds)}))

    def launch(self, ranks: int, command: list[str], transport: str = "", launcher: str = "mpiexec") -> Optional[str]:
        """The output, or nothing if the time ran out."""
        environment = dict(os.environ, OMPI_ALLOW_RUN_AS_ROOT="1", OMPI_ALLOW_RUN_AS_ROOT_CONFIRM="1",
                           OMPI_MCA_rmaps_base_oversubscribe="1",
                           PRTE_MCA_rmaps_default_mapping_policy=":oversubscribe", PRTE_MCA_mapby=":oversubscribe",
                           OPENBLAS_NUM_THREADS="1", OMP_NUM_THREADS="1")
        if transport:
            environment.update(OMPI_MCA_pml="ob1", OMPI_MCA_btl=transport, OMPI_MCA_btl_tcp_if_include="lo")
        with subprocess.Popen([launcher, "-n", str(ranks), *command], env=environment, text=True,
                              stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
            try:
                return process.communicate(timeout=self.options.limit)[0]
            except subprocess.TimeoutExpired:
                process.send_signal(signal.SIGTERM)
                process.communicate()
                return None

    def once(self, method: str, problem: Problem, *settings: str, ranks: int = 2) -> Record:
        program = self.options.build / "test/performance/CimminoBenchmark"
        given = [f"rhs={problem.rhs}"] if problem.rhs else []
        return record_in(self.launch(ranks, [str(program), method, problem.path, *given, *settings]))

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

    def cimmino(self, ranks: int, *arguments: str, transport: str = "", build: Optional[Path] = None) -> Record:
        """The program's report."""
        with tempfile.TemporaryDirectory() as folder:
            report = Path(folder) / "report.json"
            program = (build or self.options.build) / "cimmino"
            self.launch(ranks, [str(program), *arguments, "--report", str(report)], transport)
            record: Record = json.loads(report.read_text(encoding="utf-8"))
            return record


def record_in(output: Optional[str]) -> Record:
    lines = [line for line in (output or "").splitlines() if line.startswith('{"')]
    if not lines:
        return {"converged": False, "failure": "time limit" if output is None else "error"}
    record: Record = json.loads(lines[-1])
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


def cost(record: Record) -> str:
    """Seconds, and the megabytes that the solve added over all ranks."""
    if not record["converged"]:
        return str(record.get("failure", "x"))
    return f"{record['seconds']:.3g} / {sum(record['added_mb']):.0f}"


def plan_of(record: Record) -> str:
    plan = record.get("plan", {"method": ""})
    if plan["method"] != "one block":
        return str(plan["method"])
    return f"{'light ' if plan['precision'] == 'Single' or plan['compression'] else ''}{plan['form']}"


def mean(values: Iterable[float]) -> str:
    known = list(values)
    return f"{geometric_mean(known):.2f}" if known else "none"


def summary(ratios: dict[str, list[float]]) -> Iterator[str]:
    yield heading("Ratio", "Systems", "Geometric mean", "Least", "Most")
    for name, values in ratios.items():
        yield row(name, len(values), mean(values), min(values, default=""), max(values, default=""))
