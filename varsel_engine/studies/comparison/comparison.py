"""The runs of one comparison, advanced in rotation so that all show results at once."""

from collections.abc import Generator, Sequence
from itertools import count, filterfalse
from string import ascii_uppercase
from time import monotonic
from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.design import Design
from varsel_engine.methods import METHODS
from varsel_engine.posterior import Agreement, Posterior
from varsel_engine.studies.comparison.compared_run import Checkpoint, ComparedRun
from varsel_engine.studies.comparison.entry import Entry, exact_twin
from varsel_engine.studies.comparison.exact_check import checked_agreement
from varsel_engine.studies.shared_run import exact_is_quick

COMPILING_SECONDS = 1.0
"""A first turn that takes longer than this is compiling."""
_SHORT_METHODS = {"ssvs": "SSVS", "gvs": "GVS", "collapsed": "Collapsed", "auto": "Automatic"}


class RunStatus(NamedTuple):
    """A run that has an answer, at one moment."""

    style: int
    """The position of the run's colour and mark in the charts' list."""
    label: str
    posterior: Posterior
    exact: Posterior | None
    """The exact answer under the run's own priors, where that is known."""
    checkpoints: tuple[Checkpoint, ...]
    done: bool

    @property
    def agreement(self) -> Agreement:
        """Whether the run can be trusted. A finished run is also held against the exact answer."""
        return checked_agreement(self.posterior, self.exact if self.done else None)

    @property
    def single_chain(self) -> bool:
        return bool(self.posterior.draws) and self.posterior.analysis.chains == 1

    @property
    def stuck(self) -> bool:
        return self.agreement.status == "stuck"


class Comparison:
    def __init__(
        self,
        design: Design,
        shared: Analysis,
        entries: Sequence[Entry],
        known: Sequence[ComparedRun] = (),
        length: int = 1,
    ) -> None:
        """Samplers take `length` times their usual draws.

        `known` runs, of the same design, are reused with their progress wherever they are asked for again.
        """
        self.design, self.entries = design, tuple(entries)
        self._runs = {run.asked: run for run in known if run.length <= length or run.method == "exact"}
        self.runs = [self._run_for(entry.analysis(shared)) for entry in entries]
        for run in self.runs:
            run.length = length
        self._exact = [self._exact_run(run) for run in self.runs]
        self.labels, self.styles = _labels(self.runs), _styles([run.method for run in self.runs])
        self.starting: tuple[str, float] | None = None
        """The method that is in its first turn, and since when."""

    def _run_for(self, analysis: Analysis) -> ComparedRun:
        if analysis not in self._runs:
            self._runs[analysis] = ComparedRun(self.design, analysis)
        return self._runs[analysis]

    def _exact_run(self, run: ComparedRun) -> ComparedRun | None:
        wanted = exact_twin(run.analysis)
        for other in self.runs:
            if other.method == "exact" and not other.error and exact_twin(other.analysis) == wanted:
                return other
        quick = run.problem and not run.error and exact_is_quick(run.problem)
        return self._run_for(wanted) if quick else None

    @property
    def every_run(self) -> list[ComparedRun]:
        """The runs, and the exact answers that they are compared with."""
        return list(dict.fromkeys([*self.runs, *filter(None, self._exact)]))

    @property
    def done(self) -> bool:
        return all(run.done for run in self.every_run)

    @property
    def has_sampler(self) -> bool:
        return any(run.method != "exact" and not run.error for run in self.runs)

    @property
    def progress(self) -> float:
        return sum(run.progress for run in self.every_run) / len(self.every_run)

    def steps(self) -> Generator[None, None, None]:
        """Advances the runs in rotation, and yields after each turn."""
        while waiting := [run for run in self.every_run if not run.done]:
            for run in waiting:
                began = monotonic()
                self.starting = None if run.begun else (run.method, began)
                run.advance()
                compiled, self.starting = self.starting and monotonic() - began > COMPILING_SECONDS, None
                yield None
                # The next run may compile too, so this one first gets far enough to be worth looking at.
                until = monotonic() + COMPILING_SECONDS
                while compiled and not run.done and monotonic() < until:
                    run.advance()
                    yield None

    def statuses(self) -> list[RunStatus]:
        return [
            RunStatus(style, label, posterior, exact.posterior if exact else None, run.checkpoints, run.done)
            for style, label, run, exact in zip(self.styles, self.labels, self.runs, self._exact, strict=True)
            if (posterior := run.posterior) and not run.error
        ]


def trusted(statuses: Sequence[RunStatus]) -> list[RunStatus]:
    """The runs that are not stuck, or all if all are. They decide which terms and models are worth showing."""
    return [status for status in statuses if not status.stuck] or list(statuses)


def method_name(method: str) -> str:
    return _SHORT_METHODS.get(method) or METHODS[method].title


def _styles(methods: Sequence[str]) -> list[int]:
    """Each run's style. A method always has the same one, and its further runs borrow those of absent methods."""
    own = {name: place for place, name in enumerate(METHODS) if name in methods}
    spare = filterfalse(set(own.values()).__contains__, count())
    return [own.pop(name) if name in own else next(spare) for name in methods]


def _labels(runs: Sequence[ComparedRun]) -> list[str]:
    """A letter, and the first thing that tells all the runs apart: their priors, their methods, or a setting."""
    methods = [method_name(run.method) for run in runs]
    priors = [run.analysis.prior for run in runs]
    kinds = [prior.title if prior else "Default prior" for prior in priors]
    settings = [", ".join(prior.summary()) if prior else "" for prior in priors]
    on_models = [run.analysis.model_prior.summary() for run in runs]
    chosen = all(run.asked.method != "auto" for run in runs)
    options = (methods, kinds) if chosen else (kinds, methods)
    names = max((*options, *([settings] if all(settings) else []), on_models), key=lambda names: len(set(names)))
    return [f"{letter} · {name}" for letter, name in zip(ascii_uppercase, names, strict=False)]
