"""The response's values, checked against the family."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution, Floats, Remedy, VarselError, listed, suggestion
from varsel_engine.design.expressions import Column, Expression, number_text, own_column, spell
from varsel_engine.design.response import ordering
from varsel_engine.design.response.family import ResponseSettings, changing_family, family_remedy
from varsel_engine.design.response.status import event_indicator, event_remedy, read_status
from varsel_engine.design.terms.coding import FEW_ROWS
from varsel_engine.design.values.columns import Labels
from varsel_engine.design.values.interpreter import Interpreter, is_category
from varsel_engine.design.values.reserved import distinct_values, require
from varsel_engine.design.values.spread import varies
from varsel_engine.families import BINOMIAL, FAMILIES, GAUSSIAN, POISSON, Family


class Response(NamedTuple):
    name: str
    family: Family
    y: Floats
    trials: Floats
    event: str | None
    other: str | None = None
    """The level that is not the event, where the event was not chosen and has a name."""
    event_observed: Floats | float = 1.0
    ending: str | None = None
    warnings: tuple[Caution, ...] = ()


def read_response(interpreter: Interpreter, asked: ResponseSettings, reference: Mapping[str, str]) -> Response:
    family, first = asked.family, asked.parts[0]
    if family and asked.reserved.status:
        event_observed, ending = read_status(interpreter, asked.reserved.status, asked.event)
        return _numbers(interpreter, first, family)._replace(event_observed=event_observed, ending=ending)
    if asked.event and (len(asked.parts) == 2 or not (family or BINOMIAL).has_event):
        raise VarselError(
            "An event goes with a yes-or-no response in one column, or a status. Remove the event, or the family.",
            [Remedy("Remove the event", {"event": None}), *[family_remedy(BINOMIAL.name)] * (len(asked.parts) == 1)],
        )
    if len(asked.parts) == 2:
        return _grouped(interpreter, family or BINOMIAL, *asked.parts)
    if asked.event:
        return _chosen_event(spell(first), interpreter.labels(first), family or BINOMIAL, asked.event)
    if family and family.has_order:
        return _ordered(interpreter, first, family, asked.order)
    if family and family.is_nominal:
        return _unordered(interpreter, first, family, reference.get(own_column((first,)) or ""))
    if not holds_words(interpreter, first):
        return _numbers(interpreter, first, family)
    labels = interpreter.labels(first)
    if family is None and ordering.is_rating(labels.levels, ordering.has_declared_order(interpreter, first)):
        return _ordered(interpreter, first, FAMILIES["ordinal"], ())
    return _two_levels(spell(first), labels, family or BINOMIAL)


def holds_words(interpreter: Interpreter, response: Expression) -> bool:
    """Whether the response has labels. Unlike a predictor, a numeric one stays numeric when codes are left out."""
    if isinstance(response, Column) and interpreter.columns.holds_numbers(response.name):
        return False
    return is_category(interpreter.columns, response)


def _ordered(interpreter: Interpreter, response: Expression, family: Family, order: Sequence[str]) -> Response:
    (codes, levels), warnings = ordering.ordered_labels(interpreter, response, order)
    if len(levels) == 1:
        raise _constant(spell(response), levels[0])
    y = codes.astype(np.float64)
    return Response(spell(response), family.with_levels(levels), y, np.ones(len(y)), None, warnings=tuple(warnings))


def _unordered(interpreter: Interpreter, response: Expression, family: Family, reference: str | None) -> Response:
    name, (codes, found) = spell(response), interpreter.labels(response)
    if len(found) == 1:
        raise _constant(name, found[0])
    if len(found) > ordering.MOST_LEVELS:
        raise ordering.too_many_levels("unordered", name, len(found), not holds_words(interpreter, response))
    levels, warnings = sorted(found, key=lambda level: level != reference), []
    if reference not in (None, levels[0]):
        finding = (
            f"No row used has the level {listed([reference])} of {listed([name])}, "
            f"so its reference level is {listed(levels[:1])}."
        )
        warnings.append(Caution("unknown_level", finding, suggestion(str(reference), levels)))
    if rare := [level for level, count in zip(found, np.bincount(codes), strict=True) if count <= FEW_ROWS]:
        finding = (
            f"{listed([name])} is {listed(rare)} in at most {FEW_ROWS} rows. Every term must pay for a coefficient for "
            "each level, and so few rows cannot estimate one."
        )
        warnings.append(
            Caution("thin_levels", finding, "Correct any mistyped cell, or merge levels with the setting 'merge'.")
        )
    y = Labels(codes, found).recoded(levels).codes.astype(np.float64)
    return Response(name, family.with_levels(levels), y, np.ones(len(y)), None, warnings=tuple(warnings))


def _numbers(interpreter: Interpreter, response: Expression, family: Family | None) -> Response:
    name, y = spell(response), np.array(interpreter.numbers(response))
    if not varies(y, name):
        raise _constant(name, number_text(y[0]))
    if (family or BINOMIAL).has_event and _two_valued(y):
        events = (y == y.max()).astype(np.float64)
        return Response(name, family or BINOMIAL, events, np.ones(len(y)), number_text(y.max()))
    family = family or GAUSSIAN
    if family.has_event:
        has_few_values = len(np.unique(y)) <= ordering.MOST_LEVELS and bool((y % 1 == 0).all())
        raise VarselError(
            f"A {family} response has two values, but {listed([name])} has {distinct_values(y)}. "
            "Choose the event or another family, or write 'successes + failures ~ ...' for grouped counts.",
            [
                *[event_remedy(number_text(y.max())), family_remedy("ordinal")] * has_few_values,
                family_remedy("gaussian"),
            ],
        )
    if not (fits := family.supports(y)).all():
        require(interpreter, name, y, fits, family.requirement, *_ways_to_fit(response, y, family))
    return Response(name, family, y, np.ones(len(y)), None)


def _ways_to_fit(response: Expression, y: Floats, family: Family) -> tuple[str, list[Remedy]]:
    """The advice and the remedies for values that the family does not allow."""
    if family.is_time and y.min() == 0:
        shift = number_text(float(f"{y[y > 0].min() / 2:.2g}"))
        shifted = f"I({spell(response, quoted=True)} + {shift})"
        advice = f"If those times were too short to record, add half of the shortest other time: {shifted}."
        return advice, [Remedy(f"Add {shift} to every time", response=shifted)]
    if family.is_time:
        return "Correct those rows, or make them missing.", []
    other = "negative_binomial" if POISSON.supports(y).all() else "gamma" if y.min() > 0 else "gaussian"
    named = {"negative_binomial": "the negative binomial, for counts", "gamma": "gamma", "gaussian": "the Gaussian"}
    return f"Correct those rows, or choose another family, such as {named[other]}.", [family_remedy(other)]


def _two_levels(name: str, labels: Labels, family: Family) -> Response:
    if len(labels.levels) == 1:
        raise _constant(name, labels.levels[0])
    if len(labels.levels) > 2:
        commonest = labels.levels[np.bincount(labels.codes).argmax()]
        as_event = {} if family.has_event else changing_family(BINOMIAL)
        can_be_ordered = len(labels.levels) <= ordering.MOST_LEVELS
        raise VarselError(
            f"The response {listed([name])} holds {len(labels.levels):,} different labels: {listed(labels.levels)}. "
            "Choose the event, which is then set against the rest in the binomial family"
            f"{', or the multinomial family, or the ordinal one if they have an order' * can_be_ordered}.",
            [
                Remedy(f"Set {listed([commonest])} against the rest", as_event | {"event": commonest}),
                *[family_remedy("ordinal"), family_remedy("multinomial")] * can_be_ordered,
            ],
        )
    if not family.has_event:
        raise VarselError(
            f"The {family} family needs numbers, but {listed([name])} holds {listed(labels.levels)}. "
            "Choose the binomial family, or another response.",
            [family_remedy(BINOMIAL.name)],
        )
    y = labels.codes.astype(np.float64)
    return Response(name, family, y, np.ones(len(y)), event=labels.levels[1], other=labels.levels[0])


def _chosen_event(name: str, labels: Labels, family: Family, event: Sequence[str]) -> Response:
    y = event_indicator(name, labels, event)
    if y.all():
        raise VarselError(
            f"Every row used of {listed([name])} would be an event. Leave some level out of the event.",
            map(event_remedy, event[:2] if len(event) > 1 else []),
        )
    return Response(name, family, y, np.ones(len(y)), " or ".join(event))


def _grouped(interpreter: Interpreter, family: Family, successes: Expression, failures: Expression) -> Response:
    counts = []
    for part in (successes, failures):
        name, values = spell(part), np.array(interpreter.numbers(part))
        rule, remedy = "Successes and failures are counts (0, 1, 2, ...)", "Correct them, or write I(a + b) for a sum."
        require(interpreter, name, values, POISSON.supports(values), rule, remedy)
        if not varies(values, name) and values[0] == 0:
            raise _constant(name, "0")
        counts.append(values)
    name, trials = f"{spell(successes)} + {spell(failures)}", counts[0] + counts[1]
    return Response(name, family, counts[0], trials, spell(successes))


def _two_valued(values: Floats) -> bool:
    low, high = values.min(), values.max()
    return bool(low < high and ((values == low) | (values == high)).all())


def _constant(name: str, value: str) -> VarselError:
    return VarselError(
        f"The response {listed([name])} is {listed([value])} in every row used, so there is nothing to explain. "
        "Choose another response."
    )
