"""General problems."""

import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse as sp
from scipy.sparse.linalg import LinearOperator

from . import _arrays, _cone, _native
from ._arrays import Floats, Indices, Matrix
from ._cone import Block, Hermitian, MatrixBlock, Nonnegative, Psd, Run
from ._result import Result
from ._settings import Settings, _Request
from ._thin import Flattened, ThinMap


class Problem:
    """Minimise ⟨C, X⟩ subject to A(X) = b, with X in a cone.

    Args:
        A: the constraints, as one of
            a list of m symmetric or Hermitian matrices, each shaped like C;
            an m×N matrix or `LinearOperator` that acts on the N entries of X, block after block
            and row after row, of which the symmetric part of each row counts;
            a pair of callables `(apply, adjoint)`, from X to m numbers and back, with X shaped like C;
            a `ThinMap`, for problems too large for n×n matrices.
        b: the m right-hand sides.
        C: without `cone`, a symmetric matrix, or a vector for a linear program. With `cone`, a list of
            one matrix or vector for each block, where None stands for zero.
        cone: the blocks of X. Without it, a matrix X is Hermitian if C or the matrices of A are complex.
        maximize: whether to maximise instead.

    Matrices may be dense or sparse, of any type and memory order. They are copied. Only a Hermitian block
    takes complex ones: a matrix M of a list then gives tr(MX), and of the other forms' A(X) the real part
    counts, so that M's row in an m×N matrix is `M.conj().ravel()`.

    Raises:
        ValueError: for a wrong shape, asymmetry or a NaN, with the argument's name.
    """

    cone: tuple[Block, ...]
    b: Floats
    maximize: bool
    _source: "_Rows | _Callables | _File"

    def __init__(
        self, A: Any, b: Matrix, C: Any, cone: Sequence[Block] | None = None, *, maximize: bool = False
    ) -> None:
        listed = cone is not None
        self.cone = _cone_of(C, A) if cone is None else tuple(cone)
        if not self.cone or not all(isinstance(block, _cone.KINDS) for block in self.cone):
            kinds = ", ".join(kind.__name__ for kind in _cone.KINDS)
            raise ValueError(f"cone must list at least one block, and only these kinds: {kinds}")
        is_complex, offsets = _cone.is_complex(self.cone), _cone.offsets(self.cone)
        self.b = (_arrays.nearly_real if is_complex else _arrays.vector)("b", b).copy()
        self.maximize = bool(maximize)
        cost = _row("C", self.cone, offsets, C, listed)
        objective = _Objective(_cone.to_runs(self.cone), self.b, cost, self.maximize)
        shape = (len(self.b), sum(block.size for block in self.cone))
        if isinstance(A, ThinMap):
            thin = Flattened(A, self.cone, len(self.b), listed)
            apply, adjoint = A.apply or thin.apply_whole, A.adjoint or thin.adjoint_whole
            self._source = _Callables(objective, self.cone, apply, adjoint, listed, thin)
        elif isinstance(A, LinearOperator):
            _check_shape(A.shape, shape)
            self._source = _Callables(objective, self.cone, A.matvec, A.rmatvec, None)
        elif isinstance(A, list | tuple) and len(A) == 2 and all(map(callable, A)):
            self._source = _Callables(objective, self.cone, A[0], A[1], listed)
        elif _is_list(A):
            _check_shape((len(A), shape[1]), shape)
            rows = [_row(f"A[{i}]", self.cone, offsets, matrix, listed) for i, matrix in enumerate(A)]
            starts = np.cumsum([0, *(len(places) for places, _ in rows)])
            self._source = _Rows(objective, (starts, *_concatenate(rows)))
        else:
            matrix = _arrays.sparse("A", A, complex_ok=is_complex)
            _check_shape(matrix.shape, shape)
            matrix = _on_flat_vector(self.cone, matrix) if is_complex else matrix
            self._source = _Rows(objective, (matrix.indptr, matrix.indices, matrix.data))

    def solve(
        self,
        settings: Settings | None = None,
        *,
        warm_start: Result | Matrix | None = None,
        preconditioner: Callable[[Floats], Matrix] | None = None,
        **options: Any,
    ) -> Result:
        """Solves the problem, without holding the interpreter's lock.

        Args:
            settings: see `Settings`, whose fields may also be given as `options`.
            warm_start: an earlier result, or multipliers y.
            preconditioner: a symmetric positive definite map on m numbers that approximates the inverse
                of the Newton systems, up to a factor.

        An exception in a callable, or Ctrl-C, ends the solve and is raised here.
        """
        return Result._of(self._source.solve(_Request(settings, options, warm_start, preconditioner)))


def read_problem(path: str | os.PathLike[str]) -> Problem:
    """Reads an SDPA, SeDuMi or CBF file, packed or not. A malformed one raises ValueError with its line."""
    problem = Problem.__new__(Problem)
    problem._source = source = _File(str(path), Path(path).read_bytes())
    blocks, b, problem.maximize = _native.describe_file(source.name, source.contents, _Request(None, {}))
    problem.cone, problem.b = _cone.from_runs(blocks), np.array(b)
    return problem


@dataclass
class _Objective:
    blocks: list[Run]
    rhs: Floats
    #: Places in the flat vector, and values. As of a row, the symmetric or Hermitian part counts.
    cost: tuple[Indices, Floats]
    maximize: bool


@dataclass
class _Rows:
    objective: _Objective
    #: The indices may be of any integer type.
    csr: tuple[Any, Any, Floats]

    def solve(self, request: _Request) -> dict[str, Any]:
        starts, columns = (a if a.dtype == np.int32 else a.astype(np.int64, copy=False) for a in self.csr[:2])
        return _native.solve_rows(self.objective, (starts, columns, self.csr[2]), request)


@dataclass
class _File:
    name: str
    contents: bytes

    def solve(self, request: _Request) -> dict[str, Any]:
        return _native.solve_file(self.name, self.contents, request)


@dataclass
class _Callables:
    objective: _Objective
    cone: tuple[Block, ...]
    apply: Callable[[Any], Any]
    adjoint: Callable[[Floats], Any]
    #: Whether the callables see X as a list of blocks or as its only block. With None they see it flat.
    listed: bool | None
    thin: Flattened | None = None

    def solve(self, request: _Request) -> dict[str, Any]:
        return _native.solve_callables(
            self.objective, self._apply_flat, self._adjoint_flat, self.thin, request
        )

    def _apply_flat(self, x: Floats) -> Floats:
        blocks = _cone.split(self.cone, x)
        if self.listed is None:
            image = self.apply(np.concatenate([values.ravel() for values in blocks]))
        else:
            image = self.apply(blocks if self.listed else blocks[0])
        name, rows = "the result of A's apply", len(self.objective.rhs)
        return _arrays.vector(name, image, rows, complex_ok=_cone.is_complex(self.cone)).real

    def _adjoint_flat(self, y: Floats) -> Floats:
        name, image = "the result of A's adjoint", self.adjoint(y)
        if self.listed is None:
            ends = np.cumsum([block.size for block in self.cone])
            entries = _arrays.vector(name, image, ends[-1], complex_ok=_cone.is_complex(self.cone))
            pairs = zip(self.cone, np.split(entries, ends[:-1]), strict=True)
            blocks = [values.reshape(block.shape) for block, values in pairs]
        else:
            blocks = _cone.arrays(name, self.cone, image, self.listed)
        for block, values in zip(self.cone, blocks, strict=True):
            if values.shape != block.shape:
                raise ValueError(f"{name} has a block of shape {values.shape}, not {block.shape}")
        return _cone.join(self.cone, blocks)


def _is_list(A: Any) -> bool:
    return isinstance(A, list | tuple) or getattr(A, "ndim", 0) == 3


def _cone_of(C: Matrix, A: Any) -> tuple[Block, ...]:
    shape = C.shape if _arrays.is_sparse(C) else _arrays.dense("C", C, complex_ok=True).shape
    if len(shape) not in (1, 2) or 0 in shape:
        raise ValueError(f"C must be a matrix or a vector unless cone is given, but its shape is {shape}")
    if len(shape) == 1:
        return (Nonnegative(shape[0]),)
    is_complex = any(map(_arrays.is_complex, [C, *A] if _is_list(A) else [C, A]))
    return (Hermitian(shape[0]) if is_complex else Psd(shape[0]),)


def _check_shape(found: tuple[int, ...], wanted: tuple[int, int]) -> None:
    if found != wanted:
        raise ValueError(f"A has the shape {found}, but b has {wanted[0]} entries and X has {wanted[1]}")


def _entries(name: str, block: Block, value: Matrix) -> tuple[Indices, Floats]:
    """A block's nonzeros, by their places in its part of the flat vector. One triangle stands for both."""
    if not isinstance(block, MatrixBlock):
        values = _arrays.vector(name, value, block.order)
        return _arrays.indices(np.flatnonzero(values)), values[values != 0]
    matrix = _arrays.symmetric(name, value, block.order, complex_ok=isinstance(block, Hermitian))
    i, j, values = _arrays.upper_triangle(matrix)
    at, values = _arrays.indices(j * np.uintp(block.order) + i), np.where(i == j, values, 2 * values)
    if not np.iscomplexobj(values):
        return at, values
    at, values = np.concatenate([at, at + np.uintp(block.size)]), np.concatenate([values.real, values.imag])
    return at[values != 0], values[values != 0]


def _row(
    name: str, cone: Sequence[Block], offsets: list[int], value: Any, listed: bool
) -> tuple[Indices, Floats]:
    """The `_entries` of all blocks of C, or of one constraint."""
    if listed:
        _cone.check_listed(name, cone, value)
    entries = []
    for k, part in enumerate(value if listed else [value]):
        if part is not None:
            at, values = _entries(f"{name}[{k}]" if listed else name, cone[k], part)
            entries.append((at + np.uintp(offsets[k]), values))
    return _concatenate(entries)


def _concatenate(entries: list[tuple[Indices, Floats]]) -> tuple[Indices, Floats]:
    places, values = zip((np.zeros(0, np.uintp), np.zeros(0)), *entries, strict=True)
    return np.concatenate(places), np.concatenate(values)


def _on_flat_vector(cone: Sequence[Block], matrix: Any) -> Any:
    """The real matrix that takes the flat vector to the real part of `matrix` times the entries of X."""
    rows, columns, values = _arrays.nonzeros(matrix)
    sizes, offsets = np.array([block.size for block in cone]), np.array(_cone.offsets(cone))
    firsts = np.cumsum(sizes) - sizes
    k = np.searchsorted(firsts, columns, side="right") - 1
    places = offsets[k] + columns - firsts[k]
    # Re(a·x) has −Im a·Im x, but entries come by rows and the flat vector by columns, which turns the sign.
    twisted = np.array([isinstance(block, Hermitian) for block in cone])[k] & (values.imag != 0)
    at = np.concatenate([rows, rows[twisted]]), np.concatenate([places, (places + sizes[k])[twisted]])
    return sp.csr_array(
        (np.concatenate([values.real, values.imag[twisted]]), at), (matrix.shape[0], offsets[-1])
    )
