"""The runs of one comparison, which take turns so that they all stream at once."""

from collections.abc import Iterator, Sequence
from string import ascii_uppercase
from time import monotonic
from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.comparison.entry import Entry, exact_twin, model_prior_words, prior_name, prior_settings
from varsel_engine.comparison.lane import Lane, Point
from varsel_engine.design import Design
from varsel_engine.methods.table import METHODS, exact_seconds
from varsel_engine.posterior.posterior import Posterior

COMPILING_SECONDS = 1.0
"""A first turn that takes longer than this is compiling."""
_QUICK_EXACT_SECONDS = 5.0
_SHORT_METHODS = {"ssvs": "SSVS", "gvs": "GVS", "collapsed": "Collapsed", "auto": "Automatic"}


class Standing(NamedTuple):
    """A run that has an answer, at one moment."""

    place: int
    label: str
    posterior: Posterior
    exact: Posterior | None
    """Of the same posterior."""
    points: tuple[Point, ...]
    done: bool

    @property
    def stuck(self) -> bool:
        return self.posterior.agreement.status == "stuck"


class Comparison:
    def __init__(self, design: Design, shared: Analysis, entries: Sequence[Entry], known: Sequence[Lane] = ()) -> None:
        """`known` lanes, of the same design, are taken over as they stand wherever they are asked for again."""
        self.design, self.entries = design, tuple(entries)
        self._lanes = {lane.asked: lane for lane in known}
        self.lanes = [self._lane(entry.analysis(shared)) for entry in entries]
        self._exact = [self._exact_lane(lane) for lane in self.lanes]
        self.labels = _labels(self.lanes)
        self.starting: tuple[str, float] | None = None
        """The method that is in its first turn, and since when."""

    def _lane(self, analysis: Analysis) -> Lane:
        if analysis not in self._lanes:
            self._lanes[analysis] = Lane(self.design, analysis)
        return self._lanes[analysis]

    def _exact_lane(self, lane: Lane) -> Lane | None:
        twin = exact_twin(lane.analysis)
        for other in self.lanes:
            if other.method == "exact" and not other.error and exact_twin(other.analysis) == twin:
                return other
        quick = lane.problem and not lane.error and exact_seconds(lane.problem) < _QUICK_EXACT_SECONDS
        return self._lane(twin) if quick else None

    @property
    def every_lane(self) -> list[Lane]:
        """The runs, and the exact answers that they are held against."""
        return list(dict.fromkeys([*self.lanes, *filter(None, self._exact)]))

    @property
    def done(self) -> bool:
        return all(lane.done for lane in self.every_lane)

    @property
    def samples(self) -> bool:
        """Whether any run is a sampler."""
        return any(lane.method != "exact" and not lane.error for lane in self.lanes)

    @property
    def progress(self) -> float:
        return sum(1.0 if lane.done else min(lane.progress, 1.0) for lane in self.every_lane) / len(self.every_lane)

    def steps(self) -> Iterator[None]:
        """Yields after each turn."""
        while waiting := [lane for lane in self.every_lane if not lane.done]:
            for lane in waiting:
                began = monotonic()
                self.starting = None if lane.begun else (lane.method, began)
                lane.advance()
                compiled, self.starting = self.starting and monotonic() - began > COMPILING_SECONDS, None
                yield None
                # The next run may compile too, so this one first gets far enough to be worth looking at.
                until = monotonic() + COMPILING_SECONDS
                while compiled and not lane.done and monotonic() < until:
                    lane.advance()
                    yield None

    def standings(self) -> list[Standing]:
        return [
            Standing(place, self.labels[place], posterior, exact.posterior if exact else None, lane.points, lane.done)
            for place, (lane, exact) in enumerate(zip(self.lanes, self._exact, strict=True))
            if (posterior := lane.posterior) and not lane.error
        ]


def trusted(standings: Sequence[Standing]) -> list[Standing]:
    """Those that may decide what is worth showing: the runs that are not stuck, unless all are."""
    return [standing for standing in standings if not standing.stuck] or list(standings)


def method_name(method: str) -> str:
    return _SHORT_METHODS.get(method) or METHODS[method].title


def _labels(lanes: Sequence[Lane]) -> list[str]:
    """A letter, and the first thing that tells all the runs apart: their priors, their methods, or a setting."""
    methods = [method_name(lane.method) for lane in lanes]
    priors = [lane.analysis.prior for lane in lanes]
    kinds = [prior_name(prior) if prior else "Default prior" for prior in priors]
    settings = [", ".join(prior_settings(prior)) if prior else "" for prior in priors]
    on_models = [model_prior_words(lane.analysis.model_prior) for lane in lanes]
    chosen = all(lane.asked.method != "auto" for lane in lanes)
    options = (methods, kinds) if chosen else (kinds, methods)
    names = max((*options, *([settings] if all(settings) else []), on_models), key=lambda names: len(set(names)))
    return [f"{letter} · {name}" for letter, name in zip(ascii_uppercase, names, strict=False)]
