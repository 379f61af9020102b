"""Decides whether the decimal mark is a point or a comma."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import replace

from varsel_engine.base import listed
from varsel_engine.table.cells import cell_text
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.read_log import AmbiguousFile, ReadLog
from varsel_engine.table.values.column import DistinctCells

OTHER_MARK = {".": ",", ",": "."}
MARK_NAMES = {".": "point", ",": "comma"}


def evident_decimal(columns: Iterable[DistinctCells]) -> str | None:
    """The mark that most columns of numbers show beyond doubt, as 1.5 and 1,234,567 do and 1.234 does not."""
    votes: Counter[str] = Counter()
    for column in columns:
        lead = column.count_only_with(".") - column.count_only_with(",")
        # A lone 2,5 among many like 1.234 is more likely a slip than a sign of thousands.
        mark = "." if lead > 0 else ","
        contrary = column.ambiguous & (column.point < column.comma if mark == "," else column.comma < column.point)
        if lead and abs(lead) * 10 >= column.count(contrary & (column.point > 0)) and column.mostly(column.numeric):
            votes[mark] += 1
    return None if votes["."] == votes[","] else max(votes, key=votes.__getitem__)


def settle_decimal(columns: Mapping[str, DistinctCells], options: ReadOptions, delimiter: str, log: ReadLog) -> str:
    """The file's decimal mark, judged from every cell. Asks the user if it matters and no cell shows it."""
    if evident := evident_decimal(columns.values()):
        return evident
    for name, column in columns.items():
        if not column.ambiguous.any() or not column.mostly(column.numeric) or own_decimal(column):
            continue
        first = int(column.ambiguous.argmax())
        text, point, comma = column.texts[first], cell_text(column.point[first]), cell_text(column.comma[first])
        doubt = f"{listed([text])} in {listed([name])} could mean {point} or {comma}"
        if delimiter != ",":
            raise AmbiguousFile(
                f"{doubt}, and nothing in the file tells which. Set the decimal mark to point or to comma.",
                {
                    f"Decimal point: {text} is {point}": replace(options, decimal="."),
                    f"Decimal comma: {text} is {comma}": replace(options, decimal=","),
                },
            )
        if "," in text:
            log.warn(
                "decimal_mark",
                f"{doubt}. It was read as {point}.",
                "If that is wrong, set the decimal mark to comma.",
                [log.set_option(f"Read {text} as {comma}", "decimal", ",")],
            )
    return "."


def own_decimal(column: DistinctCells) -> str | None:
    """The decimal mark of a column that shows it so plainly that the rest of the file does not matter."""
    for mark, other in OTHER_MARK.items():
        if column.count_only_with(mark) > column.count_only_with(other) + column.count(column.ambiguous):
            return mark
    return None
