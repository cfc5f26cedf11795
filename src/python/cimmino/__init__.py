"""Solves large sparse systems A x = b by block Cimmino: square, wide or tall, real or complex.

    x, result = cimmino.solve(A, b)

    solver = cimmino.Solver(A)      # Keeps its set-up for repeated solves.
    x, result = solver.solve(b)
"""

from ._core import version as __version__
from ._result import AccuracyWarning, ConvergenceWarning, Result
from ._solver import Solver, solve

__all__ = ["AccuracyWarning", "ConvergenceWarning", "Result", "Solver", "solve", "__version__"]
