"""Hard subsystems with weak couplings, from the data folder's everyday/."""

import subprocess
import sys
from functools import partial
from typing import Iterator

import finite_elements
from bench import PAPER, Bench, Problem, cost, heading, row
from systems import is_chosen, system

SYSTEMS = ["grids-30", "site-30", "grids-300"]
GROWN = "grids-300"  # It shows only how the cost grows.
PETSC_METHODS = ["lu", "ilu1", "asm", "amg"]
PEER_SECONDS, PEER_GIGABYTES = 60, 12
USUAL_TEST = ("Iteration/Stopping Test=Residual", "Iteration/Convergence Tolerance=1e-8")


def beside_peers(bench: Bench) -> Iterator[str]:
    yield heading("System", "Defaults", "Blocks", "Iterations", "`Paper` preset",
                  *(f"`{name}`" for name in PETSC_METHODS))
    limited = bench.within(PEER_SECONDS)
    for problem in (system(bench, name) for name in SYSTEMS if is_chosen(bench, name)):
        ours, = bench.fastest(partial(bench.once, "cimmino", problem), longest=15)
        peers = [partial(limited.once, "cimmino", problem, PAPER, *USUAL_TEST)]
        peers += [partial(finite_elements.petsc, limited, problem, method, PEER_SECONDS, PEER_GIGABYTES)
                  for method in PETSC_METHODS]
        yield row(problem.name, cost(ours), ours.get("blocks", ""), ours.get("iterations", ""),
                  *("not run" if problem.name == GROWN else cost(peer()) for peer in peers))


def with_couplings(bench: Bench, strength: float) -> Problem:
    """Twelve power grids."""
    script = """if True:
        import sys, make, numpy, scipy.sparse
        a, b, _ = make.network(["gemat11"] * 12, float(sys.argv[2]), numpy.random.default_rng(3))
        scipy.sparse.save_npz(sys.argv[1], scipy.sparse.csr_matrix(a))
        numpy.save(sys.argv[1], b)"""
    stem = bench.options.work / "couplings"
    subprocess.run([sys.executable, "-B", "-c", script, stem, str(strength)], cwd=bench.options.data / "everyday",
                   check=True)
    return Problem(stem.name, f"{stem}.npz", rhs=f"{stem}.npy")


def coupled(bench: Bench) -> Iterator[str]:
    """weakly coupled subsystems beside the Paper preset and PETSc, and with stronger couplings; needs --petsc"""
    yield from beside_peers(bench)
    if is_chosen(bench, "couplings"):
        yield heading("Couplings of twelve grids", "Ends with", "Iterations")
        for strength in (1e-4, 1e-3, 1e-2):
            record = bench.once("cimmino", with_couplings(bench, strength))
            yield row(strength, record.get("plan", {}).get("method", ""),
                      record["iterations"] if record["converged"] else "x")
