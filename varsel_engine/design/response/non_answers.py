"""Values of the response that are no answer: "Refused" beside yes and no, or a 9 on a scale of 1 to 5."""

import re
from collections.abc import Sequence

import numpy as np
import pandas as pd

from varsel_engine.base import Caution, Flags, Ints, Remedy, counted, listed
from varsel_engine.design.expressions import own_column
from varsel_engine.design.response.family import ResponseSettings
from varsel_engine.design.response.ordering import MOST_LEVELS, is_rating
from varsel_engine.design.response.scales import on_scale, plain_words, scale_order
from varsel_engine.design.response.values import holds_words
from varsel_engine.design.values.columns import LEFT_OUT, Labels, merged, read_column
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.table import is_no_answer

_UNSURE = re.compile(r"not sure|unsure|uncertain|undecided|declined")
_YES = {"yes", "y", "true", "ja", "oui", "si", "sí", "sì", "sim"}
_NO = {"no", "n", "false", "nein", "non", "não", "nee", "nej"}
_CODE = re.compile(r"[789]|9+[5-9]|6{2,}|7{2,}|8{2,}|-[12789]|-(9+[7-9]|77|88)")
_TOP_OF_SCALE = 11


def non_answers(interpreter: Interpreter, asked: ResponseSettings) -> tuple[Flags | None, Caution] | None:
    """The rows to leave out, if the labels leave no doubt, and a warning that offers the other reading.

    A level that is part of the event, or is named as a new level in a merge, is taken to be a real answer.
    """
    column, family, merge = own_column(asked.parts), asked.family, interpreter.columns.merge
    if column is None or (family and (family.is_time or family.takes_exposure)):
        return None
    has_words = holds_words(interpreter, asked.parts[0])
    if not has_words and len(np.unique(interpreter.numbers(asked.parts[0])[:200])) > MOST_LEVELS:
        return None
    codes, levels = interpreter.labels(asked.parts[0])
    if len(levels) > 2 * MOST_LEVELS:
        return None
    certain, suspects = _labels_off_scale(levels, asked) if has_words else (False, _codes(levels, np.bincount(codes)))
    if not (suspects := [level for level in suspects if level not in (*asked.event, *merge.get(column, ()))]):
        return None
    rows = np.isin(levels, suspects)[codes]
    subject, size = f"{listed(suspects)} in {listed([column])}", counted(int(rows.sum()), "row")
    kept = merge
    for level in suspects:
        kept = merged(kept, column, [level], level)
    keeping: dict[str, object] = {"merge": kept}
    if certain and not set(suspects) & set(asked.order):
        answers = [level for level in levels if level not in suspects]
        if asked.order:
            keeping["order"] = [*asked.order, *suspects]
        elif not asked.event and (family is None or family.has_event) and (yes := _yes_among(answers)):
            keeping["event"] = yes
        finding = f"Left out {size} with {subject}, which is no answer and was taken as missing."
        advice = "To count it as an answer, merge it into a level with the setting 'merge'."
        return rows, Caution("unanswered_rows", finding, advice, [Remedy("Count it as an answer", keeping)])
    finding = f"{subject} ({size}) may stand for no answer, but was counted as one, which would bias the result."
    remedies = [
        Remedy(f"Leave out {size}", {"merge": merged(merge, column, suspects, LEFT_OUT)}),
        Remedy("It is a real answer", keeping),
    ]
    advice = f"If so, declare it as a code for missing, as with --missing {column}={','.join(suspects)}."
    return None, Caution("non_answer", finding, advice, remedies)


def guessed_event(column: pd.Series, may_be_ordinal: bool) -> tuple[str, ...]:
    """The level to set against the rest, for a response with three answers or more: "yes", or else the commonest."""
    values = read_column(column)
    if not isinstance(values, Labels):
        return ()
    refusals = _worded_non_answers(values.levels)
    answers = [level for level in values.levels if level not in refusals]
    declared_order = isinstance(column.dtype, pd.CategoricalDtype) and bool(column.dtype.ordered)
    if len(values.levels) < 3 or (len(answers) == 2 and _is_scale(answers)):
        return ()
    if may_be_ordinal and is_rating(answers, declared_order):
        return ()
    counts = dict(zip(values.levels, np.bincount(values.codes[values.codes >= 0]), strict=True))
    return (_yes_among(answers) or max(answers, key=counts.__getitem__),)


def _worded_non_answers(levels: Sequence[str]) -> list[str]:
    """The labels that mean no answer, if two others remain. "Refused" beside only "Granted" is an outcome."""
    found = [level for level in levels if is_no_answer(level)]
    unsure = [level for level in levels if _UNSURE.fullmatch(plain_words(level))]
    rest = [level for level in levels if level not in found]
    sure = [level for level in rest if level not in unsure]
    if unsure and len(on_scale(rest)) < len(rest) and _is_scale(sure):
        found += unsure
    return found if len(levels) - len(found) >= 2 else []


def _labels_off_scale(levels: Sequence[str], asked: ResponseSettings) -> tuple[bool, list[str]]:
    """Whether some labels are certainly no answers, and those labels or the doubtful ones."""
    if found := _worded_non_answers(levels):
        answers = [level for level in levels if level not in found]
        if (asked.family and asked.family.has_order) or _is_scale(answers) or is_rating(answers):
            return True, found
        # Among unordered labels, "NC" is likelier a state than "no contesta".
        return False, [level for level in found if len(level) > 2]
    if len(levels) > MOST_LEVELS or scale_order(levels):
        return False, []
    if is_rating(levels) and not asked.order:
        return False, [level for level in levels if level not in on_scale(levels)]
    others = [level for level in levels if plain_words(level) not in _YES | _NO]
    return False, others if _yes_among(levels) else []


def _is_scale(levels: Sequence[str]) -> bool:
    return len(levels) >= 2 and (
        len(on_scale(levels)) == len(levels) or (len(levels) == 2 and bool(_yes_among(levels)))
    )


def _yes_among(levels: Sequence[str]) -> str | None:
    """The label for yes, if there is also one for no."""
    has_no = any(plain_words(level) in _NO for level in levels)
    return next((level for level in levels if has_no and plain_words(level) in _YES), None)


def _codes(levels: Sequence[str], counts: Ints) -> list[str]:
    """The usual codes for no answer that stand apart from a run of whole numbers which begins at 0 or 1."""
    values = list(map(float, levels))
    scale = [first] if (first := next((value for value in values if value >= 0), None)) in (0, 1) else []
    while scale and scale[-1] + 1 in values:
        scale.append(scale[-1] + 1)
    apart = [place for place, value in enumerate(values) if value not in scale]
    if not (apart and 2 <= len(scale) <= _TOP_OF_SCALE and all(_CODE.fullmatch(levels[place]) for place in apart)):
        return []
    if -1 in values and first == 0 and values[0] >= -scale[-1]:
        return []
    # A thin tail of counts also has gaps, so the scale must end abruptly, or many rows must share the code.
    above = [place for place in apart if values[place] > 0]
    if above:
        unused = values[above[0]] - scale[-1] - 1
        if max(counts[above].sum() * np.log1p(unused), counts[values.index(scale[-1])] * min(unused, 2) / 4) < 4.5:
            return []
    return [levels[place] for place in apart]
