"""The status of a time: which of its levels means that the event happened, and which that the time was censored."""

import operator
import re
from collections.abc import Sequence

import numpy as np

from varsel_engine.base import Floats, Remedy, VarselError, listed, suggestion
from varsel_engine.design.expressions import Column
from varsel_engine.design.formula.settings import HIGHER_CODE
from varsel_engine.design.values.columns import Labels
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.table import is_number
from varsel_engine.table.columns.kinds import name_words

CENSORING = re.compile(r"\w*censor\w*|cens|censur\w*|cnsr|zensiert")
_NEGATION = re.compile(r"no|not|non|never|without|free|un(?=cens)\w+")
_NO_EVENT = re.compile(
    r"alive|living|lives|live|surviv(ed?|es|ors?|ing)|ongoing|active|still|current|retained|stay(ed|s)|remain\w*|"
    r"working|running|intact|lost|ltfu|withdr[ae]wn?|suspended|eventfree|lebt|lebend\w*|vivante?|viv[oa]|levend"
)
_USUAL_STATE = re.compile(
    r"n|non\w*|neg|negative|false|absent|controls?|ctrl|placebo|healthy|normal|well|benign|unaffected|uninfected|"
    r"baseline|reference|no|not|never|without|censored|alive|living"
)
_MOST_LEVELS = 20
_TRUE, _FALSE = {"1", "true", "yes"}, {"0", "false", "no"}
_ORDERS = {"<": operator.lt, "<=": operator.le, ">": operator.gt, ">=": operator.ge}


def is_usual_state(level: str) -> bool:
    """Whether a label, such as "control" or "no relapse", names the state with which an event is contrasted."""
    words = name_words(level)
    return bool(words) and bool(_USUAL_STATE.fullmatch(words[0]))


def means_no_event(text: str) -> bool:
    """Whether a status's name or label, such as "alive" or "event_free", says that the event has not happened."""
    words = name_words(text)
    negated = any(map(_NEGATION.fullmatch, words))
    return words in (["survival"], ["surv"]) or negated != any(
        _NO_EVENT.fullmatch(word) or CENSORING.fullmatch(word) for word in words
    )


def likely_events(name: str, levels: Sequence[str]) -> list[str]:
    """The levels of a status that may mark the event, the likeliest first."""
    if events := _events_by_label(levels):
        return events[::-1]
    no_then_yes = sorted(levels, key=lambda level: level.casefold() not in _FALSE) if len(levels) == 2 else list(levels)
    return no_then_yes if means_no_event(name) else no_then_yes[::-1]


def _events_by_label(levels: Sequence[str]) -> list[str]:
    """The levels that are left when those named like "alive" are set aside. Empty if the labels are only codes."""
    if len(levels) > _MOST_LEVELS or all(len(level) < 2 or level.casefold() in _TRUE | _FALSE for level in levels):
        return []
    events = [level for level in levels if not (means_no_event(level) or is_usual_state(level))]
    return events if len(events) < len(levels) else []


def event_remedy(level: str) -> Remedy:
    return Remedy(f"Make {listed([level])} the event", {"event": level})


def read_status(interpreter: Interpreter, name: str, event: Sequence[str]) -> tuple[Floats, str]:
    """1 for each time that ended in the event and 0 for each censored one; and the levels that mark the event."""
    labels = interpreter.labels(Column(name))
    remedies = [event_remedy(level) for level in likely_events(name, labels.levels)[:4]]
    event = _levels_meant(labels.levels, event)
    if not event and {level.casefold() for level in labels.levels} <= _TRUE | _FALSE:
        event = [level for level in labels.levels if level.casefold() in _TRUE]
    elif not event and len(event := _events_by_label(labels.levels)) != 1:
        raise VarselError(
            f"A status is 1 for a time that ended in the event and 0 for a censored one, but {listed([name])} holds "
            f"{listed(labels.levels)}. Choose which of them is the event.",
            remedies,
        )
    observed = event_indicator(name, labels, event)
    if observed.sum() < 2:
        raise VarselError(
            f"By {listed([name])}, {'only one time' if observed.any() else 'no time'} ended in the event, so there is "
            "nothing to explain. Choose another level as the event, or another status.",
            [remedy for remedy in remedies if remedy.settings["event"] not in event],
        )
    return observed, " or ".join(event)


def _levels_meant(levels: Sequence[str], event: Sequence[str]) -> list[str]:
    """Resolves the events that come from Surv(): "higher", a condition such as "> 0", and 1 or 0 for true or false."""
    found = []
    for each in event:
        sign, _, bound = each.partition(" ")
        truths = _TRUE if each == "1" else _FALSE if each == "0" else set()
        if each in levels:
            found.append(each)
        elif each == HIGHER_CODE:
            found += ["2"] * (set(levels) == {"1", "2"})
        elif sign == "!=":
            found += [level for level in levels if level not in _levels_meant(levels, [bound])] or [each]
        elif sign in _ORDERS and all(map(is_number, [bound, *levels])):
            found += [level for level in levels if _ORDERS[sign](float(level), float(bound))] or [each]
        else:
            found += [level for level in levels if level.casefold() in truths] or [each]
    return list(dict.fromkeys(found))


def event_indicator(name: str, labels: Labels, event: Sequence[str]) -> Floats:
    """1 in the rows whose level is part of the event, and 0 in the others."""
    if absent := [level for level in event if level not in labels.levels]:
        raise VarselError(
            f"The event {listed(absent)} is in no row used of {listed([name])}. {suggestion(absent[0], labels.levels)}",
            map(event_remedy, labels.levels[::-1] if len(labels.levels) == 2 else []),
        )
    return np.isin(labels.levels, event)[labels.codes].astype(np.float64)
