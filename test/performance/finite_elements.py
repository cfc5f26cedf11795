"""The finite-element systems of the data folder's fem/, beside PETSc."""

import json
import subprocess
import sys
from functools import partial
from typing import Iterator

from bench import Bench, Problem, Record, cost, heading, mean, plan_of, record_in, row
from cores import without_mpiexec

MID_SIZE = "diffusion-50 transport-50 acoustics-50 scatter-40 maxwell-26 flow-14 darcy-20".split()
LARGE = "transport-100 scatter-64 acoustics-80 maxwell-42".split()
METHODS = "lu ilu0 ilu1 asm amg".split()
ONE_BLOCK = "Partition/Number of Blocks=1"
SWEEPS = "Projection/Form=Sweep"


def system(bench: Bench, name: str) -> Problem:
    """Made when it is first needed."""
    stem = bench.options.work / name
    if not stem.with_suffix(".npz").exists():
        subprocess.run([sys.executable, bench.options.data / "fem/make.py", stem.parent, name], check=True,
                       stdout=subprocess.DEVNULL)
    return Problem(name, f"{stem}.npz", rhs=f"{stem}_b.mtx")


def chosen(bench: Bench, names: list[str]) -> Iterator[Problem]:
    return (system(bench, name) for name in names if not bench.options.only or name in bench.options.only)


def petsc(bench: Bench, problem: Problem, method: str, seconds: float, current: bool = True) -> Record:
    if method not in bench.options.methods:
        return {"converged": False, "failure": "not run"}
    folder = f"{bench.options.petsc}/bin/" if current else ""
    command = [f"{folder}python" if current else sys.executable, str(bench.options.data / "fem/peer.py"),
               problem.path.removesuffix(".npz"), method, str(seconds)]
    record = record_in(bench.launch(2, command, launcher=f"{folder}mpiexec"))
    return record | {"converged": record.get("solved", False), "added_mb": [record.get("mb", 0)]}


def best(records: list[Record]) -> Record:
    return min(records, key=lambda record: record["seconds"] if record["converged"] else float("inf"))


def compare(bench: Bench, names: list[str], with_debians: bool) -> Iterator[str]:
    yield heading("System", "Defaults", "Ends with", "`--blocks 1`", "Sweeps", *(f"`{name}`" for name in METHODS),
                  *["Debian's `lu`"] * with_debians)
    ratios: dict[str, list[float]] = {}

    def note(name: str, theirs: Record, ours: Record) -> None:
        if theirs["converged"] and ours["converged"]:
            ratios.setdefault(f"{name}: time", []).append(theirs["seconds"] / ours["seconds"])
            ratios.setdefault(f"{name}: memory", []).append(sum(theirs["added_mb"]) / sum(ours["added_mb"]))

    for problem in chosen(bench, names):
        solve, peer = partial(bench.once, "cimmino", problem), partial(petsc, bench, problem)
        lus = [partial(peer, "lu", bench.options.limit, current) for current in (True, False)[:1 + with_debians]]
        ours, block, lu, *debians = bench.fastest(solve, partial(solve, ONE_BLOCK), *lus, longest=15)
        sweeps = solve(SWEEPS, "Iteration/Maximum Iterations=2000")
        # A method that is slower than PETSc's LU is nobody's choice.
        patience = lu["seconds"] if lu["converged"] else bench.options.limit
        others = [peer(method, patience) for method in METHODS[1:]]
        yield row(problem.name, cost(ours), plan_of(ours), *map(cost, (block, sweeps, lu, *others, *debians)))
        note("Current `lu` over the defaults", lu, ours)
        note("Current `lu` over `--blocks 1`", lu, block)
        for debian in debians:
            note("Debian's `lu` over the defaults", debian, ours)
            note("Debian's `lu` over `--blocks 1`", debian, block)
        if not others[0]["converged"] and not others[1]["converged"]:
            note("Where ILU fails, PETSc's best over the defaults", best([lu, *others]), ours)
        note("The defaults over our best forced setting", ours, best([block, sweeps]))
    yield heading("Ratio", "Geometric mean", "Least", "Most")
    yield from (row(name, mean(values), min(values), max(values)) for name, values in ratios.items())


def fem(bench: Bench) -> Iterator[str]:
    """the mid-size finite-element systems beside PETSc's five methods, and then `plain`; needs --petsc"""
    yield from compare(bench, MID_SIZE, True)
    yield from plain(bench)


def plain(bench: Bench) -> Iterator[str]:
    """the same systems without mpiexec, from Python and the program; with --peers, beside PARDISO"""
    return without_mpiexec(bench, chosen(bench, MID_SIZE))


def large(bench: Bench) -> Iterator[str]:
    """the same for the large ones"""
    return compare(bench, LARGE, False)


def budget(bench: Bench) -> Iterator[str]:
    """finite-element systems in half the memory that one light block needs"""
    yield heading("System", "Budget, MB a rank", "Added, MB", "Ends with", "Iterations", "Seconds")
    for problem in chosen(bench, ["flow-14", "darcy-20", "acoustics-50"]):
        half = bench.once("cimmino", problem, ONE_BLOCK)["forecast_mb"] // 2
        record = bench.once("cimmino", problem, f"Memory Budget={half}")
        yield row(problem.name, half, round(max(record["added_mb"])), plan_of(record), record["iterations"],
                  record["seconds"] if record["converged"] else "x")


def python(bench: Bench) -> Iterator[str]:
    """the Python module on one rank, beside the program and SciPy's spsolve"""
    script = """if True:
        import json, sys, time, cimmino, scipy.io, scipy.sparse.linalg
        A, b = scipy.sparse.load_npz(sys.argv[1]), scipy.io.mmread(sys.argv[2])[:, 0]
        start = time.perf_counter()
        cimmino.solve(A, b, workers=1) if sys.argv[3] == "ours" else scipy.sparse.linalg.spsolve(A.tocsc(), b)
        print(json.dumps({"seconds": time.perf_counter() - start}))"""

    def module(problem: Problem, whose: str) -> Record:
        record: Record = json.loads(subprocess.check_output([sys.executable, "-c", script, problem.path, problem.rhs,
                                                             whose], cwd=bench.options.build / "python"))
        return record

    def program(problem: Problem) -> Record:
        report = subprocess.check_output([bench.options.build / "cimmino", "solve", problem.path, "--rhs", problem.rhs,
                                          "--ranks", "1", "--quiet", "--report", "-"])
        return {"seconds": json.loads(report)["seconds"]["total"]}

    yield heading("System", "Python, s", "The program, s", "`spsolve`, s")
    for problem in chosen(bench, ["transport-30", "acoustics-30"]):
        runs = bench.fastest(partial(module, problem, "ours"), partial(program, problem),
                             partial(module, problem, "scipy"))
        yield row(problem.name, *(record["seconds"] for record in runs))
