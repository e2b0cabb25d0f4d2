"""A solver that crashes or lies gives neither "infeasible" nor a wrong "converged"."""

import cvxpy as cp
import networkx as nx
import numpy as np
import pytest
import scipy.optimize

from companion import (
    ConvergenceWarning,
    InfeasibleError,
    InputError,
    algorithms,
    design,
    identification,
    recovery,
    systems,
)
from tests import faults

PHI, Y = np.array([[1.0, 0, 1], [0, 1, 1]]), np.array([3.0, 2])
U = np.sin(np.arange(30.0) ** 2)
FILTER = ([1], [1, 2, 1]), ([1], [1, 1])


def ball():
    x = cp.Variable(3)
    return design.LMISet(x, [cp.norm(x - [5, 0.6, 0]) <= 1])


def best_filter(form):
    return design.SampledFilter(*FILTER, taps=2, delay=1, ratio=2, frequencies=20).best(form=form)


WITH_A_RESULT = {
    "lasso": lambda: recovery.lasso(PHI, Y, 1, method="cvxpy"),
    "group lasso": lambda: recovery.group_lasso(PHI, Y, 1, [[0, 1], [2]], method="cvxpy"),
    "basis pursuit": lambda: recovery.basis_pursuit(PHI, Y, method="cvxpy"),
    "total variation": lambda: recovery.total_variation([0, 1, 5], 1, method="cvxpy"),
    "nuclear norm": lambda: identification.nuclear_norm(U, U.cumsum(), 1, rows=3, method="cvxpy"),
    "actuators": lambda: design.select_actuators(systems.damped_chain(2), 3, method="cvxpy"),
    "undirected edges": lambda: design.add_undirected_edges(nx.path_graph(3), 0.1),
    "one parameter": lambda: design.symmetric_design([[-1]], 0.1, F=[[[-1]]]),
    "unstable open loop": lambda: design.symmetric_design(np.eye(2), 0.1, F=[-np.eye(2)]),
    "filter by disks": lambda: best_filter("disks"),
    "filter by KYP": lambda: best_filter("kyp"),
}
WITHOUT_A_RESULT = {
    "projection": lambda: ball().prox([0, 0, 0]),
    "greedy LMI": lambda: design.greedy_lmi(ball(), 1),
    "stabilizer": lambda: design.sparse_stabilizer(systems.double_integrator()),
}


@pytest.mark.parametrize("fault", faults.FAULTS)
@pytest.mark.parametrize("name", WITH_A_RESULT)
def test_a_fault_ends_as_one_warning_and_an_unconverged_result(monkeypatch, name, fault):
    if (name, fault) == ("actuators", "falsely optimal"):
        # Scaling both P and Z leaves the gain optimal, so this lie must be another.
        monkeypatch.setitem(faults.FAULTS, fault, lambda found: faults.tampered(found, None, abs))
    faults.inject(monkeypatch, fault)
    with pytest.warns(ConvergenceWarning) as caught:
        result = WITH_A_RESULT[name]()
    assert len(caught) == 1
    assert not result.converged
    assert result.message in repr(result)


@pytest.mark.parametrize("fault", faults.FAULTS)
@pytest.mark.parametrize("name", WITHOUT_A_RESULT)
def test_where_nothing_can_be_returned_the_error_blames_the_solver(monkeypatch, name, fault):
    faults.inject(monkeypatch, fault)
    with pytest.raises(InputError, match="Clarabel"):
        WITHOUT_A_RESULT[name]()


@pytest.mark.parametrize("fault", faults.FAULTS)
def test_no_rate_is_certified_on_a_solvers_word(monkeypatch, fault):
    faults.inject(monkeypatch, fault)
    assert algorithms.certified_rate(1, 1) <= (3 - 5**0.5) / 2


@pytest.mark.parametrize("norm", ["h2", "hinf"])
@pytest.mark.parametrize("growth", [0, 1])
def test_a_design_that_is_truly_infeasible_is_proved_so(norm, growth):
    with pytest.raises(InfeasibleError):
        design.symmetric_design(np.diag([growth, 1]), 1, F=[np.diag([0, -1])], norm=norm)


@pytest.fixture
def broken_highs(monkeypatch):
    failure = scipy.optimize.OptimizeResult(x=None, success=False, nit=0, message="Solve error")
    monkeypatch.setattr(scipy.optimize, "linprog", lambda *problem, **options: failure)


@pytest.mark.usefixtures("broken_highs")
def test_a_crash_of_highs_does_not_make_doses_infeasible():
    with pytest.raises(InputError, match="nor a proof"):
        design.drug_doses([[1]], Fx=[-1])


@pytest.mark.usefixtures("broken_highs")
def test_a_crash_of_highs_leaves_basis_pursuit_unconverged():
    with pytest.warns(ConvergenceWarning, match="HiGHS failed"):
        assert not recovery.basis_pursuit(PHI + 0.1, Y / 7, tol=0).converged
