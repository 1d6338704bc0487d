"""This solver for CVXPY: ``problem.solve(solver=hubersdp.cvxpy.HuberSDP())``.

Further keywords of `solve` are the fields of `hubersdp.Settings`. The solver's own `hubersdp.Result` is
`problem.solver_stats.extra_stats`.
"""

import time
from typing import Any

import cvxpy.settings as cvxpy_settings
import numpy as np
import scipy.sparse as sp
from cvxpy.constraints import PSD, SOC
from cvxpy.reductions.solution import Solution, failure_solution
from cvxpy.reductions.solvers import utilities
from cvxpy.reductions.solvers.conic_solvers.conic_solver import ConicSolver

from . import _cone
from ._cone import Block, Free, Nonnegative, Psd, SecondOrder
from ._problem import Problem
from ._result import Result

#: A stalled solve still counts as "optimal_inaccurate" up to this error.
_INACCURATE = 1e-4


class HuberSDP(ConicSolver):
    """A conic solver for zero, nonnegative, second-order and positive semidefinite cones."""

    MIP_CAPABLE = False
    BOUNDED_VARIABLES = True
    SUPPORTED_CONSTRAINTS = [*ConicSolver.SUPPORTED_CONSTRAINTS, SOC, PSD]  # noqa: RUF012 (CVXPY's own type)

    def name(self) -> str:
        return "HUBERSDP"

    def import_solver(self) -> None:
        """The solver is this package, which is already imported."""

    def cite(self, data: Any) -> str:
        return "Liang, Sun and Toh: arXiv 2303.05825"

    def solve_via_data(
        self,
        data: dict[str, Any],
        warm_start: bool,
        verbose: bool,
        solver_opts: dict[str, Any],
        solver_cache: dict[str, Any] | None = None,
    ) -> dict[str, Any]:
        began = time.perf_counter()
        problem, places = _problem(data)
        cache = {} if solver_cache is None else solver_cache
        last: Result | None = cache.get(self.name()) if warm_start else None
        if last is not None and (last.cone, len(last.y)) != (problem.cone, len(problem.b)):
            last = None
        options = {key: value for key, value in solver_opts.items() if key != "use_quad_obj"}
        result = problem.solve(warm_start=last, **{"verbose": verbose, **options})
        cache[self.name()] = None if result.status.endswith("infeasible") else result
        x, multipliers, _ = result._flat_point()
        # Converting the model and the answer counts as set-up.
        statistics = {
            cvxpy_settings.SETUP_TIME: time.perf_counter() - began - result.seconds,
            cvxpy_settings.SOLVE_TIME: result.seconds,
            cvxpy_settings.NUM_ITERS: result.start_iterations + result.newton_iterations,
            cvxpy_settings.EXTRA_STATS: result,
        }
        return {
            "status": _status(result),
            "value": data[cvxpy_settings.C] @ x,
            "x": x,
            "multipliers": multipliers[places],
            "statistics": statistics,
        }

    def invert(self, solution: dict[str, Any], inverse_data: Any) -> Solution:
        status, statistics = solution["status"], solution["statistics"]
        if status not in cvxpy_settings.SOLUTION_PRESENT:
            return failure_solution(status, statistics)
        constraints = inverse_data[self.EQ_CONSTR] + inverse_data[self.NEQ_CONSTR]
        duals = utilities.get_dual_values(solution["multipliers"], utilities.extract_dual_value, constraints)
        for batch in (c for c in constraints if isinstance(c, PSD) and c.args[0].ndim > 2):
            duals[batch.id] = duals[batch.id].reshape(batch.args[0].shape, order="F")
        value = solution["value"] + inverse_data[cvxpy_settings.OFFSET]
        return Solution(status, value, {inverse_data[self.VAR_ID]: solution["x"]}, duals, statistics)


def _problem(data: dict[str, Any]) -> tuple[Problem, Any]:
    """The dual of min cᵀx with Ax + s = b, and the place in its X of the multiplier of each of CVXPY's rows.

    Its y is CVXPY's x, and its Z is s. Presolve turns it round where that is cheaper.
    """
    dims, c = data[ConicSolver.DIMS], data[cvxpy_settings.C]
    matrices, sides = [sp.csr_array(data[cvxpy_settings.A])], [data[cvxpy_settings.B]]
    for sign, key in (-1, "lower_bounds"), (1, "upper_bounds"):
        if data.get(key) is not None:
            finite = np.flatnonzero(np.isfinite(data[key]))
            matrices.append(sp.csr_array(sign * sp.identity(len(c), format="csr")[finite]))
            sides.append(sign * data[key][finite])
    b, own = np.concatenate(sides), len(sides[0])
    at = dims.zero + dims.nonneg + sum(dims.soc)
    order = [np.arange(dims.zero), np.arange(own, len(b)), np.arange(dims.zero, at)]
    for constraint in data[cvxpy_settings.PARAM_PROB].constr_map.get(PSD, []):
        # The entries of a batch of matrices come interleaved.
        order.append(at + np.arange(constraint.size).reshape(constraint.args[0].shape[-1] ** 2, -1).T.ravel())
        at += constraint.size
    rows, nonnegative = np.concatenate(order), dims.nonneg + len(b) - own
    blocks: list[Block] = [Free(dims.zero)] if dims.zero else []
    blocks += [Nonnegative(nonnegative)] if nonnegative else []
    blocks += [*map(SecondOrder, dims.soc), *map(Psd, dims.psd)]
    if not blocks:
        return Problem(sp.csr_array((len(c), 1)), -c, [None], [Free(1)]), rows
    # Only the symmetric part of a matrix is constrained.
    costs = [(part + part.T) / 2 for part in _cone.split(blocks, b[rows])]
    problem = Problem(sp.csr_array(sp.vstack(matrices))[rows].T, -c, costs, blocks)
    return problem, np.argsort(rows, kind="stable")[:own]


def _status(result: Result) -> str:
    unfinished = (
        cvxpy_settings.OPTIMAL_INACCURATE
        if all(error <= _INACCURATE for error in (*result.errors, result.componentwise_error))
        else cvxpy_settings.SOLVER_ERROR
    )
    return {
        "solved": cvxpy_settings.OPTIMAL,
        "dual_infeasible": cvxpy_settings.INFEASIBLE,
        "primal_infeasible": cvxpy_settings.UNBOUNDED,
        "time_limit": cvxpy_settings.USER_LIMIT,
        "iteration_limit": cvxpy_settings.USER_LIMIT,
    }.get(result.status, unfinished)
