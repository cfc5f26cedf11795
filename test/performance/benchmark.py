#!/usr/bin/python3
"""Runs benchmarks on the built tree, and writes their tables in Markdown."""

import argparse
import sys
from pathlib import Path
from typing import Callable, Iterator

import blocks
import cluster
import direct
import everyday
import fill
import finite_elements
import forecasts
import generated
import guesses
import physics
import real_systems
import simulations
import subsystems
from bench import ROOT, Bench

BENCHMARKS: dict[str, Callable[[Bench], Iterator[str]]] = {
    run.__name__: run
    for run in (finite_elements.fem, finite_elements.large, finite_elements.budget, finite_elements.python,
                finite_elements.plain, direct.direct,
                generated.sweeps, generated.operator, generated.shapes, generated.unseen, blocks.table, blocks.release,
                blocks.speedup, blocks.iteration, blocks.sequences, blocks.reading, blocks.growth,
                cluster.ranks, cluster.augmented, blocks.backends, blocks.study, everyday.everyday, subsystems.coupled,
                fill.fill, guesses.guesses, forecasts.rates, real_systems.real, real_systems.solvers,
                simulations.simulations, physics.physics, physics.millions, physics.libraries)}
MANUAL = ("coupled fem plain large budget sweeps physics millions libraries everyday direct real table simulations "
          "guesses speedup study augmented ranks backends fill solvers operator").split()
PETSC_METHODS = finite_elements.METHODS + everyday.SYMMETRIC


def main() -> None:
    listing = "\n".join(f"  {name:13}{run.__doc__}" for name, run in BENCHMARKS.items())
    parser = argparse.ArgumentParser(description=__doc__, epilog="benchmarks:\n" + listing,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("benchmarks", nargs="*", metavar="BENCHMARK", default=["table"],
                        help="`manual` stands for all those whose figures are in doc/")
    parser.add_argument("--build", type=Path, default=ROOT / "build")
    parser.add_argument("--data", type=Path, default=ROOT.parent / "shared", help="the folder that holds matrices/")
    parser.add_argument("--work", type=Path, default=ROOT / "build/systems", help="for the systems that are made")
    parser.add_argument("--petsc", type=Path, help="a conda environment with PETSc, petsc4py, mpi4py and SciPy")
    parser.add_argument("--peers", type=Path, help="a conda environment with pypardiso, scikit-sparse, PyAMG and SciPy")
    parser.add_argument("--other", type=Path, help="for `release`, the build folder of another version")
    parser.add_argument("--pixels", type=int, default=260, help="the side of the tomography's image")
    parser.add_argument("--only", nargs="+", metavar="MATRIX", help="leave out the other matrices")
    parser.add_argument("--methods", nargs="+", default=PETSC_METHODS, choices=PETSC_METHODS,
                        help="leave out PETSc's other methods")
    parser.add_argument("--limit", type=float, default=600, help="seconds for one run")
    parser.add_argument("--repeats", type=int, default=2)
    parser.add_argument("--output", type=argparse.FileType("w"), default=sys.stdout)
    options = parser.parse_args()
    options.benchmarks = [name for given in options.benchmarks for name in (MANUAL if given == "manual" else [given])]
    for name in set(options.benchmarks) - set(BENCHMARKS):
        parser.error(f"{name} is not one of {', '.join(BENCHMARKS)}")
    for flag, names in (("petsc", {"coupled", "everyday", "fem", "large", "physics"}), ("other", {"release"}),
                        ("peers", {"real"})):
        if names & set(options.benchmarks) and not getattr(options, flag):
            parser.error(f"--{flag} is needed")
    options.work = options.work.resolve()
    options.work.mkdir(parents=True, exist_ok=True)
    for name in options.benchmarks:
        print(f"\n## {name}", file=options.output, flush=True)
        for line in BENCHMARKS[name](Bench(options)):
            print(line, file=options.output, flush=True)


if __name__ == "__main__":
    main()
