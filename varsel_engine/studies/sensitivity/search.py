"""Tries the current prior's neighbours one setting at a time, then all ranges together, then closes in on each flip."""

from collections.abc import Generator, Iterable, Sequence
from concurrent.futures import Executor
from contextlib import closing

from varsel_engine.base import Floats, Hyperparameter, VarselError
from varsel_engine.posterior.bounds import Breakdown
from varsel_engine.problem import Problem, build_problem
from varsel_engine.studies.sensitivity import wording
from varsel_engine.studies.sensitivity.alternatives import KIND, MODEL_PRIOR
from varsel_engine.studies.sensitivity.cell import Budget, Cell, Outcome
from varsel_engine.studies.sensitivity.findings import Study
from varsel_engine.studies.sensitivity.plan import (
    Scope,
    is_on_models,
    odd_count,
    scope_of,
    usual_seconds,
    with_fastest_method,
)
from varsel_engine.studies.sensitivity.points import Point, Region, corners, fits_by_kind, joint_sample, objection
from varsel_engine.studies.sensitivity.ranges import ranged_hyperparameters
from varsel_engine.studies.sensitivity.reference import Reference
from varsel_engine.studies.sensitivity.schedule import Arrivals, compute, compute_first, finished

JOINT_PRIORS, _PATH_POINTS = 256, 9
_PATH_SECONDS = 1.0
"""The seconds of one core allowed for the paths along single settings."""
_JOINT_SAMPLES = {"full": (4.0, 8, 32, JOINT_PRIORS), "brief": (1.6, 3, 13, 102)}
"""By depth: the seconds of one core allowed, the fewest and the most priors on coefficients, and all the priors."""
_FIRST_SHARE = {"full": 0.05, "brief": 0.2, "single": 0.99}
"""By depth, the share of a study's time that its first batch takes."""
_FITS_AT_FULL_TIME, _LONGEST_ENUMERATION = 20, 4
_REFINEMENTS, _MOST_REMARKS = 4, 3
Steps = Generator[Study | None, None, None]


def study(problem: Problem, scope: Scope | None = None, executor: Executor | None = None) -> Study:
    """The verdict on each term, in a bounded time."""
    return finished(stream_study(problem, scope, executor))


def stream_study(problem: Problem, scope: Scope | None = None, executor: Executor | None = None) -> Steps:
    """Yields several times a second: a new snapshot, or None. The last snapshot is the result."""
    problem, scope = with_fastest_method(problem), scope or scope_of(problem)
    search, is_full = _Search(problem, scope, executor), scope.depth == "full"
    on_models_alone = _along(filter(is_on_models, scope.hyperparameters), _PATH_POINTS)
    yield from search.begin([] if scope.depth == "single" else on_models_alone)
    # Where the sampler is stuck under the starting prior nothing can be concluded, whatever the other priors give.
    if scope.depth == "single" or (not is_full and search.current().stuck):
        yield search.snapshot(1.0)
        return
    batch_seconds = usual_seconds(search.tried.values())
    kinds, on_models, singles = yield from search.regions(batch_seconds)
    seconds, fewest, most, total = _JOINT_SAMPLES[scope.depth]
    fits = int(max(min(seconds / batch_seconds, most) * scope.patience, min(fewest, most * scope.patience), 1))
    search.budget = _budget_after_pilot(scope, search.current(), fits)
    counts = fits_by_kind(kinds, fits, least=int(is_full))
    search.slow += [kind.other.name for kind, count in zip(kinds, counts, strict=True) if kind.other and not count]
    search.joint, refused = yield from joint_sample(problem, kinds, on_models, counts, total, scope.everything)
    search.objections |= refused
    if not is_full:
        # A few quasi-random priors miss the ends of the ranges, which make up about a tenth of a full study.
        ends = [kinds[0].at([end] * len(kinds[0].hyperparameters)) for end in (0, 1)]
        ends = [end.with_(on_models[0].at([place] * 2)) for end in ends for place in (0, 0.25, 0.5, 0.75, 1)]
        yield from search.fit([*search.joint, *search.reasonable(ends)], _FIRST_SHARE[scope.depth], 0.99)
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


def _budget_after_pilot(scope: Scope, pilot: Cell, fits: int) -> Budget:
    budget = scope.budget
    # An enumeration that took several times its estimate is not repeated under the other priors.
    if pilot.method == "exact" and pilot.seconds > _LONGEST_ENUMERATION * budget.exact:
        budget = budget._replace(exact=0.0)
    # Other priors may mix far worse than the pilot did, so the more fits there are, the less time each may take.
    return budget._replace(sampling=budget.sampling * min(_FITS_AT_FULL_TIME * scope.patience / fits, 1))


def _along(hyperparameters: Iterable[Hyperparameter], count: int) -> list[Point]:
    pairs = ((each, value) for each in hyperparameters for value in each.values(count) if value != each.current)
    return [Point((), (pair,)) for pair in pairs]


class _Search:
    def __init__(self, problem: Problem, scope: Scope, executor: Executor | None) -> None:
        self.problem, self.scope, self.executor = problem, scope, executor
        self.budget = scope.budget
        self.tried: dict[Point, Outcome | None] = {}
        self.objections: dict[Point, str] = {}
        self.joint: list[Point] = []
        self.breakdowns: Sequence[Breakdown] = ()
        self.slow: list[str] = []
        """The names of the priors that are not tried, to save time."""
        self.prior_inclusions: dict[str, Floats] = {}

    def regions(self, batch_seconds: float) -> Generator[None, None, tuple[list[Region], list[Region], list[Point]]]:
        """The kinds of prior and of prior on models that can be afforded, and the other priors to try singly."""
        scope, budget, singles = self.scope, self.scope.budget, []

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
            elif least > max(budget.sampling / 1.5, 3 * batch_seconds):
                self.slow.append(other.name)
            elif other.factor == KIND:
                kinds.append(Region(other, region(ranges, False)))
            elif budget.method(problem) in ("exact", "collapsed"):
                singles.append(Point((other,)))
            yield None
        return kinds, on_models, singles

    def reasonable(self, points: Iterable[Point]) -> list[Point]:
        reasons = {point: None if self.scope.everything else objection(self.problem, point) for point in points}
        self.objections |= {point: reason for point, reason in reasons.items() if reason}
        return [point for point, reason in reasons.items() if not reason]

    def refine(self, left: int, start: float) -> Steps:
        # Between sampled points, a finer grid would only chase noise.
        for done in range(0 if self.current().mcse.any() else _REFINEMENTS):
            flips = sorted(self.snapshot(start).crossings.values(), key=lambda flip: flip.distance)
            wanted = [Point((), ((flip.hyperparameter, value),)) for flip in flips for value in flip.next_values()]
            points = [point for point in self.reasonable(wanted) if point not in self.tried][:left]
            left -= len(points)
            yield from self.fit(points, *(start + 0.09 * step / _REFINEMENTS for step in (done, done + 1)))

    def begin(self, on_models: Sequence[Point]) -> Steps:
        """Fits the analysis's own prior, which gives the reference, and these other priors on models."""
        points, budget = [Point(), *on_models], self.budget
        # The bounds of a full study are exact only after an enumeration, so a longer one is worth waiting for.
        longer = budget._replace(exact=2.0, simulated=2.0, batches_per_fit=1) if self.scope.depth == "full" else budget
        cells, share = dict(enumerate(point.changes for point in points)), _FIRST_SHARE[self.scope.depth]
        yield from self._collect(points, compute_first(self.problem, cells, budget, longer, self.executor), 0, share)
        yield from self.fit(points, share, share)

    def fit(self, points: Sequence[Point], start: float, end: float) -> Steps:
        points = [point for point in dict.fromkeys(points) if self.tried.get(point) is None]
        cells = dict(enumerate(point.changes for point in points))
        arrivals = compute(self.problem, cells, self.budget, self.executor, self.reference.groups)
        yield from self._collect(points, arrivals, start, end)

    def _collect(self, points: Sequence[Point], arrivals: Arrivals, start: float, end: float) -> Steps:
        # The points are entered in advance, so that their order does not depend on which finishes first.
        self.tried |= dict.fromkeys(points)
        count = 0
        with closing(arrivals):
            for found in arrivals:
                self.tried |= {points[position]: outcome for position, outcome in found}
                count += len(found)
                yield self.snapshot(start + (end - start) * count / len(points)) if found else None

    @property
    def reference(self) -> Reference:
        found = self._first_cell().reference
        assert found is not None
        return found

    def _first_cell(self) -> Cell:
        if isinstance(first := self.tried[Point()], VarselError):
            raise first
        assert first is not None
        return first

    def current(self) -> Cell:
        """The cell of the analysis's own prior, with the reference's probabilities so that it matches the bounds."""
        current, inclusion = self._first_cell(), self.reference.bounds.inclusion
        events, errors = current.events.copy(), current.errors.copy()
        events[: len(inclusion)], errors[: len(inclusion)] = inclusion, self.reference.bounds.mcse
        return current._replace(events=events, errors=errors)

    def snapshot(self, progress: float) -> Study:
        current = self.current()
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
        notes += [f"Not tried, to save time: {wording.joined(self.slow)}."] if self.slow else []
        joint = tuple(point for point in self.joint if point in cells)
        return Study(
            self.problem,
            self.scope,
            cells,
            joint,
            self.reference,
            self.breakdowns,
            left_out,
            tuple(notes),
            progress,
            self.prior_inclusions,
        )
