"""Everyday systems that end as one factored block: small, banded, complex and tall ones."""

import os
import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Iterator, Optional

from bench import Bench, Record, cost, heading, record_in, row
from systems import is_chosen, system

PEERS = {"chain-2000": "spsolve", "barrier-400": "pardiso", "photonics2d-600": "spsolve"}
NOT_RUN: Record = {"converged": False, "failure": "not run"}


def stem_of(bench: Bench, name: str) -> Path:
    return Path(system(bench, name).path).with_suffix("")


def python(bench: Bench, *arguments: object, program: str = sys.executable, limit: Optional[float] = None,
           one_thread: bool = False) -> Record:
    """The JSON that a plain Python process prints, with our module on its path."""
    environment = dict(os.environ, PYTHONPATH=str(bench.options.build.resolve() / "python"))
    environment.update({"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"} if one_thread else {})
    errors = None if program == sys.executable else subprocess.DEVNULL  # A peer may well fail on a system.
    try:
        return record_in(subprocess.run([program, "-B", *map(str, arguments)], env=environment, text=True,
                                        stdout=subprocess.PIPE, stderr=errors,
                                        timeout=limit or bench.options.limit).stdout)
    except subprocess.TimeoutExpired:
        return record_in(None)


def solve(bench: Bench, name: str, method: str) -> Record:
    if method == "pardiso" and not bench.options.peers:
        return NOT_RUN
    record = python(bench, bench.options.data / "everyday/peer.py", stem_of(bench, name), method,
                    program=f"{bench.options.peers}/bin/python" if method == "pardiso" else sys.executable)
    return record | {"converged": record.get("solved", False), "added_mb": [record.get("mb", 0)]}


def ratio(first: Record, second: Record, key: str = "seconds", second_key: str = "") -> object:
    """Nothing, if either failed."""
    if not (first.get("converged", True) and second.get("converged", True)):
        return ""
    return first[key] / second[second_key or key]


def large_systems(bench: Bench) -> Iterator[str]:
    yield heading("System", "`cimmino.solve`, s / MB", "Peer", "Its s / MB", "Time, theirs over ours")
    for name, method in PEERS.items():
        if is_chosen(bench, name):
            ours, theirs = bench.fastest(partial(solve, bench, name, "cimmino"), partial(solve, bench, name, method),
                                         longest=5)
            yield row(name, cost(ours), f"`{method}`", cost(theirs), ratio(theirs, ours))


def five_point(bench: Bench) -> Iterator[str]:
    yield heading("Five-point rows", "One call, ms", "Over `spsolve`", "One more right-hand side, ms",
                  "Over `splu.solve`")
    for side in (3, 32, 141):
        ours = python(bench, Path(__file__).with_name("calls.py"), "five-point", side)
        yield row(side**2, ours["failure"]) if "failure" in ours else row(
            side**2, 1e3 * ours["call"], ratio(ours, ours, "call", "spsolve"), 1e3 * ours["again"],
            ratio(ours, ours, "again", "splu"))


def tall_fit(bench: Bench) -> Iterator[str]:
    times = python(bench, Path(__file__).with_name("calls.py"), "fit", 2_000_000)
    yield heading("Fit", "`cimmino.solve`, s", "Its error", "`lsqr`, s", "Its error", "Time, ours over theirs")
    yield row("2,000,000 by 16", *(times.get(key, "x") for key in ("call", "error", "lsqr", "lsqr_error")),
              ratio(times, times, "call", "lsqr"))


def direct(bench: Bench) -> Iterator[str]:
    """direct solves from plain Python, beside SciPy and PARDISO; --only takes `five-point` and `fit` too"""
    if any(is_chosen(bench, name) for name in PEERS):
        yield from large_systems(bench)
    for name, table in (("five-point", five_point), ("fit", tall_fit)):
        if is_chosen(bench, name):
            yield from table(bench)
