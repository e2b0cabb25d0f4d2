"""Run the agents of consensus ADMM on the workers of a Dask cluster.

Each worker is sent its agents' data once, and builds their team itself. Every later task is
pinned to that worker, so the data and its factorization never move. Teams hold no iterate: when a
worker is lost, another rebuilds its team and repeats the step, and the run goes on unchanged.
"""

import asyncio
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np

from companion.core import Array, InputError
from companion.networks._agents import Team

SECONDS_BETWEEN_CHECKS = 1.0
SECONDS_TO_WAIT_FOR_A_WORKER = 30.0
MAX_LOSSES_IN_ONE_STEP = 3

Build = Callable[[Sequence[Any]], Team]


@contextmanager
def assemble(build: Build, data: Sequence[Any], client: Any) -> Iterator[Team]:
    """The team ``build(data)``: in this process, or shared among the workers of `client`."""
    if client is None:
        yield build(data)
        return
    if not all(hasattr(client, name) for name in ("submit", "scatter", "nthreads")):
        raise InputError(
            f"client must be a dask.distributed.Client, got {type(client).__name__}. Dask comes "
            "with the extra sparse-control-companion[cluster]."
        )
    if client.asynchronous:
        raise InputError("client must be a blocking Client, got one with asynchronous=True.")
    cluster = _Cluster(build, data, client)
    try:
        yield cluster
    finally:
        cluster.release()


@dataclass
class _Share:
    """The agents of one worker, and the future of their team once it has been sent there."""

    agents: slice
    worker: str | None = None
    team: Any = None


class _Cluster:
    def __init__(self, build: Build, data: Sequence[Any], client: Any) -> None:
        self._build, self._data, self._client = build, data, client
        count = min(len(self._workers()), len(data))
        edges = [len(data) * k // count for k in range(count + 1)]
        self._shares = [_Share(slice(*ends)) for ends in zip(edges, edges[1:])]

    def prox(self, points: Array, gamma: float) -> Array:
        return self._ask("prox", points, gamma)

    def report(self, points: Array) -> Array:
        return self._ask("report", points)

    def release(self) -> None:
        _release(*(share.team for share in self._shares))

    def _ask(self, method: str, points: Array, *options: float) -> Array:
        answers: dict[int, Array] = {}
        for _ in range(MAX_LOSSES_IN_ONE_STEP + 1):
            tasks = {
                k: self._submit(share, method, points[share.agents], *options)
                for k, share in enumerate(self._shares)
                if k not in answers
            }
            try:
                for k, task in tasks.items():
                    if (answer := self._collect(self._shares[k], task)) is not None:
                        answers[k] = answer
            finally:
                _release(*tasks.values())
            if len(answers) == len(self._shares):
                return np.concatenate([answers[k] for k in sorted(answers)])
        raise RuntimeError(
            f"The same agents lost their worker {MAX_LOSSES_IN_ONE_STEP + 1} times in one step. "
            "Their data may not fit in a worker's memory; see the workers' logs."
        )

    def _submit(self, share: _Share, *arguments: Any) -> Any:
        if share.team is None:
            self._place(share)
        if share.team is None:
            return None
        return self._client.submit(
            _call, share.team, *arguments, workers=[share.worker], pure=False
        )

    def _place(self, share: _Share) -> None:
        """Send a share to the worker that has the fewest, unless that one goes meanwhile."""
        busy = [other.worker for other in self._shares]
        worker = min(self._workers(), key=busy.count)
        try:
            # Scattered data, unlike the argument of a task, is not kept by the scheduler.
            (data,) = self._client.scatter(
                [self._data[share.agents]], workers=[worker], hash=False, timeout=5
            )
        except (OSError, KeyError):
            if worker in self._client.nthreads():
                raise
            return
        share.worker = worker
        share.team = self._client.submit(self._build, data, workers=[worker], pure=False)
        _release(data)

    def _collect(self, share: _Share, task: Any) -> Array | None:
        """A task's answer, or None if its worker has gone. An agent's own error is raised."""
        from distributed import KilledWorker

        while task is not None:
            try:
                return task.result(timeout=SECONDS_BETWEEN_CHECKS)
            except (CancelledError, asyncio.CancelledError, KilledWorker):
                break
            except TimeoutError:
                if task.status == "error":
                    raise
                # A task pinned to a worker that has retired would wait for ever.
                if share.worker not in self._client.nthreads():
                    break
        _release(share.team)
        share.worker = share.team = None
        return None

    def _workers(self) -> list[str]:
        while not (workers := sorted(self._client.nthreads())):
            try:
                self._client.wait_for_workers(1, timeout=SECONDS_TO_WAIT_FOR_A_WORKER)
            except TimeoutError:
                raise RuntimeError(
                    f"The cluster has no worker, and none joined within "
                    f"{SECONDS_TO_WAIT_FOR_A_WORKER:g} s."
                ) from None
        return workers


def _release(*futures: Any) -> None:
    """Free the workers' memory now: a traceback can keep a future alive for long."""
    for future in futures:
        if future is not None:
            future.release()


def _call(team: Team, method: str, *arguments: Any) -> Array:
    return getattr(team, method)(*arguments)
