"""Objects that a release pickled still load, print and work.

`pickles-0.1.0.zip` holds what each recipe below made under that release. It is never rewritten.
"""

import copy
import pickle
import subprocess
import sys
import zipfile
from functools import partial
from pathlib import Path

import networkx as nx
import numpy as np
import pytest

from companion import (
    algorithms,
    design,
    handsoff,
    identification,
    networks,
    prox,
    recovery,
    systems,
)

STORED = Path(__file__).with_name("pickles-0.1.0.zip")
CART, CHAIN = ([[0, 1], [0, 0]], [0, 1]), systems.mass_spring_chain(2)
SAMPLED_CART, RING = ([[1, 1], [0, 1]], [0.5, 1]), nx.cycle_graph(4)
PHI, Y, A = np.array([[1.0, 0], [0, 1], [1, 2]]), np.array([3.0, 2, 1]), [[-2, 1], [1, -2]]
T, U = np.linspace(0, 1, 6), np.sin(np.arange(60.0) ** 2)
V = np.convolve(U, [0, 1, 0.5, 0.25])[:60]


def read(name):
    return lambda kept: getattr(kept, name)


def resumed(solve):
    """A design holds its problem, so that it can be the start of the next."""
    return lambda: solve(0.1), lambda kept: solve(0.2, start=kept).objective


def evaluated(make, x):
    """A cost that has been evaluated holds its latest point."""

    def made():
        (f := make()).gradient(x)
        return f

    return made, lambda f: np.r_[f(x), f.gradient(x).ravel(), f(2 * np.array(x))]


def first_iterate(algorithm):
    return lambda: next(algorithm(prox.LeastSquares(PHI, Y), prox.L1(), [0, 0])), read("x")


# How to make each object, and what to ask of it.
RECIPES = {
    "control": (lambda: handsoff.optimal_control(CART, [1, 1], 5, n=20), read("objective")),
    "flight": (lambda: handsoff.rocket.hands_off([1, 1], 5), read("fuel")),
    "mpc": (lambda: handsoff.MPC(SAMPLED_CART, 6), lambda mpc: mpc.step([1, 0])),
    # From its third step on, this loop has many equally good plans.
    "loop": (lambda: handsoff.MPC(SAMPLED_CART, 6).simulate([1, 0], 5), lambda run: run.x[:3]),
    "agreement": (lambda: handsoff.consensus(RING, np.arange(4) / 9, 0.2, 2), read("x")),
    "lasso": (lambda: recovery.lasso(PHI, Y, 0.1), read("x")),
    "lasso path": (lambda: recovery.lasso_path(PHI, Y, [1, 0.1]), read("x")),
    "spline": (lambda: recovery.smoothing_spline(T, T**2, 0.1), lambda spline: spline([0.3])),
    "feedback": resumed(partial(design.sparse_feedback, CHAIN)),
    "circulant": resumed(partial(design.circulant_feedback, (A, np.eye(2)))),
    "actuators": resumed(partial(design.select_actuators, CHAIN)),
    "sensors": resumed(partial(design.select_sensors, CHAIN)),
    "edges": resumed(partial(design.add_edges, nx.cycle_graph(4, nx.DiGraph))),
    "undirected edges": resumed(partial(design.add_undirected_edges, RING)),
    "doses": resumed(partial(design.drug_doses, A, Fx=-np.eye(2))),
    "path": (lambda: design.gamma_path(design.sparse_feedback, CHAIN, [1]), lambda p: p[0].K),
    "stabilizer": (lambda: design.sparse_stabilizer(CHAIN), read("converged")),
    "mixing": (lambda: design.fastest_mixing(RING), read("objective")),
    "leaders": (lambda: design.select_leaders(RING, 2), read("objective")),
    "ranking": (lambda: design.rank_leaders(RING, 1), read("objective")),
    "bound": (lambda: design.symmetric_bound(A), tuple),
    "h2 cost": evaluated(lambda: design.H2Cost(CART), [[1, 2]]),
    "positive h2": evaluated(lambda: design.PositiveCost(A, -np.eye(2)), [1, 2]),
    "positive hinf": evaluated(lambda: design.PositiveCost(A, -np.eye(2), norm="hinf"), [1, 2]),
    "filter": (
        lambda: design.SampledFilter(([1], [1, 2, 1]), ([1], [1, 1]), taps=2, delay=1, ratio=2),
        lambda task: task.norm([0.1, 0.2]),
    ),
    "consensus": (lambda: networks.consensus(RING, np.arange(4)), read("x")),
    "model": (lambda: identification.identify(U, V, 3), lambda model: model.fit(U, V)),
    "fir": (lambda: identification.sparse_fir(U, V, 5), read("x")),
    "soav": (lambda: prox.SOAV([-1, 0, 1]), lambda f: f.prox([0.3, 2])),
    "affine": (lambda: prox.Affine(PHI.T, [1, 2]), lambda f: f.prox(Y)),
    "squares": evaluated(lambda: prox.LeastSquares(PHI, Y), [1, 2]),
    "admm": first_iterate(algorithms.admm),
    "fista": first_iterate(algorithms.fista),
    "dykstra": first_iterate(algorithms.dykstra),
}


def stored(name):
    with zipfile.ZipFile(STORED) as archive:
        return archive.read(name)


@pytest.mark.parametrize("name", RECIPES)
def test_a_released_pickle_works_like_a_new_object(name):
    make, use = RECIPES[name]
    old, new = pickle.loads(stored(name)), make()
    assert type(old) is type(new)
    assert repr(old)
    for kept in old, pickle.loads(pickle.dumps(new)), copy.deepcopy(new):
        np.testing.assert_allclose(use(kept), use(new), rtol=1e-5, atol=1e-8)


def test_a_released_pickle_loads_before_anything_is_imported():
    script = "import pickle, sys; print(type(pickle.load(sys.stdin.buffer)).__name__)"
    run = subprocess.run(
        [sys.executable, "-c", script], input=stored("sensors"), stdout=subprocess.PIPE
    )
    assert run.stdout.split() == [b"SensorSelection"]


@pytest.mark.parametrize(
    ("name", "path"),
    [("lasso", b"recovery.RecoveryResult"), ("control", b"handsoff.ControlResult")],
)
def test_a_new_pickle_names_the_public_path(name, path):
    content = pickle.dumps(RECIPES[name][0]())
    assert b"companion." + path in content
    assert path.partition(b".")[0] + b"._" not in content


def test_an_old_module_does_not_invent_a_class():
    with pytest.raises(AttributeError):
        pickle.loads(b"ccompanion.design._channels\nNothing\n.")
