"""CVXPY's conic form, min cᵀx with Ax + s = b and s in a cone, as a problem of this package.

There are two ways, and the solver's cost grows with the number m of equations. In the dual form x is
y and s is Z, so m counts CVXPY's variables: right for a linear matrix inequality. In the primal form
s is X, and each row that only names a variable (as all of `X >> 0` do) eliminates that variable and
itself: right for a matrix variable with few equations.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import scipy.sparse as sp
from numpy.typing import NDArray

from . import _cone
from ._arrays import Floats
from ._cone import Block, Free, Nonnegative, Psd
from ._problem import Problem
from ._result import Result

Rows = NDArray[np.intp]

#: A bound this many times above all the numbers that force a size on the solution is loose.
_LOOSE = 300


@dataclass
class Conic:
    """The first `zeros` rows are equations, and `blocks` cover the others, matrices in full."""

    A: Any
    b: Floats
    c: Floats
    zeros: int
    blocks: list[Block]


def choose(conic: Conic) -> "PrimalForm | DualForm":
    """The form with fewer equations."""
    unfold = _unfolding(conic)
    # Each matrix's rows are folded to one triangle, since only its symmetric part is constrained.
    fold = sp.csr_array(sp.diags(1 / unfold.sum(axis=0)) @ unfold.T)
    A, b = sp.csr_array(fold @ conic.A), fold @ conic.b
    A.eliminate_zeros()
    rows, pivots = _naming_rows(A, _may_name(conic, A, b))
    if A.shape[0] - len(rows) < A.shape[1] or not conic.blocks:
        return PrimalForm(conic, A, b, fold, unfold, rows, pivots)
    return DualForm(conic, unfold @ A, unfold @ b)


class DualForm:
    """Minimise ⟨b, X⟩ with AᵀX = −c. Its y is CVXPY's x, and its X the multipliers."""

    infeasible, unbounded = "dual_infeasible", "primal_infeasible"

    def __init__(self, conic: Conic, A: Any, b: Floats) -> None:
        cone = [Free(conic.zeros), *conic.blocks] if conic.zeros else conic.blocks
        self.problem = Problem(A.T, -conic.c, _cone.split(cone, b), cone)

    def recover(self, result: Result) -> tuple[Floats, Floats]:
        """CVXPY's variables and multipliers."""
        return result.y, result._flat_point()[1]


class PrimalForm:
    """X holds the slacks of the cone's rows, then the variables that no row names."""

    infeasible, unbounded = "primal_infeasible", "dual_infeasible"

    def __init__(
        self, conic: Conic, A: Any, b: Floats, fold: Any, unfold: Any, rows: Rows, pivots: Rows
    ) -> None:
        (height, width), self.zeros = A.shape, conic.zeros
        others, kept = np.setdiff1d(np.arange(width), pivots), np.setdiff1d(np.arange(height), rows)
        # x = offset + by_slack·s + by_other·x[others], from the naming rows.
        solve = sp.csr_array((1 / _entries_at(A, rows, pivots), (pivots, rows)), shape=(width, height))
        self.offset, by_slack = solve @ b, -solve
        by_other = sp.csr_array(sp.identity(width, format="csc")[:, others] - solve @ A[:, others])
        used = np.flatnonzero((abs(A[kept] @ by_other).sum(axis=0) > 0) | (conic.c @ by_other != 0))
        slack_of_x = sp.csr_array(fold[:, self.zeros :])
        self.x_of_x = sp.csr_array(sp.hstack([by_slack @ slack_of_x, by_other[:, used]]))
        slacks = sp.hstack([slack_of_x[kept], sp.csr_array((len(kept), len(used)))])
        cone = [*conic.blocks, Free(len(used))] if len(used) else conic.blocks
        matrix, cost = sp.csr_array(A[kept] @ self.x_of_x + slacks), conic.c @ self.x_of_x
        if not cone:
            cone, matrix, cost = [Free(1)], sp.csr_array((len(kept), 1)), np.zeros(1)
        self.problem = Problem(matrix, b[kept] - A[kept] @ self.offset, _cone.split(cone, cost), cone)
        self.cone_rows = unfold.shape[0] - self.zeros

    def recover(self, result: Result) -> tuple[Floats, Floats]:
        """CVXPY's variables and multipliers."""
        z = np.concatenate([block.ravel() for block in result.z or []] or [np.zeros(self.cone_rows)])
        x = self.offset + self.x_of_x @ result._flat_point()[1][: self.x_of_x.shape[1]]
        return x, np.concatenate([-result.y[: self.zeros], z[: self.cone_rows]])


def _unfolding(conic: Conic) -> Any:
    """The 0/1 matrix that spreads one triangle of each matrix over both."""
    sources, count = [np.arange(conic.zeros)], conic.zeros
    for block in conic.blocks:
        source = np.arange(block.order)
        if isinstance(block, Psd):
            high, low = np.maximum.outer(source, source), np.minimum.outer(source, source)
            source = (high * (high + 1) // 2 + low).ravel()
        sources.append(count + source)
        count += source[-1] + 1
    source = np.concatenate(sources)
    return sp.csr_array((np.ones(len(source)), (np.arange(len(source)), source)), shape=(len(source), count))


def _may_name(conic: Conic, A: Any, b: Floats) -> NDArray[np.bool_]:
    """The cones' rows that have no loose bound. Solved for x, x ≤ 1e9 would put 1e9 into every row of x."""
    largest = abs(A).max(axis=1).toarray().ravel() if A.shape[1] else np.zeros(len(b))
    sizes = np.divide(abs(b), largest, out=np.zeros(len(b)), where=largest > 0)
    # Whether a block is a bound shows on its diagonal, or in the first entry of a second-order cone.
    in_cone, telling, spans = np.arange(len(b)) >= conic.zeros, np.ones(len(b), bool), []
    at = conic.zeros
    for block in conic.blocks:
        ends = np.cumsum(np.arange(1, block.order + 1)) if isinstance(block, Psd) else np.array([block.order])
        if not isinstance(block, Nonnegative):
            spans.append(slice(at, at + ends[-1]))
            telling[spans[-1]] = False
            telling[at + ends - 1 if isinstance(block, Psd) else at] = True
        at += ends[-1]
    is_bound = in_cone & telling & (b > 0) & (sizes > 0)
    level = sizes[telling & ~is_bound].max(initial=0) or sizes[is_bound].min(initial=np.inf)
    allowed = in_cone & ~(is_bound & (sizes > _LOOSE * level))
    for span in spans:
        allowed[span] = allowed[span].all()
    return allowed


def _naming_rows(A: Any, allowed: NDArray[np.bool_]) -> tuple[Rows, Rows]:
    """Allowed rows that can each be solved for a variable of their own, and those variables."""
    lengths, first = np.diff(A.indptr), A.indptr[:-1]
    # From the back, so that matrices come before the simpler cones.
    single = np.flatnonzero(allowed & (lengths == 1))[::-1]
    pivots, at = np.unique(A.indices[first[single]], return_index=True)
    # A matrix variable that was not declared symmetric has two variables to a row.
    double = np.flatnonzero(allowed & (lengths == 2))
    left, right = A.indices[first[double]], A.indices[first[double] + 1]
    uses = np.bincount(np.concatenate([left, right, pivots]), minlength=A.shape[1])
    alone = (uses[left] == 1) & (uses[right] == 1)
    return np.concatenate([single[at], double[alone]]), np.concatenate([pivots, left[alone]]).astype(np.intp)


def _entries_at(A: Any, rows: Rows, columns: Rows) -> Floats:
    return np.asarray(A[rows, columns]).ravel() if len(rows) else np.zeros(0)
