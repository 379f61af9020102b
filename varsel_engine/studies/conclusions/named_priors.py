"""The priors that referees ask for by name. They are shown apart from a study, and count in none of its shares."""

from collections.abc import Generator
from concurrent.futures import Executor
from contextlib import closing

from varsel_engine.base import VarselError
from varsel_engine.likelihoods.registry import sample_size
from varsel_engine.models import Bernoulli, BetaBinomial
from varsel_engine.priors import PROGRAMS, GPrior, Moment, preset
from varsel_engine.problem import Problem, build_problem
from varsel_engine.studies.sensitivity import Study
from varsel_engine.studies.sensitivity.batches import Changes
from varsel_engine.studies.sensitivity.cell import Cell, Outcome
from varsel_engine.studies.sensitivity.plan import ROUGH_ERROR
from varsel_engine.studies.sensitivity.schedule import compute

_MOST_EXPECTED, _ALWAYS_QUICK = 5, 20


def named_priors(problem: Problem) -> dict[str, Changes]:
    """The changes to the analysis that give each prior, by its name."""
    design, free = problem.design, len(problem.space.rules.movable)
    # The programs make every model size equally likely, which on a wide table favours models that fit every row.
    has_room = design.rows.x.shape[1] <= 0.75 * design.n_rows or free <= _ALWAYS_QUICK
    priors: dict[str, Changes] = {program: preset(program) for program in PROGRAMS if has_room}
    # The benchmark prior of Fernández, Ley and Steel (2001), with their uniform prior on models.
    benchmark = GPrior(max(sample_size(design), design.rows.x.shape[1] ** 2))
    if has_room or design.rows.x.shape[1] < design.n_rows:
        priors["g = max(n, p²)"] = preset("BMS") | {"prior": benchmark, "model_prior": Bernoulli()}
    if has_room:
        priors["product moment"] = preset("BMS") | {
            "prior": Moment(centred=design.centring is not None),
            "model_prior": BetaBinomial(),
        }
    if free > 2:
        size = min(max(free // 5, 1), _MOST_EXPECTED)
        priors[f"expected size {size}"] = {"model_prior": Bernoulli(expected_size=size)}
    return priors


def fit_named_priors(study: Study, executor: Executor | None) -> Generator[None, None, dict[str, Cell]]:
    """The answer under each named prior that is defined for the data and is not much slower than the study's own."""
    problem, wanted = study.problem, {}
    budget = study.scope.budget._replace(effects=False, tolerable_error=ROUGH_ERROR)
    for name, changes in named_priors(problem).items():
        try:
            seconds = budget.least_seconds(build_problem(problem.design, problem.analysis.with_settings(changes)))
        except VarselError:
            continue
        if seconds <= max(budget.sampling / 1.5, 3 * study.current.seconds):
            wanted[name] = changes
        yield None
    outcomes: dict[int, Outcome] = {}
    with closing(compute(problem, dict(enumerate(wanted.values())), budget, executor)) as arrivals:
        for found in arrivals:
            outcomes.update(found)
            yield None
    cells = {name: outcomes[position] for position, name in enumerate(wanted)}
    return {name: cell for name, cell in cells.items() if isinstance(cell, Cell) and not cell.stuck}
