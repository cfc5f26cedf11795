"""What the planner's wrong guesses cost."""

from statistics import median
from typing import Iterator

import fill
import finite_elements
import systems
from bench import Bench, Problem, gallery, heading, row

EVERYDAY = fill.EVERYDAY + ["photonics2d-600", "photonics3d-32"]
GALLERY = "convection3d:40 convection3d:80 helmholtz:200 helmholtz3d:36".split()


def real_problems(bench: Bench) -> Iterator[Problem]:
    for path in sorted((bench.options.data / "real").glob("*.npz")):
        rhs = path.with_name(f"{path.stem}_b.npy")
        yield Problem(path.stem, str(path), rhs=str(rhs) if rhs.exists() else "")


def guesses(bench: Bench) -> Iterator[str]:
    """the share of the time that goes to abandoned plans, on the systems of all other benchmarks"""
    problems = bench.problems("core") + bench.problems("hard")
    problems += [problem for problem in [*real_problems(bench), *map(gallery, GALLERY)]
                 if systems.is_chosen(bench, problem.name)]
    problems += [systems.system(bench, name) for name in EVERYDAY + finite_elements.MID_SIZE
                 if systems.is_chosen(bench, name)]
    yield heading("System", "Ranks", "Plans, with their iterations", "Seconds", "Abandoned share")
    for problem in problems:
        arguments = ["solve", problem.path] + ["--rhs", problem.rhs] * bool(problem.rhs)
        for ranks in (1, 2):
            reports = [bench.cimmino(ranks, *arguments)]
            if len(reports[0]["plan"]) == 1:
                continue
            reports += [bench.cimmino(ranks, *arguments) for _ in range(1, bench.options.repeats)]
            yield row(problem.name, ranks,
                      ", ".join(f"{plan['method']} ({plan['iterations']})" for plan in reports[0]["plan"]),
                      median(report["seconds"]["total"] for report in reports),
                      median(report["abandoned_seconds"] / report["seconds"]["total"] for report in reports))
    yield f"\nAny other of the {len(problems)} systems ended with its first plan."
