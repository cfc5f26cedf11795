"""Times short calls of the Python module beside SciPy's, and prints one line of JSON: calls.py five-point SIDE, or
calls.py fit ROWS. The module is the one on PYTHONPATH."""

import json
import sys
import time
from typing import Any, Callable

import cimmino
import numpy as np
import scipy.sparse as sp
import scipy.sparse.linalg as sla


def least_seconds(calls: dict[str, Callable[[], Any]], seconds: float = 1.5) -> dict[str, float]:
    """Each call's best time. They take turns in short bursts, so that each runs with a warm cache."""
    best = dict.fromkeys(calls, float("inf"))
    end = time.perf_counter() + seconds
    rounds = 0
    while rounds < 3 or time.perf_counter() < end:
        rounds += 1
        for name, call in calls.items():
            burst = time.perf_counter() + 0.05
            while (start := time.perf_counter()) < burst:
                call()
                best[name] = min(best[name], time.perf_counter() - start)
    return best


def five_point(side: int) -> dict[str, float]:
    line = sp.diags([-1.0, 2.0, -1.0], [-1, 0, 1], shape=(side, side))
    A = sp.csr_matrix(sp.kronsum(line, line))
    by_columns = A.tocsc()
    b = np.random.default_rng(1).standard_normal(side**2)
    solver, lu = cimmino.Solver(A), sla.splu(by_columns)
    for x in (cimmino.solve(A, b)[0], solver.solve(b)[0]):
        if np.linalg.norm(b - A @ x) > 1e-8 * np.linalg.norm(b):
            sys.exit("the residual is too large")
    return (least_seconds({"call": lambda: cimmino.solve(A, b), "spsolve": lambda: sla.spsolve(by_columns, b)})
            | least_seconds({"again": lambda: solver.solve(b), "splu": lambda: lu.solve(b)}))


def fit(rows: int, columns: int = 16, per_row: int = 4) -> dict[str, float]:
    """`lsqr` gets the loosest tolerance at which its error is within twice ours, or within 1e-8."""
    rng = np.random.default_rng(1)
    A = sp.csr_matrix((rng.standard_normal(rows * per_row), rng.integers(0, columns, rows * per_row),
                       per_row * np.arange(rows + 1)), shape=(rows, columns))
    A.sum_duplicates()
    b = A @ rng.standard_normal(columns) + rng.standard_normal(rows)
    exact = np.linalg.solve((A.T @ A).toarray(), A.T @ b)

    def error(x: Any) -> float:
        return float(np.linalg.norm(x - exact) / np.linalg.norm(exact))

    def lsqr(tolerance: float) -> Any:
        return sla.lsqr(A, b, atol=tolerance, btol=tolerance)[0]

    ours = error(cimmino.solve(A, b)[0])
    tolerance = next((10.0**-k for k in range(7, 14) if error(lsqr(10.0**-k)) <= max(2 * ours, 1e-8)), 1e-14)
    return least_seconds({"call": lambda: cimmino.solve(A, b), "lsqr": lambda: lsqr(tolerance)}) | {
        "error": ours, "lsqr_error": error(lsqr(tolerance))}


if __name__ == "__main__":
    size = int(sys.argv[2])
    print(json.dumps(five_point(size) if sys.argv[1] == "five-point" else fit(size)))
