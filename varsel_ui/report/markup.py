"""Panels as HTML. Every piece of text passes through `escape` here."""

import base64
from collections.abc import Iterable
from functools import partial
from html import escape

from varsel_engine.figures import to_json
from varsel_ui.report.files import table_files
from varsel_ui.report.panels import Panel, Section, Table

_LARGEST_EMBEDDED = 2**20


def element(tag: str, text: object, kind: str = "") -> str:
    """Nothing at all for empty text."""
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{escape(str(text))}</{tag}>" if text != "" else ""


def wrapped(tag: str, parts: Iterable[str], attributes: str = "") -> str:
    inner = "".join(parts)
    return f"<{tag}{' ' if attributes else ''}{attributes}>{inner}</{tag}>\n" if inner else ""


def section_html(section: Section) -> str:
    return "".join(wrapped("div", map(_panel, row), 'class="row"') for row in section)


def _panel(panel: Panel) -> str:
    parts = [element("h3", panel.title), element("p", panel.lead)]
    if panel.chart:
        parts.append(
            f'<div class="chart" role="figure" aria-label="{escape(panel.title)}" style="height:{panel.height}px">'
            f'</div><script type="application/json">{to_json(panel.chart)}</script>'
        )
    if panel.table and not panel.table.shown.empty:
        parts.append(_table(panel.table))
    notes = [escape(panel.note), _links(panel)]
    return wrapped("div", [*parts, wrapped("p", notes, 'class="note"')], 'class="panel"')


def _table(table: Table) -> str:
    def cell(tag: str, heading: str, text: str) -> str:
        return element(tag, text, "number" if heading in table.formats else "") or f"<{tag}></{tag}>"

    headings = list(table.shown)
    rows = [list(map(partial(cell, "td"), headings, row)) for row in table.texts.itertuples(index=False)]
    head = wrapped("thead", [wrapped("tr", (cell("th", heading, heading) for heading in headings))])
    body = wrapped("tbody", (wrapped("tr", row) for row in rows))
    return wrapped("div", [wrapped("table", [head, body])], 'class="scroll" tabindex="0"')


def _links(panel: Panel) -> str:
    links = []
    for title, (extension, make) in table_files(panel).items():
        if len(content := make()) > _LARGEST_EMBEDDED:
            return " (Too large to embed: download it from the dashboard.)"
        address = f"data:application/octet-stream;base64,{base64.b64encode(content).decode()}"
        links.append(f' <a download="{panel.key}.{extension}" href="{address}">{title}</a>')
    return "".join(links)
