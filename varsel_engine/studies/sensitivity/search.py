"""Tries the current prior's neighbours one setting at a time, then all ranges together, then closes in on each flip."""

from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing

from varsel_engine.base.arrays import Floats
from varsel_engine.base.errors import VarselError
from varsel_engine.base.hyperparameters import Hyperparameter
from varsel_engine.posterior.bounds import Breakdown
from varsel_engine.problem import Problem, build_problem
from varsel_engine.studies.sensitivity import wording
from varsel_engine.studies.sensitivity.alternatives import KIND, MODEL_PRIOR
from varsel_engine.studies.sensitivity.cell import Cell, Outcome
from varsel_engine.studies.sensitivity.findings import Study
from varsel_engine.studies.sensitivity.plan import (
    Scope,
    is_on_models,
    odd_count,
    scope_of,
    usual_seconds,
    with_fastest_method,
)
from varsel_engine.studies.sensitivity.points import Point, Region, corners, joint_sample, objection
from varsel_engine.studies.sensitivity.ranges import ranged_hyperparameters
from varsel_engine.studies.sensitivity.reference import Reference, reference
from varsel_engine.studies.sensitivity.schedule import compute, finished

JOINT_PRIORS, _PATH_POINTS = 256, 9
_JOINT_SECONDS, _PATH_SECONDS = 4.0, 1.0
"""The seconds of one core allowed for the joint sample, and for the paths along single settings."""
_FEWEST_FITS, _FITS_AT_FULL_TIME, _MOST_FITS = 8, 20, 32
_BRIEF_SHARE = 0.4
_REFINEMENTS, _MOST_REMARKS = 4, 3
Steps = Generator[Study | None, None, None]


def study(problem: Problem, scope: Scope | None = None, executor: Executor | None = None) -> Study:
    """The verdict on each term, in a bounded time."""
    return finished(stream_study(problem, scope, executor))


def stream_study(problem: Problem, scope: Scope | None = None, executor: Executor | None = None) -> Steps:
    """Yields several times a second: a new snapshot, or None. The last snapshot is the result."""
    problem, scope = with_fastest_method(problem), scope or scope_of(problem)
    is_full = scope.depth == "full"
    # The bounds of a full study are exact only after an enumeration, so a longer one is worth waiting for.
    budget = scope.budget._replace(exact=2.0, simulated=2.0) if is_full else scope.budget
    search = _Search(problem, scope, (yield from reference(problem, budget)), executor)
    on_models_alone = (
        [] if scope.depth == "single" else _along(filter(is_on_models, scope.hyperparameters), _PATH_POINTS)
    )
    yield from search.fit([Point(), *on_models_alone], 0, 0.05)
    if scope.depth == "single":
        yield search.snapshot(1.0)
        return
    batch_seconds, share = usual_seconds(search.tried.values()), 1 if is_full else _BRIEF_SHARE
    kinds, on_models, singles = yield from search.regions(batch_seconds)
    affordable = min(_JOINT_SECONDS / batch_seconds, _MOST_FITS) * scope.patience * share
    fits = int(max(affordable, min(_FEWEST_FITS, _MOST_FITS * scope.patience)))
    # Other priors may mix far worse than the pilot did, so the more fits there are, the less time each may take.
    search.budget = scope.budget._replace(
        sampling=scope.budget.sampling * min(_FITS_AT_FULL_TIME * scope.patience / max(fits, 1), 1)
    )
    total = int(JOINT_PRIORS * share)
    search.joint, refused = yield from joint_sample(problem, kinds, on_models, fits, total, scope.everything)
    search.objections |= refused
    if not is_full:
        # A few quasi-random priors miss the ends of the ranges, which make up about a tenth of a full study.
        ends = [kinds[0].at([end] * len(kinds[0].hyperparameters)) for end in (0, 1)]
        ends = [end.with_(on_models[0].at([place] * 2)) for end in ends for place in (0, 0.25, 0.5, 0.75, 1)]
        yield from search.fit([*search.joint, *search.reasonable(ends)], 0.05, 0.99)
        yield search.snapshot(1.0)
        return
    costly = [one for one in scope.hyperparameters if not is_on_models(one)]
    count = odd_count(_PATH_SECONDS * scope.patience / batch_seconds / max(len(costly), 1), _PATH_POINTS)
    # Corners that differ only in a prior on models come with the ends of the paths, at little cost.
    ends = [
        point
        for point in corners(scope.hyperparameters)
        if count > 3 or any(is_on_models(h) for h, _ in point.settings)
    ]
    yield from search.fit([*search.reasonable([*_along(costly, count), *singles, *ends]), *search.joint], 0.05, 0.9)
    yield from search.refine(int(_PATH_SECONDS * scope.patience / batch_seconds), 0.9)
    search.breakdowns = yield from search.reference.bounds.breakdowns()
    yield search.snapshot(1.0)


def _along(hyperparameters: Iterable[Hyperparameter], count: int) -> list[Point]:
    pairs = ((each, value) for each in hyperparameters for value in each.values(count) if value != each.current)
    return [Point((), (pair,)) for pair in pairs]


class _Search:
    def __init__(self, problem: Problem, scope: Scope, found: Reference, executor: Executor | None) -> None:
        self.problem, self.scope, self.reference, self.executor = problem, scope, found, executor
        self.budget = scope.budget
        self.tried: dict[Point, Outcome | None] = {}
        self.objections: dict[Point, str] = {}
        self.joint: list[Point] = []
        self.breakdowns: Sequence[Breakdown] = ()
        self.notes: list[str] = []
        self.prior_inclusions: dict[str, Floats] = {}

    def regions(self, batch_seconds: float) -> Generator[None, None, tuple[list[Region], list[Region], list[Point]]]:
        """The kinds of prior and of prior on models that can be afforded, and the other priors to try singly."""
        scope, budget, singles, slow = self.scope, self.scope.budget, [], []

        def region(hyperparameters: Iterable[Hyperparameter], on_models: bool) -> tuple[Hyperparameter, ...]:
            return tuple(one for one in hyperparameters if is_on_models(one) == on_models)

        kinds, on_models = ([Region(None, region(scope.hyperparameters, which))] for which in (False, True))
        for other in scope.alternatives:
            try:
                problem = build_problem(self.problem.design, self.problem.analysis.with_settings(other.changes))
                least = budget.least_seconds(problem)
            except VarselError as error:
                self.tried[Point((other,))] = error
                continue
            ranges = ranged_hyperparameters(problem, scope.spread)
            if other.factor == MODEL_PRIOR:
                on_models.append(Region(other, region(ranges, True)))
            elif least > max(budget.sampling / 3, 3 * batch_seconds):
                slow.append(other.name)
            elif other.factor == KIND:
                kinds.append(Region(other, region(ranges, False)))
            elif budget.method(problem) in ("exact", "collapsed"):
                singles.append(Point((other,)))
            yield None
        if slow:
            self.notes.append(f"Not tried, to save time: {wording.joined(slow)}.")
        return kinds, on_models, singles

    def reasonable(self, points: Iterable[Point]) -> list[Point]:
        reasons = {point: None if self.scope.everything else objection(self.problem, point) for point in points}
        self.objections |= {point: reason for point, reason in reasons.items() if reason}
        return [point for point, reason in reasons.items() if not reason]

    def refine(self, left: int, start: float) -> Steps:
        # Between sampled points, a finer grid would only chase noise.
        for done in range(0 if self._current().mcse.any() else _REFINEMENTS):
            flips = sorted(self.snapshot(start).crossings.values(), key=lambda flip: flip.distance)
            wanted = [Point((), ((flip.hyperparameter, value),)) for flip in flips for value in flip.next_values()]
            points = [point for point in self.reasonable(wanted) if point not in self.tried][:left]
            left -= len(points)
            yield from self.fit(points, *(start + 0.09 * step / _REFINEMENTS for step in (done, done + 1)))

    def fit(self, points: Sequence[Point], start: float, end: float) -> Steps:
        points = [point for point in dict.fromkeys(points) if point not in self.tried]
        # The points are entered in advance, so that their order does not depend on which finishes first.
        self.tried |= dict.fromkeys(points)
        cells, count = {position: point.changes for position, point in enumerate(points)}, 0
        with closing(compute(self.problem, cells, self.budget, self.executor, self.reference.groups)) as arrivals:
            for found in arrivals:
                self.tried |= {points[position]: outcome for position, outcome in found}
                count += len(found)
                ready = found and self.tried[Point()] is not None
                yield self.snapshot(start + (end - start) * count / len(points)) if ready else None

    def _current(self) -> Cell:
        """The cell of the analysis's own prior, with the reference's probabilities so that it matches the bounds."""
        current, inclusion = self.tried[Point()], self.reference.bounds.inclusion
        if isinstance(current, VarselError):
            raise current
        assert current is not None
        events, errors = current.events.copy(), current.errors.copy()
        events[: len(inclusion)], errors[: len(inclusion)] = inclusion, self.reference.bounds.mcse
        return current._replace(events=events, errors=errors)

    def snapshot(self, progress: float) -> Study:
        current = self._current()
        cells = {point: cell for point, cell in self.tried.items() if isinstance(cell, Cell)} | {Point(): current}
        left_out: dict[str, list[Point]] = {}
        for point, reason in self.objections.items():
            left_out.setdefault(reason, []).append(point)
        errors = {str(error): point for point, error in self.tried.items() if isinstance(error, VarselError)}
        notes = [f"Left out {wording.name(point)}. {error}" for error, point in list(errors.items())[:_MOST_REMARKS]]
        known = {warning.kind for warning in current.warnings}
        remarks = {
            t.kind: (point, t) for point, cell in reversed(cells.items()) for t in cell.warnings if t.kind not in known
        }
        notes += [f"Under {wording.name(point)}: {t.finding}" for point, t in list(remarks.values())[:_MOST_REMARKS]]
        joint = tuple(point for point in self.joint if point in cells)
        return Study(
            self.problem,
            self.scope,
            cells,
            joint,
            self.reference,
            self.breakdowns,
            left_out,
            (*notes, *self.notes),
            progress,
            self.prior_inclusions,
        )
