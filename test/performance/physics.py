"""Solids, flows and coupled fields of the data folder's simulations/, beside an expert's PETSc, MueLu and Teko."""

import subprocess
import sys
import tempfile
from functools import partial
from itertools import product
from pathlib import Path
from typing import Any, Iterator
from unittest.mock import patch

import numpy as np
import scipy.sparse

from bench import Bench, Record, heading, mean, record_in, row
from systems import is_chosen

EXPERTS = {"elastic-40": "gamg", "simp-32": "gamg", "beam-18": "gamg", "stokes-20": "stokes", "thermo-37": "thermo",
           "eddy-30": "ams", "ungauged-30": "jacobi", "poissonp3-19": "ic", "dg-20": "ic", "mass-29": "jacobi"}
NEEDS_HINTS = "eddy-30"
GROWN = {"elastic-86": "elastic-40", "stokes-43": "stokes-20"}
FOR_LIBRARIES = "elastic-40 simp-32 beam-18 stokes-20 thermo-37 eddy-30 poissonp3-19 dg-20".split()
SETTINGS = list(product(["sa"], ("CHEBYSHEV", "RELAXATION"), ("0", "0.02"), ("KLU", "RELAXATION")))


def stem_of(bench: Bench, name: str) -> Path:
    """Made when it is first needed."""
    stem: Path = bench.options.work / name
    if not stem.with_suffix(".npz").exists():
        subprocess.run([sys.executable, "-B", bench.options.data / "simulations/make.py", stem.parent, name],
                       check=True, stdout=subprocess.DEVNULL)
    return stem


def run(bench: Bench, name: str, method: str) -> Record:
    """`cimmino` has the matrix alone, `told` has the hints too, and any other method is PETSc's."""
    folder = "" if method in ("cimmino", "told") else f"{bench.options.petsc}/bin/"
    command = [f"{folder}python" if folder else sys.executable, "-B", str(bench.options.data / "simulations/peer.py"),
               str(stem_of(bench, name)), method, str(bench.options.limit)]
    with patch.dict("os.environ", PYTHONPATH="" if folder else str(bench.options.build.resolve() / "python")):
        return record_in(bench.launch(2, command, launcher=f"{folder}mpiexec"))


def cell(record: Record) -> str:
    return f"{record['seconds']:.3g} / {record['mb']}" if record.get("solved") else "fails"


def ratio(ours: Record, theirs: Record) -> float:
    return float(ours["seconds"] / theirs["seconds"]) if ours.get("solved") and theirs.get("solved") else float("inf")


def physics(bench: Bench) -> Iterator[str]:
    """solids, flows and coupled fields on 2 ranks, beside the expert's method in PETSc; needs --petsc"""
    yield heading("System", "PETSc's method", "Its s / MB", "Matrix alone, s / MB", "Over PETSc", "With hints, s / MB",
                  "Over PETSc", "Ends with")
    alone_ratios, told_ratios = [], []
    for name, method in EXPERTS.items():
        if not is_chosen(bench, name):
            continue
        runs = (partial(run, bench, name, m) for m in (method, "cimmino", "told"))
        peer, alone, told = bench.fastest(*runs, longest=6)
        told_ratios.append(ratio(told, peer))
        alone_ratios += [ratio(alone, peer)] * (name != NEEDS_HINTS)
        plan, iterations = told.get("plan", [("", 0)])[-1]
        yield row(name, f"`{method}`", cell(peer), cell(alone), ratio(alone, peer), cell(told), told_ratios[-1],
                  f"{plan} ({iterations})")
    yield row("Geometric mean", "", "", "", mean(alone_ratios), "", mean(told_ratios), "")


def millions(bench: Bench) -> Iterator[str]:
    """a solid and a flow of two million unknowns on 2 ranks, beside the same at a tenth of the size"""
    yield heading("System", "Given", "s / MB", "Ends with", "Time over that of the small one")
    for name, small in GROWN.items():
        for method, given in (("cimmino", "the matrix"), ("told", "hints")) if is_chosen(bench, name) else ():
            large, usual = bench.fastest(partial(run, bench, name, method), partial(run, bench, small, method))
            plan, iterations = large.get("plan", [("", 0)])[-1]
            yield row(name, given, cell(large), f"{plan} ({iterations})", ratio(large, usual))


def write_blocks(stem: Path, folder: Path) -> None:
    """The files of CimminoLibraries, with the unknowns in the order that the other solvers get."""
    xyz, fields = np.load(f"{stem}_xyz.npy"), np.load(f"{stem}_fields.npy")
    order = np.lexsort((fields, *xyz.T[::-1].round(9)))
    xyz, fields, b = xyz[order], fields[order], np.load(f"{stem}_b.npy")[order]
    a = scipy.sparse.load_npz(f"{stem}.npz")[order][:, order]
    parts = [fields < 3] + [fields == 3] * bool(fields.max() == 3)
    matrices: dict[str, Any] = {f"A{i}{j}": a[p][:, q] for i, p in enumerate(parts) for j, q in enumerate(parts)}
    is_saddle_point = not a.diagonal().all()
    if is_saddle_point:
        matrices["S"] = -scipy.sparse.diags(matrices["A10"].power(2) @ (1 / matrices["A00"].diagonal())).tocsr()
        matrices["A11"] = 0 * matrices["S"]
    elif len(parts) > 1:
        matrices["S"] = matrices["A11"]
    if Path(f"{stem}_grad.npz").exists():
        nodes = np.load(f"{stem}_nodes.npy")
        by_place = np.lexsort(nodes.T[::-1].round(9))
        matrices["G"] = scipy.sparse.load_npz(f"{stem}_grad.npz")[order][:, by_place]
        matrices["GT"] = matrices["G"].T.tocsr()
        np.save(folder / "xyz", nodes[by_place])
    elif fields.max() > 0 and not is_saddle_point:
        np.save(folder / "xyz", xyz[fields == 0])
    for key, matrix in matrices.items():
        scipy.sparse.save_npz(folder / key, matrix, compressed=False)
    for k, part in enumerate(parts):
        np.save(folder / f"b{k}", b[part])


def built_libraries(bench: Bench) -> str:
    """The program that runs MueLu, RefMaxwell and Teko, which the usual build leaves out."""
    subprocess.run(["cmake", "--build", bench.options.build, "--target", "CimminoLibraries"], check=True,
                   stdout=subprocess.DEVNULL)
    return str(bench.options.build / "test/performance/CimminoLibraries")


def libraries(bench: Bench) -> Iterator[str]:
    """the same systems with hints, beside MueLu, RefMaxwell and Teko at the best of eight settings"""
    program = built_libraries(bench)
    yield heading("System", "Their setting", "Their iterations", "Their time over ours", "With the same checks")
    ratios: list[list[float]] = [[], []]
    for name in filter(partial(is_chosen, bench), FOR_LIBRARIES):
        with tempfile.TemporaryDirectory(dir=bench.options.work) as folder:
            write_blocks(stem_of(bench, name), Path(folder))
            krylov = "GMRES" if Path(folder, "S.npz").exists() else "CG"

            def theirs(*arguments: str) -> Record:
                return record_in(bench.launch(2, [program, folder, krylov, *arguments])) | {"setting": arguments}
            ours = run(bench, name, "told")
            best = min((theirs(*setting) for setting in SETTINGS), key=partial(ratio, theirs=ours))
            setting = best["setting"]
            ours, *peers = bench.fastest(partial(run, bench, name, "told"), partial(theirs, *setting),
                                         partial(theirs, *setting, str(ours["residual"])))
        own = [ratio(peer, ours) for peer in peers]
        ratios = [earlier + [new] for earlier, new in zip(ratios, own)]
        yield row(name, ", ".join(setting[1:]), best.get("iterations", ""), *own)
    yield row("Geometric mean", "", "", *map(mean, ratios))
