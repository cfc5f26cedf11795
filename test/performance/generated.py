"""Benchmarks on generated systems: sweeps, other shapes, and physics that no rule was tuned on."""

import time
from functools import partial
from typing import Any, Iterator

import numpy as np
import scipy.io
import scipy.sparse as sp
import scipy.sparse.linalg

from bench import Bench, Problem, Record, cost, gallery, heading, plan_of, row
from finite_elements import ONE_BLOCK, SWEEPS


def saved(bench: Bench, name: str, a: Any, b: Any = None) -> Problem:
    stem = bench.options.work / name.replace(" ", "-")
    sp.save_npz(f"{stem}.npz", sp.csr_matrix(a), compressed=False)
    np.save(f"{stem}.npy", np.random.default_rng(1).standard_normal(a.shape[0]) if b is None else b)
    return Problem(name, f"{stem}.npz", rhs=f"{stem}.npy")


def generated(bench: Bench, name: str) -> Any:
    path = bench.options.work / "generated.mtx"
    bench.launch(2, [str(bench.options.build / "cimmino"), "generate", name, "--output", str(path)])
    return scipy.io.mmread(path).tocsr()


def differences(side: int, dimensions: int) -> list[Any]:
    """Between neighbours on a grid, along each axis."""
    step = sp.diags([-1.0, 1.0], [0, 1], shape=(side - 1, side))
    return [sp.kron(sp.kron(sp.identity(side ** k), step), sp.identity(side ** (dimensions - 1 - k)), "csr")
            for k in range(dimensions)]


def sweeps(bench: Bench) -> Iterator[str]:
    """sweeps on 3D convection: beside RILUK, with more blocks, in a random order, and their kernel"""
    yield heading("System", "Defaults", "Iterations", "RILUK with GMRES")
    for side in (80, 100, 216):
        problem = gallery(f"convection3d:{side}")
        ours = bench.run("cimmino", problem)
        peak = f"{sum(ours['peak_memory_mb']):.0f} MB in all"
        theirs = cost(bench.run("RILUK", problem)) if side < 200 else f"not run; our peak is {peak}"
        yield row(problem.name, cost(ours), ours["iterations"], theirs)

    problem = gallery("convection3d:80")
    two, sixteen = (bench.once("cimmino", problem, SWEEPS, f"Partition/Number of Blocks={k}") for k in (2, 16))
    a = generated(bench, problem.name)
    rows, columns = (np.random.default_rng(seed).permutation(a.shape[0]) for seed in (1, 2))
    b = a @ np.ones(a.shape[0])
    orders = [problem, saved(bench, "same", a[rows][:, rows], b[rows]),
              saved(bench, "own", a[rows][:, columns], b[rows])]
    plain, same, own = bench.fastest(*(partial(bench.once, "cimmino", order) for order in orders), longest=6)
    kernels = bench.once("kernels", problem, SWEEPS)
    yield heading("convection3d:80", "Ratio")
    yield row("Iterations with 16 blocks over 2", sixteen["iterations"] / two["iterations"])
    yield row("Time with rows and columns in one random order", same["seconds"] / plain["seconds"])
    yield row("Time with each in its own random order", own["seconds"] / plain["seconds"])
    yield row("One iteration over Tpetra's product with A", kernels["iteration_seconds"] / kernels["product_seconds"])
    yield row("The sweep's share of the memory bandwidth", kernels["stream_seconds"] / kernels["sweep_seconds"])


def operator(bench: Bench) -> Iterator[str]:
    """what the total time would be if H were applied through Tpetra's multivectors, in place of panels"""
    yield heading("System", "Plan", "Total time on multivectors over that on panels")
    for name, plan in (("convection3d:80", SWEEPS), ("convection3d:40", "Partition/Number of Blocks=16")):
        k = bench.once("kernels", gallery(name), plan)
        extra = k["iterations"] * (k["on_multivectors_seconds"] - k["on_panels_seconds"])
        yield row(name, plan, 1 + extra / k["total_seconds"])


def shapes(bench: Bench) -> Iterator[str]:
    """least squares beside SciPy's lsmr, and a complex system beside its real form"""
    def lsmr(a: Any, b: Any, normal: float) -> Record:
        # Its own test divides by an estimate of A's norm, which one run measures.
        estimate = scipy.sparse.linalg.lsmr(a, b, atol=normal, btol=0, conlim=0, maxiter=10 ** 5)[5]
        start = time.perf_counter()
        x, _, iterations, *_ = scipy.sparse.linalg.lsmr(a, b, atol=normal * np.linalg.norm(a.data) / estimate, btol=0,
                                                        conlim=0, maxiter=10 ** 5)
        seconds, r = time.perf_counter() - start, b - a @ x
        return {"seconds": seconds, "iterations": iterations,
                "normal_residual": np.linalg.norm(a.T @ r) / np.linalg.norm(a.data) / np.linalg.norm(r)}

    yield heading("System", "Rows", "Ours: s, iterations, normal residual", "`lsmr`")
    tomography = f"tomography:{bench.options.pixels}"
    for name, a in ((tomography, generated(bench, tomography)), ("2D gradient", sp.vstack(differences(500, 2), "csr")),
                    ("3D gradient", sp.vstack(differences(64, 3), "csr"))):
        random = np.random.default_rng(1)
        b = a @ random.random(a.shape[1])
        b += 0.01 * b.std() * random.standard_normal(len(b))
        ours = bench.run("cimmino", saved(bench, "fit", a, b))
        yield row(name, a.shape[0], *(f"{r['seconds']:.3g}, {r['iterations']}, {r['normal_residual']:.0e}"
                                      for r in (ours, lsmr(a, b, ours["normal_residual"]))))

    def total(problem: Problem) -> Record:
        return {"seconds": bench.cimmino(2, "solve", problem.path, "--rhs", problem.rhs)["seconds"]["total"]}

    a = generated(bench, "scatter3d:36")
    by_hand = sp.kron(a.real, np.eye(2), "csr") + sp.kron(a.imag, np.array([[0, -1], [1, 0]]), "csr")
    b = np.random.default_rng(1).standard_normal(by_hand.shape[0])
    forms = [saved(bench, "complex", a, b.view(complex)), saved(bench, "real", by_hand, b)]
    yield heading("System", "Complex, s", "Its real form, s")
    runs = bench.fastest(*(partial(total, form) for form in forms), longest=6)
    yield row("scatter3d:36", *(run["seconds"] for run in runs))


def unseen(bench: Bench) -> Iterator[str]:
    """the defaults beside our forced settings, on problems that were kept out of the tuning"""
    def stiffness(steps: list[Any], weights: list[Any]) -> Any:
        return sum(d.T @ sp.diags(w * np.ones(d.shape[0])) @ d for d, w in zip(steps, weights))

    random = np.random.default_rng(7)
    plane, cube = differences(400, 2), differences(44, 3)
    plate = stiffness(differences(220, 2), [1, 1]) + 1e-2 * sp.identity(220 ** 2)
    laplace, divergence = stiffness(differences(30, 3), [1] * 3), sp.vstack(differences(30, 3))
    order = random.permutation(44 ** 3)
    transport = stiffness(cube, [0.01] * 3) + sum(abs(d).maximum(d).T @ d for d in cube) + 0.01 * sp.identity(44 ** 3)
    problems = {
        "2D waves": stiffness(plane, [1, 1]) - 0.02 * sp.identity(400 ** 2),
        "Plate": plate @ plate,
        "Anisotropic diffusion": stiffness(cube, [1, 1e-2, 1e-4]) + 1e-6 * sp.identity(44 ** 3),
        "Random conductances": stiffness(cube, [10 ** random.uniform(-3, 3, d.shape[0]) for d in cube])
        + 1e-3 * sp.identity(44 ** 3),
        "Implicit heat step": stiffness(cube, [1] * 3) + sp.identity(44 ** 3),
        "Shuffled transport": transport.tocsr()[order][:, order],
        "Optimal control": sp.bmat([[sp.identity(30 ** 3), laplace], [laplace, -1e-2 * sp.identity(30 ** 3)]]),
        "Mixed Poisson": sp.bmat([[sp.identity(divergence.shape[0]), divergence[:, 1:]], [divergence[:, 1:].T, None]]),
    }
    yield heading("System", "Rows", "Defaults", "Ends with", "`--blocks 1`", "Sweeps")
    for name, a in problems.items():
        solve = partial(bench.once, "cimmino", saved(bench, "unseen", a))
        ours, block = bench.fastest(solve, partial(solve, ONE_BLOCK))
        yield row(name, a.shape[0], cost(ours), plan_of(ours), cost(block),
                  cost(solve(SWEEPS, "Iteration/Maximum Iterations=2000")))
