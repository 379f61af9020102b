"""Reads the columns of a "select all that apply" question, which are blank where the box was not ticked."""

import re

import pandas as pd

from varsel_engine.table.cells import cell_text
from varsel_engine.table.columns.kinds import name_words
from varsel_engine.table.options import ReadOptions
from varsel_engine.table.read_log import ReadLog

_TICK = re.compile(r"[1xy✓✔☑☒✗✘√●•+]\ufe0f?|yes|true|on|checked|ticked|selected|mentioned|ja|oui|s[ií]|sim", re.I)
_NO_TICK = re.compile(r"0|no?|false|off", re.IGNORECASE)
_LEAST_SHARE_BLANK = 0.1
_FEWEST_TICKS = 3
_SAMPLE_ROWS = 200


def with_tick_boxes(table: pd.DataFrame, asked: ReadOptions, log: ReadLog) -> pd.DataFrame:
    """Recodes tick boxes as 1 and 0. A box has blanks and one value: a tick, its name, or any beside another box."""
    chosen = {name for name in table if log.has_own_answer(name, "blank")}
    typed = dict(asked.types)
    marks = {
        name: mark
        for name, column in table.items()
        if isinstance(name, str) and name not in typed and (mark := _only_value(column)) is not None
    }
    names, boxes = list(table.columns), {}
    for place, name in enumerate(names):
        if name not in marks and name not in chosen:
            continue
        ticked, mark = table[name].notna(), marks.get(name, "")
        neighbours = [other for other in names[max(place - 1, 0) : place + 2] if other in marks]
        in_group = any(not ticked.equals(table[other].notna()) for other in neighbours)
        is_tick = bool(_TICK.fullmatch(mark)) or _repeats_name(mark, name)
        often_blank = 1 - ticked.mean() >= _LEAST_SHARE_BLANK
        if (is_tick and (often_blank or in_group)) or (in_group and often_blank):
            guess = "unticked"
        elif name in chosen or (often_blank and ticked.sum() >= _FEWEST_TICKS):
            guess = "missing"
        else:
            continue
        if log.ask("blank", name, mark, int(ticked.sum()), guess) == "unticked" and table[name].nunique() <= 1:
            log.remark(name, "a tick is 1 and a blank is 0")
            boxes[name] = ticked.astype(float)
    for name, box in boxes.items():
        table[name] = box
    return table


def _only_value(column: pd.Series) -> str | None:
    """The text of the one value in a column that also has blanks. A 0 or a "no" is no tick."""
    if len(pd.unique(column.array[:_SAMPLE_ROWS])) > 2 or not column.hasnans:
        return None
    values = column.dropna().unique()
    return cell_text(values[0]) if len(values) == 1 and not _NO_TICK.fullmatch(cell_text(values[0])) else None


def _repeats_name(mark: str, name: str) -> bool:
    words = set(name_words(mark))
    return bool(words) and words <= set(name_words(name))
