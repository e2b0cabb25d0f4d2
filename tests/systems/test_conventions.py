"""Plants as python-control and scipy.signal write them."""

import warnings

import control
import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from companion import InputError, design, handsoff, systems

CART = [[0, 1], [0, 0]], [[0], [1]], [[1, 0]], 0


def test_an_unspecified_timebase_serves_in_both_kinds_of_time():
    plant = control.ss([[1, 0.1], [0, 1]], [[0.005], [0.1]], np.eye(2), 0, None)
    # One push at the first step, and its opposite at the last.
    assert handsoff.discrete_control(plant, [1, 0], 20).objective == pytest.approx(20 / 1.9)
    assert systems.discretize(control.ss(*CART, None), 1).B.ravel() == pytest.approx([0.5, 1])


def test_a_scipy_system_without_dt_is_continuous():
    with pytest.raises(InputError, match="must be discrete-time"):
        handsoff.discrete_control(signal.StateSpace(*CART), [1, 0], 20)


@pytest.mark.parametrize(
    "plant",
    [
        control.ss(*CART, inputs="push", outputs="place", states=["p", "v"], name="cart"),
        control.tf(1, [1, 0, 0], inputs="push", outputs="place", name="cart"),
    ],
)
def test_sampling_keeps_the_names_as_python_control_does(plant):
    ours, theirs = systems.discretize(plant, 0.1), control.c2d(control.ss(plant), 0.1)
    assert (ours.input_labels, ours.output_labels) == (["push"], ["place"])
    assert (ours.state_labels, ours.name) == (theirs.state_labels, "cart$sampled")


def transfer_matrix(A, B, C, D, dt=0):
    """Every entry over the whole characteristic polynomial, so that all share their poles."""
    columns = [signal.ss2tf(A, B, C, D, j) for j in range(B.shape[1])]
    numerators = [[top[i] for top, _ in columns] for i in range(len(C))]
    return control.tf(numerators, [[bottom for _, bottom in columns]] * len(C), dt)


@settings(max_examples=20)
@given(st.integers(0, 10_000), st.integers(1, 3), st.integers(1, 3), st.integers(2, 3))
def test_a_transfer_matrix_gets_the_states_of_the_system_it_came_from(seed, d, p, m):
    random = np.random.default_rng(seed)
    A, B, C, D = (random.normal(size=shape) for shape in [(d, d), (d, m), (p, d), (p, m)])
    ours = systems.discretize(transfer_matrix(A, B, C, D), 0.3)
    assert ours.nstates == d
    np.testing.assert_allclose(ours(2j), control.c2d(control.ss(A, B, C, D), 0.3)(2j), atol=1e-8)


@pytest.mark.parametrize("small", [1, 1e-9])
def test_lags_keep_their_gains_beside_static_and_empty_entries(small):
    gains = np.array([[3, -1.5 * small, 0], [0.8 * small, 2, 7]])
    lags = [[[9, 1], [14, 1], [1]], [[6, 1], [11, 1], [1]]]
    sampled = systems.discretize(control.tf(gains[:, :, None].tolist(), lags), 0.5)
    assert sampled.nstates == 4
    np.testing.assert_allclose(control.dcgain(sampled), gains, rtol=1e-9)


def test_an_unstable_pole_that_entries_share_can_be_stabilized():
    G = control.tf([[[1], [2]], [[3], [6]]], [[[1, -1]] * 2] * 2)
    assert design.sparse_feedback(G, 0).K.shape == (2, 1)


def test_a_discrete_transfer_matrix_stays_discrete():
    G = control.tf([[[1], [2]]], [[[1, -0.5], [1, -0.2]]], 0.1)
    with pytest.raises(InputError, match="dt = 0.1"):
        systems.discretize(G, 1)


@pytest.mark.parametrize(
    ("plant", "words"),
    [
        (control.frd([1, 0.5], [1, 2]), "frequency response"),
        (control.nlsys(lambda t, x, u, _: u, inputs=1, states=1), "state-space or transfer"),
        (control.tf([[[1, 0, 0], [1]]], [[[1, 1], [1, 1]]]), "no state-space form"),
        (([1, 2], [1, 3, 2]), r"control\.tf\(numerator"),
    ],
)
def test_what_has_no_states_is_refused_with_the_reason(plant, words):
    with pytest.raises(InputError, match=words):
        systems.is_controllable(plant)


@pytest.mark.parametrize("pair", [([3], [4, 1]), (3, [4, 1])])
def test_a_pair_that_could_be_a_transfer_function_is_read_as_matrices_with_a_warning(pair):
    with pytest.warns(UserWarning, match=r"read as \(A, B\).*control\.tf") as caught:
        assert systems.is_controllable(pair)
    assert [warning.filename for warning in caught] == [__file__]
    with warnings.catch_warnings(action="error"):
        assert systems.discretize(([[3]], [4, 1]), 0.1).ninputs == 2
