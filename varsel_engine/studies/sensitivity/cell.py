"""A cell is the posterior under one prior, reduced to what a comparison needs. A budget limits its cost."""

import math
from collections.abc import Generator, Iterable
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution, Floats, Ints, VarselError
from varsel_engine.methods.chains import SHORTEST_WARM_UP
from varsel_engine.methods.exact import is_rough, simulator
from varsel_engine.methods.pooling import OVERTIME_TO_COVER
from varsel_engine.methods.registry import chosen_method, exact_seconds, methods_for, sampler_of
from varsel_engine.posterior import PRECISE_ENOUGH, Posterior
from varsel_engine.problem import Problem
from varsel_engine.run import Run
from varsel_engine.studies.sensitivity.cell_effects import CellEffects, Precision, effects_by_prior, from_sample
from varsel_engine.studies.sensitivity.reference import Reference

ERRORS_TO_CALL = 2
"""A sampled value within this many Monte Carlo errors of a line is too close to call."""
_FIRST_DRAWS, _MOST_DRAWS = 200, 20_000
# First errors this many times too large suggest that some chain was still on its way from its start.
_UNSETTLED = 2.0
SET_UP_SECONDS = 0.002
WANTED_ERROR = 0.95 * PRECISE_ENOUGH
_ROUNDING = 1e-7


class Cell(NamedTuple):
    method: str
    events: Floats
    """The inclusion probability of each term, followed by the probability that some term of each group is in."""
    errors: Floats
    n_terms: int
    best: tuple[int, ...]
    """The terms of the most probable model."""
    best_probability: float
    best_is_clear: bool = True
    """False if the second most probable model is within Monte Carlo error of the first."""
    log_evidence: float | None = None
    improper: tuple[bool, bool] = (True, True)
    """Whether the priors on the noise and the intercept are improper. Evidence is comparable only where these match."""
    stuck: bool = False
    warnings: tuple[Caution, ...] = ()
    seconds: float = 0.0
    """The method's own estimate of the time that this cell's whole batch took."""
    effects: CellEffects | None = None
    """None unless the budget asks for effects."""
    reference: Reference | None = None
    """Only the first cell of a study has one."""

    @property
    def inclusion(self) -> Floats:
        return self.events[: self.n_terms]

    @property
    def mcse(self) -> Floats:
        return self.errors[: self.n_terms]


Outcome = Cell | VarselError


def sides(inclusion: Floats, mcse: Floats) -> Ints:
    """1 for in, −1 for out, and 0 for too close to 0.5 to call."""
    gap = inclusion - 0.5
    return np.where(np.abs(gap) > ERRORS_TO_CALL * mcse + _ROUNDING, np.sign(gap), 0).astype(np.int64)


def doubts(cells: Iterable[Cell], problem: Problem) -> list[Caution]:
    """Why these cells' numbers may mislead, beyond the problem's own warnings."""
    cells = list(cells)
    alike: dict[str, list[str]] = {}
    for text in (text for cell in cells for text in cell.warnings if text not in problem.warnings):
        alike.setdefault(text.kind, []).append(text)
    found = [
        Caution(kind, f"Under {len(texts):,} of {len(cells):,} priors: {texts[0]}") for kind, texts in alike.items()
    ]
    stuck = sum(cell.stuck for cell in cells)
    rough = [error for cell in cells if not cell.stuck and (error := cell.mcse.max()) > PRECISE_ENOUGH]
    if stuck:
        finding = (
            f"The sampler was stuck under {stuck:,} of {len(cells):,} priors, so their probabilities cannot be trusted."
        )
        found.append(Caution("stuck", finding, "Narrow the ranges, or run longer."))
    if rough:
        finding = (
            f"Under {len(rough):,} of {len(cells):,} priors the Monte Carlo error is above ±{PRECISE_ENOUGH}, "
            f"and at worst ±{max(rough):.3f}."
        )
        found.append(Caution("imprecise", finding, "A longer run would reduce it."))
    return found


class Budget(NamedTuple):
    """Limits in seconds for one batch. They apply to estimated times, not the clock, so that all machines agree."""

    exact: float
    """The longest enumeration that the method `auto` prefers to a sampler."""
    simulated: float
    """The longest enumeration that is preferred when each model's evidence must be simulated."""
    sampling: float
    """Unless `draws` is set, a sampler goes on until it is precise enough, or for about this long."""
    effects: bool = False
    """Whether each cell also estimates the effects."""
    tolerable_error: float = 0.029
    """A sampler whose errors are larger than this when its time is up may go on for longer."""
    batches_per_fit: int = 1
    """How many batches share the cost of fitting every model by maximum likelihood, since those fits are kept."""

    def exact_seconds(self, problem: Problem) -> float:
        """One batch's share of the time that an enumeration takes."""
        return exact_seconds(problem) / (self.batches_per_fit if problem.target.algebra == "fits" else 1)

    def method(self, problem: Problem) -> str:
        if problem.analysis.method == "auto":
            longest = self.simulated if simulator(problem) else self.exact
            if self.exact_seconds(problem) <= longest and not is_rough(problem):
                return "exact"
            if samplers := [name for name in methods_for(problem) if name != "exact"]:
                return samplers[0]
        return chosen_method(problem)

    def after_stuck(self) -> "Budget":
        """More sampling would not free stuck chains, so the overtime that they might have had goes to enumeration."""
        return self._replace(exact=max(self.exact, OVERTIME_TO_COVER * self.sampling))

    def least_seconds(self, problem: Problem) -> float:
        if (method := self.method(problem)) == "exact":
            return SET_UP_SECONDS + self.exact_seconds(problem)
        return SET_UP_SECONDS + 4 * (SHORTEST_WARM_UP + _FIRST_DRAWS) * sampler_of(problem, method).seconds_per_draw

    def is_mostly_python(self, problem: Problem) -> bool:
        """Whether setting up in Python takes longer than the compiled work, so that more threads would not help."""
        if self.method(problem) != "exact":
            return False
        by_simulation = simulator(problem)
        return (by_simulation.seconds_per_model / 2 if by_simulation else exact_seconds(problem)) < SET_UP_SECONDS

    def fit(self, problem: Problem) -> Generator[None, None, Cell]:
        """Fits one prior with the sampler or the draws that the analysis names, yielding None at short intervals."""
        analysis = replace(problem.analysis, method=self.method(problem), draws=problem.analysis.draws or _FIRST_DRAWS)
        run, most = Run(replace(problem, analysis=analysis)), 0
        if not problem.analysis.draws:
            # The usual warm-up would outlast the first draws, which for most cells are enough.
            run.chains.warm_up = SHORTEST_WARM_UP
            most = min(int(self.sampling / run.chains.round_seconds), _MOST_DRAWS)
        while True:
            while not run.done:
                run.advance()
                yield None
            posterior = run.result()
            excess = float(posterior.estimate.mcse.max()) / PRECISE_ENOUGH
            hopeless = posterior.draws >= most / 8 and posterior.draws * excess**2 > 4 * most
            if excess <= 1 or posterior.draws >= most or hopeless:
                return _cell(posterior, self.effects)
            if run.chains.warm_up == SHORTEST_WARM_UP and excess > _UNSETTLED:
                run.chains.discard_draws()
            run.lengthen(min(math.ceil(posterior.draws * min(1.25 * excess**2, 2)), most))


def improper_parts(problem: Problem) -> tuple[bool, bool]:
    return not problem.target.has_proper_noise, problem.analysis.intercept_sd is None


def _cell(posterior: Posterior, with_effects: bool) -> Cell:
    effects = None
    if with_effects:
        sample = posterior.sample
        (effects,) = effects_by_prior(posterior.problem, from_sample(sample), Precision(len(sample.gamma), False))
    estimate, models = posterior.estimate, posterior.model_list
    stuck = posterior.agreement.status == "stuck"
    lead = models.probability[0] - models.probability[1:2].sum()
    return Cell(
        posterior.method,
        estimate.inclusion,
        estimate.mcse,
        len(estimate.mcse),
        tuple(np.flatnonzero(models.gamma[0]).tolist()),
        float(models.probability[0]),
        not stuck and bool(lead >= ERRORS_TO_CALL * np.linalg.norm(models.mcse[:2])),
        stuck=stuck,
        warnings=estimate.warnings,
        effects=effects,
    )
