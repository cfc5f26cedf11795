"""Stand-ins for the functions of scipy.sparse.linalg, with their arguments, shapes, types and errors."""

import functools
import warnings
from typing import Any, Callable

import numpy as np
import numpy.typing as npt
import scipy.sparse
from scipy.sparse.linalg import MatrixRankWarning, splu

from . import _core
from ._inputs import columns_of
from ._result import ConvergenceWarning, warn, warn_about
from ._solver import Solver

COLUMNS_AT_ONCE = 64  # Of a sparse b, which is never made dense as a whole.
QUICK_FACTORS = 2_000_000  # Entries. SuperLU makes such factors in about a second.


class SingularWarning(ConvergenceWarning, MatrixRankWarning):  # type: ignore[misc]
    """The matrix is singular, and the system has no solution. Filters for either base class catch it."""


def square(A: Any, words: str = "matrix must be square") -> Any:
    A = A if scipy.sparse.issparse(A) else np.asarray(A)
    if len(A.shape) != 2 or A.shape[0] != A.shape[1]:
        raise ValueError(f"{words} (has shape {A.shape}); cimmino.solve takes any shape")
    return A


def type_of_answer(*given: Any) -> Any:
    """Single precision if all that is given fits in it, and else double."""
    dtype = np.result_type(np.float32, *(array.dtype for array in given))
    return dtype if dtype.char in "fF" else np.dtype(np.complex128 if dtype.kind == "c" else np.float64)


@functools.cache
def scipys_sparse_type() -> Any:
    """What SciPy's spsolve returns when it has to convert A: csc_matrix in older versions, and csc_array in newer."""
    identity = scipy.sparse.coo_matrix(np.eye(2))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return type(scipy.sparse.linalg.spsolve(identity, identity))


def solver_for(A: Any, tol: float | None, workers: int | None) -> Solver:
    return Solver(A, {"Iteration/Refinement": "Full"} if tol is None else None, workers=workers)


def solved(solver: Solver, b: Any, tol: float | None, trans: str = "N") -> npt.NDArray[Any]:
    """x, or NaN if a singular matrix leaves the system without a solution."""
    if b.size == 0:
        return np.zeros(b.shape)
    try:
        x, (report, notes) = solver._run(b, tol, None, trans, None)
        if report["at_rounding"] and tol is None and not any("may be poor" in note for note in notes):
            return x
        if report["status"] == "converged" or not any("the matrix is singular" in note for note in notes):
            warn_about(report, notes)
            return x
    except _core.SingularError as error:
        notes = [str(error)]
    warn("; ".join(["not converged, so x is NaN", *notes]), SingularWarning)
    return np.full(b.shape, np.nan)


def spsolve(A: Any, b: Any, permc_spec: str | None = None, use_umfpack: bool = True, *, tol: float | None = None,
            workers: int | None = None) -> Any:
    """Solves A x = b for a square A, as scipy.sparse.linalg.spsolve does, and as accurately as a direct solver.

    With tol, it stops at that relative residual instead.

    x is a vector if b is a vector or one column. Otherwise it has b's shape, and is sparse if b is. permc_spec and
    use_umfpack have no effect.

    If A is singular and there is no solution, x is NaN, with SciPy's MatrixRankWarning. Any other solve that does not
    converge gives a ConvergenceWarning and its best iterate, unless rounding alone stops it and x is good.
    """
    A = square(A)
    b = b if scipy.sparse.issparse(b) else np.asarray(b)
    if len(b.shape) not in (1, 2) or b.shape[0] != A.shape[0]:
        raise ValueError(f"matrix - rhs dimension mismatch ({A.shape} - {b.shape})")
    solver, dtype = solver_for(A, tol, workers), type_of_answer(A, b)
    if b.shape[1:] in ((), (1,)):
        return solved(solver, columns_of(b, "b", A.shape[0]), tol)[:, 0].astype(dtype, copy=False)
    if not scipy.sparse.issparse(b):
        return solved(solver, b, tol).astype(dtype, copy=False)
    b = b.tocsc()
    parts = [scipy.sparse.csc_matrix(solved(solver, b[:, first:first + COLUMNS_AT_ONCE].toarray(), tol), dtype=dtype)
             for first in range(0, max(1, b.shape[1]), COLUMNS_AT_ONCE)]
    kind = type(A) if getattr(A, "format", None) in ("csr", "csc") else scipys_sparse_type()
    return kind(scipy.sparse.hstack(parts, format="csc"))


def factorized(A: Any, *, tol: float | None = None, workers: int | None = None) -> Callable[..., npt.NDArray[Any]]:
    """Sets up a square A, as scipy.sparse.linalg.factorized does, and returns the function solve(rhs, trans="N").

    Its answer has the shape of rhs, and is checked as that of spsolve is. Unlike SciPy's, it takes a complex rhs for a
    real A. An exactly singular matrix raises RuntimeError; of a large one that may show only in a solve, as in spsolve.
    """
    A = square(A, "can only factor square matrices")
    solver, example = solver_for(A, tol, workers), np.zeros(0, A.dtype)
    try:
        report, notes = solver._run(np.zeros(A.shape[0]), tol, None, "N", None)[1]
    except _core.SingularError as error:
        raise RuntimeError(f"Factor is exactly singular: {error}") from None
    for note in notes:
        if "is empty" in note or "cannot be factored" in note:
            raise RuntimeError(f"Factor is exactly singular: {note}")
        if "the matrix is singular" in note and 0 < report["factor_entries"] <= QUICK_FACTORS:
            # Programs rely on SciPy to accept a pivot that is zero but for rounding, so it is the judge.
            splu(scipy.sparse.csc_matrix(A, dtype=solver.dtype, copy=True))

    def solve(rhs: Any, trans: str = "N") -> npt.NDArray[Any]:
        b = rhs.toarray() if scipy.sparse.issparse(rhs) else np.asarray(rhs)
        if b.ndim not in (1, 2) or len(b) != solver.shape[0]:
            try:
                splu(scipy.sparse.identity(solver.shape[0], solver.dtype, "csc")).solve(b)
            except (TypeError, ValueError) as error:
                raise type(error)(f"b has the shape {b.shape}, and A {solver.shape}; SciPy says: {error}") from None
        return solved(solver, b, tol, trans).astype(type_of_answer(example, b), copy=False)

    return solve
