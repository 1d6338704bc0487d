"""CVXPY's cone program, min cᵀx with Ax + s = b and s in a cone, as a problem of this solver."""

import itertools
from collections.abc import Iterator
from typing import Any

import cvxpy.settings as keys
import numpy as np
from cvxpy.constraints import PSD, Zero
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from . import _arrays
from ._arrays import Floats, Indices
from ._cone import DualExponential, DualPower, Free, Nonnegative, Psd, Run, SecondOrder
from ._problem import _Objective, _Rows
from ._result import Result

#: Two equations are the same if they differ by less than this share of their size.
_SAME = 1e-13


class ConeProgram:
    """The problem is the program's dual: its y is x, its Z is s, and its X holds the multipliers.

    So the columns of A are its rows, as they stand. Presolve turns it round where that is cheaper.
    """

    def __init__(self, data: dict[str, Any]) -> None:
        dims, matrix = data[ConicSolver.DIMS], data[keys.A].tocsc()
        self._constraints = data[keys.PARAM_PROB].constr_map
        self._starts, self._rows, self._values = matrix.indptr, matrix.indices, matrix.data
        self._b = np.asarray(data[keys.B], float)
        if not (np.isfinite(self._values).all() and np.isfinite(data[keys.C]).all()):
            raise ValueError("a coefficient of the model is a NaN or an infinity")
        self._vacuous = self._replace_infinite_rows(dims.zero, dims.nonneg)
        self._places = self._batch_places(dims.zero + dims.nonneg + sum(dims.soc))
        self.blocks = list(_runs(dims)) or [(Free.kind, 1, None, 1)]

        nonzero = np.flatnonzero(self._b)
        cost = _arrays.indices(self._placed(nonzero)), self._b[nonzero]
        csr = self._starts, self._placed(self._rows), np.asarray(self._values, float)
        self.problem = _Rows(_Objective(self.blocks, -np.asarray(data[keys.C], float), cost, False), csr)

    def multipliers(self, result: Result) -> Floats:
        """Of the program's rows, in their order."""
        x = result._flat_x()
        multipliers = x[: len(self._b)].copy() if self._places is None else x[self._places]
        multipliers[self._vacuous] = 0
        self._share_between_mirror_images(multipliers)
        return multipliers

    def _replace_infinite_rows(self, equations: int, inequalities: int) -> Any:
        """Writes aᵀx ≤ ±∞ as 0 ≤ ±1, and an equation likewise. Returns the rows that always hold."""
        is_infinite = ~np.isfinite(self._b)
        rows = np.flatnonzero(is_infinite)
        if not rows.size:
            return rows
        if np.isnan(self._b).any():
            raise ValueError("a constant of the model is a NaN")
        if rows[-1] >= equations + inequalities:
            raise ValueError("a constant of the model is infinite, and not a side of a linear constraint")
        self._values = np.where(is_infinite[self._rows], 0.0, self._values)
        self._b = np.where(is_infinite, np.sign(self._b), self._b)
        return rows[(rows >= equations) & (self._b[rows] > 0)]

    def _batch_places(self, first: int) -> Indices | None:
        """Each row's place in X, unless that is its own number: a batch of matrices comes interleaved."""
        matrices = self._constraints.get(PSD, [])
        if all(constraint.args[0].ndim <= 2 for constraint in matrices):
            return None
        places = np.arange(len(self._b), dtype=np.uintp)
        for constraint in matrices:
            own = places[first : first + constraint.size]
            own[:] = own.reshape(-1, constraint.args[0].shape[-1] ** 2).T.flatten()
            first += constraint.size
        return places

    def _placed(self, rows: Any) -> Any:
        return rows if self._places is None else self._places[rows]

    def _share_between_mirror_images(self, multipliers: Floats) -> None:
        """Where entries (i, j) and (j, i) of a matrix equation say the same, only the sum of their
        multipliers is determined. Equal shares make the multiplier symmetric, or an imaginary part skew."""
        first, squares = 0, []
        for equation in self._constraints[Zero]:
            shape = equation.shape
            if len(shape) > 1 and shape[-1] == shape[-2] > 1:
                own = np.arange(first, first + equation.size)
                squares.append((own, own.reshape(shape, order="F").swapaxes(-1, -2).ravel("F")))
            first += equation.size
        if not squares:
            return
        rows, mirrors = map(np.concatenate, zip(*squares, strict=True))
        # Rows are compared by their products with a vector that has no pattern.
        probe = np.random.default_rng(0).uniform(1, 2, len(self._starts) - 1)
        terms = self._values * np.repeat(probe, np.diff(self._starts))
        products, sizes = (np.bincount(self._rows, weights, len(self._b)) for weights in (terms, abs(terms)))
        for sign in 1, -1:
            same = abs(products[rows] - sign * products[mirrors]) <= _SAME * (sizes[rows] + sizes[mirrors])
            sides, mirror_sides = self._b[rows], sign * self._b[mirrors]
            same &= abs(sides - mirror_sides) <= _SAME * (abs(sides) + abs(mirror_sides))
            multipliers[rows[same]] = (multipliers[rows[same]] + sign * multipliers[mirrors[same]]) / 2


def _runs(dims: Any) -> Iterator[Run]:
    """The duals of the program's cones."""
    if dims.zero:
        yield Free.kind, dims.zero, None, 1
    if dims.nonneg:
        yield Nonnegative.kind, dims.nonneg, None, 1
    for kind, orders in (SecondOrder.kind, dims.soc), (Psd.kind, dims.psd):
        for order, equal in itertools.groupby(orders):
            yield kind, order, None, len(list(equal))
    if dims.exp:
        yield DualExponential.kind, 3, None, dims.exp
    for alpha, equal in itertools.groupby(dims.p3d):
        yield DualPower.kind, 3, alpha, len(list(equal))
