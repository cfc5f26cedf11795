"""The solver, for one process or for the ranks of a communicator."""

from functools import partial
from typing import Any, Callable, Mapping, TypeVar

import numpy as np
import numpy.typing as npt
import scipy.sparse.linalg

from . import _core
from ._inputs import by_path, columns_of, compressed_rows, contiguous, ranks_of, tolerance_of
from ._libraries import require_same_mpi
from ._result import Result, result_of, warn_about
from ._structure import Structure, arrays_of, gradient_of

Callback = Callable[[int, float], object]
Parameters = Mapping[str, Any]
T = TypeVar("T")
MODES = {"N": 0, "T": 1, "H": 2}


class Solver:
    """Solves systems with one matrix, and keeps the set-up between them.

    A is any SciPy sparse matrix or array, or a dense array. It is copied. With fewer rows than columns, x is the
    solution nearest to the guess; with more, it is the least-squares solution.

    parameters are by path, as in {"Projection/Form": "Sweep"}, or nested as in a result's `parameters`.

    With damp, x minimizes |A x - b|^2 + damp^2 |x|^2, as in SciPy's lsqr. It sets the parameter "Damping".

    workers is the number of processes that share the work. None takes as many as pay, of the cores that this process
    may use, and 1 keeps the work in this process. It has no effect with comm, or under mpiexec.

    With an mpi4py communicator as comm, every call is collective. Each rank passes its consecutive rows of A, with all
    the columns, and of b, and gets its part of x: the same rows if A is square, and else its share by
    numpy.array_split.

    coordinates, fields, near_null_space, null_space and gradient are optional, and are those of set_structure.

    Bad input raises ValueError or TypeError, on every rank.
    """

    def __init__(self, A: Any, parameters: Parameters | None = None, *, comm: Any = None, workers: int | None = None,
                 damp: float = 0.0, coordinates: Any = None, fields: Any = None, near_null_space: Any = None,
                 null_space: Any = None, gradient: Any = None) -> None:
        if comm is not None and not (hasattr(comm, "py2f") and hasattr(comm, "allgather") and comm):
            raise TypeError("comm must be an mpi4py communicator")
        if comm is not None:
            require_same_mpi()
        self._comm = comm
        ranks, flat = self._together(lambda: (
            ranks_of(workers), by_path(parameters) | ({"Damping": repr(float(damp))} if damp != 0 else {})))
        self._handle = _core.Handle(None if comm is None else comm.py2f(), ranks)
        if flat or comm is not None:
            self._handle.set_parameters(flat)
        self._structure = Structure()
        # What the library's copy of the structure depends on: the ranks' shapes, the type, and a BSR block size.
        self._kind: tuple[Any, Any, int] = ((), None, 0)
        self.update(A)
        given = Structure(coordinates, fields, near_null_space, null_space, gradient)
        if any(self._from_all(any(part is not None for part in given))):
            self._tell(given)

    def set_structure(self, *, coordinates: Any = None, fields: Any = None, near_null_space: Any = None,
                      null_space: Any = None, gradient: Any = None) -> None:
        """Tells what is known of a square system, in place of all that was told before.

        Each part has a row for each of this rank's rows of A, and stays until `update` changes the shape. A wrong one
        can cost time, but not the answer.

        coordinates has each unknown's place, in d columns. fields has each unknown's component, from 0: if there are at
        least d, the first d form a displacement or a velocity. Without fields, a BSR matrix's block size gives them.

        near_null_space has columns that A nearly annihilates. null_space has columns that A annihilates, and x is then
        orthogonal to them.

        gradient is the sparse matrix from the nodes to the edges, for edge elements. coordinates then has each node's
        place, and the ranks hold consecutive runs of the nodes.
        """
        self._tell(Structure(coordinates, fields, near_null_space, null_space, gradient))

    def _tell(self, structure: Structure) -> None:
        tables, gradient = self._together(lambda: (arrays_of(structure, self._local[0], self.dtype.kind == "c"),
                                                   gradient_of(structure)))
        widths, nodes = zip(*self._from_all((None if gradient is None else gradient.shape[1], len(tables[0]))))
        if any(width is not None for width in widths) and set(widths) != {sum(nodes)}:
            raise ValueError(f"gradient must have a column for each of the {sum(nodes)} rows of coordinates")
        parts = [] if gradient is None else [contiguous(gradient.indptr, np.int32),
                                             contiguous(gradient.indices, np.int32),
                                             contiguous(gradient.data, np.float64)]
        self._handle.set_structure(tables, parts, self._kind[2])
        self._structure = structure

    def set_parameters(self, parameters: Parameters | None) -> None:
        """Changes those that are named. Only the stages that they touch are run again."""
        self._handle.set_parameters(self._together(lambda: by_path(parameters)))

    def update(self, A: Any) -> None:
        """Takes new values. The partition and the analysis are kept, unless the pattern has changed too."""
        block = getattr(A, "blocksize", None)
        A = self._together(partial(compressed_rows, A))
        shapes, kinds, blocks = zip(*self._from_all((A.shape, A.dtype.kind, block)))
        rows, columns = sum(shape[0] for shape in shapes), A.shape[1]
        if any(shape[1] != columns for shape in shapes):
            raise ValueError("each rank's rows must have all of A's columns")
        rank = 0 if self._comm is None else self._comm.rank
        mine = A.shape[0] if rows == columns else columns // len(shapes) + (rank < columns % len(shapes))
        dtype = np.dtype(np.complex128 if "c" in kinds else np.float64)
        narrow = A.indptr.dtype == A.indices.dtype == np.int32
        start, index = (contiguous(a, np.int32 if narrow else np.int64) for a in (A.indptr, A.indices))
        set_matrix = self._handle.set_matrix32 if narrow else self._handle.set_matrix64
        set_matrix(mine, start, index, contiguous(A.data, dtype))
        self._local: tuple[int, int] = (A.shape[0], mine)
        self.shape: tuple[int, int] = (rows, columns)
        self.dtype: np.dtype[Any] = dtype
        has_nodes = rows == columns and block is not None and set(blocks) == {(block[0], block[0])} and block[0] > 1
        before, self._kind = self._kind, (shapes, dtype, blocks[0][0] if has_nodes else 0)
        if self._kind != before and (before[0] or self._kind[2]):
            self._tell(self._structure if shapes == before[0] else Structure())

    def solve(self, b: npt.ArrayLike, tol: float | None = None, x0: npt.ArrayLike | None = None, *, trans: str = "N",
              callback: Callback | None = None, atol: float | None = None) -> tuple[npt.NDArray[Any], Result]:
        """Returns x, which has b's number of dimensions, and a Result.

        b is a vector, or has a column for each right-hand side. tol bounds the relative residual of this solve, and
        is otherwise the parameter's. With atol, a residual of at most that 2-norm passes too. trans is "T" for the
        transpose, and "H" for the conjugate transpose. callback(iteration, residual) is called after each iteration,
        and may return False to stop.

        A solve that does not converge gives a ConvergenceWarning, and the best iterate that it found.
        """
        x, (report, notes) = self._run(b, tol, x0, trans, callback, atol)
        warn_about(report, notes)
        return x, result_of(report)

    def inverse(self, tol: float | None = None) -> Any:
        """The inverse of A as a LinearOperator, with its adjoint. Each product is a full solve, to the tolerance.

        Use it wherever the inverse itself is meant, as for OPinv in SciPy's eigsh and eigs. For a preconditioner,
        aslinearoperator is cheaper. If A is not square, it is the pseudo-inverse. A product that does not converge
        gives a ConvergenceWarning.
        """
        tolerance_of(tol)
        return self._operator(lambda b, trans: self.solve(b, tol, trans=trans)[0])

    def aslinearoperator(self) -> Any:
        """A preconditioner: a fixed linear map near the inverse of A, as the argument M of SciPy's iterative solvers.

        It is not the inverse, and nothing checks how near it comes. As OPinv of eigsh it gives wrong eigenvalues: use
        the method inverse there.
        """
        return self._operator(self._precondition)

    def _precondition(self, b: Any, trans: str) -> npt.NDArray[Any]:
        return self._on_vectors(b, None, trans, self._handle.precondition)[0]

    def _operator(self, apply: Callable[..., Any]) -> Any:
        def on_vectors(x: Any, trans: str) -> Any:
            # SciPy gives one vector, which may be a column. Since 1.18 it may give a stack of rows too.
            length = self._local[trans != "N"]
            if x.shape in ((length,), (length, 1)):
                return apply(x, trans)
            return apply(np.reshape(x, (-1, length)).T, trans).T.reshape(*x.shape[:-1], -1)

        def on_columns(x: Any, trans: str) -> Any:
            return apply(x, trans) if x.ndim <= 2 else on_vectors(x.swapaxes(-1, -2), trans).swapaxes(-1, -2)

        return scipy.sparse.linalg.LinearOperator(
            self._local[::-1], partial(on_vectors, trans="N"), partial(on_vectors, trans="H"),
            partial(on_columns, trans="N"), self.dtype, partial(on_columns, trans="H"))

    def _run(self, b: Any, tol: float | None, x0: Any, trans: str, callback: Callback | None,
             atol: float | None = None) -> tuple[npt.NDArray[Any], tuple[dict[str, Any], list[str]]]:
        """x, the report, and the notes on this answer."""
        def checked() -> tuple[float, float]:
            if callback is not None and not callable(callback):
                raise TypeError("callback must be callable")
            if atol is not None and not 0 <= float(atol) < float("inf"):
                raise ValueError(f"atol is {atol}, but must be a number from 0 up")
            return tolerance_of(tol), -1 if atol is None else float(atol)

        bounds = self._together(checked)
        return self._on_vectors(b, x0, trans,
                                lambda given, guess, mode: self._handle.solve(given, guess, mode, *bounds, callback))

    def _on_vectors(self, b: Any, x0: Any, trans: str, work: Callable[..., T]) -> tuple[npt.NDArray[Any], T]:
        def checked() -> tuple[Any, Any]:
            if trans not in MODES:
                raise ValueError(f'trans is {trans!r}, but must be "N", "T" or "H"')
            equations, unknowns = self._local if trans == "N" else self._local[::-1]
            given = columns_of(b, "b", equations)
            guess = np.zeros((unknowns, given.shape[1])) if x0 is None else columns_of(x0, "x0", unknowns)
            if guess.shape[1] != given.shape[1]:
                raise ValueError(f"x0 has {guess.shape[1]} columns, and b has {given.shape[1]}")
            return given, guess

        given, guess = self._together(checked)
        width = given.shape[1]
        dtype = self.dtype
        in_parts = any(self._from_all("c" in (given.dtype.kind, guess.dtype.kind))) and dtype.kind != "c"
        if in_parts:
            given, guess = (np.hstack([a.real, a.imag]) for a in (given, guess))
        # Zeros take no memory until the answer is written to them.
        x = np.zeros(guess.shape, dtype, "F") if x0 is None else np.array(guess, dtype, order="F")
        answer = work(contiguous(given, dtype), x, MODES[trans])
        if in_parts:
            x = x[:, :width] + 1j * x[:, width:]
        return x[:, 0] if np.ndim(b) == 1 else x, answer

    def _from_all(self, value: T) -> list[T]:
        return [value] if self._comm is None else list(self._comm.allgather(value))

    def _together(self, work: Callable[[], T]) -> T:
        """If `work` raises on any rank, it raises on all."""
        if self._comm is None:
            return work()
        failures: list[Exception] = []
        try:
            value = work()
        except Exception as error:
            failures.append(error)
        # No local may keep a raised error: that cycle would free the solver at different times on the ranks.
        if failures := [failure for some in self._from_all(failures) for failure in some]:
            raise failures.pop(0)
        return value


def solve(A: Any, b: npt.ArrayLike, tol: float | None = None, x0: npt.ArrayLike | None = None,
          parameters: Parameters | None = None, *, trans: str = "N", callback: Callback | None = None,
          comm: Any = None, workers: int | None = None, damp: float = 0.0,
          atol: float | None = None, coordinates: Any = None, fields: Any = None, near_null_space: Any = None,
          null_space: Any = None, gradient: Any = None) -> tuple[npt.NDArray[Any], Result]:
    """Solves A x = b once, to a relative residual of tol (1e-8 by default). Returns x and a Result.

    The arguments are those of Solver and Solver.solve.
    """
    solver = Solver(A, parameters, comm=comm, workers=workers, damp=damp, coordinates=coordinates, fields=fields,
                    near_null_space=near_null_space, null_space=null_space, gradient=gradient)
    return solver.solve(b, tol, x0, trans=trans, callback=callback, atol=atol)
