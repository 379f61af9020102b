"""Tells negative numbers from positive ones with a mark, such as "1939-" for 1939 or earlier."""

from collections.abc import Mapping

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.table.cells import cell_text
from varsel_engine.table.read_log import ReadLog

_SAMPLE_ROWS = 500
_FEWEST_POSITIVE = 5


def with_marked_signs(name: str, values: Floats, spellings: Mapping[float, str], log: ReadLog) -> Floats:
    """The values with doubtful signs settled. `spellings` has the negative ones with a trailing dash or brackets."""
    marked = np.isin(values, list(spellings))
    sizes, positive = -np.array(list(spellings)), values[values > 0]
    dashed = not any(text.endswith(")") for text in spellings.values())
    # Open-ended classes are at most two: the lowest and the highest.
    could_be_classes = len(sizes) <= 2 and dashed
    at_ends = (sizes <= positive.min(initial=np.inf)) | ((sizes >= positive.max(initial=0)) & (marked.sum() > 1))
    # Where every cell is like "50-" or "55-", each is the start of a class.
    all_classes = dashed and not len(positive) and (sizes % 1 == 0).all() and 2 * len(sizes) <= marked.sum()
    if all_classes or _belong_among(sizes, positive) or (could_be_classes and len(positive) and at_ends.all()):
        guess = "positive"
    elif could_be_classes or not len(positive) or log.has_own_answer(name, "sign"):
        guess = "negative"
    else:
        log.remark(name, "brackets or a trailing dash make a number negative")
        return values
    answer = log.ask("sign", name, next(iter(spellings.values())), int(marked.sum()), guess)
    return np.where(marked, -values, values) if answer == "positive" else values


def with_leading_signs(name: str, values: Floats, log: ReadLog) -> Floats:
    """The values, with a lone -1939 among years from 1940 on read as the lowest class."""
    first = values[:_SAMPLE_ROWS]
    if not _far_from_zero(first[first > 0]) or not (negative := values < 0).any():
        return values
    sizes, positive = np.unique(-values[negative]), values[values > 0]
    if len(sizes) > 1 or sizes[0] > positive.min() or not _belong_among(sizes, positive):
        return values
    answer = log.ask("sign", name, cell_text(-float(sizes[0])), int(negative.sum()), "positive")
    return np.abs(values) if answer == "positive" else values


def _far_from_zero(positive: Floats) -> bool:
    return len(positive) >= _FEWEST_POSITIVE and bool(0 < np.ptp(positive) < positive.min())


def _belong_among(sizes: Floats, positive: Floats) -> bool:
    """Whether numbers would be wild outliers if negative, and ordinary if positive."""
    return _far_from_zero(positive) and bool((np.abs(sizes - np.median(positive)) <= 1.5 * np.ptp(positive)).all())
