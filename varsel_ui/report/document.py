"""One HTML file that holds the whole result, and needs no network."""

import json
import re
from contextlib import closing
from dataclasses import replace
from html import escape
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from varsel_engine.base import counted
from varsel_engine.figures import CONFIG, INK, PAPER
from varsel_engine.posterior import Agreement, Posterior
from varsel_engine.run import Run
from varsel_engine.studies.comparison import exact_twin
from varsel_engine.studies.conclusions import Conclusions, stream_conclusions
from varsel_engine.studies.cross_validation import HeldOut
from varsel_engine.studies.sensitivity.paragraph import paragraph, references
from varsel_engine.studies.shared_run import exact_is_quick
from varsel_ui.charts.library import plotly_js
from varsel_ui.report import sensitivity, wording
from varsel_ui.report.diagnostics import RELIABILITY, diagnostics_section, reliability
from varsel_ui.report.effects import effects_section
from varsel_ui.report.markup import element, section_html, wrapped
from varsel_ui.report.models import models_section
from varsel_ui.report.panels import sentences
from varsel_ui.report.prediction import fit_section, held_out_panel
from varsel_ui.report.record import record
from varsel_ui.report.snippet import as_run, snippet
from varsel_ui.report.together import stand_in_sentence, together_section
from varsel_ui.state.job import Work
from varsel_ui.text import plain_words

_HERE = Path(__file__).parent
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"


class Source(NamedTuple):
    title: str
    file: str | None
    """None for a sample."""
    story: str = ""
    warnings: tuple[str, ...] = ()
    """From reading the file."""


def report_steps(
    posterior: Posterior, source: Source, basis: Conclusions | pd.DataFrame, held_out: HeldOut | None = None
) -> Work[float | str]:
    """Yields the share done, and at last the HTML. `basis` is the conclusions, or the table from which to draw them."""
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


def _report(
    posterior: Posterior, verdict: Agreement, found: Conclusions, source: Source, held_out: HeldOut | None
) -> str:
    study = found.study
    cautions = [_box(text) for text in dict.fromkeys((*source.warnings, *posterior.problem.warnings))]
    both_ways = sensitivity.both_ways_section(found)
    chart, table = sensitivity.verdict_panel(study), sensitivity.table_panel(study)
    detail = [[sensitivity.curve_panel(study, study.least_settled)], [sensitivity.influence_panel(study)]]
    cited = wrapped("ul", (element("li", each) for each in references(study)), 'class="note"')
    chapters = {
        "The verdict": section_html([[chart]]) + "".join(cautions) + section_html([[table], *both_ways]),
        "For a paper": element("p", f"{paragraph(study)} {found.dropping_rows}".rstrip()) + cited,
        "What moves it": section_html(detail + sensitivity.bounds_section(study)),
        "Under the starting prior": _starting_prior(posterior, verdict) + section_html(models_section(posterior)),
        "Coefficients": section_html(effects_section(posterior)),
        "Terms together": section_html(together_section(posterior)),
        "Fit": section_html(fit_section(posterior) + ([[held_out_panel(held_out)]] if held_out else [])),
        "Diagnostics": section_html(diagnostics_section(posterior)),
        "Settings": _settings(posterior, source, held_out),
    }
    links = (f'<a href="#part{place}">{title}</a>' for place, title in enumerate(chapters))
    parts = [
        wrapped("section", [element("h2", title), body], f'id="part{place}"')
        for place, (title, body) in enumerate(chapters.items())
    ]
    start = f"drawCharts({json.dumps({'config': CONFIG, 'ink': INK, 'paper': PAPER})});"
    own = (_HERE.with_name("assets") / "export.js", _HERE / "report.js")
    scripts = (plotly_js().read_text("utf-8"), "".join(path.read_text("utf-8") for path in own) + start)
    head = [
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        element("title", f"{source.title} · varsel report"),
        wrapped("style", [(_HERE / "report.css").read_text("utf-8")]),
    ]
    body = [
        _summary(found, source, len(cautions)),
        wrapped("nav", links),
        *parts,
        *(wrapped("script", [js]) for js in scripts),
    ]
    return "<!doctype html>\n" + wrapped("html", [wrapped("head", head), wrapped("body", body)], 'lang="en"')


def _summary(found: Conclusions, source: Source, cautions: int) -> str:
    study = found.study
    pointer = [f"See the {counted(cautions, 'caution')} under the first chart."] if cautions else []
    parts = [
        element("h1", source.title),
        element("p", sentences(source.story, wording.design_line(study.problem.design)), "note"),
        element("p", found.headline, "headline"),
        *map(_box, (*study.warnings, *pointer)),
    ]
    return wrapped("header", parts)


def _box(warning: str) -> str:
    return element("p", plain_words(warning), "box")


def _starting_prior(posterior: Posterior, verdict: Agreement) -> str:
    status, message = verdict
    lead = wording.headline(posterior, stuck=status == "stuck")
    own = [text for text in posterior.warnings if text != message and text not in posterior.problem.warnings]
    parts = [
        wrapped("p", [_from_markdown(lead), " ", escape(stand_in_sentence(posterior))]),
        *(element("p", fact) for fact in posterior.dependence_facts),
        wrapped("p", [element("b", f"{RELIABILITY[status]}. "), escape(plain_words(message))], f'class="box {status}"'),
        *map(_box, own),
    ]
    return "".join(parts)


def _from_markdown(text: str) -> str:
    """Only what the headline uses: bold, and the escapes of `markdown_text`."""
    pieces = re.findall(r"\\.|\*\*|.", text.replace("\u2060", ""))
    tags = iter(["<b>", "</b>"] * len(pieces))
    return "".join(next(tags) if piece == "**" else escape(piece[-1]) for piece in pieces)


def _settings(posterior: Posterior, source: Source, held_out: HeldOut | None) -> str:
    facts = {"Data": source.file or f"the sample '{posterior.analysis.sample}'"} | record(posterior)
    analysis = replace(as_run(posterior), data=source.file, sample=None if source.file else posterior.analysis.sample)
    script = snippet(posterior, source.file, held_out)
    texts = {"The same in Python": script, "The analysis file": analysis.to_json()}
    listings = (
        wrapped("div", [element("h3", title), element("pre", text)], 'class="panel"') for title, text in texts.items()
    )
    rows = (element("dt", name) + element("dd", value) for name, value in facts.items())
    return wrapped("dl", rows) + wrapped("div", listings, 'class="row"')
