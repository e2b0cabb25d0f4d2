"""Dhingra's chapters 1 to 6: printed values, and values from general-purpose solvers."""

import networkx as nx
import numpy as np
import pytest

from companion import algorithms, design, prox, systems

# The thesis only draws its network. This one has the same size and the same behaviour.
SEVEN = nx.DiGraph([(1, 2), (2, 3), (3, 4), (4, 1), (2, 5), (5, 2), (5, 6), (6, 5), (6, 7), (7, 6)])


def close(value):
    return pytest.approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("R", "lqr", "objective", "count", "polished"),
    [(10, 45.018655, 52.424256, 88, 45.240312), (1, 12.979562, 26.044456, 18, 13.374454)],
)
def test_ten_masses(R, lqr, objective, count, polished):
    d = design.sparse_feedback(systems.mass_spring_chain(10), 1, R=R)
    assert (d.unstructured_cost, d.objective, d.cost) == close((lqr, objective, polished))
    assert d.count == count


def test_ten_masses_before_polishing():
    plant = systems.mass_spring_chain(10)
    d = design.sparse_feedback(plant, 1, R=10)
    assert design.H2Cost(plant, R=10)(d.x) == close(46.167222)
    assert np.abs(d.x[d.pattern]).min() == pytest.approx(1.5e-3, abs=5e-5)


def test_fifty_masses_lose_little_with_local_gains_only():
    plant = systems.mass_spring_chain(50)
    gains = design.H2Cost(plant, R=10).lqr()[24, 24:28]
    assert gains == pytest.approx([0.069185, 0.047278, 0.031071, 0.019624], abs=1e-6)
    d = design.sparse_feedback(plant, 0, R=10, allowed=np.hstack([np.eye(50)] * 2))
    assert (d.unstructured_cost, d.cost) == close((230.709937, 248.606280))


def test_a_hundred_masses_keep_about_six_per_cent_of_the_gains():
    assert design.sparse_feedback(systems.mass_spring_chain(100), 1, R=10).count == 1168


def test_unstable_networks_keep_about_a_quarter_of_the_gains():
    places = np.random.default_rng(0).uniform(0, 10, (5, 10, 2))
    shares = [
        design.sparse_feedback(systems.unstable_network(p), 0.05).pattern.mean() for p in places
    ]
    assert np.mean(shares) == pytest.approx(0.25, abs=0.03)


def test_two_edges_are_added_to_the_network_of_seven():
    eight, two, none = design.gamma_path(design.add_edges, SEVEN, [1, 3.5, 3.7])
    assert (eight.count, eight.objective) == (8, close(3.212395))
    assert (two.objective, two.cost, two.unstructured_cost) == close((3.592456, 2.732362, 2.230879))
    assert two.x.max() == pytest.approx(0.005681, abs=1e-6)
    assert two.weights == pytest.approx({(4, 7): 0.441083, (7, 4): 0.441083}, abs=1e-6)
    assert (none.count, none.cost) == (0, close(3.593505))


def test_edges_added_to_a_directed_cycle():
    d = design.add_edges(nx.cycle_graph(5, nx.DiGraph), 0.1)
    assert d.objective == close(1.695443)
    assert d.x[d.pattern] == pytest.approx([0.111351] * 10, abs=1e-6)


def test_certified_rates():
    assert algorithms.certified_rate(1, 1, 1) == close((3 - 5**0.5) / 2)
    assert algorithms.certified_rate(0.5, 2, 1.5) == close(0.44669)


@pytest.mark.parametrize(("scale", "cost", "active"), [(1, 1.925557, 3), (1.6, 5.571576, 5)])
def test_placement_has_three_and_then_five_taut_links(scale, cost, active):
    fixed = scale * np.array([(1, 0), (0.5, 1), (-0.5, 0.8), (-1, 0), (-0.5, -1), (0.5, -1)])
    ties, T = np.eye(5)[[0, 1, 2, 3, 4, 4]], np.eye(5) - np.roll(np.eye(5), 1, axis=1)
    f = prox.Smooth(
        lambda x: (np.sum((ties @ x - fixed) ** 2) + np.sum((T @ x) ** 2)) / 2,
        lambda x: ties.T @ (ties @ x - fixed) + T.T @ T @ x,
    )
    x = algorithms.run(algorithms.multipliers(f, prox.RowBalls(0.5), np.zeros((5, 2)), Psi=T)).x
    assert f(x) == close(cost)
    assert np.isclose(np.linalg.norm(T @ x, axis=1), 0.5).sum() == active


@pytest.mark.parametrize("method", ["auto", "second-order"])
@pytest.mark.parametrize(
    ("gamma", "objective", "count"), [(4e-4, 2.526393, 52), (4e-3, 2.530775, 42), (4, 4.972643, 2)]
)
def test_swift_hohenberg_with_the_h2_cost(method, gamma, objective, count):
    d = design.circulant_feedback(systems.swift_hohenberg(64), gamma, method=method)
    assert (d.unstructured_cost, d.objective, d.count) == (close(2.525892), close(objective), count)
    if count == 2:
        assert np.flatnonzero(d.x).tolist() == [0, 32]
        assert (d.objective - 4 * np.abs(d.x).sum(), d.cost) == close((3.226452, 2.554033))


@pytest.mark.parametrize("block", [None, 1])
def test_swift_hohenberg_through_the_symmetric_part(block):
    offsets = np.abs(np.arange(11)[:, None] - np.arange(11))
    F = np.array([np.minimum(offsets, 11 - offsets) == k for k in range(6)], dtype=float)
    share = 1 / F.sum(axis=(1, 2))
    A = systems.swift_hohenberg(11, c=0.1).A
    d = design.symmetric_design(A, 1, F=F * share[:, None, None], R=share, block=block)
    assert d.objective == close(9.052635)
    assert d.x * share == pytest.approx([-0.14691, -0.04762, 0, 0, 0, 0.07453], abs=1e-5)
    assert d.count == 3


@pytest.mark.parametrize(("norm", "objective", "extra"), [("h2", 2.667422, 1), ("hinf", 1.8158, 0)])
def test_links_for_a_directed_ring_of_six(norm, objective, extra):
    chosen = [(1, 2), (1, 6), (2, 5), (3, 6), (4, 5)]
    ring, candidates = nx.cycle_graph([1, 3, 2, 4, 6, 5], nx.DiGraph), [(2, 6), (1, 3), (1, 5)]
    d = design.add_undirected_edges(ring, 1, candidates=chosen + candidates, norm=norm)
    assert d.objective == close(objective)
    assert list(d.weights) == chosen + candidates[:extra]
