"""Tables and draws as files."""

import io
import json
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import pandas as pd

from varsel_engine.posterior import Posterior
from varsel_ui.report.latex_table import latex_bytes
from varsel_ui.report.panels import Table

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


def word_bytes(table: Table, title: str) -> bytes:
    from docx import Document
    from docx.enum.text import WD_ALIGN_PARAGRAPH

    document, texts, content = Document(), table.texts, io.BytesIO()
    document.add_paragraph(_printable(title), "Caption")
    grid = document.add_table(0, texts.shape[1], "Light Shading")
    for row in (texts.columns, *texts.itertuples(index=False)):
        for cell, heading, text in zip(grid.add_row().cells, texts, row, strict=True):
            cell.text = _printable(text)
            cell.paragraphs[0].alignment = WD_ALIGN_PARAGRAPH.RIGHT if heading in table.formats else None
    document.save(content)
    return content.getvalue()


def _printable(text: str) -> str:
    return "".join(mark if mark.isprintable() else " " for mark in text)


def table_files(table: Table, title: str) -> dict[str, tuple[str, Callable[[], bytes]]]:
    """By a format's name, its extension and a function that makes the file."""
    files: dict[str, tuple[str, Callable[[], bytes]]] = {"CSV": ("csv", lambda: csv_bytes(table.whole()))}
    if not table.shown.empty:
        files |= {
            "Word": ("docx", partial(word_bytes, table, title)),
            "LaTeX": ("tex", partial(latex_bytes, table, title)),
        }
    return files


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
