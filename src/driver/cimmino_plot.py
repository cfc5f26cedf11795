#!/usr/bin/env python3
"""Draws pictures from cimmino's JSON reports, as PNG or SVG."""

import argparse
import json
import math
import os
import sys
from pathlib import Path
from typing import Any, Callable

try:
    from matplotlib import colors, rcParams, ticker
    from matplotlib.figure import Figure
except ImportError:
    sys.exit("cimmino-plot: needs matplotlib (Debian: python3-matplotlib)")

Report = dict[str, Any]
Named = list[tuple[str, Report]]

PHASES = ["scale", "partition", "factor", "iterate"]
# Told apart by colour and by dash, so that they survive printing.
COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"]
DASHES = ["-", "--", "-.", ":"]


class BadInput(Exception):
    """A fault in what the user gave."""


def style(k: int) -> dict[str, str]:
    return {"color": COLOURS[k % len(COLOURS)], "linestyle": DASHES[k % len(DASHES)]}


def panels(figure: Figure, count: int, size: tuple[float, float], share: bool = False) -> list[Any]:
    columns = min(count, 3)
    rows = math.ceil(count / columns)
    figure.set_size_inches(size[0] * columns, size[1] * rows)
    grid = list(figure.subplots(rows, columns, squeeze=False, sharex=share, sharey=share).flat)
    for unused in grid[count:]:
        unused.remove()
    return grid[:count]


def history(figure: Figure, reports: Named, _: str) -> None:
    """convergence histories, from solve"""
    axes = figure.subplots()
    for k, (name, report) in enumerate(reports):
        values = [value or math.nan for value in report["history"]]
        axes.semilogy(values, label=f"{name}: {report['iterations']}, {report['status']}", **style(k))
    tests = sorted({report["parameters"]["Iteration"]["Stopping Test"].lower() for _, report in reports})
    axes.set(xlabel="iteration", ylabel=" or ".join(tests))
    axes.xaxis.set_major_locator(ticker.MaxNLocator(integer=True))
    axes.grid(alpha=0.3)
    axes.legend()


def spectrum(figure: Figure, reports: Named, _: str) -> None:
    """spectra side by side, from spectrum"""
    for k, (axes, (name, report)) in enumerate(zip(panels(figure, len(reports), (4, 3.4), True), reports)):
        low, high = report["lambda_min"], report["lambda_max"]
        values = report.get("eigenvalues", [low, high])
        # Most eigenvalues are 1, so the small ones that matter need both axes logarithmic.
        places = range(1, len(values) + 1) if "eigenvalues" in report else [1, report["n"]]
        axes.loglog(places, values, ".", color=style(k)["color"], markersize=4 if len(values) > 2 else 10)
        note = "" if "eigenvalues" in report else ", extremes only"
        axes.set(title=f"{name}\n{low:.2g} to {high:.3g}{note}", xlabel="rank from the smallest",
                 ylabel="eigenvalue of H" if k % 3 == 0 else "")
        axes.grid(alpha=0.3)


def heatmap(figure: Figure, reports: Named, _: str) -> None:
    """inner products between blocks, from partition"""
    tables = [report["inter_block_inner_products"] for _, report in reports]
    top = max(value for table in tables for row in table for value in row) or 1
    grid = panels(figure, len(reports), (4.4, 4.7))
    for axes, table, (name, report) in zip(grid, tables, reports):
        clipped = [[max(value, top * 1e-4) if value > 0 else math.nan for value in row] for row in table]
        image = axes.imshow(clipped, norm=colors.LogNorm(top * 1e-4, top), cmap="YlOrRd")
        axes.set(title=f"{name}\ntotal {report['inter_block_inner_product']:.4g}", xlabel="block", ylabel="block")
        for axis in (axes.xaxis, axes.yaxis):
            axis.set_major_locator(ticker.MaxNLocator(integer=True))
    figure.colorbar(image, ax=grid, label="sum of inner products; white for none", shrink=0.7)


def blocks(figure: Figure, reports: Named, _: str) -> None:
    """the matrix permuted into blocks, from partition"""
    for axes, (name, report) in zip(panels(figure, len(reports), (4.4, 4.6)), reports):
        rows, side, counts = sum(report["block_sizes"]), report["picture"]["side"], report["picture"]["counts"]
        columns = report["picture"].get("columns", rows)  # An older report has only square pictures.
        grid = [[value or math.nan for value in counts[i * side:(i + 1) * side]] for i in range(side)]
        axes.imshow(grid, norm=colors.LogNorm(0.1, max(counts)), cmap="Blues", extent=(0, columns, rows, 0),
                    interpolation="nearest", aspect=columns / rows)
        edge = 0
        for size in report["block_sizes"][:-1] if report["blocks"] <= 64 else []:
            edge += size
            axes.axhline(edge, color="grey", linewidth=0.5)
        axes.axvline(columns - report["linking_columns"], color=COLOURS[1], linewidth=0.8)
        axes.set(title=f"{name}\n{report['linking_columns']} linking columns, right of the line",
                 xlabel="columns, by block", ylabel="rows, by block")


def phases(figure: Figure, reports: Named, _: str) -> None:
    """time by phase, from solve"""
    figure.set_size_inches(7, 1.5 + 0.45 * len(reports))
    axes = figure.subplots()
    done = [0.0] * len(reports)
    for phase, colour in zip(PHASES, COLOURS):
        seconds = [report["seconds"][phase] for _, report in reports]
        bars = axes.barh(range(len(reports)), seconds, left=done, label=phase, color=colour)
        done = [a + b for a, b in zip(done, seconds)]
    axes.bar_label(bars, [f" {total:.3g}" for total in done])
    axes.set_yticks(range(len(reports)), [name for name, _ in reports])
    axes.set(xlabel="seconds", xlim=(0, 1.12 * max(done)))
    axes.invert_yaxis()
    axes.legend(ncols=len(PHASES), loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)


def profile(figure: Figure, reports: Named, measure: str) -> None:
    """Dolan-More performance profiles, from compare"""
    results = [entry for _, report in reports for entry in report["results"]]
    cost = {(e["matrix"], e["method"]): max(e[measure], 1e-9) for e in results if e["converged"]}
    matrices = list(dict.fromkeys(entry["matrix"] for entry in results))
    best = {m: min((c for (matrix, _), c in cost.items() if matrix == m), default=1) for m in matrices}
    limit = max(2, 1.2 * max((c / best[matrix] for (matrix, _), c in cost.items()), default=1))
    axes = figure.subplots()
    for k, method in enumerate(dict.fromkeys(entry["method"] for entry in results)):
        ratios = sorted(cost[m, method] / best[m] for m in matrices if (m, method) in cost)
        shares = [solved / len(matrices) for solved in range(len(ratios) + 1)]
        axes.step([1, *ratios, limit], [*shares, shares[-1]], where="post", label=method, **style(k))
    if limit > 4:
        axes.set_xscale("log", base=2)
    axes.xaxis.set_major_formatter(ticker.FormatStrFormatter("%g"))
    axes.set(xlabel=f"{measure.replace('_', ' ')}, as a multiple of the best method's",
             ylabel=f"share of the {len(matrices)} matrices solved", ylim=(0, 1.03))
    axes.grid(alpha=0.3)
    axes.legend(loc="lower right")


KINDS: dict[str, Callable[[Figure, Named, str], None]] = {
    draw.__name__: draw for draw in (history, spectrum, heatmap, blocks, phases, profile)}


def load(path: Path) -> Report:
    try:
        report = json.loads(path.read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        raise BadInput(f"{path}: is not a readable JSON report: {error}") from error
    if not isinstance(report, dict):
        raise BadInput(f"{path}: is not a report")
    return report


def plot(kind: str, paths: list[Path], labels: list[str], output: Path, measure: str) -> None:
    if output.suffix.lower() not in (".png", ".svg"):
        raise BadInput(f"{output}: the name must end in .png or .svg")
    if labels and len(labels) != len(paths):
        raise BadInput("give --label once for each report")
    if any(output.resolve() == path.resolve() for path in paths):
        raise BadInput(f"{output}: is an input, and would be overwritten")
    names = [name.replace("$", r"\$") for name in labels or [path.stem for path in paths]]
    figure = Figure(figsize=(7, 4.2), layout="constrained")
    try:
        KINDS[kind](figure, list(zip(names, map(load, paths))), measure)
    except (KeyError, TypeError) as error:
        raise BadInput(f"a report lacks {error}; this picture shows {KINDS[kind].__doc__}") from error

    temporary = output.with_name(f".{output.name}.{os.getpid()}")
    try:
        figure.savefig(temporary, format=output.suffix[1:].lower(), dpi=110)
        temporary.replace(output)
    except OSError as error:
        raise BadInput(f"{output}: cannot be written: {error.strerror}") from error
    finally:
        temporary.unlink(missing_ok=True)


def main() -> int:
    kinds = "\n".join(f"  {name:10}{draw.__doc__}" for name, draw in KINDS.items())
    parser = argparse.ArgumentParser(prog="cimmino-plot", description=__doc__, epilog="pictures:\n" + kinds,
                                     formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("picture", choices=KINDS)
    parser.add_argument("reports", nargs="+", type=Path, metavar="REPORT")
    parser.add_argument("--output", required=True, type=Path, help="a .png or .svg file")
    parser.add_argument("--label", action="append", default=[], help="once for each report; else its file's name")
    parser.add_argument("--measure", default="total_seconds", help="what a profile compares",
                        choices=["total_seconds", "preprocessing_seconds", "iterations"])
    arguments = parser.parse_args()
    rcParams["axes.titlesize"] = "medium"
    try:
        plot(arguments.picture, arguments.reports, arguments.label, arguments.output, arguments.measure)
    except BadInput as error:
        print(f"cimmino-plot: {error}", file=sys.stderr)
        return 2
    return 0


if __name__ == "__main__":
    sys.exit(main())
