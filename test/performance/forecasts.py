"""The rates of src/Cimmino/platform/Rates.hpp, beside what this machine takes."""

from statistics import median
from typing import Iterator

from bench import Bench, Problem, gallery, heading, row
from systems import system

ONE_COLUMN = "Iteration/Block Size=1"


def rates(bench: Bench) -> Iterator[str]:
    """measured times over the planner's forecasts, for single steps and for whole plans"""
    def table(title: str, method: str, ranks: int, runs: list[tuple[Problem, list[str]]]) -> Iterator[str]:
        ratios: dict[str, list[float]] = {}
        for problem, settings in runs:
            records = [bench.once(method, problem, *settings, ranks=ranks).get("ratios", {})
                       for _ in range(bench.options.repeats)]
            for name in records[0]:
                ratios.setdefault(name, []).append(min(record[name] for record in records))
        yield heading(title, "Systems", "Measured over forecast: median", "Least", "Most")
        for name, values in sorted(ratios.items()):
            yield row(name, len(values), median(values), min(values), max(values))

    real = bench.problems("core") + bench.problems("hard")
    meshes = [gallery(name) for name in ("convection3d:24", "convection3d:36", "convection2d:300")]
    grids = system(bench, "grids-30")
    yield from table("Steps", "steps", 1, [(problem, []) for problem in [*real, *meshes, grids]])
    plans: list[tuple[Problem, list[str]]] = [(grids, []), (system(bench, "site-30"), []),
                                              (system(bench, "chain-2000"), [])]
    plans += [(system(bench, name), []) for name in ("poisson3d-100", "aquifer-80", "tracer-80", "pagerank-500")]
    plans += [(problem, [f"Strategy={strategy}", ONE_COLUMN, "Iteration/Maximum Iterations=300"])
              for problem in meshes for strategy in ("Sweeps", "One Block", "Blocks")]
    for ranks in (1, 2):
        yield from table(f"Plans on {ranks} of 2 cores", "plan", ranks, plans)
