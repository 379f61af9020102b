"""The posterior of every model: in closed form or by quadrature where possible, and otherwise by simulation."""

import math
from collections.abc import Callable
from typing import Any

from varsel_engine.design import by_column
from varsel_engine.likelihoods.checks import separating_terms
from varsel_engine.likelihoods.fit import can_interpolate
from varsel_engine.methods.estimate import Computation
from varsel_engine.methods.exact.bounded import BoundedModels
from varsel_engine.methods.exact.enumeration import Enumeration
from varsel_engine.methods.exact.simulation import SimulatedEnumeration
from varsel_engine.methods.exact.sources import walk_cost
from varsel_engine.methods.glm.fitted import FittedModels
from varsel_engine.methods.glm.importance import ImportanceModels
from varsel_engine.methods.moment import MomentModels
from varsel_engine.methods.simulator import Simulator
from varsel_engine.problem import Problem

_MOST_TERMS = 62
_MOST_SECONDS = 600
_MOST_BYTES = 2**30
_MOST_SKEWED_COLUMNS = 15


_SIMULATORS: dict[str, Callable[[Any], Simulator]] = {
    "elimination": BoundedModels,
    "likelihood": ImportanceModels,
    "fits": FittedModels,
    "moment": MomentModels,
}


def simulator(problem: Problem) -> Simulator | None:
    """What estimates each model's evidence, or None where that needs no simulation."""
    target = problem.target
    is_walked = target.algebra == "elimination" and not target.has_bounds
    return None if is_walked or target.algebra not in _SIMULATORS else _SIMULATORS[target.algebra](target)


def expected_seconds(problem: Problem, with_coefficients: bool = False) -> float:
    if by_simulation := simulator(problem):
        each = by_simulation.seconds_per_model
    else:
        each = walk_cost(problem).seconds_per_model
        # The coefficients take two more walks, one of which adds up their moments.
        # In a mixture only the likelier nodes take them.
        each = 6e-7 + (3 if problem.target.algebra == "mixture" else 7) * each if with_coefficients else each
    return math.exp(problem.space.log_count) * each


def is_rough(problem: Problem) -> bool:
    """Importance sampling degenerates where many coefficients are far from normal."""
    wide = problem.design.rows.x.shape[1] > _MOST_SKEWED_COLUMNS
    return wide and problem.target.algebra == "likelihood" and bool(separating_terms(problem.design)[0])


def _nears_perfect_fit(problem: Problem) -> bool:
    columns = by_column(problem.design, problem.space.largest).sum()
    return can_interpolate(problem.design, 0.75) and columns + 2 >= 0.75 * problem.design.event_observed.sum()


def unsupported_reason(problem: Problem) -> str | None:
    terms, log_count = len(problem.space.rules.movable), problem.space.log_count
    if problem.target.algebra == "likelihood" and _nears_perfect_fit(problem):
        return "the rows or events are too few for the larger models, whose scale its approximation cannot follow"
    if problem.target.algebra == "mixture" and problem.target.has_bounds:
        return "it cannot keep coefficients within bounds when the rows are dependent"
    if terms > _MOST_TERMS:
        return f"it enumerates at most {_MOST_TERMS} terms, and there are {terms:,}"
    if log_count > math.log(1e11) or expected_seconds(problem) > _MOST_SECONDS:
        return f"the {math.exp(log_count):,.0f} models would take more than {_MOST_SECONDS // 60} minutes"
    if simulator(problem) is None and walk_cost(problem).memory > _MOST_BYTES:
        return "this many columns would need more than 1 GB of memory"
    return None


def start(problem: Problem) -> Computation:
    by_simulation = simulator(problem)
    return SimulatedEnumeration(problem, by_simulation) if by_simulation else Enumeration(problem)
