"""A result in sentences, as plain text unless a function says otherwise. Imports no Streamlit."""

import numpy as np

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, counted, in_words, shortened
from varsel_engine.design import NO_SURVEY, Design, response_facts
from varsel_engine.figures import abridged
from varsel_engine.posterior import Posterior
from varsel_engine.priors import crossing, thresholds
from varsel_engine.problem import Problem
from varsel_engine.studies.comparison import ranks_are_noise
from varsel_engine.studies.effects import effect_under_prior
from varsel_ui.charts.prior import term_estimate, term_shape
from varsel_ui.text import markdown_text, per_cent

NOISY_RANKS = "The ranks are largely Monte Carlo error."
# These warnings say what was done, and cast no doubt on the answer.
_MILD = ("thin_levels", "shared_level", "unfit_columns", "constant_terms", "default_prior", "default_model_prior")
_STRONG = 0.9
# A term counts as favoured only if the data raised it by this much, so that a prior of 0.5 is not read as evidence.
_LEAST_RISE = 0.02


def design_line(design: Design) -> str:
    event = "" if design.event is None else f" = {design.event}"
    gaps = f" and {counted(int(design.gaps.missing.sum()), 'gap')} filled in" if design.gaps else ""
    held = [term.name for term in design.controls if term is not design.focus]
    controls = f", adjusted for {in_words(held, 3)}" if held else ""
    focus = f"{shortened(design.focus.name)} (the focus) and " if design.focus else ""
    source = "from the correlations of" if design.unobserved else "with"
    rows = counted(design.n_rows, "row") + ", counting their frequencies" * bool(design.reserved.frequencies)
    exposure = f" per unit of {shortened(design.reserved.exposure)}" if design.reserved.exposure else ""
    weights = f", weighted by {shortened(design.reserved.weights)}" if design.reserved.weights else ""
    rows += _arrangement(design)
    return (
        f"{design.family.regression} regression of {shortened(design.response + event)}{exposure} on {focus}"
        f"{counted(len(design.terms), 'candidate term')}{controls}, {source} {rows}{gaps}{weights}."
    )


def _arrangement(design: Design) -> str:
    if (dependence := design.dependence) is None:
        return ""
    name = dependence.cluster
    clusters = f" in {dependence.n_clusters:,} clusters ({shortened(name)})" if name else ""
    order = "as in the file" if dependence.clock is None else shortened(str(dependence.time_order))
    return clusters + (f"{' and' * bool(clusters)} in time order ({order})" if dependence.time_order else "")


def model_line(design: Design) -> str:
    """The kind of regression, and what every model allows for."""
    held = [term.name for term in design.controls if term is not design.focus]
    adjusted = f", always adjusted for {in_words(held, 4)}" if held else ""
    facts = [fact for fact in response_facts(design) if fact != NO_SURVEY]
    return " ".join([f"{design.family.regression} regression{adjusted}.", *facts])


def is_mild(warning: str) -> bool:
    return isinstance(warning, Caution) and warning.kind in _MILD


def headline(posterior: Posterior, stuck: bool = False) -> str:
    """Which terms the data favour, in Markdown. Pass `stuck` if a check from outside the run has found it so."""
    if posterior.done and (stuck or posterior.agreement.status == "stuck"):
        return "**The sampler is stuck under this prior**, so the probabilities below support no conclusion."
    if posterior.problem.design.focus and posterior.done:
        return markdown_text(f"Under this prior {effect_under_prior(posterior)}.")
    table = posterior.inclusion.sort_values("probability", ascending=False, kind="stable")
    free = table[table["prior"] < 1 - 1e-9]
    chance = free["probability"].round(2)  # As the chart prints them.
    favoured = (chance >= 0.5) & (chance > free["prior"] + _LEAST_RISE)
    strong, likely = list(free.index[favoured & (chance >= _STRONG)]), list(free.index[favoured & (chance < _STRONG)])
    if not strong and not likely:
        if free.empty:
            return "Every term is held in the model, so there is nothing to select."
        return (
            f"Under this prior **no single term** stands out. The likeliest is {_named(free.index[:1], 1)}, at "
            f"{per_cent(free['probability'].iloc[0])}, from a prior of {per_cent(free['prior'].iloc[0])}."
        )
    if not strong:
        return f"Under this prior no term reaches 90%, but {_named(likely, 5)} {_are(likely)} more likely in than out."
    rest = f"; {_named(likely, 4)} {_are(likely)} more likely in than out" if likely else ""
    return f"Under this prior {_named(strong, 5)} {_are(strong)} very likely in the model (90% or more){rest}."


def movement(posterior: Posterior, previous: Posterior) -> str:
    """What the last change of settings did. Each term's move is judged against its own Monte Carlo error."""
    now, before = posterior.inclusion.align(previous.inclusion, join="inner", axis=0)
    if now.empty or "stuck" in (posterior.agreement.status, previous.agreement.status):
        return ""
    cause = _change(previous.analysis, posterior.problem)
    moves, doubt = (now["probability"] - before["probability"]).abs(), 3 * np.hypot(now["mcse"], before["mcse"])
    clear = moves[moves >= np.maximum(doubt, 0.01)]
    if clear.empty:
        return f"{cause} moved no term by more than {'Monte Carlo error explains' if moves.max() > 0.01 else '0.01'}."
    term = clear.idxmax()
    most = " most" if clear[term] == moves.max() else ""
    old, new = before["probability"][term], now["probability"][term]
    return f"{cause} moved {abridged(term, 60)}{most}, from {old:.2f} to {new:.2f}."


def correlations(posterior: Posterior) -> str:
    """The intraclass and serial correlations with their 95% intervals, in brief."""
    return " ".join(
        f"{str(name).capitalize()} correlation {row['mean']:.2f} ({row['lower']:.2f} to {row['upper']:.2f})."
        for name, row in posterior.dependence.iterrows()
    )


def visits(posterior: Posterior, shown: int) -> str:
    found = posterior.model_list
    if found.visited_once is None:
        count = f"All {counted(found.visited, 'model')} worked out."
    else:
        least = "" if found.complete else "At least "
        count = f"{least}{counted(found.visited, 'model')} visited, {found.visited_once:,} only once."
    if posterior.done and ranks_are_noise(posterior):
        return f"{count} {NOISY_RANKS}"
    rest = f"; the first {shown} have {per_cent(found.probability[:shown].sum())}" if found.visited > shown else ""
    return f"{count} The best has {per_cent(found.probability[0])}{rest}."


def prior_reading(problem: Problem, term: int) -> str:
    """What the picture of the prior says about one term."""
    shape, estimate = term_shape(problem, term), term_estimate(problem.design, term)
    missing = "" if estimate else " The full model gives no estimate to compare with."
    if shape is None or not shape.spike:
        spread = "" if shape is None else f" (sd {shape.slab:.3g})"
        return f"Out of the model the coefficient is exactly 0; in it, it is drawn from a slab{spread}.{missing}"
    ratio = shape.slab / shape.spike
    sentence = f"An effect beyond ±{crossing(shape.spike, ratio):.3g} is likelier under the slab."
    if not estimate or not estimate.standard_error:
        return sentence + missing
    t, r = thresholds(estimate.standard_error / shape.spike, ratio)
    return (
        f"{sentence} With all other terms in, the data favour this one once |t| > {t:.2f}; it has "
        f"t = {estimate.value / estimate.standard_error:.2f}. "
        f"An estimate of 0 would give odds of r = {r:,.3g} to 1 against."
    )


def _change(old: Analysis, problem: Problem) -> str:
    new = problem.analysis
    before, after = _flat(old), _flat(new)
    changed = [path for path in before | after if before.get(path) != after.get(path)]
    if len(changed) == 1 and all(isinstance(values.get(changed[0]), float) for values in (before, after)):
        path = changed[0]
        declared = (
            *problem.prior.hyperparameters(None),
            *new.model_prior.hyperparameters(1),
            *new.noise.hyperparameters(None),
        )
        symbol = next((each.symbol for each in declared if each.key == path), path.rpartition(".")[2])
        return f"Changing {symbol} from {before[path]:,.6g} to {after[path]:,.6g}"
    if changed and all(path.startswith("intraclass.") for path in changed):
        return f"Changing the share between clusters from {old.intraclass.mean:.3g} to {new.intraclass.mean:.3g}"
    return "The last change"


def _flat(analysis: Analysis) -> dict[str, object]:
    flat: dict[str, object] = {}
    for part, value in analysis.to_dict().items():
        flat |= {f"{part}.{key}": item for key, item in value.items()} if isinstance(value, dict) else {part: value}
    return flat


def _named(names: list[str], most: int) -> str:
    short = [abridged(name, 60) for name in names]
    fitting = most if sum(map(len, short[:most])) <= 16 * most else 3
    return in_words((f"**{markdown_text(name)}**" for name in short), fitting)


def _are(names: list[str]) -> str:
    return "is" if len(names) == 1 else "are"
