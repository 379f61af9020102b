"""George & McCulloch's sampler, one conditional draw at a time. The draws are those of the engine's own kernel."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from varsel_engine import Analysis, NormalMixture, xi
from varsel_engine.base import Flags, Floats, counted, in_words
from varsel_engine.figures import axis
from varsel_engine.likelihoods import full_fit
from varsel_engine.methods import Block, ssvs
from varsel_engine.problem import Problem
from varsel_ui.charts.lessons import band_chart, switches_chart
from varsel_ui.views.learn.lesson import Chart, Control, Lesson, LessonView, Quantity, Question, Results, Values
from varsel_ui.views.learn.questions import first_above, inclusion_of, last_above

ITERATIONS, STAGES = 1_000, 3


class Path(NamedTuple):
    """A chain's draws, with a row for each iteration. Row 0 is the start: least squares, with every term in."""

    beta: Floats
    """The coefficients, in units of τ."""
    sigma: Floats
    gamma: Flags
    chance: Floats


@lru_cache(maxsize=8)
def path_of(problem: Problem) -> Path:
    sampler, fit, rng = ssvs.sampler(problem), full_fit(problem.design), np.random.default_rng(problem.analysis.seed)
    assert fit is not None
    shape = (ITERATIONS, sampler.beta_width)
    block = Block(np.empty(shape, dtype=bool), np.empty(shape), np.empty(shape), np.empty(ITERATIONS))
    sampler.step(*sampler.fixed, sampler.init(0, rng), rng, block)
    drawn, ones = problem.target.parameters(block.gamma, block.beta, block.variance, rng), np.ones(shape[1])
    return Path(
        np.vstack([fit.estimate, drawn.beta]) / fit.standard_error,
        np.sqrt(np.append(fit.variance, drawn.variance)),
        np.vstack([ones > 0, block.gamma]),
        np.vstack([ones, block.chance]),
    )


def _described(path: Path, iteration: int, stage: int, names: list[str]) -> str:
    if not iteration:
        return f"**The start.** Every switch is on; β and σ = {path.sigma[0]:.2f} are the least-squares estimates."
    out = [name for name, held in zip(names, path.gamma[iteration - 1], strict=True) if not held]
    tosses = zip(names, path.chance[iteration], path.gamma[iteration], strict=True)
    told = (
        "draw β.** All the coefficients move at once. "
        + (f"The spike pulls {in_words(out)} towards 0." if out else "Every switch is on, so the data lead."),
        f"draw σ.** The new β leaves new residuals, and σ goes from {path.sigma[iteration - 1]:.2f} to "
        f"{path.sigma[iteration]:.2f}.",
        "toss each switch.** The chance of coming on passes a half outside the band. Chances and outcomes: "
        + "; ".join(f"{name} {chance:.2f}, **{'in' if held else 'out'}**" for name, chance, held in tosses)
        + ".",
    )
    return f"**Iteration {iteration:,}, step {stage + 1}: {told[stage]}"


def _view(values: Values, results: Results) -> LessonView:
    exact = results["exact"]
    path, names = path_of(exact.problem), exact.problem.design.names
    iteration, stage = divmod(values["step"] + STAGES - 1, STAGES)
    finished, moved = values["step"] // STAGES, iteration > 0 and stage == 0
    across = axis("Coefficient, in units of τ (blue: in)", range=[-5, 11], zeroline=True)
    marks = {"filled": path.gamma[finished], "before": path.beta[iteration - 1] if moved else None}
    edge = float(xi(values["c"]))
    state = band_chart(
        names, path.beta[iteration], edge, f"Likelier under the spike: within ±{edge:.2f}", across, **marks
    )
    panels = [
        Chart(f"The coefficients, and σ = {path.sigma[iteration - moved]:.2f}", state),
        Chart("The switches so far", switches_chart(names, path.gamma[: finished + 1], 25)),
    ]
    remarks = [_described(path, iteration, stage, names)]
    if finished:
        shares = zip(names, path.gamma[1 : finished + 1].mean(axis=0), exact.estimate.inclusion, strict=True)
        listed = "; ".join(f"{name} {share:.2f} ({truth:.2f})" for name, share, truth in shares)
        remarks.append(f"Share of {counted(finished, 'iteration')} spent in the model (and exact): {listed}.")
    return LessonView(panels, remarks)


def _analyses(values: Values) -> dict[str, Analysis]:
    prior = NormalMixture(tau=1, c=values["c"])
    return {"exact": Analysis("happiness ~ .", sample="happiness", prior=prior, method="exact")}


_EDGE = Quantity("the edge of the band", lambda values, results: float(xi(values["c"])))
GIBBS_STEP = Lesson(
    "gibbs-step",
    "One Gibbs iteration, by hand",
    "How does a sampler weigh all the models without listing them?",
    r"""It draws each unknown in turn, given the rest:

1. $\beta \mid \sigma, \gamma, y$ from a normal
2. $\sigma^2 \mid \beta, y$ from an inverse gamma
3. each $\gamma_j \mid \beta_j$ by a coin toss, with odds $\text{slab}(\beta_j) / \text{spike}(\beta_j)$

These are the happiness data, with $\tau$ one standard error.""",
    [
        Control("step", "Draws", range(ITERATIONS * STAGES + 1), 0, "steps"),
        Control("c", "Slab-to-spike ratio, c", (2, 5, 10, 30, 100, 300, 1_000), 10),
    ],
    _analyses,
    _view,
    "Press *Next draw* three times for one iteration, and let the class bet on each switch. Then jump ahead: the "
    "share of time that a term is in settles at its exact probability.",
    [
        Question(
            "A coefficient is drawn at 3τ. What is the smallest c at which its switch is likelier to land off?",
            "c",
            _EDGE,
            first_above(3),
        ),
        Question(
            "Take one iteration, to see the exact figures. What is the largest c that has work in most of the time?",
            "c",
            inclusion_of("work"),
            last_above(0.5),
        ),
    ],
)
