"""An ordered response: its levels from low to high."""

from collections.abc import Sequence

import numpy as np

from varsel_engine.base import Caution, Remedy, VarselError, listed, shortened
from varsel_engine.design.expressions import Expression, own_column, spell
from varsel_engine.design.response.family import family_remedy
from varsel_engine.design.response.scales import on_scale, scale_order
from varsel_engine.design.values.columns import Labels
from varsel_engine.design.values.interpreter import Interpreter, is_category

MOST_LEVELS = 20
_MOST_OFF_SCALE = 2


def has_declared_order(interpreter: Interpreter, response: Expression) -> bool:
    column = own_column((response,))
    return column is not None and interpreter.columns.has_order(column, declared=True)


def is_rating(levels: Sequence[str], declared_order: bool = False) -> bool:
    """Whether the labels are plainly ordered, but for a stray one or two. Numbered labels may be mere codes."""
    if not 3 <= len(levels) <= MOST_LEVELS:
        return False
    return declared_order or len(on_scale(levels)) >= max(3, len(levels) - _MOST_OFF_SCALE)


def natural_order(interpreter: Interpreter, response: Expression, levels: Sequence[str]) -> list[str] | None:
    """The order that numbers, a rating scale's words or the table's own categories give, or None if there is none."""
    if not is_category(interpreter.columns, response) or has_declared_order(interpreter, response):
        return list(levels)
    column = own_column((response,))
    return scale_order(levels) or (list(levels) if column and interpreter.columns.has_order(column) else None)


def too_many_levels(kind: str, name: str, count: int, has_numbers: bool) -> VarselError:
    return VarselError(
        f"An {kind} response has at most {MOST_LEVELS} levels, but {listed([name])} has {count:,}. "
        f"Merge some of them{', or choose the Gaussian family' * has_numbers}.",
        [family_remedy("gaussian")] * has_numbers,
    )


def ordered_labels(
    interpreter: Interpreter, response: Expression, order: Sequence[str]
) -> tuple[Labels, list[Caution]]:
    found, name = interpreter.labels(response), listed([spell(response)])
    if (count := len(found.levels)) > MOST_LEVELS:
        raise too_many_levels("ordered", spell(response), count, not is_category(interpreter.columns, response))
    if order and (absent := [level for level in found.levels if level not in order]):
        rows = interpreter.positions[np.isin(found.levels, absent)[found.codes]]
        strays = [level for level in order if level not in found.levels]
        raise VarselError(
            f"The order of {name} lacks {listed(absent)} ({interpreter.columns.describe_rows(rows)}). "
            + (f"No row has {listed(strays)}, so check the spelling." if strays else "Give every level its place."),
            [Remedy("Find the order afresh", {"order": None, "family": "ordinal"})],
        )
    levels = [level for level in order if level in found.levels] or natural_order(interpreter, response, found.levels)
    warnings = []
    if levels is None:
        placed = on_scale(found.levels) if is_rating(found.levels) else []
        unplaced = [level for level in found.levels if level not in placed]
        levels = [*placed, *unplaced]
        finding = (
            f"The place of {listed(unplaced)} on the scale of {name} is not known, so the order was taken as"
            if placed
            else f"The levels of {name} show no order of their own, so they were taken alphabetically"
        ) + f": {' < '.join(shortened(level, 24) for level in levels)}."
        advice = "If that is wrong, so is the answer. Set 'order' to the levels from low to high."
        if len(levels) > 2:
            confirm = Remedy("That order is right", {"order": levels})
            warnings.append(Caution("unknown_order", finding, advice, [confirm]))
    return found.recoded(levels), warnings
