"""The planner's forecast of the fill, beside the direct solver's symbolic analysis."""

from typing import Iterator

import finite_elements
import systems
from bench import Bench, heading, row

EVERYDAY = ("grids-30 site-30 labels-200 pagerank-500 queues-50 barrier-400 chain-2000 poisson2d-1000 poisson3d-100 "
            "aquifer-80 tracer-80").split()
EXACT_FACTORS = ("--blocks", "1", "--set", "Projection/Precision=Double", "--set", "Projection/Compression=0",
                 "--set", "Memory Budget=1e9")


def fill(bench: Bench) -> Iterator[str]:
    """the forecast of one block's factors, beside their analysis"""
    yield heading("System", "Forecast entries", "By the analysis", "Ratio")
    names = [name for name in EVERYDAY + finite_elements.MID_SIZE if systems.is_chosen(bench, name)]
    for problem in bench.problems("core") + bench.problems("hard") + [systems.system(bench, name) for name in names]:
        try:
            report = bench.cimmino(2, "plan", problem.path, *EXACT_FACTORS)
        except FileNotFoundError:
            yield row(problem.name, "", "no result", "")
            continue
        forecast, analyzed = report["whole_factor_estimate"], report["factor_entries"]
        yield row(problem.name, forecast, analyzed, forecast / analyzed)
