"""Solves a system that every rank holds whole, with its rows spread over the ranks."""

from mpi4py import MPI
import cimmino
import numpy as np
import scipy.sparse

WORLD = MPI.COMM_WORLD


def mine(array):
    if array is None:
        return None
    rows = np.array_split(np.arange(array.shape[0]), WORLD.size)[WORLD.rank]
    return array.tocsr()[rows] if scipy.sparse.issparse(array) else array[rows]


def solve(a, b, parameters, x0=None, tol=1e-11, **options):
    x, result = cimmino.solve(scipy.sparse.csr_matrix(mine(a)), mine(b), tol, mine(x0), parameters, comm=WORLD,
                              **options)
    return np.concatenate(WORLD.allgather(x)), result
