"""Simulated records, for which the true system is known."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import block_diag

from companion.core import Array, checks
from companion.datasets._record import Record

Matrices = tuple[Array, Array, Array, Array]


@dataclass(frozen=True, kw_only=True, eq=False, repr=False)
class GeneratedRecord(Record):
    """A `Record` that `generated` made, with the truth behind it.

    Attributes
    ----------
    exact : ndarray, shape (N, p)
        The outputs without noise.
    A, B, C, D : ndarray
        The discrete-time system.
    """

    exact: Array
    A: Array
    B: Array
    C: Array
    D: Array


def generated(
    name: str, samples: int = 1000, *, noise: float = 0.1, colour: float = 0.0, seed: int = 0
) -> GeneratedRecord:
    """A simulated record of inputs and outputs. It needs no download.

    Parameters
    ----------
    name : {"heater", "arm", "stage", "order seven"}
        ``"heater"`` has order 3, with poles 0.85 and 0.5 and a delay; its input switches at random
        between 3.5 and 6.5. ``"arm"`` has order 4, with a strong and a weak resonance, and a
        repeated sweep as input. ``"stage"`` has order 4, two smooth inputs and two outputs. These
        three are our own. ``"order seven"`` is the system of Faccio, section 4.1.2, with a basis
        and an input of our choosing.
    samples : int
        Up to a million. A longer record continues a shorter one, but for the scale of its noise.
    noise : float
        The deviation of the noise on each output, as a share of that output's own.
    colour : float
        The correlation of one noise sample with the next, from 0 (white) to below 1.
    seed : int
        For the input and the noise. The system does not depend on it.

    Returns
    -------
    GeneratedRecord

    Examples
    --------
    >>> record = generated("stage", 200)
    >>> record.u.shape, record.y.shape, len(record.A)
    ((200, 2), (200, 2), 4)
    """
    from scipy.signal import lfilter

    name = checks.one_of("name", name, _MAKERS)
    samples = checks.whole("samples", samples, 2, 1_000_000)
    noise, colour = checks.nonnegative("noise", noise), checks.nonnegative("colour", colour)
    checks.positive("1 - colour", 1 - colour)
    for_input, for_noise = np.random.default_rng(checks.whole("seed", seed, 0)).spawn(2)
    (A, B, C, D), u = _MAKERS[name](samples, for_input)

    # Mode by mode: every system here has distinct poles.
    poles, V = np.linalg.eig(A)
    drives = (u @ np.linalg.solve(V, B).T).T
    modes = np.column_stack([lfilter([0, 1], [1, -z], drive) for z, drive in zip(poles, drives)])
    exact = (modes @ (C @ V).T).real + u @ D.T
    v = lfilter([np.sqrt(1 - colour**2)], [1, -colour], for_noise.normal(size=exact.shape), axis=0)
    y, source = exact + noise * exact.std(axis=0) * v, f"generated: {name}, seed {seed}"
    return GeneratedRecord(u=u, y=y, exact=exact, A=A, B=B, C=C, D=D, source=source)


def _resonance(radius: float, angle: float) -> Array:
    return radius * np.array([[np.cos(angle), np.sin(angle)], [-np.sin(angle), np.cos(angle)]])


def _heater(samples: int, rng: Any) -> tuple[Matrices, Array]:
    A = np.array([[0.85, 0.15, 0], [0, 0.5, 0.5], [0, 0, 0]])
    switches = np.cumsum(rng.random((samples, 1)) < 0.2, axis=0)
    return (A, np.eye(3, 1, k=-2), np.eye(1, 3), np.zeros((1, 1))), 3.5 + 3.0 * (switches % 2)


def _arm(samples: int, rng: Any) -> tuple[Matrices, Array]:
    A = block_diag(_resonance(0.98, 0.5), _resonance(0.97, 1.5))
    B, C = np.array([[0], [1], [0], [1.0]]), np.array([[0.04, 0, 0.015, 0]])
    k = np.arange(samples)[:, None] % 250
    return (A, B, C, np.zeros((1, 1))), 0.3 * np.sin(0.004 * k**2 + rng.uniform(0, 2 * np.pi))


def _stage(samples: int, rng: Any) -> tuple[Matrices, Array]:
    from scipy.signal import lfilter

    A = block_diag(_resonance(0.9, 0.4), 0.8, 0.6)
    B = np.array([[0.1, 0], [0.2, 0.05], [0, 0.15], [0.1, -0.2]])
    C = np.array([[1, 0, 0.5, 0.3], [0.3, -0.5, -1, 0.8]])
    u = lfilter([0.6], [1, -0.8], rng.normal(size=(samples, 2)), axis=0)
    return (A, B, C, np.zeros((2, 2))), u


def _order_seven(samples: int, rng: Any) -> tuple[Matrices, Array]:
    T = np.linalg.qr(np.random.default_rng(0).normal(size=(7, 7)))[0]
    A = T @ np.diag([0.9, 0.8, 0.4, 0.3, 0.2, 0.1, 0.001]) @ T.T
    u = 100 * (np.sin(2 * np.pi * np.arange(samples) / 50) + rng.normal(size=samples))
    return (A, np.eye(7, 1), np.eye(1, 7, k=6), np.zeros((1, 1))), u[:, None]


_MAKERS = {"heater": _heater, "arm": _arm, "stage": _stage, "order seven": _order_seven}
