"""Checks what the user gives, and brings it into the layout that the library reads. Inputs are never written to."""

import operator
import sys
from typing import Any, Mapping

import numpy as np
import scipy.sparse
import scipy.sparse.linalg

from . import _core


def number_type(dtype: Any, name: str) -> Any:
    if dtype.kind not in "biufc":
        raise TypeError(f"{name} must hold numbers, not {dtype}")
    return np.complex128 if dtype.kind == "c" else np.float64


def contiguous(array: Any, dtype: Any) -> Any:
    """Aligned, and stored by columns. It is copied only if it has to be."""
    return np.asarray(array, dtype, "F") if array.flags.aligned else np.array(array, dtype, order="F")


def compressed_rows(A: Any, name: str = "A") -> Any:
    """A in CSR form and double precision. It may share A's arrays, and may have duplicates and unsorted indices."""
    if isinstance(A, scipy.sparse.linalg.LinearOperator):
        raise TypeError(f"{name} must give its entries, which a LinearOperator does not")
    if not scipy.sparse.issparse(A):
        A = np.asarray(A)
    dtype = number_type(A.dtype, name)
    if len(A.shape) != 2:
        raise ValueError(f"{name} must have 2 dimensions, not {len(A.shape)}")
    if A.shape[0] >= 2 ** 31:
        raise ValueError("one rank can hold 2147483647 rows; use more ranks")
    if not scipy.sparse.issparse(A):
        return scipy.sparse.csr_matrix(A.astype(dtype))
    if A.format != "csr":
        # SciPy's conversions trust the indices, may tidy their input, and would sum duplicates in a narrow type.
        A = A.copy()
        if hasattr(A, "check_format"):
            A.check_format(full_check=True)
        if A.format == "coo" or hasattr(A, "indptr"):
            A.data = A.data.astype(dtype, copy=False)
        A = A.tocsr()
    if len(A.indptr) != A.shape[0] + 1 or A.indptr[-1] > min(len(A.indices), len(A.data)):
        raise ValueError(f"{name}'s index pointers do not fit its shape and its entries")
    return A


def columns_of(vectors: Any, name: str, rows: int) -> Any:
    """An array of two dimensions, with that many rows."""
    array = vectors.toarray() if scipy.sparse.issparse(vectors) else np.asarray(vectors)
    number_type(array.dtype, name)
    if array.ndim not in (1, 2) or array.shape[0] != rows or 0 in array.shape[1:]:
        raise ValueError(f"{name} has shape {array.shape}, but must be ({rows},), or ({rows}, k) for k from 1 up")
    return array[:, None] if array.ndim == 1 else array


def by_path(parameters: Mapping[str, Any] | None, folder: str = "") -> dict[str, str]:
    """Names may be paths, or lead to further mappings."""
    if parameters is None:
        return {}
    if not isinstance(parameters, Mapping) or not all(isinstance(name, str) for name in parameters):
        raise TypeError("parameters must be a dict with names as its keys")
    flat: dict[str, str] = {}
    for name, value in parameters.items():
        flat |= by_path(value, f"{folder}{name}/") if isinstance(value, Mapping) else {folder + name: str(value)}
    return flat


def tolerance_of(tol: float | None) -> float:
    """Negative for the parameter's."""
    if tol is None:
        return -1
    if not 0 < float(tol) < float("inf"):
        raise ValueError(f"tol is {tol}, but must be a number above 0")
    if float(tol) > 1:
        raise ValueError(f"a tolerance of {tol:g} accepts x = 0; did you mean {1 / tol:g}?")
    return float(tol)


def ranks_of(workers: int | None) -> int:
    """0 for as many as pay. A worker of multiprocessing or joblib has siblings that use the other cores."""
    if workers is None:
        processes = sys.modules.get("multiprocessing.process")
        if processes is None:
            return 0
        is_starting = getattr(processes.current_process(), "_inheriting", False)
        return 1 if is_starting or processes.parent_process() is not None else 0
    if isinstance(workers, bool) or not hasattr(workers, "__index__"):
        raise TypeError(f"workers must be None or a whole number, not {workers!r}")
    if not 1 <= workers <= _core.most_workers:
        raise ValueError(f"workers is {workers}, but must be from 1 to {_core.most_workers}, or None")
    return operator.index(workers)
