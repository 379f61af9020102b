"""A script that unpacks one sheet of a workbook, in a process of its own.

A small workbook can claim a vast sheet, and the parser answers a failed allocation by aborting. Here that ends
only this process. It imports nothing from the package, so that it starts quickly.
Standard input holds a marshalled (request, workbook) pair, and standard output gets a marshalled answer.
"""

import contextlib
import datetime
import io
import marshal
import sys
from typing import Any

_SAMPLE_ROWS = 100


def _limit_memory(n_bytes: int) -> None:
    with contextlib.suppress(ImportError, ValueError, OSError):
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (n_bytes, n_bytes))


def _plain(cell: object) -> float | str:
    if isinstance(cell, bool):
        return "TRUE" if cell else "FALSE"
    if isinstance(cell, int | float):
        return float(cell)
    if isinstance(cell, datetime.datetime) and cell.time() == datetime.time():
        return str(cell.date())
    return str(cell)


def _richness(sheet: Any) -> float:
    """How much it looks like data and not like notes."""
    if sheet.height < 2:
        return 0
    cells = [cell for row in sheet.to_python(nrows=_SAMPLE_ROWS) for cell in row if cell != ""]
    return sum(0.05 if isinstance(cell, str) else 1 for cell in cells)


def _answer(request: dict[str, Any], data: bytes) -> dict[str, Any]:
    from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    names, wanted = [sheet.name for sheet in sheets], request["sheet"]
    tables = []
    if wanted is None:
        visible = [sheet.name for sheet in sheets if sheet.visible == SheetVisibleEnum.Visible] or names
        if len(visible) > 1:
            richness = {name: _richness(book.get_sheet_by_name(name)) for name in visible}
            tables = [name for name in visible if richness[name] >= max(richness.values()) / 5]
        wanted = (tables or visible)[0]
    elif wanted not in names:
        by_position = {str(position): name for position, name in enumerate(names, 1)}
        if (wanted := by_position.get(str(wanted))) is None:
            return {"sheets": names}
    sheet = book.get_sheet_by_name(wanted)
    answer = {"sheets": names, "sheet": wanted, "tables": tables, "shape": (sheet.height, sheet.width)}
    if sheet.height * sheet.width <= request["cells"]:
        answer["above"] = sheet.start[0] if sheet.start else 0
        answer["columns"] = [list(map(_plain, column)) for column in zip(*sheet.to_python(), strict=True)]
    return answer


def main() -> None:
    request, data = marshal.loads(sys.stdin.buffer.read())
    _limit_memory(request["memory"])
    try:
        answer = _answer(request, data)
    except ImportError:
        raise
    except MemoryError:
        answer = {"error": "memory"}
    except Exception as error:
        causes = {"password": "password", "limit exceeded": "memory"}
        answer = {"error": next((causes[words] for words in causes if words in str(error).lower()), "damaged")}
    sys.stdout.buffer.write(marshal.dumps(answer))


if __name__ == "__main__":
    main()
