"""The finite-element systems of the data folder's fem/, beside PETSc."""

import json
import subprocess
import sys
import tempfile
from functools import partial
from typing import Iterator

from bench import Bench, Problem, Record, cost, heading, plan_of, record_in, row, summary
from cores import without_mpiexec

MID_SIZE = "diffusion-50 transport-50 acoustics-50 scatter-40 maxwell-26 flow-14 darcy-20".split()
HARD = MID_SIZE[1:]  # Diffusion is timed among the everyday systems, beside CG.
LARGE = {"transport-100": "asm", "scatter-64": "lu", "acoustics-80": "lu", "maxwell-42": "lu"}  # And PETSc's method.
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


def petsc(bench: Bench, problem: Problem, method: str, seconds: float, gigabytes: float = 18) -> Record:
    """Its iteration ends after so many seconds. Its memory includes its matrix."""
    if method not in bench.options.methods:
        return {"converged": False, "failure": "not run"}
    folder = bench.options.petsc / "bin"
    command = [str(folder / "python"), str(bench.options.data / "fem/peer.py"), problem.path.removesuffix(".npz"),
               method, str(seconds), str(gigabytes)]
    record = record_in(bench.launch(2, command, launcher=str(folder / "mpiexec")))
    if record.get("too_large"):
        record["failure"] = f"over {gigabytes} GB"
    return record | {"converged": record.get("solved", False), "added_mb": [record.get("mb", 0)]}


def best(records: list[Record]) -> Record:
    return min(records, key=lambda record: record["seconds"] if record["converged"] else float("inf"))


def fem(bench: Bench) -> Iterator[str]:
    """convection, waves and saddle points beside PETSc's five methods; needs --petsc"""
    yield heading("System", "Defaults", "Ends with", "`--blocks 1`", "Sweeps", *(f"`{name}`" for name in METHODS))
    ratios: dict[str, list[float]] = {}

    def note(name: str, above: Record, below: Record) -> None:
        if above["converged"] and below["converged"]:
            ratios.setdefault(f"{name}: time", []).append(above["seconds"] / below["seconds"])
            ratios.setdefault(f"{name}: memory", []).append(sum(above["added_mb"]) / sum(below["added_mb"]))

    for problem in chosen(bench, HARD):
        solve, peer = partial(bench.once, "cimmino", problem), partial(petsc, bench, problem)
        ours, block, lu = bench.fastest(solve, partial(solve, ONE_BLOCK), partial(peer, "lu", bench.options.limit),
                                        longest=15)
        sweeps = solve(SWEEPS, "Iteration/Maximum Iterations=2000")
        # A method that is slower than PETSc's LU is nobody's choice.
        patience = lu["seconds"] if lu["converged"] else bench.options.limit
        others = [peer(method, patience) for method in METHODS[1:]]
        yield row(problem.name, cost(ours), plan_of(ours), *map(cost, (block, sweeps, lu, *others)))
        note("PETSc's best over the defaults", best([lu, *others]), ours)
        note("`lu` over `--blocks 1`", lu, block)
        note("The defaults over our best forced setting", ours, best([block, sweeps]))
    yield from summary(ratios)


def plain(bench: Bench) -> Iterator[str]:
    """the same systems without mpiexec, from Python and the program; with --peers, beside PARDISO"""
    return without_mpiexec(bench, chosen(bench, HARD))


def large(bench: Bench) -> Iterator[str]:
    """larger meshes, beside the method of PETSc that does best on the small ones; needs --petsc"""
    yield heading("System", "Defaults", "Ends with", "PETSc", "Its method")
    for problem in chosen(bench, list(LARGE)):
        ours, method = bench.once("cimmino", problem), LARGE[problem.name]
        yield row(problem.name, cost(ours), plan_of(ours), cost(petsc(bench, problem, method, bench.options.limit)),
                  f"`{method}`")


def budget(bench: Bench) -> Iterator[str]:
    """finite-element systems in half the memory that their factors need, without and with a scratch folder"""
    yield heading("System", "Budget, MB a rank", "Scratch folder", "Ends with", "Added, MB a rank",
                  "Time over the usual")
    for problem in chosen(bench, ["flow-14", "acoustics-50", "maxwell-26"]):
        solve = partial(bench.once, "cimmino", problem)
        half = int(solve(ONE_BLOCK)["forecast_mb"] // 2)
        tight = partial(solve, f"Memory Budget={half}")
        with tempfile.TemporaryDirectory(dir=bench.options.work) as folder:
            usual, *records = bench.fastest(solve, tight, partial(tight, f"Scratch Folder={folder}"), longest=10)
        for has_folder, record in zip(("no", "yes"), records):
            yield row(problem.name, half, has_folder, plan_of(record), round(max(record.get("added_mb", [0]))),
                      record["seconds"] / usual["seconds"] if record["converged"] else "x")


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
