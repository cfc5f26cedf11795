"""Brings what the user tells of a system into the layout that the library reads. The library checks the shapes."""

from typing import Any, NamedTuple

import numpy as np
import scipy.sparse

from ._inputs import compressed_rows, contiguous, number_type


class Structure(NamedTuple):
    coordinates: Any = None
    fields: Any = None
    near_null_space: Any = None
    null_space: Any = None
    gradient: Any = None


def table_of(given: Any, name: str) -> Any:
    """With two dimensions. It has no columns if it is not given."""
    if given is None:
        return np.zeros((0, 0))
    table = given.toarray() if scipy.sparse.issparse(given) else np.asarray(given)
    number_type(table.dtype, name)
    if table.ndim not in (1, 2) or 0 in table.shape[1:]:
        raise ValueError(f"{name} has shape {table.shape}, but must have a row for each unknown, and 1 or more columns")
    return table[:, None] if table.ndim == 1 else table


def real_columns(table: Any) -> Any:
    """A real matrix annihilates both parts of a complex vector."""
    return contiguous(np.hstack([table.real, table.imag]) if table.dtype.kind == "c" else table, np.float64)


def fields_of(given: Any, rows: int) -> Any:
    fields = np.asarray([] if given is None else given)
    if given is not None and fields.shape != (rows,):
        raise ValueError(f"fields has shape {fields.shape}, but must be ({rows},)")
    if fields.dtype.kind not in "biuf" or not np.all((fields == fields // 1) & (fields >= 0) & (fields < 2 ** 31)):
        raise ValueError("fields must hold whole numbers from 0 up")
    return contiguous(fields, np.int32)


def arrays_of(structure: Structure, rows: int, is_complex: bool) -> list[Any]:
    """The arguments of the library's call, but for the gradient's."""
    coordinates = table_of(structure.coordinates, "coordinates")
    if coordinates.dtype.kind == "c":
        raise TypeError("coordinates must be real")
    null_space = table_of(structure.null_space, "null_space")
    if is_complex:
        if structure.null_space is not None and len(null_space) != rows:
            raise ValueError(f"null_space has {len(null_space)} rows, but must have {rows}")
        null_space = np.stack([null_space.real, null_space.imag], 1).reshape(2 * len(null_space), null_space.shape[1])
    return [contiguous(coordinates, np.float64), fields_of(structure.fields, rows),
            real_columns(table_of(structure.near_null_space, "near_null_space")), real_columns(null_space)]


def gradient_of(structure: Structure) -> Any:
    """In CSR form, or None."""
    if structure.gradient is None:
        return None
    gradient = compressed_rows(structure.gradient, "gradient")
    if gradient.dtype.kind == "c":
        raise TypeError("gradient must be real")
    if structure.coordinates is None:
        raise ValueError("gradient needs the coordinates of its nodes")
    return gradient
