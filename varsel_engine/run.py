"""One analysis in progress, which its owner advances, looks at, lengthens or abandons."""

from collections.abc import Generator, Iterator
from dataclasses import replace
from time import perf_counter

from varsel_engine.base import VarselError
from varsel_engine.methods.chains import Chains
from varsel_engine.methods.registry import chosen_method, start
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem

# After each turn the chains wait for the slowest, so where nobody looks in between, turns are long.
_UNWATCHED_TURN_SECONDS = 0.4


class Run:
    """Nothing happens between calls, so to stop a run is to stop calling it. Use it from one thread at a time."""

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.method = chosen_method(problem)
        self._computation = start(problem, self.method)

    @property
    def progress(self) -> float:
        return self._computation.progress

    @property
    def done(self) -> bool:
        return self.progress >= 1

    @property
    def planned_draws(self) -> int | None:
        """The draws planned for each chain, or None for a method that does not sample."""
        return self._computation.planned if isinstance(self._computation, Chains) else None

    @property
    def chains(self) -> Chains:
        if not isinstance(self._computation, Chains):
            raise VarselError("Only a sampler has chains to run longer. The exact answer is complete.")
        return self._computation

    def advance(self, draws: int | None = None) -> None:
        """Work for a few hundredths of a second, adding at most `draws` to each chain. The first call may compile."""
        if not self.done:
            self._computation.advance(draws)

    def lengthen(self, draws: int) -> None:
        """Plan `draws` per chain in all. The result is that of a run which had asked for them from the start."""
        self.chains.planned = max(draws, self.chains.planned)
        self.problem = replace(self.problem, analysis=replace(self.problem.analysis, draws=self.chains.planned))

    def snapshot(self) -> Posterior | None:
        """The answer so far. None during the warm-up, and until an enumeration is complete."""
        work = self._computation
        estimate = work.estimate()
        if estimate is None:
            return None
        return Posterior(self.problem, self.method, estimate, work.progress, work.seconds, work.cpu_seconds)

    def snapshots(self, every: float = 0.1) -> Iterator[Posterior]:
        """Run to the end, with a snapshot about every so many seconds. The last one is the result."""
        last = perf_counter()
        while not self.done:
            self.advance()
            if not self.done and perf_counter() - last >= every and (snapshot := self.snapshot()):
                yield snapshot
                last = perf_counter()
        yield self.result()

    def steps(self) -> Generator[float | Posterior, None, None]:
        """The share done, after every short turn of work, and at last the result."""
        while not self.done:
            self.advance()
            yield float(self.progress)
        yield self.result()

    def result(self) -> Posterior:
        if not self.done and isinstance(self._computation, Chains):
            self._computation.turn_seconds = _UNWATCHED_TURN_SECONDS
        while not self.done:
            self.advance()
        posterior = self.snapshot()
        assert posterior is not None
        return posterior
