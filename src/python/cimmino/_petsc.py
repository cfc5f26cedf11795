"""Carries PETSc's options, matrices and vectors over to a Solver."""

import atexit
import ctypes
import importlib
import math
import pickle
import re
from typing import Any, Callable

import numpy as np
import scipy.sparse

from . import _core
from ._libraries import shares_mpi_with
from ._solver import Callback, Solver

WORKERS = "workers"  # It is an option too, though no parameter.
OWNERS: dict[int, str] = {}  # The address of each object that has a context of ours, and "KSP" or "PC".


def petsc() -> Any:
    """Its import starts PETSc, which the application may first want to give its arguments."""
    return importlib.import_module("petsc4py.PETSc")


@atexit.register
def release_contexts() -> None:
    """PETSc destroys parallel objects as late as its own end, and would then call a Python that has gone.

    They are known by address, since a reference of ours would keep them alive.
    """
    if OWNERS and not petsc().Sys.isFinalized():
        library = ctypes.PyDLL(petsc().__file__)
        for address, kind in list(OWNERS.items()):
            if address in OWNERS:
                library[f"{kind}SetType"](ctypes.c_void_p(address), b"gmres" if kind == "KSP" else b"none")


def options_with(prefix: str) -> dict[str, str]:
    """The parameters, by path, that PETSc's options give. An option that names none is an error."""
    paths = {re.sub(r"\W", "_", path.lower()): path for path in [*_core.parameter_paths(), WORKERS]}
    options, start = petsc().Options(), f"{prefix}cimmino_".lower()
    given = {}
    for option in options.getAll():
        if not option.lower().startswith(start):
            continue
        path = paths.get(option.lower().removeprefix(start))
        if path is None:
            raise ValueError(f"-{option} is no option of Cimmino. After -{start} comes one of: {', '.join(paths)}")
        value = options.getString(option, "") or "true"
        given[path] = value if path.endswith("Folder") else value.replace("_", " ")
    return given


class Ranks:
    """As much of an mpi4py communicator as a Solver needs, since PETSc may be installed without mpi4py."""

    def __init__(self, comm: Any) -> None:
        if not shares_mpi_with(petsc().__file__):
            raise ValueError("PETSc and Cimmino were built on different MPI libraries, so they can work together only "
                             "on one rank; build Cimmino on a Trilinos that uses PETSc's MPI")
        self.rank, self._handle = comm.rank, int(comm.fortran)

    def py2f(self) -> int:
        return self._handle

    def allgather(self, value: Any) -> list[Any]:
        return [pickle.loads(part) for part in _core.allgather(self._handle, pickle.dumps(value))]


class Monitors:
    """Tells a KSP's monitors of the progress. What one raises is kept until all ranks can raise together."""

    def __init__(self, ksp: Any) -> None:
        self._ksp = ksp
        self._failures: list[BaseException] = []

    def tell(self, iteration: int, norm: float) -> bool:
        """Whether the solve may go on."""
        norm = math.inf if math.isnan(norm) else norm  # PETSc refuses a NaN.
        self._ksp.setIterationNumber(iteration)
        self._ksp.setResidualNorm(norm)
        self._ksp.logConvergenceHistory(norm)
        try:
            self._ksp.monitor(iteration, norm)
        except BaseException as error:
            self._failures.append(error)
        return not self._failures

    def raise_together(self) -> None:
        comm = self._ksp.getComm()
        has_failed = Ranks(comm).allgather(bool(self._failures)) if comm.size > 1 else []
        if self._failures:
            del self._failures[1:]
            raise self._failures.pop()
        if any(has_failed):
            raise RuntimeError(f"a monitor raised an exception on rank {has_failed.index(True)}")

    def finish(self, iteration: int, norm: float, reason: int) -> None:
        self.tell(iteration, norm)
        self.raise_together()
        self._ksp.setConvergedReason(reason)


def stamp_of(a: Any) -> tuple[int, int, bytes]:
    """It changes with the values. PETSc's count of changes misses some, as those to a block of a nested matrix."""
    if a.getType() in ("python", "shell", "mffd", "schurcomplement"):
        raise ValueError(f"a matrix of the type {a.getType()} gives no entries; assemble it, or give cimmino.petsc.PC "
                         "an assembled preconditioning matrix")
    noise, product = a.createVecs()
    noise.setArray(np.random.default_rng(a.getComm().rank).random(noise.getLocalSize()) + 1)
    a.mult(noise, product)
    stamp = a.handle, a.stateGet(), product.getArray(readonly=True).tobytes()
    noise.destroy()
    product.destroy()
    return stamp


def rows_of(a: Any) -> Any:
    """This rank's rows, with all the columns."""
    plain = a if a.getType() in ("seqaij", "mpiaij") else a.convert("aij", petsc().Mat())
    rows = scipy.sparse.csr_matrix(plain.getValuesCSR()[::-1], shape=(a.getLocalSize()[0], a.getSize()[1]))
    if plain is not a:
        plain.destroy()
    rows.blocksize = a.getBlockSizes()  # A Solver reads it as that of a BSR matrix.
    return rows


def basis_of(space: Any, rows: int) -> Any:
    """This rank's rows of a null space's vectors; None if there are none."""
    if not space:
        return None
    columns = [np.ones(rows)] * space.hasConstant() + [vector.getArray(readonly=True) for vector in space.getVecs()]
    return np.column_stack(columns) if columns else None


class Mirror:
    """A Solver that is kept up to date with a PETSc matrix. Calls are collective."""

    def __init__(self, parameters: dict[str, str]) -> None:
        self.parameters = parameters
        self._solver: Solver | None = None
        self._given: dict[str, str] = {}
        # To hold PETSc's objects keeps their addresses from being used again.
        self._matrix: Any = None
        self._spaces: list[Any] = []
        self._stamp: Any = None
        # A Solver splits the columns among the ranks as the rows, or evenly, but PETSc may do so in any way.
        self._is_split_alike = True

    def forget_values(self) -> None:
        self._stamp = None

    def follow(self, a: Any, defaults: dict[str, str]) -> bool:
        """Passes on what has changed. False, with nothing done, if an entry is not finite."""
        ranks = Ranks(a.getComm()) if a.getComm().size > 1 else None

        def anywhere(is_so: bool) -> bool:
            return is_so if ranks is None else any(ranks.allgather(is_so))

        wanted = defaults | self.parameters
        workers, parameters = wanted.get(WORKERS), {path: wanted[path] for path in wanted if path != WORKERS}
        if workers != self._given.get(WORKERS):
            self._solver, self._spaces, self._stamp = None, [], None
        stamp = stamp_of(a)
        if anywhere(stamp != self._stamp):
            rows = rows_of(a)
            if anywhere(not np.isfinite(rows.data).all()):
                return False
            if self._solver is None:
                self._solver = Solver(rows, parameters, comm=ranks, workers=None if workers is None else int(workers))
                self._given = wanted
            else:
                if anywhere(self._matrix.getSizes() != a.getSizes()):
                    self._spaces = []
                self._solver.update(rows)
            self._matrix, self._stamp = a, stamp
            self._is_split_alike = list(a.getOwnershipRanges()) == list(a.getOwnershipRangesColumn())
        assert self._solver is not None
        if wanted != self._given:
            self._solver.set_parameters(parameters)
            self._given = wanted
        spaces = [a.getNullSpace(), a.getNearNullSpace()]
        if any(spaces) or any(self._spaces):
            self._tell(spaces, anywhere)
        return True

    def _tell(self, spaces: list[Any], anywhere: Callable[[bool], bool]) -> None:
        """Applications often attach an equal space to each new matrix, which must not cost a new set-up."""
        assert self._solver is not None
        if [space.handle for space in spaces] == [space.handle for space in self._spaces]:
            return
        rows = self._matrix.getLocalSize()[1]
        null, near = (basis_of(space, rows) for space in spaces)
        told = self._solver._structure
        if anywhere(not (np.array_equal(null, told.null_space) and np.array_equal(near, told.near_null_space))):
            self._solver.set_structure(null_space=null, near_null_space=near)
        self._spaces = spaces

    def solve(self, b: Any, x: Any, has_guess: bool, trans: str,
              callback: Callback) -> tuple[dict[str, Any], list[str]]:
        """Returns the report, and the notes on this answer."""
        assert self._solver is not None
        equations, unknowns = self._solver._local[::1 if trans == "N" else -1]
        guess = self._values_of(x, unknowns) if has_guess else None
        found, answer = self._solver._run(self._values_of(b, equations), None, guess, trans, callback)
        self._fill(x, found)
        return answer

    def precondition(self, b: Any, x: Any, trans: str) -> None:
        assert self._solver is not None
        self._fill(x, self._solver._precondition(self._values_of(b, self._solver._local[trans != "N"]), trans))

    def _values_of(self, vector: Any, length: int) -> Any:
        """This rank's part, if each has so many values."""
        if self._is_split_alike:
            return vector.getArray(readonly=True)
        values = np.zeros(length, petsc().ScalarType)
        _copy(vector, petsc().Vec().createWithArray(values, (length, None), comm=vector.getComm()))
        return values

    def _fill(self, vector: Any, values: Any) -> None:
        values = np.asarray(values, petsc().ScalarType)
        if self._is_split_alike:
            vector.setArray(values)
        else:
            _copy(petsc().Vec().createWithArray(values, (len(values), None), comm=vector.getComm()), vector)


def _copy(source: Any, target: Any) -> None:
    first, end = target.getOwnershipRange()
    own = petsc().IS().createStride(end - first, first, 1, comm=target.getComm())
    scatter = petsc().Scatter().create(source, own, target, own)
    scatter.scatter(source, target)
    scatter.destroy()
    own.destroy()
