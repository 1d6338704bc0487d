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
from ._cone import Block, Nonnegative, Psd
from ._result import Result
from ._settings import Settings, _Request
from ._thin import Flattened, ThinMap


class Problem:
    """Minimise ⟨C, X⟩ subject to A(X) = b, with X in a cone.

    Args:
        A: the constraints, as one of
            a list of m symmetric matrices, each shaped like C;
            an m×N matrix or `LinearOperator` that acts on the N entries of X, block after block,
            of which the symmetric part of each row counts;
            a pair of callables `(apply, adjoint)`, from X to m numbers and back, with X shaped like C;
            a `ThinMap`, for problems too large for n×n matrices.
        b: the m right-hand sides.
        C: without `cone`, a symmetric matrix, or a vector for a linear program. With `cone`, a list of
            one matrix or vector for each block, where None stands for zero.
        cone: the blocks of X.
        maximize: whether to maximise instead.

    Matrices may be dense or sparse, of any real type and memory order. They are copied.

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
        self.cone = _cone_of(C) if cone is None else tuple(cone)
        if not self.cone or not all(
            isinstance(block, Block) and type(block) is not Block for block in self.cone
        ):
            raise ValueError("cone must list at least one Psd, Nonnegative, Free or SecondOrder block")
        self.b, self.maximize = _arrays.vector("b", b).copy(), bool(maximize)
        blocks = [(block.kind, block.order) for block in self.cone]
        objective = _Objective(blocks, self.b, _cost(self.cone, C, listed), self.maximize)
        shape = (len(self.b), _cone.offsets(self.cone)[-1])
        if isinstance(A, ThinMap):
            thin = Flattened(A, self.cone, len(self.b), listed)
            apply, adjoint = A.apply or thin.apply_whole, A.adjoint or thin.adjoint_whole
            self._source = _Callables(objective, self.cone, apply, adjoint, listed, thin)
        elif isinstance(A, LinearOperator):
            _check_shape(A.shape, shape)
            self._source = _Callables(objective, self.cone, A.matvec, A.rmatvec, None)
        elif isinstance(A, list | tuple) and len(A) == 2 and all(map(callable, A)):
            self._source = _Callables(objective, self.cone, A[0], A[1], listed)
        else:
            is_list = isinstance(A, list | tuple) or getattr(A, "ndim", 0) == 3
            rows = _stack(self.cone, A, listed) if is_list else _arrays.sparse("A", A)
            _check_shape(rows.shape, shape)
            self._source = _Rows(
                objective, (_arrays.indices(rows.indptr), _arrays.indices(rows.indices), rows.data)
            )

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
    """Reads an SDPA or SeDuMi file, plain or gzipped. A malformed one raises ValueError with its line."""
    problem = Problem.__new__(Problem)
    problem._source = source = _File(str(path), Path(path).read_bytes())
    blocks, b, problem.maximize = _native.describe_file(source.name, source.contents, _Request(None, {}))
    problem.cone, problem.b = _cone.from_names(blocks), np.array(b)
    return problem


@dataclass
class _Objective:
    blocks: list[tuple[str, int]]
    rhs: Floats
    cost: tuple[Indices, Indices, Indices, Floats]
    maximize: bool


@dataclass
class _Rows:
    objective: _Objective
    csr: tuple[Indices, Indices, Floats]

    def solve(self, request: _Request) -> dict[str, Any]:
        return _native.solve_rows(self.objective, self.csr, request)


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
        shaped = x if self.listed is None else blocks if self.listed else blocks[0]
        return _arrays.vector("the result of A's apply", self.apply(shaped), len(self.objective.rhs))

    def _adjoint_flat(self, y: Floats) -> Floats:
        name, image = "the result of A's adjoint", self.adjoint(y)
        if self.listed is None:
            blocks = _cone.split(self.cone, _arrays.vector(name, image, _cone.offsets(self.cone)[-1]))
        else:
            blocks = [_arrays.dense(*part) for part in _cone.parts(name, self.cone, image, self.listed)]
        for block, values in zip(self.cone, blocks, strict=True):
            if values.shape != block.shape:
                raise ValueError(f"{name} has a block of shape {values.shape}, not {block.shape}")
        return np.concatenate([((values + values.T) / 2).ravel() for values in blocks])


def _cone_of(cost: Matrix) -> tuple[Block, ...]:
    shape = cost.shape if _arrays.is_sparse(cost) else _arrays.dense("C", cost).shape
    if len(shape) not in (1, 2) or 0 in shape:
        raise ValueError(f"C must be a matrix or a vector unless cone is given, but its shape is {shape}")
    return (Psd(shape[0]) if len(shape) == 2 else Nonnegative(shape[0]),)


def _check_shape(found: tuple[int, ...], wanted: tuple[int, int]) -> None:
    if found != wanted:
        raise ValueError(f"A has the shape {found}, but b has {wanted[0]} entries and X has {wanted[1]}")


def _entries(name: str, block: Block, value: Matrix) -> Any:
    """A block as a COO array; a vector goes on the diagonal."""
    if value is None:
        return sp.coo_array((block.order, block.order))
    if isinstance(block, Psd):
        return _arrays.symmetric(name, value, block.order)
    values = _arrays.vector(name, value, block.order)
    at = np.flatnonzero(values)
    return sp.coo_array((values[at], (at, at)), shape=(block.order, block.order))


def _cost(cone: Sequence[Block], cost: Any, listed: bool) -> tuple[Indices, Indices, Indices, Floats]:
    named = zip(cone, _cone.parts("C", cone, cost, listed), strict=True)
    triangles = [_arrays.upper_triangle(_entries(name, block, value)) for block, (name, value) in named]
    numbers = np.repeat(np.arange(len(cone)), [len(values) for _, _, values in triangles])
    i, j, values = (np.concatenate(column) for column in zip(*triangles, strict=True))
    return _arrays.indices(numbers), i, j, values


def _stack(cone: Sequence[Block], matrices: Any, listed: bool) -> Any:
    """One row for each constraint matrix."""
    offsets = _cone.offsets(cone)
    rows, columns, values = [np.zeros(0, np.int64)], [np.zeros(0, np.int64)], [np.zeros(0)]
    for row, matrix in enumerate(matrices):
        for k, (name, value) in enumerate(_cone.parts(f"A[{row}]", cone, matrix, listed)):
            entries = _entries(name, cone[k], value)
            stride = cone[k].order if isinstance(cone[k], Psd) else 0
            rows.append(np.full(entries.nnz, row))
            columns.append(offsets[k] + entries.col.astype(np.int64) * stride + entries.row)
            values.append(entries.data)
    places = (np.concatenate(rows), np.concatenate(columns))
    return _arrays.sparse(
        "A", sp.coo_array((np.concatenate(values), places), shape=(len(matrices), offsets[-1]))
    )
