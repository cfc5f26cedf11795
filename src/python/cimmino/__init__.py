"""Solves large sparse systems A x = b: square, wide or tall, real or complex.

    x, result = cimmino.solve(A, b)

    solver = cimmino.Solver(A)      # Keeps its set-up for repeated solves.
    x, result = solver.solve(b)

    x = cimmino.spsolve(A, b)       # These two stand in for SciPy's.
    solve = cimmino.factorized(A)
"""

from . import _libraries

try:
    _libraries.load_own_blas()
    _libraries.load_built_mpi()
    from ._core import start_mpi as _start_mpi, version as __version__
except ImportError as error:
    raise _libraries.explained(error) from None
from ._result import AccuracyWarning, ConvergenceWarning, Result
from ._scipy import factorized, spsolve
from ._solver import Solver, solve

# Once Open MPI has started, a package that is loaded later binds to it, even one that was built on another MPI. So
# where there is another, the first solver starts ours.
if not _libraries.has_own_mpi():
    _start_mpi()

__all__ = ["AccuracyWarning", "ConvergenceWarning", "Result", "Solver", "factorized", "solve", "spsolve", "__version__"]
