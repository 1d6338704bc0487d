"""Arguments as checked arrays. Every complaint is a ValueError that names the argument."""

from typing import Any, TypeAlias

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

Floats: TypeAlias = NDArray[np.float64]
Indices: TypeAlias = NDArray[np.uintp]

#: An array, anything NumPy makes one of, or a SciPy sparse matrix.
Matrix: TypeAlias = Any

#: A matrix counts as symmetric if it is so to this many times its own precision.
_SYMMETRY_SLACK = 1000


def is_sparse(value: Any) -> bool:
    return bool(sp.issparse(value))


def dense(name: str, value: Matrix, ndim: int | None = None) -> Floats:
    """A contiguous, finite array of doubles."""
    try:
        array = np.asarray(value.toarray() if is_sparse(value) else value)
        if np.iscomplexobj(array) or array.dtype.kind in "SU":
            raise TypeError(f"its type is {array.dtype}")
        array = np.asarray(array, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} is not an array of real numbers: {error}") from error
    if ndim is not None and array.ndim != ndim:
        raise ValueError(f"{name} must have {ndim} dimensions, but its shape is {array.shape}")
    if not np.isfinite(array).all():
        raise ValueError(f"{name} has a NaN or an infinity")
    return array


def vector(name: str, value: Matrix, length: int | None = None) -> Floats:
    """As `dense`, from a vector, a single row or a single column."""
    array = dense(name, value)
    if array.size not in (*array.shape, 1) or length not in (None, array.size):
        wanted = "a vector" if length is None else f"a vector of length {length}"
        raise ValueError(f"{name} must be {wanted}, but its shape is {array.shape}")
    return array.ravel()


def sparse(name: str, value: Matrix) -> Any:
    """A finite CSR array of doubles, in canonical form."""
    if not is_sparse(value):
        return sp.csr_array(dense(name, value, 2))
    if value.ndim != 2:
        raise ValueError(f"{name} must have 2 dimensions, but its shape is {value.shape}")
    matrix = sp.csr_array(value, copy=True)
    matrix.data = dense(name, matrix.data)
    matrix.sum_duplicates()
    return matrix


def symmetric(name: str, value: Matrix, order: int | None = None) -> Any:
    """The entries of a square matrix that is symmetric up to rounding, as a COO array."""
    matrix = sparse(name, value)
    rows, columns = matrix.shape
    if rows != columns or order not in (None, rows):
        wanted = "square" if order is None else f"{order}×{order}"
        raise ValueError(f"{name} must be {wanted}, but its shape is {matrix.shape}")
    single = getattr(value, "dtype", None) == np.float32
    slack = _SYMMETRY_SLACK * np.finfo(np.float32 if single else np.float64).eps
    skew = (matrix - matrix.T).tocoo()
    if skew.nnz and abs(skew.data).max() > slack * abs(matrix.data).max():
        at = abs(skew.data).argmax()
        i, j = skew.row[at], skew.col[at]
        raise ValueError(f"{name} is not symmetric: entry ({i}, {j}) differs from entry ({j}, {i})")
    return (matrix - skew / 2 if skew.nnz else matrix).tocoo()


def indices(values: Any) -> Indices:
    return np.ascontiguousarray(values, dtype=np.uintp)


def upper_triangle(matrix: Any) -> tuple[Indices, Indices, Floats]:
    """The nonzero entries of a COO array on and above its diagonal."""
    kept = (matrix.row <= matrix.col) & (matrix.data != 0)
    return indices(matrix.row[kept]), indices(matrix.col[kept]), matrix.data[kept]


def whole_number(name: str, value: Any, least: int = 0) -> int:
    if not isinstance(value, int | np.integer) or not least <= value < 2**63:
        raise ValueError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)
