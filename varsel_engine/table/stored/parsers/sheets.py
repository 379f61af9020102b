"""One sheet of a workbook, through python-calamine.

It gives a blank for an error cell and for a formula with no saved value, no hidden rows, and no merged cells for .ods.
Those are looked up in the XML.
"""

import datetime
import io
import re
import zipfile
from collections.abc import Callable
from typing import Any, NamedTuple
from xml.etree import ElementTree

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

_SAMPLE_ROWS = 100
_ISO_DURATION = re.compile(r"(-?)PT(\d+)H(\d+)M([\d.]+)S")
_FORMULA_OR_ERROR = re.compile(
    rb"""<(?:\w+:)?c(\s[^>]*[^/])>\s*(?:(<(?:\w+:)?f\b(?:[^>]*/>|[^>]*>[^<]*<[^>]*>))\s*|(?=<(?:\w+:)?v>\#))
    (?:<(?:\w+:)?v\b[^>]*>([^<]*))?""",
    re.VERBOSE,
)
_HIDDEN_ROW = re.compile(rb'<(?:\w+:)?row\b(?=[^>]*\shidden="(?:1|true)")[^>]*?\sr="(\d+)"')
_TABLE = "{urn:oasis:names:tc:opendocument:xmlns:table:1.0}"
_OFFICE = "{urn:oasis:names:tc:opendocument:xmlns:office:1.0}"
_CALC = "{urn:org:documentfoundation:names:experimental:calc:xmlns:calcext:1.0}"

Fault = tuple[str, str]
"""A cell's address, and its error, or "" for a formula with no saved value."""
Merge = tuple[tuple[int, int], tuple[int, int]]


class _Details(NamedTuple):
    faults: list[Fault]
    merges: list[Merge]
    hidden_rows: list[int]
    """The hidden rows, numbered from 1."""


def parse(data: bytes, request: dict[str, Any], admit: Callable[[int, int], None]) -> dict[str, Any]:
    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names = [sheet.name for sheet in sheets]
    likeliest = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
    if request["sheet"] is None and len(likeliest) > 1:
        scores = {name: _data_score(book.get_sheet_by_name(name, load_merged_cells=False)) for name in likeliest}
        likeliest = [name for name in likeliest if scores[name] >= max(scores.values()) / 5]
    choice = request["choose_table"](names, likeliest)
    archive = zipfile.ZipFile(io.BytesIO(data)) if data.startswith(b"PK") else None
    is_ods = archive is not None and "content.xml" in archive.namelist()
    sheet = book.get_sheet_by_name(choice["sheet"], load_merged_cells=not is_ods)
    admit(sheet.height, sheet.width)
    columns, durations = [], []
    for position, cells in enumerate(zip(*sheet.to_python(), strict=True)):
        timed = _holds_durations(cells)
        columns.append([_plain(_seconds(cell) if timed else cell) for cell in cells])
        durations += [position] * timed
    details = _ods_details if is_ods else _xlsx_details
    faults, merges, hidden_rows = details(archive, choice["sheet"]) if archive else _Details([], [], [])
    corner = sheet.start or (0, 0)
    return choice | {
        "above": corner[0],
        "columns": columns,
        "durations": durations,
        "faults": faults,
        "hidden_rows": hidden_rows,
        "merged": _fill_merged(columns, merges if is_ods else sheet.merged_cell_ranges, corner),
    }


def _fill_merged(columns: list[list[float | str]], merges: list[Merge], corner: tuple[int, int]) -> bool:
    """Copies each merged cell's value to the cells that it covers, and says whether there were any."""
    filled = False
    for merge in merges:
        (top, left), (bottom, right) = ((row - corner[0], column - corner[1]) for row, column in merge)
        if not (0 <= left < len(columns) and 0 <= top < len(columns[0])) or columns[left][top] == "":
            continue
        # What spans most of the sheet is a title or a note, and is recognised by standing alone.
        if right - left + 1 > max(len(columns) / 2, 1):
            continue
        n_rows, filled = min(bottom + 1, len(columns[0])) - top, True
        for column in columns[left : right + 1]:
            column[top : top + n_rows] = [columns[left][top]] * n_rows
    return filled


def _plain(cell: object) -> float | str:
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)


def _holds_durations(cells: tuple[Any, ...]) -> bool:
    """Whether a column holds durations. calamine gives mm:ss, and any under a day in .ods, as times of day."""
    times = [cell for cell in cells if type(cell) is not float and _seconds(cell) is not cell]
    return not all(isinstance(cell, datetime.time) for cell in times) or 0 < max(map(_seconds, times), default=0) < 3600


def _seconds(cell: Any) -> Any:
    if isinstance(cell, datetime.timedelta):
        return cell.total_seconds()
    if isinstance(cell, datetime.time):
        return cell.hour * 3600 + cell.minute * 60 + cell.second + cell.microsecond / 1e6
    if isinstance(cell, str) and (found := _ISO_DURATION.fullmatch(cell)):
        return (int(found[2]) * 3600 + int(found[3]) * 60 + float(found[4])) * (-1 if found[1] else 1)
    return cell


def _data_score(sheet: Any) -> float:
    """A score for how much a sheet looks like data and not like notes."""
    if sheet.height < 2:
        return 0
    cells = [cell for row in sheet.to_python(nrows=_SAMPLE_ROWS) for cell in row if cell != ""]
    return sum(0.05 if isinstance(cell, str) else 1 for cell in cells)


def _xlsx_details(archive: zipfile.ZipFile, sheet: str) -> _Details:
    """An .xlsb file is an archive too, but holds no XML to look in."""
    if not {"xl/workbook.xml", "xl/_rels/workbook.xml.rels"} <= set(archive.namelist()):
        return _Details([], [], [])
    entries = ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet")
    link = next(v for e in entries if e.get("name") == sheet for key, v in e.items() if key.endswith("}id"))
    links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    target = next(entry.attrib["Target"] for entry in links if entry.get("Id") == link).lower()
    part = next(name for name in archive.namelist() if name.lower() in (target.lstrip("/"), f"xl/{target}"))
    xml = archive.read(part)
    rows = _HIDDEN_ROW.findall(xml) if b"hidden=" in xml else []
    return _Details(_xlsx_faults(xml), [], [int(row) for row in rows])


def _xlsx_faults(xml: bytes) -> list[Fault]:
    faults = []
    if not any(sign in xml for sign in (b"<f", b":f>", b":f ", b't="e"')):
        return []
    for found in _FORMULA_OR_ERROR.finditer(xml):
        attributes, formula, value = found.groups(b"")
        # A formula whose result is empty text has a saved value.
        unsaved = formula and not value and (found[3] is None or b't="str"' not in attributes)
        if (unsaved or b't="e"' in attributes) and (address := re.search(rb'\br="(\w+)"', attributes)):
            faults.append((address[1].decode(), value.decode()))
    return faults


def _ods_details(archive: zipfile.ZipFile, sheet: str) -> _Details:
    found = _Details([], [], [])
    xml, row, chosen = archive.read("content.xml"), 0, False
    if not any(sign in xml for sign in (b"formula=", b"-spanned=", b"table:visibility=")):
        return found
    for event, element in ElementTree.iterparse(io.BytesIO(xml), ("start", "end")):
        if event == "start" and element.tag == f"{_TABLE}table":
            row, chosen = 0, element.get(f"{_TABLE}name") == sheet
        if event == "start" or element.tag != f"{_TABLE}table-row":
            continue
        column = 0
        for cell in element if chosen else ():
            down, across = (int(cell.get(f"{_TABLE}number-{side}-spanned", 1)) for side in ("rows", "columns"))
            if down * across > 1:
                found.merges.append(((row, column), (row + down - 1, column + across - 1)))
            shown = "".join(cell.itertext())
            unsaved = cell.get(f"{_TABLE}formula") and not cell.get(f"{_OFFICE}value-type") and not len(cell)
            if unsaved or cell.get(f"{_CALC}value-type") == "error":
                found.faults.append((f"{_letters(column)}{row + 1}", shown))
            column += int(cell.get(f"{_TABLE}number-columns-repeated", 1))
        n_rows = int(element.get(f"{_TABLE}number-rows-repeated", 1))
        if chosen and element.get(f"{_TABLE}visibility", "visible") != "visible" and any(map(len, element)):
            found.hidden_rows.extend(range(row + 1, row + 1 + n_rows))
        row += n_rows
        element.clear()
    return found


def _letters(column: int) -> str:
    return (_letters(column // 26 - 1) if column >= 26 else "") + chr(ord("A") + column % 26)
