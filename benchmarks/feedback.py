"""The gamma path of sparse feedback, against LQR solves of the same plant."""

from collections.abc import Callable
from functools import partial

import control
import numpy as np
from scipy.linalg import schur, solve_continuous_lyapunov

from benchmarks._harness import race, report, verdict
from companion import design, systems

METHODS = ("auto", "proximal-gradient", "multipliers", "admm")
LQR_SOLVES = 300


def lqr_by_schur(A: np.ndarray, B: np.ndarray, R: float) -> np.ndarray:
    """Laub's method with no checks or balancing: several times quicker than a library's."""
    n = len(A)
    U = schur(np.block([[A, -B @ B.T / R], [-np.eye(n), -A.T]]), sort="lhp")[1]
    return B.T @ np.linalg.solve(U[:n, :n].T, U[n:, :n].T) / R


def objective(plant: control.StateSpace, R: float, found: design.Design) -> float:
    """The objective, recomputed with SciPy."""
    A, B, K = plant.A, plant.B, found.x
    P = solve_continuous_lyapunov(A - B @ K, -B @ B.T)
    return np.trace(P) + R * np.vdot(K @ P, K) + found.gamma * np.abs(K).sum()


def timed_path(
    plant: control.StateSpace, gammas: np.ndarray, R: float, method: str
) -> tuple[float, np.ndarray]:
    paths = []

    def solve() -> None:
        paths.append(design.gamma_path(design.sparse_feedback, plant, gammas, R=R, method=method))

    seconds = race({method: solve}, seconds=1)[method]
    assert paths[-1].converged
    return seconds, np.array([objective(plant, R, found) for found in paths[-1]])


def compare_methods(chain: control.StateSpace, ten: np.ndarray) -> None:
    network = systems.unstable_network(np.random.default_rng(0).uniform(0, 10, (10, 2)))
    rows, twenty = [], np.linspace(0.001, 0.05, 20)
    for name, plant, gammas, R, methods in [
        ("50 masses, 10 values", chain, ten, 10, METHODS[:2]),
        ("15 masses, 10 values", systems.mass_spring_chain(15), ten, 10, METHODS),
        ("10 unstable nodes, 20 values", network, twenty, 1, METHODS),
    ]:
        runs = {method: timed_path(plant, gammas, R, method) for method in methods}
        best = np.min([objectives for _, objectives in runs.values()], axis=0)
        for method, (seconds, objectives) in runs.items():
            assert (excess := np.max(objectives / best - 1)) < 1e-4
            rows.append([name, method, seconds, excess])
    report("feedback-methods", ["Path", "Method", "Seconds", "Largest excess objective"], rows)


def compare_with_lqr(chain: control.StateSpace, ten: np.ndarray) -> None:
    calls: dict[str, Callable[[], np.ndarray]] = {
        "python-control": lambda: control.lqr(chain, np.eye(100), 10 * np.eye(50), method="scipy")[
            0
        ],
        "bare Schur method": partial(lqr_by_schur, chain.A, chain.B, 10),
    }
    assert np.allclose(calls["python-control"](), calls["bare Schur method"]())
    path = partial(design.gamma_path, design.sparse_feedback, chain, ten, R=10)
    times = race({**calls, "path": path}, seconds=10)
    seconds = times.pop("path")
    report(
        "feedback-path",
        ["LQR by", "One LQR solve (s)", "The path (s)", "In LQR solves", "Target"],
        [
            [name, one, seconds, seconds / one, verdict("at most 300", seconds <= LQR_SOLVES * one)]
            for name, one in times.items()
        ],
    )


def main() -> None:
    chain, ten = systems.mass_spring_chain(50), np.linspace(0.001, 1, 10)
    compare_methods(chain, ten)
    compare_with_lqr(chain, ten)


if __name__ == "__main__":
    main()
