"""The report as one HTML file that needs no network. Every piece of text passes through `escape` here."""

import base64
import json
from collections.abc import Iterable
from functools import partial
from html import escape
from pathlib import Path

from varsel_engine.figures import CONFIG, INK, PAPER, to_json
from varsel_ui.charts.library import plotly_js
from varsel_ui.report.files import table_files
from varsel_ui.report.panels import Block, Chapter, Panel, Report, Table, Text

_HERE = Path(__file__).parent
_POLICY = "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; img-src data: blob:"
_LARGEST_EMBEDDED = 2**20


def report_html(report: Report) -> str:
    start = f"drawCharts({json.dumps({'config': CONFIG, 'ink': INK, 'paper': PAPER})});"
    own = (_HERE.with_name("assets") / "export.js", _HERE / "report.js")
    scripts = (plotly_js().read_text("utf-8"), "".join(path.read_text("utf-8") for path in own) + start)
    head = [
        '<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        element("title", f"{report.title} · varsel report"),
        wrapped("style", [(_HERE / "report.css").read_text("utf-8")]),
    ]
    titles = [*(chapter.title for chapter in report.chapters), "Appendix"]
    appendix = [element("h1", "Appendix"), *(_chapter(chapter) for chapter in report.appendix)]
    body = [
        wrapped("header", [element("h1", report.title), *map(_block, report.opening)]),
        wrapped("nav", (f'<a href="#part{place}">{escape(title)}</a>' for place, title in enumerate(titles))),
        *(_chapter(chapter, f'id="part{place}"') for place, chapter in enumerate(report.chapters)),
        wrapped("div", appendix, f'class="appendix" id="part{len(report.chapters)}"'),
        *(wrapped("script", [js]) for js in scripts),
    ]
    return "<!doctype html>\n" + wrapped("html", [wrapped("head", head), wrapped("body", body)], 'lang="en"')


def element(tag: str, text: object, kind: str = "") -> str:
    """Nothing at all for empty text."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(str(text))}</{tag}>" if text != "" else ""


def wrapped(tag: str, parts: Iterable[str], attributes: str = "") -> str:
    inner = "".join(parts)
    return f"<{tag}{' ' if attributes else ''}{attributes}>{inner}</{tag}>\n" if inner else ""


def _chapter(chapter: Chapter, attributes: str = "") -> str:
    return wrapped("section", [element("h2", chapter.title), *map(_block, chapter.blocks)], attributes)


def _block(block: Block) -> str:
    if not isinstance(block, Text):
        return _panel(block)
    if block.kind == "code":
        return element("pre", block.text)
    return wrapped("p", [element("b", block.title and f"{block.title} "), escape(block.text)], f'class="{block.kind}"')


def _panel(panel: Panel) -> str:
    parts = [wrapped("h3", [escape(panel.title), _links(panel)]), element("p", panel.lead)]
    if panel.chart:
        parts.append(
            f'<div class="chart" role="figure" aria-label="{escape(panel.title)}" style="height:{panel.height}px">'
            f'</div><script type="application/json">{to_json(panel.chart)}</script>'
        )
    if panel.table and not panel.table.shown.empty:
        parts.append(_table(panel.table))
    return wrapped("div", [*parts, element("p", panel.note, "note")], f'class="panel{" pictured" * bool(panel.chart)}"')


def _table(table: Table) -> str:
    def cell(tag: str, heading: str, text: str) -> str:
        return element(tag, text, "number" if heading in table.formats else "") or f"<{tag}></{tag}>"

    headings = list(table.shown)
    rows = [list(map(partial(cell, "td"), headings, row)) for row in table.texts.itertuples(index=False)]
    head = wrapped("thead", [wrapped("tr", (cell("th", heading, heading) for heading in headings))])
    body = wrapped("tbody", (wrapped("tr", row) for row in rows))
    return wrapped("div", [wrapped("table", [head, body])], 'class="wide"')


def _links(panel: Panel) -> str:
    links = []
    for title, (extension, make) in table_files(panel).items():
        if len(content := make()) > _LARGEST_EMBEDDED:
            return ""
        address = f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
        links.append(f' <a download="{panel.key}.{extension}" href="{address}">{title}</a>')
    return "".join(links)
