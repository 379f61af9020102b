"""Why two runs give different probabilities: their priors, Monte Carlo error, or a chain that is stuck."""

from collections.abc import Callable, Container, Hashable, Sequence
from itertools import combinations
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.posterior import Posterior
from varsel_engine.studies.comparison.comparison import RunStatus
from varsel_engine.studies.comparison.entry import exact_twin
from varsel_engine.studies.comparison.exact_check import ERRORS_ALLOWED, NOTICEABLE

STUCK, PRIORS, CHANCE = "stuck", "priors", "chance"
CAUSES = (STUCK, PRIORS, CHANCE)
_ERRORS_BETWEEN_PRIORS = 3
EXACT = "the exact answer"


class Probabilities(NamedTuple):
    """The probabilities of terms or of models, and their Monte Carlo errors."""

    value: Floats
    mcse: Floats


class Answer(NamedTuple):
    label: str
    posterior: Hashable
    """A key that is equal for answers that estimate the same posterior."""
    probabilities: Probabilities
    stuck: bool = False
    exact: Probabilities | None = None


class Disagreement(NamedTuple):
    item: int
    """The position of the term or model."""
    cause: str
    low: tuple[str, float]
    high: tuple[str, float]
    reason: str

    @property
    def gap(self) -> float:
        return self.high[1] - self.low[1]


def inclusion_of(posterior: Posterior) -> Probabilities:
    return Probabilities(posterior.estimate.inclusion, posterior.estimate.mcse)


def answers_of(
    statuses: Sequence[RunStatus], read: Callable[[Posterior], Probabilities] = inclusion_of
) -> list[Answer]:
    """The finished runs' answers, and the exact ones, since runs can agree with one another and all be wrong."""
    runs: list[Answer] = []
    references: dict[Hashable, Answer] = {}
    for run in (status for status in statuses if status.done):
        target, known = exact_twin(run.posterior.analysis), read(run.exact) if run.exact else None
        chains_disagree = run.posterior.agreement.status == "stuck"
        runs.append(Answer(run.label, target, read(run.posterior), chains_disagree, known))
        if known:
            references[target] = Answer(EXACT, target, known, False, known)
    return [*runs, *references.values()]


def find_disagreements(answers: Sequence[Answer]) -> list[Disagreement]:
    """For each item and cause, the widest noticeable gap between two answers. The gravest and widest come first."""
    widest: dict[tuple[int, str], Disagreement] = {}
    for one, other in combinations(answers, 2):
        if EXACT in (one.label, other.label) and one.posterior != other.posterior:
            continue
        for item in np.flatnonzero(np.abs(one.probabilities.value - other.probabilities.value) >= NOTICEABLE).tolist():
            low, high = sorted((one, other), key=lambda answer: answer.probabilities.value[item])
            cause, reason = _explained(low, high, item)
            ends = ((answer.label, float(answer.probabilities.value[item])) for answer in (low, high))
            found = Disagreement(item, cause, next(ends), next(ends), reason)
            if (item, cause) not in widest or found.gap > widest[item, cause].gap:
                widest[item, cause] = found
    return sorted(widest.values(), key=lambda found: (CAUSES.index(found.cause), -found.gap))


def largest_gap(answers: Sequence[Answer], among: Container[int]) -> Disagreement | None:
    """The widest gap between two runs, whatever its cause."""
    found = find_disagreements([answer for answer in answers if answer.label != EXACT])
    return max((each for each in found if each.item in among), key=lambda each: each.gap, default=None)


def _within(error: float) -> str:
    return f"±{max(error, 0.001):.3f}"


def _explained(low: Answer, high: Answer, item: int) -> tuple[str, str]:
    gap = high.probabilities.value[item] - low.probabilities.value[item]
    noise, same = np.hypot(low.probabilities.mcse[item], high.probabilities.mcse[item]), low.posterior == high.posterior
    stuck = [answer.label for answer in (low, high) if answer.stuck]
    unexplained = gap
    if not same and low.exact and high.exact:
        true_gap = high.exact.value[item] - low.exact.value[item]
        exact_error = np.hypot(low.exact.mcse[item], high.exact.mcse[item])
        if true_gap >= max(gap / 2, ERRORS_ALLOWED * exact_error):
            return PRIORS, f"The exact answers under the two priors differ by {true_gap:.2f}."
        unexplained, noise = gap - true_gap, np.hypot(noise, exact_error)
    elif not same and not stuck and gap > _ERRORS_BETWEEN_PRIORS * noise:
        return PRIORS, f"The priors differ, and the gap's Monte Carlo error is only {_within(noise)}."
    open_question = "" if same or (low.exact and high.exact) else " The priors differ too."
    if stuck:
        return STUCK, f"The chains of {' and '.join(stuck)} disagree among themselves, and hardly move.{open_question}"
    if unexplained <= ERRORS_ALLOWED * noise:
        return CHANCE, f"The gap is {gap:.2f}, and its own Monte Carlo error is {_within(noise)}.{open_question}"
    misses = {
        answer.label: abs(answer.probabilities.value[item] - answer.exact.value[item])
        for answer in (low, high)
        if answer.exact
    }
    furthest = max(misses, key=misses.__getitem__) if len(misses) == 2 else "one of the two"
    return STUCK, f"Neither the prior nor an error of {_within(noise)} explains it: {furthest} is probably stuck."
