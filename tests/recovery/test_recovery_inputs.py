import numpy as np
import pandas as pd
import pytest
from scipy.sparse import coo_matrix, eye_array
from scipy.sparse.linalg import LinearOperator

from companion import InputError, recovery

PHI, Y = np.array([[3.0, 0, 1, 0], [0, 2, 1, 0], [1, 0, -1, 2]]), np.array([6.0, 0, 2])
SOLVERS = {
    "minimum_norm": (),
    "least_squares": (),
    "ridge": (1,),
    "lasso": (1,),
    "lasso_path": ([1, 2],),
    "elastic_net": (1, 1),
    "group_lasso": (1, [[0, 1], [2, 3]]),
    "basis_pursuit": (),
    "exhaustive_search": (),
    "mp": (),
    "omp": (),
    "cosamp": (1,),
    "iht": (1,),
    "s_sparse": (1,),
}


def solve(name, Phi, y):
    return getattr(recovery, name)(Phi, y, *SOLVERS[name]).x


def read_only(array):
    return np.broadcast_to(array, array.shape)


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize("name", SOLVERS)
def test_any_kind_of_array_gives_the_same_answer(name):
    expected = solve(name, read_only(PHI), read_only(Y))
    for Phi, y in [
        (PHI.tolist(), Y.tolist()),
        (PHI.astype(np.int8), Y[:, None]),
        (PHI.astype(np.float32), Y[None]),
        (np.matrix(PHI), np.matrix(Y)),
        (pd.DataFrame(PHI), pd.Series(Y)),
        (coo_matrix(PHI), Y),
        (np.repeat(PHI, 2, axis=1)[:, ::2], Y),
    ]:
        assert np.allclose(solve(name, Phi, y), expected, atol=1e-6)


@pytest.mark.parametrize(
    "name", ["minimum_norm", "exhaustive_search", "mp", "omp", "cosamp", "s_sparse"]
)
@pytest.mark.parametrize("scale", [1e-8, 1e8])
def test_scaled_data_give_the_scaled_answer(name, scale):
    expected = solve(name, PHI, Y)
    assert np.allclose(solve(name, PHI, scale * Y) / scale, expected)
    assert np.allclose(solve(name, scale * PHI, scale * Y), expected)


@pytest.mark.parametrize("name", SOLVERS)
def test_bad_data_are_refused_by_name(name):
    for Phi in (
        np.where(PHI == 2, np.nan, PHI),
        np.where(PHI == 3, np.inf, PHI),
        1j * PHI,
        "Phi",
        [[]],
    ):
        with pytest.raises(InputError, match=r"^Phi"):
            solve(name, Phi, Y)
    for y in [1, 2], [1, 2, np.nan], 1j * Y, np.eye(3):
        with pytest.raises(InputError, match=r"^y"):
            solve(name, PHI, y)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: recovery.lasso(PHI, Y, -1), "lam must be zero or positive"),
        (lambda: recovery.lasso(PHI, Y, [1, 2]), "lam must have length 4"),
        (lambda: recovery.lasso(PHI, Y, 1, method="lars"), "'auto', 'ista', 'fista'"),
        (lambda: recovery.lasso(PHI, Y, 1, gamma=0), "gamma must be positive"),
        (lambda: recovery.lasso(PHI, Y, 1, x0=Y), "x0 must have length 4"),
        (lambda: recovery.lasso(LinearOperator((3, 4), PHI.dot), Y, 1), "rmatvec"),
        (lambda: recovery.lasso_path(PHI, Y, [1, -1]), "lams must be zero or positive"),
        (lambda: recovery.elastic_net(PHI, Y, 1, -1), "l2 must be zero or positive"),
        (lambda: recovery.group_lasso(PHI, Y, 1, [[0, 1]]), "each of the indices 0 to 3"),
        (lambda: recovery.basis_pursuit(PHI, Y, method="lp"), "'douglas-rachford'"),
        (lambda: recovery.ridge(PHI, Y, 1, Psi=np.eye(3)), "Psi must have 4 columns"),
        (
            lambda: recovery.least_squares(eye_array(10**4), np.ones(10**4)),
            "dense matrix would hold",
        ),
        (lambda: recovery.omp(PHI, Y, 1.5), "k must be a whole number"),
        (lambda: recovery.omp(PHI, Y, 5), "k must be at most 4"),
        (lambda: recovery.cosamp(PHI, Y, 1, residual_rule="old"), "'pruned', 'unpruned'"),
        (lambda: recovery.s_sparse(PHI, Y, 5), "k must be at most 4"),
        (lambda: recovery.iht(PHI, Y, 1, gamma=-1), "gamma must be positive"),
        (lambda: recovery.norm(Y, -1), "p must be zero or positive"),
        (lambda: recovery.vandermonde([10], 400), "overflows"),
        (lambda: recovery.dictionary(6, "haar"), "power of two"),
        (lambda: recovery.dictionary(10**6, "haar"), "m must be at most"),
        (lambda: recovery.dictionary(8), "'spikes', 'fourier', 'haar'"),
        (lambda: recovery.group_testing_problem(10, 11), "k must be at most 10"),
        (lambda: recovery.adaptive_group_testing([0, 2]), "zeros and ones"),
    ],
)
def test_bad_options_are_refused_with_the_reason(call, message):
    with pytest.raises(InputError, match=message):
        call()
