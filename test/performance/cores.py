"""What users get who never type mpiexec, beside a run under it, and beside PARDISO on all cores."""

import json
import os
import subprocess
import sys
from functools import partial
from typing import Iterator

from bench import Bench, Problem, Record, heading, record_in, row, summary


def output_of(bench: Bench, command: list[str]) -> str | None:
    """Nothing if the time ran out. No variable limits the threads."""
    environment = {name: value for name, value in os.environ.items() if not name.endswith("_NUM_THREADS")}
    try:
        return subprocess.run(command, env=environment | {"PYTHONPATH": str(bench.options.build / "python")}, text=True,
                              capture_output=True, timeout=bench.options.limit).stdout
    except subprocess.TimeoutExpired:
        return None


def in_python(bench: Bench, problem: Problem, python: str, method: str) -> Record:
    peer = str(bench.options.data / "everyday/peer.py")
    record = record_in(output_of(bench, [python, peer, problem.path.removesuffix(".npz"), method]))
    return record | {"converged": record.get("solved", False)}


def by_program(bench: Bench, problem: Problem, launched: bool) -> Record:
    command = [str(bench.options.build / "cimmino"), "solve", problem.path, "--rhs", problem.rhs, "--quiet", "--report",
               "-"]
    output = bench.launch(2, command) if launched else output_of(bench, command)
    if not output:
        return record_in(output)
    report = json.loads(output)
    return {"converged": report["status"] == "converged", "seconds": report["seconds"]["total"],
            "ranks": report["ranks"]}


def without_mpiexec(bench: Bench, problems: Iterator[Problem]) -> Iterator[str]:
    """Seconds of set-up and solve. They include the start of the workers, but not that of mpiexec."""
    yield heading("System", "2 ranks", "Plain program", "Its ranks", "Plain Python", "PARDISO")
    ratios: dict[str, list[float]] = {}
    for problem in problems:
        runs = [partial(by_program, bench, problem, True), partial(by_program, bench, problem, False),
                partial(in_python, bench, problem, sys.executable, "cimmino"),
                partial(in_python, bench, problem, f"{bench.options.peers}/bin/python", "pardiso")
                if bench.options.peers else partial(dict, converged=False, failure="not run")]
        records = launched, program, python, pardiso = bench.fastest(*runs, longest=5)
        cells = [record["seconds"] if record["converged"] else record.get("failure", "x") for record in records]
        yield row(problem.name, *cells[:2], program.get("ranks", ""), *cells[2:])
        for name, above, below in (("The plain program's time, divided by that under `mpiexec`", program, launched),
                                   ("Plain Python's time, divided by that under `mpiexec`", python, launched),
                                   ("PARDISO's time, divided by plain Python's", pardiso, python)):
            if above["converged"] and below["converged"]:
                ratios.setdefault(name, []).append(above["seconds"] / below["seconds"])
    yield from summary(ratios)
