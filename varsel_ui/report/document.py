"""What the report says, and in what order. It begins with the answer, and keeps the detail for an appendix."""

import json
from collections.abc import Callable
from contextlib import closing
from dataclasses import replace
from typing import Literal, NamedTuple

import pandas as pd

from varsel_engine.base import capitalised, counted, in_words, shortened
from varsel_engine.figures import short_names
from varsel_engine.posterior import Agreement, Posterior
from varsel_engine.run import Run
from varsel_engine.studies.comparison import exact_twin
from varsel_engine.studies.conclusions import UNSUPPORTED, Conclusions, stream_conclusions
from varsel_engine.studies.cross_validation import HeldOut
from varsel_engine.studies.effects import FocusEffect, focus_effect
from varsel_engine.studies.shared_run import exact_is_quick
from varsel_engine.studies.write_up import methods_text, references, results_text, rows_used
from varsel_ui.report import answer, conclusions, sensitivity, wording
from varsel_ui.report.diagnostics import RELIABILITY, figures_panel, reliability
from varsel_ui.report.effects import averaged_panel
from varsel_ui.report.markup import report_html
from varsel_ui.report.models import top_models_panel
from varsel_ui.report.panels import Block, Chapter, Report, Section, Text, sentences
from varsel_ui.report.prediction import held_out_panel
from varsel_ui.report.snippet import as_run, record, snippet
from varsel_ui.state.job import Work
from varsel_ui.text import plain_words

_OPENING_ROWS = 5
_OPENING_REASONS = 3
_OPENING_UNSUPPORTED = 3
_MOST_CURVES = 4
_TOP_MODELS = 5


class Source(NamedTuple):
    title: str
    file: str | None
    """None for a sample."""
    story: str = ""
    warnings: tuple[str, ...] = ()
    """The warnings from reading the file."""


def report_steps(
    posterior: Posterior, source: Source, basis: Conclusions | pd.DataFrame, held_out: HeldOut | None = None
) -> Work[float | Report]:
    """Yields the share done, and at last the report. `basis` is the conclusions, or the table to draw them from."""
    found = basis if isinstance(basis, Conclusions) else None
    if found is None:
        with closing(stream_conclusions(basis, posterior.problem)) as snapshots:
            for snapshot in snapshots:
                found = snapshot or found
                yield float(found.progress) if found else None
    assert found is not None
    exact = None
    if posterior.draws and exact_is_quick(posterior.problem):
        run = Run(replace(posterior.problem, analysis=exact_twin(posterior.analysis)))
        yield from (None for _ in run.steps())
        exact = run.result()
    yield _report(posterior, reliability(posterior, exact), found, source, held_out)


def finished_report(posterior: Posterior, source: Source, found: Conclusions) -> Report:
    *_, report = report_steps(posterior, source, found)
    assert isinstance(report, Report)
    return report


def _report(
    posterior: Posterior, verdict: Agreement, found: Conclusions, source: Source, held_out: HeldOut | None
) -> Report:
    focus = focus_effect(found)
    warnings = dict.fromkeys((*found.study.warnings, *source.warnings, *conclusions.unanswered_warnings(found)))
    cautions = [Text(plain_words(text), "caution") for text in warnings if not wording.is_mild(text)]
    remarks = [*(text for text in warnings if wording.is_mild(text)), *found.notes]
    terms: list[Block] = [
        *[Text(_ADJUSTMENTS)] * bool(focus),
        answer.forest_panel(found),
        answer.effects_panel(found),
        *_reasons(found),
    ]
    chapters = [
        Chapter("Cautions", [*cautions]),
        Chapter("The effect", _focus_blocks(focus)),
        Chapter("The adjustments" if focus else "The terms", [] if found.fault else terms),
        Chapter("Methods", [Text(methods_text(found)), answer.priors_panel(found)]),
        Chapter("Results", [Text(results_text(found))]),
        Chapter("References", [Text(work, "note") for work in references(found)]),
    ]
    versions = [conclusions.versions_panel(found)] if len(found.versions) > 1 else []
    under_priors: list[Block] = [conclusions.named_priors_panel(found)] * bool(found.named_cells)
    under_priors += [sensitivity.table_panel(found.study), *_blocks(sensitivity.both_ways_section(found))]
    appendix = [
        Chapter("Assumptions", [*_blocks(conclusions.checks_section(found)), *versions]),
        Chapter(
            "The model as specified, under other priors",
            [] if found.versions[0].fault or found.rejection else under_priors,
        ),
        Chapter(
            "The model as specified, under the starting prior",
            [*[Text(_REJECTED, "caution")] * bool(found.rejection), *_one_fit(posterior, verdict, held_out)],
        ),
        Chapter("Notes", [Text(plain_words(text), "item") for text in remarks]),
        Chapter("To reproduce it", _settings(posterior, source, held_out)),
    ]
    opening = _opening(found, focus, source, len(cautions))
    return Report(source.title, opening, *([each for each in part if each.blocks] for part in (chapters, appendix)))


_REJECTED = "The data reject this model, so its figures differ from those above. They are given for comparison only."
_ADJUSTMENTS = (
    "These terms were chosen to adjust the effect above. Their own effects have had no such care, and should not be "
    "read as causes."
)


def _blocks(section: Section) -> list[Block]:
    return [panel for row in section for panel in row]


def _opening(found: Conclusions, focus: FocusEffect | None, source: Source, cautions: int) -> list[Block]:
    problem = found.study.problem
    design, rows = problem.design, rows_used(problem)
    response = shortened(design.response) + ("" if design.event is None else f" = {shortened(design.event, 30)}")
    response = f"the hazard ({response})" if design.family.is_time else response
    candidates = counted(len(design.terms), "candidate term")
    question = f"Which of {candidates} help to explain {response}?"
    if focus:
        question = (
            f"How large is the effect of {shortened(focus.term.name)} on {response}, adjusting among {candidates}?"
        )
    blocks: list[Block] = [
        Text(sentences(question, wording.model_line(design), source.story), title="Question."),
        Text(f"{capitalised(rows)}.", title="Rows used."),
    ]
    if focus:
        blocks += [Text(focus.sentence, "answer"), Text(" ".join(focus.details))]
    else:
        table = answer.effects_panel(found, _OPENING_ROWS)
        assert table.table is not None
        blocks.append(Text(sentences(found.headline, _unsupported(found)), "answer"))
        blocks += [table] * (not table.table.shown.empty and not found.fault)
        blocks += reasons if len(reasons := _reasons(found)) <= _OPENING_REASONS and not found.fault else []
    for check in conclusions.failures(found):
        blocks.append(Text(check.finding, "caution", f"Check failed: {check.name}."))
    passed = [check.label for check in found.checks if check.holds]
    repaired = [check.name for check in found.checks if check.is_side_effect]
    parts = [
        bool(passed) and f"{in_words(passed, len(passed)).capitalize()}.",
        bool(repaired) and f"Only after the repair: {in_words(repaired, len(repaired))}.",
    ]
    if passed or repaired:
        blocks.append(Text(sentences(*parts), title="Checks passed."))
    elif not found.checks:
        blocks.append(Text("The model's assumptions could not be checked.", "caution"))
    return blocks + [Text(f"Read the {counted(cautions, 'caution')} below before using this.", "note")] * bool(cautions)


def _reasons(found: Conclusions) -> list[Block]:
    return [Text(because, "item", f"{terms}:") for terms, because in conclusions.reasons(found)]


def _unsupported(found: Conclusions) -> str:
    names = list(found.terms.index[found.terms["conclusion"] == UNSUPPORTED])
    if found.fault or not names:
        return ""
    which = in_words(short_names(names, 40)) if len(names) <= _OPENING_UNSUPPORTED else f"{len(names):,} terms"
    return f"{which} {'are' if names[1:] else 'is'} unsupported, which is no proof of no effect."


def _focus_blocks(focus: FocusEffect | None) -> list[Block]:
    if focus is None or focus.is_untrusted:
        return []
    curves = [answer.curve_panel(focus, label) for label in focus.labels[:_MOST_CURVES]]
    return [*curves, answer.adjustments_panel(focus, focus.labels[0])]


def _one_fit(posterior: Posterior, verdict: Agreement, held_out: HeldOut | None) -> list[Block]:
    """This fit uses the analysis's own method, which need not be the one that the study of priors used."""
    status, message = verdict
    own = [text for text in posterior.warnings if text != message and text not in posterior.problem.warnings]
    kind: Literal["paragraph", "caution"] = "paragraph" if status in ("exact", "agree") else "caution"
    return [
        Text(plain_words(message), kind, f"This one fit: {RELIABILITY[status].lower()}."),
        *(Text(plain_words(text), "caution") for text in own),
        *map(Text, posterior.dependence_facts),
        top_models_panel(posterior, _TOP_MODELS),
        averaged_panel(posterior),
        *([held_out_panel(held_out)] if held_out else []),
        *([figures_panel(posterior)] if kind == "caution" and posterior.estimate.chains else []),
    ]


def _settings(posterior: Posterior, source: Source, held_out: HeldOut | None) -> list[Block]:
    facts = {"Data": source.file or f"the sample '{posterior.analysis.sample}'"} | record(posterior)
    analysis = replace(as_run(posterior), data=source.file, sample=None if source.file else posterior.analysis.sample)
    return [
        *(Text(value, "item", f"{name}:") for name, value in facts.items()),
        Text("", title="The same in Python"),
        Text(snippet(posterior, source.file, held_out), "code"),
        Text("", title="The analysis file"),
        Text(json.dumps(analysis.to_dict(), ensure_ascii=False), "code"),
    ]


def _word(report: Report) -> bytes:
    # python-docx is slow to import, and most visitors never ask for it.
    from varsel_ui.report.word import report_bytes

    return report_bytes(report)


FORMATS: dict[str, Callable[[Report], bytes]] = {"html": lambda report: report_html(report).encode(), "docx": _word}
"""By extension, the function that makes the file."""
