"""Hard subsystems with weak couplings, from the data folder's everyday/."""

import subprocess
import sys
from functools import partial
from pathlib import Path
from typing import Iterator

from bench import Bench, Record, heading, record_in, row

SYSTEMS = ["grids-30", "site-30", "grids-300"]
PETSC_METHODS = ["lu", "ilu1", "asm", "amg"]
PETSC_SECONDS = 120
PETSC_GIGABYTES = 12


def made(bench: Bench, name: str) -> Path:
    stem: Path = bench.options.work / name
    if not Path(f"{stem}_parts.txt").exists():
        subprocess.run([sys.executable, bench.options.data / "everyday/make.py", stem.parent, name], check=True,
                       stdout=subprocess.DEVNULL)
    return stem


def solve(bench: Bench, stem: Path, build: Path, *arguments: str) -> Record:
    """Time is without reading. Memory is the sum of the ranks' peaks."""
    report = bench.cimmino(2, "solve", f"{stem}.npz", "--rhs", f"{stem}_b.npy", *arguments, build=build)
    return report | {"seconds": report["seconds"]["total"], "mb": sum(report["peak_memory_mb"])}


def petsc(bench: Bench, stem: Path, method: str) -> str:
    if not bench.options.petsc or method not in bench.options.methods:
        return "not run"
    limit, bench.options.limit = bench.options.limit, min(bench.options.limit, PETSC_SECONDS)
    command = [f"{bench.options.petsc}/bin/python", str(bench.options.data / "fem/peer.py"), str(stem), method,
               str(bench.options.limit), str(PETSC_GIGABYTES)]
    record = record_in(bench.launch(2, command, launcher=f"{bench.options.petsc}/bin/mpiexec"))
    bench.options.limit = limit
    if record.get("solved"):
        return f"{record['seconds']:.3g} / {record['mb']:.0f}"
    return f"over {PETSC_GIGABYTES} GB" if record.get("too_large") else str(record.get("failure", "fails"))


def figures(record: Record) -> str:
    return f"{record['seconds']:.3g} / {record['mb']:.0f}" if record["status"] == "converged" else str(record["status"])


def coupled(bench: Bench) -> Iterator[str]:
    """weakly coupled subsystems; with --other, beside that version on the planted blocks, and with --petsc"""
    yield heading("System", "Defaults, s / MB", "Ends with", "Its iterations", "Cut over planted cut",
                  "Other version, given the blocks", "Speed-up", *(f"`{name}`" for name in PETSC_METHODS))
    ours: dict[str, Record] = {}
    for name in bench.options.only or SYSTEMS:
        stem = made(bench, name)
        given = ("--partition", f"{stem}_parts.txt")
        is_large = int(name.rsplit("-", 1)[1]) > 100  # These show only how the cost grows.
        runs = [partial(solve, bench, stem, bench.options.build)]
        if bench.options.other and not is_large:
            runs.append(partial(solve, bench, stem, bench.options.other, *given))
        ours[name], *others = bench.fastest(*runs, longest=15)
        planted = bench.cimmino(2, "partition", f"{stem}.npz", *given)["inter_block_inner_product"]
        plan = ours[name]["plan"][-1]
        compared = [figures(others[0]), others[0]["seconds"] / ours[name]["seconds"]] if others else ["not run", ""]
        yield row(name, figures(ours[name]), f"{plan['blocks']} {plan['method']}", plan["iterations"],
                  ours[name]["inter_block_inner_product"] / planted, *compared,
                  *("not run" if is_large else petsc(bench, stem, method) for method in PETSC_METHODS))
    if {"grids-30", "grids-300"} <= ours.keys():
        yield heading("From grids-30 to grids-300", "Grows by")
        for label, key in (("Time", "seconds"), ("Memory", "mb")):
            yield row(label, ours["grids-300"][key] / ours["grids-30"][key])
