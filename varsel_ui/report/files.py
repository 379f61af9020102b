"""Tables and draws as files."""

import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from varsel_engine.posterior import Posterior
from varsel_ui.report.latex_table import latex_bytes
from varsel_ui.report.panels import Panel, Table, sentences

_FORMULA = re.compile(r"\s*[=+\-@＝＋－＠]|[\t\r\n]")


def csv_bytes(table: pd.DataFrame, index: bool = True) -> bytes:
    """With the byte-order mark by which Excel knows UTF-8."""
    flat = table.reset_index(drop=not index, allow_duplicates=True)
    for place, dtype in enumerate(flat.dtypes):
        if not pd.api.types.is_numeric_dtype(dtype):
            flat.isetitem(place, flat.iloc[:, place].map(_as_text))
    return flat.rename(columns=_as_text).to_csv(index=False, lineterminator="\r\n").encode("utf-8-sig")


def _as_text(cell: Any) -> Any:
    """An apostrophe stops a spreadsheet from taking text for a formula."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA.match(cell) else cell


def table_files(panel: Panel) -> dict[str, tuple[str, Callable[[], bytes]]]:
    """By a format's name, its extension and a function that makes the file. Each has the panel's caption and note."""
    if (table := panel.table) is None:
        return {}
    files: dict[str, tuple[str, Callable[[], bytes]]] = {"CSV": ("csv", partial(_captioned_csv, panel, table))}
    if not table.shown.empty:
        latex = partial(latex_bytes, table, panel.title, sentences(panel.lead, panel.note))
        files |= {"Word": ("docx", partial(_word_bytes, panel)), "LaTeX": ("tex", latex)}
    return files


def _captioned_csv(panel: Panel, table: Table) -> bytes:
    """The caption and the note fill the first row of two last columns, so that any program still reads the file."""
    whole = table.whole()
    texts = {"table_caption": panel.title, "table_note": sentences(panel.lead, panel.note)}
    return csv_bytes(whole.assign(**{name: ([text] + [""] * len(whole))[: len(whole)] for name, text in texts.items()}))


def _word_bytes(panel: Panel) -> bytes:
    from varsel_ui.report.word import table_bytes

    return table_bytes(panel)


def arviz_code(file: str) -> str:
    return f"""import json, arviz, numpy

with open({file!r}) as file:
    saved = json.load(file)
draws = {{name: numpy.array(values) for name, values in saved.pop("posterior").items()}}
if arviz.__version__.startswith("0."):
    data = arviz.from_dict(draws, **saved)
else:
    data = arviz.from_dict({{"posterior": draws}}, **saved)
print(arviz.summary(data, var_names="beta"))
"""


def draws_json(posterior: Posterior) -> bytes:
    """`arviz_code` reads it."""
    return json.dumps(posterior.arviz_draws(), separators=(",", ":"), default=lambda array: array.tolist()).encode()
