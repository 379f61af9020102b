"""The parts of an R formula that are settings of an analysis: Surv(), cbind(), offset() and (1 | group).

An analysis moves them into its own keys, so that each setting is held in one place and the formula stays plain.
"""

import re
from typing import Any, NamedTuple

from varsel_engine.base import VarselError, listed
from varsel_engine.design.expressions import (
    COMPARISONS,
    Call,
    Chain,
    Column,
    Expression,
    Number,
    Text,
    as_factor,
    number_text,
    own_column,
    spell,
)
from varsel_engine.design.formula.syntax import Reader

HIGHER_CODE = "higher"
"""The `event` that stands for R's rule for a status: 1 of 0 and 1, 2 of 1 and 2, or true."""
_MAY_HOLD_SETTINGS = re.compile(r"(?:Surv|cbind|offset|strata|cluster)\s*\(|\|")
_SURV_FORMS = "Write Surv(time, status), Surv(time, status == 2) or Surv(entry, time, status)."
_ONE_INTERCEPT = "A formula can add one random intercept, as in '+ (1 | school)', but no random slopes or nesting."
_NOT_SUPPORTED = {
    "strata": "strata() is not supported. Add the column as a control, or analyse each stratum by itself.",
    "cluster": "cluster() asks for robust standard errors, which a posterior lacks. Write (1 | column) instead.",
}


class SplitFormula(NamedTuple):
    formula: str
    settings: dict[str, Any]
    """Values by the keys of an analysis."""


def split_settings(text: str) -> SplitFormula:
    """The formula without those parts, and what they set. Any other text is returned as it is."""
    if not isinstance(text, str) or not _MAY_HOLD_SETTINGS.search(text):
        return SplitFormula(text, {})
    reader, settings = Reader(text), dict[str, Any]()
    response = _response(reader, settings)
    kept, start = ([f"{response} "], reader.next.start) if response else ([], 0)
    depth = 0
    while (token := reader.advance()).kind != "end":
        if token.kind != "sign":
            continue
        depth += (token.text == "(") - (token.text == ")")
        if depth == 0 and token.text in (":", "*", "-") and _is_random_effect(reader):
            reader.fail("a column name", _ONE_INTERCEPT)
        if depth == 0 and token.text in ("+", "~") and _take_setting(reader, settings):
            kept.append(text[start : token.start] + "~ 1 " * (token.text == "~"))
            start = reader.next.start
            if reader.next.kind != "end" and reader.next[:2] not in (("sign", "+"), ("sign", "-")):
                reader.fail("'+' or nothing more", "A random intercept or an offset cannot be in an interaction.")
    if not kept:
        return SplitFormula(text, {})
    return SplitFormula(re.sub(r"^([^~`]*)~ 1 \+", r"\1~", "".join([*kept, text[start:]])).strip(), settings)


def _response(reader: Reader, settings: dict[str, Any]) -> str | None:
    """Reads Surv() or cbind(), if the formula starts with one, and returns the response that it stands for."""
    if reader.take_call("cbind"):
        successes = reader.expression()
        reader.expect(",", "Write cbind(successes, failures).")
        failures = reader.expression()
        reader.expect(")", "Write cbind(successes, failures).")
        return " + ".join(spell(as_factor(part), quoted=True) for part in (successes, failures))
    if not reader.take_call("Surv"):
        return None
    named: dict[str, Expression] = {}
    unnamed: list[Expression] = []
    while not (named or unnamed) or reader.take(","):
        if keyword := reader.keyword():
            if keyword not in ("time", "time2", "event"):
                raise VarselError(
                    f"Surv() cannot take {listed([keyword])}: only right censoring is supported. {_SURV_FORMS}"
                )
            named[keyword] = reader.expression()
        else:
            unnamed.append(reader.expression())
    reader.expect(")", _SURV_FORMS)
    free = [name for name in ("time", "time2", "event") if name not in named]
    given = named | dict(zip(free, unnamed, strict=False))
    if len(unnamed) > len(free) or "time" not in given:
        raise VarselError(f"Surv() takes a time, with a status and perhaps an entry time. {_SURV_FORMS}")
    parts = [given[name] for name in ("time", "time2", "event") if name in given]
    settings["family"] = "cox"
    if len(parts) == 3:
        settings["entry"] = _column(parts.pop(0), "The entry time in Surv()")
    if len(parts) == 2:
        settings["status"], settings["event"] = _status(parts[1])
    return spell(as_factor(parts[0]), quoted=True)


def _status(condition: Expression) -> tuple[str, tuple[str, ...]]:
    """The status column, and its levels that mark the event."""
    match condition:
        case Column(name):
            return name, (HIGHER_CODE,)
        case Call("I", argument):
            return _status(argument)
        case Chain(("-",), (Number(1), Column(name))):
            return name, ("0",)
        case Chain((sign,), (Column(name), Number() | Text() as level)) if sign in COMPARISONS:
            text = level.value if isinstance(level, Text) else number_text(level.value)
            return name, (text if sign == "==" else f"{sign} {text}",)
        case Chain(operators, operands) if operators[0] == "|":
            names, events = zip(*map(_status, operands), strict=True)
            if len(set(names)) == 1:
                return names[0], sum(events, ())
    raise VarselError(f"The status in Surv() must be one column, not {listed([spell(condition)])}. {_SURV_FORMS}")


def _take_setting(reader: Reader, settings: dict[str, Any]) -> bool:
    """Reads a random intercept or an offset, if one comes next."""
    for function, refusal in _NOT_SUPPORTED.items():
        if reader.take_call(function):
            raise VarselError(refusal)
    if reader.take_call("offset"):
        logged = reader.expression()
        if not (isinstance(logged, Call) and logged.function == "log"):
            raise VarselError("An offset must be the log of an exposure, as in offset(log(years)). Add that column.")
        key, name = "exposure", _column(logged.argument, "The exposure in offset(log())")
        reader.expect(")")
    elif _is_random_effect(reader):
        reader.advance()
        if reader.next[:2] != ("number", "1"):
            reader.fail("'1'", _ONE_INTERCEPT)
        reader.advance()
        reader.expect("|", _ONE_INTERCEPT)
        key, name = "cluster", _column(reader.factor(), "The group of a random intercept")
        reader.expect(")", _ONE_INTERCEPT)
    else:
        return False
    if settings.setdefault(key, name) != name:
        raise VarselError(f"A formula can have one random intercept and one offset. Remove {listed([name])}.")
    return True


def _is_random_effect(reader: Reader) -> bool:
    """Whether a bracket comes next that holds a bar of its own."""
    depth = 0
    for token in reader.ahead():
        if token.kind == "sign":
            depth += (token.text == "(") - (token.text == ")")
        if depth < 1 or (depth == 1 and token[:2] == ("sign", "|")):
            return depth == 1
    return False


def _column(expression: Expression, role: str) -> str:
    if name := own_column((expression,)):
        return name
    raise VarselError(f"{role} must be a column, not {listed([spell(expression)])}. Add it to the table.")
