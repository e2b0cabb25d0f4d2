"""Sensor and actuator selection against the semidefinite program in CVXPY."""

from collections.abc import Callable
from functools import partial
from typing import Any

import cvxpy as cp
import numpy as np

from benchmarks._harness import race, report, verdict
from companion import design, systems

AGREEMENT = 1e-4
# Every method stops at about the accuracy of the comparison, and none is asked for more.
TOL = AGREEMENT / 2
SOLVERS: dict[str, dict[str, Any]] = {
    "Clarabel": {"solver": cp.CLARABEL, "tol_gap_rel": TOL, "tol_feas": TOL / 10},
    "SCS": {"solver": cp.SCS, "eps": AGREEMENT / 10},
}


def sdp(A: Any, B: Any, Q: Any, R: Any, gamma: float, solver: str) -> float:
    """Dhingra's (8.3) with V = I, as one would write it in CVXPY."""
    (n, m), identity = B.shape, np.eye(len(A))
    P, Theta = cp.Variable((n, n), symmetric=True), cp.Variable((m, m), symmetric=True)
    Z = cp.Variable((m, n))
    cost = cp.trace(Q @ P) + cp.trace(R @ Theta) + gamma * cp.sum(cp.norm(Z, axis=1))
    lyapunov = A @ P + P @ A.T - B @ Z - Z.T @ B.T + identity
    constraints = [lyapunov[np.triu_indices(n)] == 0, cp.bmat([[Theta, Z], [Z.T, P]]) >> 0]
    return cp.Problem(cp.Minimize(cost), constraints).solve(**SOLVERS[solver])


def timed(calls: dict[str, Callable[[], Any]], optimum: float) -> dict[str, float]:
    """Milliseconds for each call, whose every answer must agree with the optimum."""

    def checked(name: str) -> None:
        answer = calls[name]()
        error = abs(getattr(answer, "objective", answer) / optimum - 1)
        assert error <= AGREEMENT, f"{name} is off by {error:.2g}"

    seconds = race({name: partial(checked, name) for name in calls}, seconds=0.5)
    return {name: 1000 * taken for name, taken in seconds.items()}


def sensors(chain: Any, C: Any, rivals: list[str]) -> dict[str, float]:
    select = partial(design.select_sensors, (chain.A, chain.B, C, 0), 100)
    dual = chain.A.T, C.T, chain.B @ chain.B.T, np.eye(len(C)), 100
    calls = {"auto": partial(select, tol=TOL), "admm": partial(select, method="admm", tol=TOL)}
    calls |= {name: partial(sdp, *dual, name) for name in rivals}
    return timed(calls, select(tol=1e-6).objective)


def growth_with_states() -> None:
    limits = {"Clarabel": 40, "SCS": 80}
    times = {}
    for n in [10, 20, 40, 80]:
        rivals = [name for name, limit in limits.items() if n <= limit]
        times[n] = sensors(systems.mass_spring_chain(n // 2), np.eye(n), rivals)
    names = ["auto", "admm", *limits]
    rows: list[list[Any]] = [[n, *(t.get(name, "") for name in names)] for n, t in times.items()]
    powers = (np.log2(times[40][name] / times[20][name]) for name in names)
    rows.append(["power of n, from 20 to 40", *(f"{power:.1f}" for power in powers)])
    report("selection-states", ["states n", *(f"{name}, ms" for name in names)], rows)

    ratios = [(ours, sdp, times[40][sdp] / times[40][ours]) for ours in names[:2] for sdp in limits]
    report(
        "selection",
        ["method", "against CVXPY with", "times faster at 40 states", "target"],
        [
            [ours, sdp, r, verdict("10", r >= 10) if ours == "auto" else ""]
            for ours, sdp, r in ratios
        ],
    )


def growth_with_sensors() -> None:
    chain, rows = systems.mass_spring_chain(25), []
    for p in [25, 50, 100]:
        C = np.random.default_rng(0).standard_normal((p, 50)) / np.sqrt(50)
        rows.append([p, *sensors(chain, C, []).values()])
    report("selection-sensors", ["candidate sensors", "auto, ms", "admm, ms"], rows)


def damped_chain() -> None:
    methods: dict[str, dict[str, Any]] = {
        "auto": {},
        "admm": {"method": "admm"},
        "proximal gradient, ISTA rule": {"method": "proximal-gradient"},
        "proximal gradient, SpaRSA rule": {"method": "proximal-gradient", "memory": 5},
    }
    rows = []
    for n in [10, 20, 40, 80]:
        chain, identity = systems.damped_chain(n // 2), np.eye(n)
        select = partial(design.select_actuators, chain, 30, R=10)
        calls = {name: partial(select, tol=TOL, **options) for name, options in methods.items()}
        if n <= 40:
            calls["SCS"] = partial(sdp, chain.A, chain.B, identity, 10 * identity, 30, "SCS")
        times = timed(calls, select().objective)
        rows.append([n, *(times.get(name, "") for name in [*methods, "SCS"])])
    report("selection-damped", ["states n", *(f"{name}, ms" for name in [*methods, "SCS"])], rows)


if __name__ == "__main__":
    growth_with_states()
    growth_with_sensors()
    damped_chain()
