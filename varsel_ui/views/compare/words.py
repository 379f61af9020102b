"""A comparison in sentences, as plain text unless a function says otherwise. Imports no Streamlit."""

from collections.abc import Sequence

import numpy as np

from varsel_engine.base import in_words
from varsel_engine.figures import abridged, short_names
from varsel_engine.studies.classical import Selection
from varsel_engine.studies.comparison import CHANCE, NOTICEABLE, PRIORS, STUCK, Disagreement, RunStatus, effective_draws
from varsel_ui.text import markdown_text


def headline(
    statuses: Sequence[RunStatus], found: Sequence[Disagreement], widest: Disagreement | None, names: Sequence[str]
) -> str:
    """A summary in Markdown of whether the finished runs agree, and if not why."""
    if len(statuses) < 2:
        return "It takes two runs to compare. Mend a run that was refused, or add another."
    by_cause = {cause: [each for each in found if each.cause == cause] for cause in (STUCK, PRIORS, CHANCE)}
    stuck, sentences = [status.label for status in statuses if status.stuck], []
    if stuck:
        verb = "is" if len(stuck) == 1 else "are"
        sentences.append(f"**{markdown_text(in_words(stuck))} {verb} stuck**, and cannot be trusted.")
    elif by_cause[STUCK]:
        sentences.append(f"**A chain is probably stuck:** {_described(by_cause[STUCK][0], statuses, names)}.")
    if moved := [each for each in by_cause[PRIORS] if not {each.low[0], each.high[0]} & set(stuck)]:
        crossings = "" if sentences else _crossings(statuses, names)
        sentences.append(f"**The prior matters:** {_described(moved[0], statuses, names)}. {crossings}")
        if widest and widest.cause == CHANCE:
            term = markdown_text(abridged(names[widest.item], 60))
            sentences.append(f"The largest gap, {widest.gap:.2f} for {term}, is Monte Carlo error.")
    elif by_cause[CHANCE] and not sentences:
        gap = by_cause[CHANCE][0].gap
        summary = "The runs agree" if gap < 0.1 else "The runs are too short to tell apart"
        sentences.append(f"**{summary}:** Monte Carlo error explains every gap, the widest being {gap:.2f}.")
    sentences = sentences or [f"**The runs agree** on every term, to within {NOTICEABLE}."]
    if any(status.single_chain and not status.exact for status in statuses):
        sentences.append("But a single chain can be stuck without showing it, so use four before you rely on this.")
    return " ".join([*sentences, "" if moved else markdown_text(_efficiency_sentence(statuses))])


def largest_gap_sentence(found: Disagreement, statuses: Sequence[RunStatus], names: Sequence[str]) -> str:
    """A sentence on the largest gap and its cause, in Markdown."""
    gap = _described(found, statuses, names)
    return f"**The largest gap on the chart is {found.gap:.2f}:** {gap}. {markdown_text(found.reason)}"


def _described(found: Disagreement, statuses: Sequence[RunStatus], names: Sequence[str]) -> str:
    """Describes a gap. It names the kinds of prior where they differ, since a label may give only the method."""
    (low, least), (high, most) = found.low, found.high
    priors = {status.label: status.posterior.problem.prior for status in statuses if status.label in (low, high)}
    if len({prior.kind for prior in priors.values()}) == 2:
        low, high = (f"under {priors[label].phrase} ({label[0]})" for label in (low, high))
    else:
        low, high = f"from {low}", f"from {high}"
    return markdown_text(f"{abridged(names[found.item], 60)} gets {least:.2f} {low} but {most:.2f} {high}")


def _crossings(statuses: Sequence[RunStatus], names: Sequence[str]) -> str:
    # The probabilities are rounded as the page prints them.
    likely = np.array([status.posterior.estimate.inclusion.round(2) >= 0.5 for status in statuses])
    disputed = np.flatnonzero(likely.any(axis=0) & ~likely.all(axis=0)).tolist()
    crossing = [abridged(names[term], 60) for term in disputed]
    if not crossing:
        return "Still, every term stays on the same side of 0.5."
    verb = "is" if len(crossing) == 1 else "are"
    return markdown_text(f"{in_words(crossing, 3)} {verb} above 0.5 in some runs and below it in others.")


def draws_a_second(status: RunStatus) -> float | None:
    draws = None if status.stuck else effective_draws(status.posterior)
    return draws / status.posterior.cpu_seconds if draws and status.posterior.cpu_seconds else None


def _efficiency_sentence(statuses: Sequence[RunStatus]) -> str:
    efficiencies = sorted((efficiency, status.label) for status in statuses if (efficiency := draws_a_second(status)))
    if len(efficiencies) < 2:
        return ""
    (least, slowest), (most, fastest) = efficiencies[0], efficiencies[-1]
    # Timings and effective sample sizes are too rough to tell closer ones apart.
    if most < 3 * least:
        return ""
    return f"{fastest} gives about {rounded(round(most / least))} times the effective draws a second of {slowest}."


def rounded(value: float) -> str:
    """A value to two significant figures, since timings and effective sample sizes are no more precise."""
    return f"{float(f'{value:.2g}'):,.10g}"


def classical_summary(selections: Sequence[Selection], statuses: Sequence[RunStatus], names: Sequence[str]) -> str:
    """Sentences that name the terms kept by every classical method and every sound run, and those in dispute."""
    votes = [selection.kept for selection in selections if selection.kept is not None]
    runs = [status.posterior.estimate.inclusion >= 0.5 for status in statuses if not status.stuck]
    if not votes or not runs:
        return ""
    votes += runs
    short, everyone = np.array(short_names(names, 32), dtype=object), np.all(votes, axis=0)
    disputed = short[np.any(votes, axis=0) & ~everyone]
    kept = f"All keep {in_words(short[everyone])}." if everyone.any() else "No term is kept by all."
    return f"{kept} They disagree about {in_words(disputed)}." if len(disputed) else f"{kept} They agree on every term."
