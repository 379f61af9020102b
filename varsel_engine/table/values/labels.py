"""Makes a column of text, in which each category has one spelling."""

import re
import unicodedata

import numpy as np
import pandas as pd

from varsel_engine.base import listed
from varsel_engine.table.cells import SPREADSHEET_ERROR
from varsel_engine.table.read_log import ReadLog
from varsel_engine.table.values.column import DistinctCells

# Narrower than for numbers: "None", "unknown" and "Na" are good names for categories.
_MISSING = re.compile(r"NA|na|(?i:n/a|n\.a\.?|<na>|\(blank\)|missing)|NaN|nan|NaT|NULL|null|\\N|\.+|\?+|:?[-–—]+:?")
_TOTAL = re.compile(r"((grand|sub)[ -]?)?totals?:?", re.IGNORECASE)
_GENOTYPE = re.compile(r"(?=[A-Z][a-z])(?i:(.)\1)")


def to_labels(name: str, column: DistinctCells, log: ReadLog, *, as_written: bool) -> pd.Index:
    """The column as labels. With `as_written`, spellings stay apart, and only blanks and NA are missing."""
    gaps = {text for text in column.texts if _MISSING.fullmatch(text) or SPREADSHEET_ERROR.fullmatch(text)}
    labels = {text for text in column.texts if text} - gaps
    if any("+" in label and not any(map(str.isalnum, label)) for label in labels):
        gaps = {gap for gap in gaps if gap.strip("-–—")}
    if "NA" in gaps and len(labels) > 1 and all(len(label) == 2 and label.isupper() for label in labels):
        gaps.remove("NA")
        if not as_written:
            log.warn(
                "na_as_label",
                f"In {listed([name])}, 'NA' was kept as a code like the others.",
                "If it means missing, declare it as a code for missing.",
                [log.add_missing(f"Read 'NA' in {listed([name])} as missing", name, "NA")],
            )
    if as_written:
        gaps &= {"NA"}
    if gaps:
        log.remark(name, f"{listed(sorted(gaps))} means missing")

    if not as_written and (totals := sorted(filter(_TOTAL.fullmatch, labels))):
        finding = f"{listed([name])} has rows labelled {listed(totals)}."
        log.warn("total_rows", finding, "If they add up other rows, remove them.")

    texts = ["" if text in gaps else text for text in column.texts]
    if not as_written and not any(map(_GENOTYPE.fullmatch, labels)):
        texts = _one_spelling(name, texts, column, log)
    return pd.Index([text or np.nan for text in texts]).take(column.codes)


def _one_spelling(name: str, texts: list[str], column: DistinctCells, log: ReadLog) -> list[str]:
    keys = [unicodedata.normalize("NFKC", text).casefold().rstrip(".") or text for text in texts]
    if len(set(keys)) == len(set(texts)):
        return texts
    commonest: dict[str, str] = {}
    for position in np.argsort(-column.counts, kind="stable").tolist():
        commonest.setdefault(keys[position], texts[position])
    merged = [commonest[key] for key in keys]
    changes = {old: new for old, new in zip(texts, merged, strict=True) if old != new}
    log.remark(name, f"{listed(changes, 4)} was read as {listed(dict.fromkeys(changes.values()), 4)}")
    return merged
