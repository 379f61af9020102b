"""The parts of the Compare page that follow the runs."""

from collections.abc import Sequence
from itertools import groupby
from time import monotonic

import streamlit as st

from varsel_engine.base import Caution, counted, in_words
from varsel_engine.design import collinearity_warnings
from varsel_engine.studies.comparison import (
    COMPILING_SECONDS,
    NOTICEABLE,
    Comparison,
    Disagreement,
    Probabilities,
    RunStatus,
    answers_of,
    find_disagreements,
    largest_gap,
    leading_models,
    method_name,
    model_ranks,
    ranks_are_noise,
    trusted,
)
from varsel_ui.charts.compare import cost_chart, error_chart, side_by_side_chart, switching_chart, terms_to_show
from varsel_ui.charts.models import model_names
from varsel_ui.controls.cautions import show_warnings
from varsel_ui.controls.layout import chart_heading
from varsel_ui.controls.page import show_error
from varsel_ui.runtime.plot import plot
from varsel_ui.runtime.session import attempt, workspace
from varsel_ui.state.job import Job
from varsel_ui.text import markdown_text, message_text
from varsel_ui.views.compare import tables, words
from varsel_ui.views.compare.header import plan

_HEIGHT, _MOST_TERMS = 470, 16
_MOST_ROWS = 200
_OUT_OF_TIME = "Stopped at the limit on CPU time, short of the planned draws. Run longer goes on from there."
_SPEED_WORDS = (
    "Effective draws: as many independent draws would give the same precision. "
    "Switches: how often the average term enters or leaves."
)
_ERROR, _SWITCHES = "Error", "Switching"


def live_view(comparison: Comparison, job: Job[None]) -> None:
    statuses, names = comparison.statuses(), comparison.design.names
    with st.container(key="verdict"):
        if comparison.done:
            widest = _largest_on_the_chart(statuses, len(names))
            st.markdown(words.headline(statuses, find_disagreements(answers_of(statuses)), widest, names))
        else:
            st.progress(comparison.progress, _status(comparison, job))
    with st.container(key="messages-warnings"):
        for label, compared in zip(comparison.labels, comparison.runs, strict=True):
            if compared.error:
                show_error(f"{label} cannot run. {compared.error}")
        for status in statuses:
            if status.done and status.stuck and isinstance(caution := status.agreement.message, Caution):
                _stuck_run(comparison.labels.index(status.label), status.label, caution)
        show_warnings(_warnings(statuses))
    sampled = comparison.has_sampler
    left, right = st.columns(2, gap="medium")
    terms = terms_to_show(statuses, len(names), _MOST_TERMS)
    with left, st.container(gap=None):
        explained = "Each run's posterior inclusion probabilities. Whiskers reach two Monte Carlo errors."
        chart_heading("Which terms matter?", explained)
        chart = side_by_side_chart(statuses, names, terms)
        plot(chart, "side-by-side", _HEIGHT, alt="Each term's probability of being in the model, run by run")
        cut = f"{len(terms)} of {len(names):,} terms: the most disputed and the likeliest."
        hollow = " Hollow: a stuck run." if any(status.stuck for status in statuses) else ""
        st.caption((cut if len(terms) < len(names) else "Marks that line up agree.") + hollow)
    with right, st.container(gap=None):
        line = chart_heading("How fast?", "CPU time adds up all chains, and leaves out compiling.")
        view = sampled and line.segmented_control(
            "View", [_ERROR, _SWITCHES], default=_ERROR, required=True, key="compare view", label_visibility="collapsed"
        )
        if not sampled:
            chart, note = cost_chart(statuses), "No run here samples: each works out every model."
        elif view == _SWITCHES:
            chart = switching_chart(statuses, names, terms)
            note = "A doubtful term that seldom switches is slow to settle. A certain one need not switch."
        else:
            chart, note = error_chart(statuses), _error_note(statuses)
        plot(chart, "speed", _HEIGHT, alt="How quickly each run reaches its answer")
        st.caption(note)
    with st.container(key="speed-table", gap="xsmall"):
        st.html(tables.speed_table(statuses))
        st.caption(f"{_SPEED_WORDS if sampled else ''} Timings vary with this computer's load.")


def _stuck_run(place: int, label: str, caution: Caution) -> None:
    """Why a run is stuck, beside buttons that mend it."""
    with st.container(key=f"cautions-run-{place}", horizontal=True, vertical_alignment="center", gap="xsmall"):
        st.warning(message_text(f"{label}: {caution.finding}"), icon=":material/warning:")
        for remedy in caution.remedies:
            title = "Run all longer" if "draws" in remedy.settings else remedy.label
            if st.button(markdown_text(title), key=f"mend {label} {title}"):
                attempt(plan().apply_remedy, workspace(), place, remedy)
                st.rerun()


def _status(comparison: Comparison, job: Job[None]) -> str:
    state = ":gray-badge[:material/pause: Paused]" if job.paused else ":blue-badge[:material/autorenew: Running]"
    if (starting := comparison.starting) and monotonic() - starting[1] > COMPILING_SECONDS:
        name = method_name(starting[0])
        return f"{state} Preparing {name}. It is being compiled for this computer, which happens once."
    waiting = [label for label, compared in zip(comparison.labels, comparison.runs, strict=True) if not compared.done]
    return f"{state} Provisional. Still to finish: {markdown_text(in_words(waiting)) or 'the exact answers'}."


def _warnings(statuses: Sequence[RunStatus]) -> list[str]:
    """Every warning once, with the runs that it concerns unless that is all of them."""
    concerned: dict[str, list[str]] = {}
    for status in statuses:
        for text in status.posterior.warnings:
            if text != status.posterior.agreement.message:
                concerned.setdefault(text, []).append(status.label)
        if status.done and not status.posterior.done:
            concerned.setdefault(_OUT_OF_TIME, []).append(status.label)
    own = [text if len(runs) == len(statuses) else f"{in_words(runs)}: {text}" for text, runs in concerned.items()]
    # Only a remedy for the data applies to every run.
    design = workspace().design()
    return [*workspace().file_warnings(), *design.warnings, *collinearity_warnings(design), *own]


def _error_note(statuses: Sequence[RunStatus]) -> str:
    exact = [status.exact for status in statuses if status.posterior.draws]
    notes = ["Lower and further left is better."]
    if any(exact):
        simulated = any(known.estimate.mcse.any() for known in exact if known)
        notes.append(f"Measured from the exact answer{', itself a close approximation' if simulated else ''}.")
    if not all(exact):
        notes.append("Dotted: no exact answer, so the run's own estimate.")
    return " ".join(notes)


def explanations(comparison: Comparison) -> None:
    statuses, names = comparison.statuses(), comparison.design.names
    with st.container(key="causes", gap="xsmall"):
        st.subheader("Why do the runs differ?", anchor=False)
        found, finished = find_disagreements(answers_of(statuses)), sum(status.done for status in statuses)
        if gap := _largest_on_the_chart(statuses, len(names)):
            st.markdown(words.largest_gap_sentence(gap, statuses, names))
        _causes(found, names, "Term", rows=6)
        if not comparison.done:
            st.caption(
                f"So far this covers {counted(finished, 'run')}." if finished > 1 else "This fills in as runs finish."
            )
        elif not found:
            st.caption(f"They do not: no term's probability differs by {NOTICEABLE} or more.")
    with st.container(key="top-models", gap="xsmall"):
        st.subheader("Which models?", anchor=False, help="Each run's best models, with their probability and rank (#).")
        if statuses:
            _models(statuses, names)


def _largest_on_the_chart(statuses: Sequence[RunStatus], terms: int) -> Disagreement | None:
    return largest_gap(answers_of(statuses), terms_to_show(statuses, terms, _MOST_TERMS).tolist())


def _causes(found: Sequence[Disagreement], names: Sequence[str], heading: str, rows: int) -> None:
    """The widest gaps of each cause stay in view, and the rest go in an expander."""
    groups = [list(group) for _, group in groupby(found, lambda each: each.cause)]
    first = [each for group in groups for each in group[: rows // len(groups)]]
    if first:
        st.html(tables.disagreement_table(sorted(first, key=lambda each: -each.gap), names, heading))
    if rest := [each for each in found if each not in first]:
        widest = sorted(rest, key=lambda each: -each.gap)[:_MOST_ROWS]
        with st.expander(f"More gaps of {NOTICEABLE} or over, by {heading.lower()}"):
            st.html(tables.disagreement_table(widest, names, heading))
            st.caption(f"The widest {len(widest):,} of {len(rest):,}." if len(rest) > len(widest) else "")


def _models(statuses: Sequence[RunStatus], names: Sequence[str]) -> None:
    models = leading_models([status.posterior for status in trusted(statuses)])
    st.html(tables.model_table(statuses, models, model_names(models, names)))
    if noisy := [status.label for status in statuses if ranks_are_noise(status.posterior)]:
        st.caption(markdown_text(f"For {in_words(noisy)}, the ranks are largely Monte Carlo error. Go by the terms."))
    answers = answers_of(statuses, lambda posterior: Probabilities(*model_ranks(posterior, models)[:2]))
    _causes(find_disagreements(answers), [f"Model {row + 1}" for row in range(len(models))], "Model", rows=3)
