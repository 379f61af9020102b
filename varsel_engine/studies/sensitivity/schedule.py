"""Spreads cells over the process's own threads, or over any executor. No cell depends on where or when it runs."""

from collections import deque
from collections.abc import Generator, Iterator, Mapping
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import AbstractContextManager, nullcontext, suppress
from functools import partial
from threading import Lock
from time import perf_counter
from typing import Any, TypeVar

import numpy as np

from varsel_engine.base import Flags, VarselError, workers
from varsel_engine.methods.clock import TURN_SECONDS
from varsel_engine.methods.exact import simulator
from varsel_engine.problem import Problem
from varsel_engine.studies.sensitivity.batches import Batch, Changes, FinishedCell, SharedInputs, batches, run_batch
from varsel_engine.studies.sensitivity.cell import Budget

Snapshot = TypeVar("Snapshot")
Arrivals = Generator[list[FinishedCell], None, None]
# Each task carries a copy of the design, so the number of tasks is limited.
_MOST_TASKS = 256
_SNAPSHOT_SECONDS = 0.1


def compute(
    problem: Problem,
    cells: Mapping[int, Changes],
    budget: Budget,
    executor: Executor | None = None,
    groups: Flags | None = None,
) -> Arrivals:
    """Starts the cells in the order given, and yields the new ones about ten times a second. Close it to stop."""
    inputs, planned = _shared_inputs(problem, budget, groups), batches(problem, cells, budget)
    if executor is not None:
        return _submitted(inputs, planned, executor)
    # Setting up a small enumeration is all Python, and threads that contend for the GIL would slow it down.
    lock = Lock() if budget.method(problem) == "exact" and not simulator(problem) else nullcontext()
    return _in_turns(inputs, planned, 1 if budget.is_mostly_python(problem) else workers.worker_count(), lock)


def compute_first(
    problem: Problem, cells: Mapping[int, Changes], budget: Budget, reference_budget: Budget, executor: Executor | None
) -> Arrivals:
    """Computes only the batch of the first cell, which also gets a `Reference`."""
    inputs = _shared_inputs(problem, budget, None)._replace(reference_budget=reference_budget)
    planned = batches(problem, cells, budget)[:1]
    return _in_this_thread(inputs, planned) if executor is None else _submitted(inputs, planned, executor)


def _shared_inputs(problem: Problem, budget: Budget, groups: Flags | None) -> SharedInputs:
    groups = np.zeros((0, len(problem.design.terms)), dtype=bool) if groups is None else groups
    return SharedInputs(problem.design, problem.analysis, budget, groups)


def finished(snapshots: Iterator[Snapshot | None]) -> Snapshot:
    return deque((snapshot for snapshot in snapshots if snapshot is not None), maxlen=1).pop()


def _worker(
    inputs: SharedInputs, waiting: deque[Batch], set_up_lock: AbstractContextManager[Any]
) -> Iterator[FinishedCell | None]:
    while waiting:
        batch = None
        # Another worker may have taken the last one.
        with suppress(IndexError):
            batch = waiting.popleft()
        if batch:
            yield from run_batch(inputs, batch, set_up_lock)


def _turn(worker: Iterator[FinishedCell | None]) -> tuple[list[FinishedCell], bool]:
    """Works for one turn. Returns the cells that were finished, and whether the worker has more to do."""
    found, until = [], perf_counter() + TURN_SECONDS
    for step in worker:
        if step:
            found.append(step)
        if perf_counter() > until:
            return found, True
    return found, False


def _in_turns(
    inputs: SharedInputs, planned: list[Batch], most_workers: int, set_up_lock: AbstractContextManager[Any]
) -> Arrivals:
    """Computes in short turns, so that other users of the thread pool never wait for a slow cell."""
    waiting, pool = deque(planned), workers.pool()
    started = [_worker(inputs, waiting, set_up_lock) for _ in range(min(most_workers, len(planned)))]
    running = {pool.submit(_turn, worker): worker for worker in started}
    found: list[FinishedCell] = []
    due = perf_counter()
    while running:
        for future in wait(running, _SNAPSHOT_SECONDS, FIRST_COMPLETED).done:
            worker, (new, more) = running.pop(future), future.result()
            found += new
            if more:
                running[pool.submit(_turn, worker)] = worker
        if perf_counter() >= due or not running:
            yield found
            found, due = [], perf_counter() + _SNAPSHOT_SECONDS


def _in_this_thread(inputs: SharedInputs, planned: list[Batch]) -> Arrivals:
    """Outside the thread pool, a single batch can spread its own chains or models over the pool."""
    worker, more = _worker(inputs, deque(planned), nullcontext()), True
    while more:
        found, more = _turn(worker)
        yield found


def _whole(inputs: SharedInputs, planned: list[Batch]) -> list[FinishedCell]:
    return [step for step in _worker(inputs, deque(planned), nullcontext()) if step]


def _submitted(inputs: SharedInputs, planned: list[Batch], executor: Executor) -> Arrivals:
    if not isinstance(executor, Executor):
        raise VarselError("executor must be a concurrent.futures.Executor. For Dask, pass client.get_executor().")
    running: set[Future[list[FinishedCell]]] = set()
    try:
        for first in range(min(len(planned), _MOST_TASKS)):
            # Inside a partial, the arguments are safe from executors that look into lists and tuples.
            running.add(executor.submit(partial(_whole, inputs, planned[first::_MOST_TASKS])))
        while running:
            done, running = wait(running, _SNAPSHOT_SECONDS)
            yield [found for future in done for found in future.result()]
    finally:
        for future in running:
            future.cancel()
