"""The report, or one of its tables, as a Word file."""

import io
from typing import Any

from docx import Document
from docx.enum.text import WD_ALIGN_PARAGRAPH
from docx.oxml import OxmlElement
from docx.oxml.ns import qn
from docx.shared import Inches, Pt, RGBColor

from varsel_ui.report.panels import Block, Panel, Report, Table, Text

_MARGIN_INCHES, _TEXT_INCHES = 0.85, 6.55
"""The text fits both US Letter and A4 paper."""
_STYLES = {"item": "List Bullet", "answer": "Answer", "caution": "Caution", "note": "Note", "code": "Code"}
_SHORT_TABLE = 16


def report_bytes(report: Report) -> bytes:
    document = _new_document(report.title)
    document.add_heading(_printable(report.title), 0)
    for block in report.opening:
        _add(document, block)
    for place, chapter in enumerate([*report.chapters, *report.appendix]):
        if place == len(report.chapters):
            document.add_heading("Appendix", 0).paragraph_format.space_before = Pt(30)
        document.add_heading(chapter.title, 1)
        for block in chapter.blocks:
            _add(document, block)
    return _saved(document)


def table_bytes(panel: Panel) -> bytes:
    """The panel's table, under its title and lead, and above its note."""
    document = _new_document(panel.title)
    _add(document, panel._replace(chart=None))
    return _saved(document)


def _new_document(title: str) -> Any:
    document: Any = Document()
    section, styles, properties = document.sections[0], document.styles, document.core_properties
    properties.title, properties.author, properties.comments = _printable(title)[:255], "", ""
    section.left_margin = section.top_margin = section.bottom_margin = Inches(_MARGIN_INCHES)
    section.right_margin = section.page_width - Inches(_MARGIN_INCHES + _TEXT_INCHES)
    normal = styles["Normal"]
    normal.font.name, normal.font.size = "Calibri", Pt(10)
    normal.paragraph_format.space_after, normal.paragraph_format.line_spacing = Pt(5), 1.0
    styles["Title"].font.size, styles["Title"].paragraph_format.space_after = Pt(20), Pt(6)
    caption = styles["Caption"]
    caption.font.size = Pt(10)
    caption.paragraph_format.keep_with_next, caption.paragraph_format.space_before = True, Pt(8)
    for name, size in (("Answer", 11.5), ("Caution", 9.5), ("Note", 8.5), ("Code", 8), ("Cell", 8.5)):
        style = styles.add_style(name, normal.type)
        style.base_style, style.font.size = normal, Pt(size)
    styles["Caution"].font.color.rgb = RGBColor(0x8A, 0x4B, 0x00)
    styles["Code"].font.name = "Consolas"
    styles["Note"].paragraph_format.space_before = Pt(3)
    styles["Cell"].paragraph_format.space_after = styles["Cell"].paragraph_format.space_before = Pt(1)
    return document


def _saved(document: Any) -> bytes:
    content = io.BytesIO()
    document.save(content)
    return content.getvalue()


def _add(document: Any, block: Block) -> None:
    if isinstance(block, Text):
        paragraph = document.add_paragraph(style=_STYLES.get(block.kind))
        if block.title:
            paragraph.add_run(f"{_printable(block.title)} ").bold = True
        paragraph.add_run("\n".join(map(_printable, block.text.splitlines())))
        return
    document.add_paragraph(_printable(block.title), "Caption")
    if block.lead:
        document.add_paragraph(_printable(block.lead)).paragraph_format.keep_with_next = bool(
            block.chart or block.table
        )
    if block.chart:
        # Matplotlib takes half a second to import, and a single table has no need of it.
        from varsel_ui.report.pictures import png_bytes

        picture = io.BytesIO(png_bytes(block.chart, block.height, _TEXT_INCHES))
        shape = document.add_picture(picture, Inches(_TEXT_INCHES))
        shape._inline.docPr.set("descr", _printable(block.title))
        document.paragraphs[-1].paragraph_format.keep_with_next = bool(block.note)
    if block.table and not block.table.shown.empty:
        _add_table(document, block.table)
    if block.note:
        document.add_paragraph(_printable(block.note), "Note")


def _add_table(document: Any, table: Table) -> None:
    texts = table.texts
    grid = document.add_table(0, texts.shape[1], "Light Shading")
    # Only the heading row is set apart, as in a journal: there are no shaded bands and no bold first column.
    look = grid._tbl.tblPr.find(qn("w:tblLook"))
    for name, value in {"firstColumn": "0", "noHBand": "1", "val": "0620"}.items():
        look.set(qn(f"w:{name}"), value)
    grid.autofit, widths = False, _column_inches(table)
    for column, width in zip(grid.columns, widths, strict=True):
        column.width = Inches(width)
    style = document.styles["Cell"].style_id
    for place, values in enumerate((texts.columns, *texts.itertuples(index=False))):
        row = grid.add_row()
        for setting in ("w:cantSplit", "w:tblHeader")[: 1 if place else 2]:
            row._tr.get_or_add_trPr().append(OxmlElement(setting))
        for cell, heading, text in zip(row.cells, texts, values, strict=True):
            paragraph = cell.paragraphs[0]
            paragraph.add_run(_printable(text))
            # Setting a style by its name looks through all styles, which would dominate the time for a long table.
            paragraph._p.style = style
            paragraph.alignment = WD_ALIGN_PARAGRAPH.RIGHT if heading in table.formats else None
            paragraph.paragraph_format.keep_with_next = len(texts) <= _SHORT_TABLE or not place or None


def _column_inches(table: Table) -> list[float]:
    """A column gets room for its longest word, and then a share of the rest by the length of its cells."""
    least, wanted = [], []
    for heading, cells in table.texts.items():
        longest = max(map(len, cells), default=0)
        words = [word for text in (str(heading), *cells) for word in text.split()]
        # The figures in a cell stay on one line, and so does a short name.
        unbroken = 0.06 * longest if heading in table.formats else 0.07 * min(longest, 18)
        least.append(0.2 + max(unbroken, 0.08 * min(max(map(len, words), default=1), 22)))
        wanted.append(max(0.2 + 0.07 * min(longest, 70) - least[-1], 0.05))
    spare = max(_TEXT_INCHES - sum(least), 0) / sum(wanted)
    widths = [own + spare * more for own, more in zip(least, wanted, strict=True)]
    return [width * _TEXT_INCHES / sum(widths) for width in widths]


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else " " for mark in text)
