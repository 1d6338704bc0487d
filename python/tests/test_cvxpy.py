import contextlib
import inspect

import cvxpy as cp
import hubersdp
import numpy as np
import pytest
from cvxpy.tests import solver_test_helpers as standard

SOLVER = hubersdp.cvxpy.HuberSDP()
GROUPS = ["LPs", "SOCPs", "SDPs", "ECPs", "PCPs", "MixedCPs", "InfeasibleProblems"]
# test_lp_bound_attr is for solvers that take bounds apart from the constraints.
STANDARD = [
    test
    for group in GROUPS
    for name, test in inspect.getmembers(getattr(standard, "StandardTest" + group, None), callable)
    if name.startswith("test_") and "_mi_" not in name and name not in ("test_lp_7", "test_lp_bound_attr")
]


def symmetric(n, seed=0):
    matrix = np.random.default_rng(seed).standard_normal((n, n))
    return matrix + matrix.T


@pytest.mark.parametrize("test", STANDARD, ids=lambda test: test.__name__)
def test_standard(test):
    test(solver=SOLVER, **({"duals": True} if "duals" in inspect.signature(test).parameters else {}))


def test_the_ill_posed_standard_program():
    # CVXPY's own test_lp_7 imports another solver, and runs only if that has multiple precision.
    helper = standard.lp_7()
    helper.solve(SOLVER)
    helper.verify_objective(places=4)


@pytest.mark.parametrize("attribute", [{"PSD": True}, {"symmetric": True}, {}])
def test_a_matrix_variable_is_solved_with_its_own_equations(attribute):
    n, cost = 20, symmetric(20)
    x = cp.Variable((n, n), **attribute)
    diagonal = cp.diag(x) == 1
    problem = cp.Problem(
        cp.Minimize(cp.trace(cost @ x)), [diagonal] + ([] if "PSD" in attribute else [x >> 0])
    )
    problem.solve(solver=SOLVER)
    assert "took the dual form" in problem.solver_stats.extra_stats.presolve
    assert np.allclose(np.diag(x.value), 1, atol=1e-5)
    assert np.linalg.eigvalsh(cost + np.diag(diagonal.dual_value))[0] > -1e-4
    assert problem.value == pytest.approx(-diagonal.dual_value.sum(), rel=1e-5)


def test_a_matrix_inequality_is_solved_with_its_own_variables():
    matrix, t = symmetric(20), cp.Variable()
    inequality = t * np.eye(20) >> matrix
    problem = cp.Problem(cp.Minimize(t), [inequality])
    assert problem.solve(solver=SOLVER) == pytest.approx(np.linalg.eigvalsh(matrix)[-1], rel=1e-5)
    assert problem.solver_stats.extra_stats.presolve == []
    assert np.vdot(inequality.dual_value, matrix) == pytest.approx(problem.value, rel=1e-5)


def test_presolve_is_shown_and_can_be_turned_off(capsys):
    x, cost = cp.Variable((20, 20), PSD=True), symmetric(20)
    problem = cp.Problem(cp.Minimize(cp.trace(cost @ x)), [cp.trace(x) == 1])
    for presolve in True, False:
        value = problem.solve(solver=SOLVER, presolve=presolve, verbose=True, warm_start=False)
        assert value == pytest.approx(np.linalg.eigvalsh(cost)[0], rel=1e-5)
        assert ("presolve: took the dual form" in capsys.readouterr().out) == presolve


def test_a_weakly_infeasible_model_is_not_optimal():
    t = cp.Variable()
    problem = cp.Problem(cp.Minimize(0), [cp.bmat([[t, 1], [1, 0]]) >> 0])
    with contextlib.suppress(cp.SolverError):
        problem.solve(solver=SOLVER)
    assert problem.status != cp.OPTIMAL


def test_a_hermitian_model():
    twist = np.random.default_rng(1).standard_normal((4, 4))
    matrix, x = symmetric(4) + 1j * (twist - twist.T), cp.Variable((4, 4), hermitian=True)
    problem = cp.Problem(cp.Minimize(cp.real(cp.trace(matrix @ x))), [x >> 0, cp.real(cp.trace(x)) == 1])
    assert problem.solve(solver=SOLVER) == pytest.approx(np.linalg.eigvalsh(matrix)[0], rel=1e-5)


def test_the_multiplier_of_a_hermitian_inequality():
    twist, t = np.random.default_rng(1).standard_normal((4, 4)), cp.Variable()
    matrix = symmetric(4) + 1j * (twist - twist.T)
    inequality, top = t * np.eye(4) >> matrix, np.linalg.eigh(matrix)[1][:, -1]
    cp.Problem(cp.Minimize(t), [inequality]).solve(solver=SOLVER)
    # Some versions of CVXPY halve it.
    multiplier = inequality.dual_value / np.trace(inequality.dual_value)
    np.testing.assert_allclose(multiplier, np.outer(top, top.conj()), atol=1e-3)


def test_infeasible_and_unbounded_in_both_forms():
    x, t = cp.Variable((3, 3), PSD=True), cp.Variable()
    for status, problem in [
        (cp.INFEASIBLE, cp.Problem(cp.Minimize(0), [cp.trace(x) == -1])),
        (cp.UNBOUNDED, cp.Problem(cp.Maximize(cp.trace(x)), [x[0, 1] == 1])),
        (cp.INFEASIBLE, cp.Problem(cp.Minimize(t), [t * np.diag([1, -1]) >> np.eye(2)])),
        (cp.UNBOUNDED, cp.Problem(cp.Maximize(t), [t * np.eye(3) >> symmetric(3)])),
    ]:
        problem.solve(solver=SOLVER)
        assert problem.status == status


def test_a_falling_objective_does_not_make_an_infeasible_model_unbounded():
    x, t = cp.Variable((2, 2), PSD=True), cp.Variable()
    for constraints in [cp.exp(t) <= -1], [cp.diag(x) == 1, x[0, 1] >= 2]:
        problem = cp.Problem(cp.Minimize(t), constraints)
        problem.solve(solver=SOLVER, time_limit=60)
        assert problem.status == cp.INFEASIBLE


def test_warm_starts_limits_and_statistics(capsys):
    x, trace = cp.Variable((10, 10), PSD=True), cp.Parameter(value=1.0)
    problem = cp.Problem(cp.Minimize(cp.trace(symmetric(10) @ x)), [cp.trace(x) == trace])
    value = problem.solve(solver=SOLVER, verbose=True)
    assert "phase" in capsys.readouterr().out
    assert problem.solver_stats.num_iters > 0
    assert problem.solver_stats.solve_time > 0
    problem.solve(solver=SOLVER, warm_start=True)
    assert problem.solver_stats.num_iters == 0
    trace.value = 2.0
    assert problem.solve(solver=SOLVER, warm_start=True) == pytest.approx(2 * value, rel=1e-5)
    with pytest.warns(UserWarning, match="inaccurate"):
        problem.solve(solver=SOLVER, warm_start=False, time_limit=0)
    assert problem.status == cp.USER_LIMIT


def test_new_parameters_give_the_data_that_cvxpy_would_make(monkeypatch):
    rng, x = np.random.default_rng(0), cp.Variable((3, 3), symmetric=True)
    a, cost, shift = cp.Parameter((3, 3)), cp.Parameter((3, 3), symmetric=True), cp.Parameter()
    objective = cp.Minimize(cp.trace(cost @ x) + shift)
    constraints = [a @ x + x @ a.T << shift * np.eye(3), cp.norm(x[0]) <= 2, cp.exp(x[1, 1]) <= shift]
    problem = cp.Problem(objective, constraints)
    for scale in 0, 1, 2:
        a.value, cost.value, shift.value = scale * rng.random((3, 3)), symmetric(3, scale), scale
        expected, _, expected_inverse = cp.Problem(objective, constraints).get_problem_data(SOLVER)
        with monkeypatch.context() as patch:
            # After the first time, CVXPY's slower way must not be taken.
            if scale:
                patch.setattr(type(expected["param_prob"]), "apply_parameters", None)
            found, _, inverse = problem.get_problem_data(SOLVER)
        np.testing.assert_allclose(found["A"].toarray(), expected["A"].toarray())
        np.testing.assert_allclose(np.r_[found["b"], found["c"]], np.r_[expected["b"], expected["c"]])
        assert inverse[-1]["offset"] == expected_inverse[-1]["offset"] == scale


def test_a_new_instance_of_the_solver_compiles_nothing_anew():
    x = cp.Variable()
    problem = cp.Problem(cp.Minimize(x), [x >= 1])
    first, second = (problem.get_problem_data(hubersdp.cvxpy.HuberSDP())[1] for _ in range(2))
    assert first is second


def test_an_unknown_option_is_answered_with_the_known_ones():
    with pytest.raises(TypeError, match=r"no option 'eps'.*tol, time_limit, threads"):
        cp.Problem(cp.Minimize(cp.Variable(nonneg=True))).solve(solver=SOLVER, eps=1e-4)


def test_a_failure_says_what_happened_and_what_to_try(monkeypatch):
    solve_rows = hubersdp._native.solve_rows
    stall = {"status": "stalled", "errors": (0, 0, 0, 3e-3, 0)}
    monkeypatch.setattr(hubersdp._native, "solve_rows", lambda *arguments: solve_rows(*arguments) | stall)
    with pytest.raises(
        cp.SolverError, match=r"stalled after .* 3.0e-03, in the duality gap.* Try .*tol=6e-03"
    ):
        cp.Problem(cp.Minimize(cp.Variable(nonneg=True))).solve(solver=SOLVER)


@pytest.mark.parametrize("system", [[[0.05, 1], [-1, 0]], [[-1, 2], [2, -1]]])
@pytest.mark.parametrize(("least", "most"), [(1, 1e6), (1, 1e10), (1e-7, 1)])
@pytest.mark.parametrize("weight", [0, 1])
def test_no_bound_makes_an_unstable_system_stable(system, least, most, weight):
    a, p = np.array(system), cp.Variable((2, 2), symmetric=True)
    constraints = [p >> least * np.eye(2), p << most * np.eye(2), a.T @ p + p @ a << 0]
    problem = cp.Problem(cp.Minimize(weight * cp.trace(p)), constraints)
    problem.solve(solver=SOLVER)
    assert problem.status == "infeasible"


def test_a_loose_bound_does_not_stand_in_for_its_variable():
    n, cost = 12, symmetric(12)
    x, t = cp.Variable((n, n), PSD=True), cp.Variable()
    problem = cp.Problem(cp.Minimize(t), [cp.trace(x) == 1, cp.trace(cost @ x) <= t, t <= 1e12])
    assert problem.solve(solver=SOLVER) == pytest.approx(np.linalg.eigvalsh(cost)[0], rel=1e-5)
    result = problem.solver_stats.extra_stats
    assert 0 < result.componentwise_error <= 1e-6


def test_a_coefficient_that_is_only_rounding_fixes_nothing():
    x, share = cp.Variable((3, 3), symmetric=True), cp.Variable()
    noisy = cp.multiply(share, np.array([1, 1e-17])) == cp.hstack([x[0, 1], 0])
    problem = cp.Problem(cp.Maximize(share), [x >> 0, x << np.eye(3), noisy])
    assert problem.solve(solver=SOLVER) == pytest.approx(0.5, abs=1e-5)


def test_a_rank_one_inequality_does_not_cost_a_model_its_smaller_form():
    cost = np.diag(np.arange(1.0, 41))
    x, t = cp.Variable((40, 40), PSD=True), cp.Variable()
    constraints = [cp.trace(x) == 1, t * np.ones((30, 30)) + np.eye(30) >> 0]
    problem = cp.Problem(cp.Minimize(cp.trace(cost @ x) + t), constraints)
    assert problem.solve(solver="HUBERSDP") == pytest.approx(1 - 1 / 30, abs=1e-5)
    assert "took the dual form" in problem.solver_stats.extra_stats.presolve


def test_a_lyapunov_inequality_gives_the_solution_of_its_equation():
    a = np.random.default_rng(0).standard_normal((20, 20)) / 5 - 1.5 * np.eye(20)
    p = cp.Variable((20, 20), symmetric=True)
    cp.Problem(cp.Minimize(cp.trace(p)), [a.T @ p + p @ a + np.eye(20) << 0]).solve(solver="HUBERSDP")
    assert a.T @ p.value + p.value @ a == pytest.approx(-np.eye(20), abs=1e-4)
