"""Signs that the response is not what the model takes it for.

Its event may be reversed, it may be censored or have delayed entry, or it may call for another family.
"""

import re
from collections.abc import Mapping

import numpy as np

from varsel_engine.base import Caution, Floats, Ints, Remedy, in_words, listed
from varsel_engine.design.expressions import Column, Expression, Product, columns_used
from varsel_engine.design.response.family import ResponseSettings, changing_family, family_remedy
from varsel_engine.design.response.ordering import MOST_LEVELS, natural_order
from varsel_engine.design.response.status import CENSORING, event_remedy, is_usual_state, likely_events, means_no_event
from varsel_engine.design.response.values import Response
from varsel_engine.design.values.columns import Columns, Labels
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.design.values.spread import skewness
from varsel_engine.families import FAMILIES, POISSON
from varsel_engine.table.columns.follow_up import entry_column, time_score
from varsel_engine.table.columns.kinds import name_words

_STATUS = re.compile(
    r"\w*(status|event|death|died|dead|fail(ed|ure)?)|\w{0,3}stat|ev|evt|delta|alive|survived|deceased|"
    r"relapsed?|recur(red|rence)?|progress(ed|ion)|churn(ed)?|arrest|observed|ereignis|verstorben|tod|d[ée]c[eè]s|"
    r"[ée]v[ée]nement|evento|muerte|[óo]bito"
)
_OTHER_QUANTITY = re.compile(r"income|wages?|salary|earnings|costs?|price|amount|charges|weight|height|score|rate")
_FEWEST_TIES, _NEAREST_COLUMNS = 5, 30
_FEWEST_ROWS_TO_HINT, _HIGHEST_RATING = 30, 10
_SKEWED_COUNTS, _SKEWED_AMOUNTS = 1.0, 2.0


def response_warnings(
    interpreter: Interpreter, asked: ResponseSettings, response: Response, terms: Mapping[str, Product]
) -> list[Caution]:
    columns, status, used = interpreter.columns, asked.reserved.status, columns_used(asked.parts)
    found = [*response.warnings, *_reversed_event(response)]
    if status and not asked.event:
        found += _reversed_status(interpreter, status, response)
    if len(used) == 1 and not (response.family.has_event or response.family.levels):
        suspect = None if status else _likely_status(columns, used[0], response.family.is_time)
        found += [_censoring(columns, suspect, response, terms)] if suspect else []
        if (suspect or response.family.is_time) and not asked.reserved.entry:
            entry = entry_column(columns.table, used[0], response.family.is_time)
            found += [_delayed_entry(columns, entry, used[0], terms)] if entry else []
    return found or (family_hints(interpreter, asked.parts, response) if asked.family is None else [])


def _reversed_event(response: Response) -> list[Caution]:
    if response.other is None or not is_usual_state(response.event or "") or is_usual_state(response.other):
        return []
    event, other = listed([response.event]), listed([response.other])
    finding = f"The event is {event}, which looks reversed: a positive effect makes {other} less likely."
    advice = f"Set 'event' to {other} to turn the signs round. Inclusion is the same either way."
    keep = Remedy(f"Keep {event}", {"event": response.event})
    return [Caution("reversed_event", finding, advice, [event_remedy(response.other), keep])]


def _reversed_status(interpreter: Interpreter, status: str, response: Response) -> list[Caution]:
    codes, levels = interpreter.labels(Column(status))
    if len(levels) != 2:
        return []
    at_end = _level_at_end_of_study(response.y, codes)
    if likely_events(status, levels)[0] != response.ending:
        reason = "the name suggests that they were censored"
    elif at_end is not None and levels[at_end] == response.ending:
        reason = f"they include all that last to {response.y.max():g}, as times cut short by the end of a study would"
    else:
        return []
    other = levels[levels[0] == response.ending]
    finding = f"Times with {listed([status])} = {response.ending} were taken to end in the event, but {reason}."
    advice = f"If so, the answer is wrong: set 'event' to {listed([other])}."
    keep = Remedy(f"Keep {listed([response.ending])}", {"event": response.ending})
    return [Caution("reversed_event", finding, advice, [event_remedy(other), keep])]


def _ends_in_heap(times: Floats) -> bool:
    """Whether far more rows share the longest time than the next longest, as at the end of a study."""
    last = times == times.max()
    if last.sum() < _FEWEST_TIES or last.all():
        return False
    return bool(last.sum() >= 3 * np.count_nonzero(times == times[~last].max()))


def _level_at_end_of_study(times: Floats, codes: Ints) -> int | None:
    """The level shared by all rows in a heap of longest times, if that level is otherwise not the usual one."""
    last = times == times.max()
    if not _ends_in_heap(times) or np.ptp(codes[last]) > 0:
        return None
    level, before = int(codes[last][0]), times[~last]
    # A predictor that goes with long times would also fill the times just below the longest.
    share_nearby = np.mean(codes[~last][before >= np.quantile(before, 0.75)] == level)
    return level if share_nearby < 0.75 and share_nearby ** last.sum() < 1e-3 else None


def _likely_status(columns: Columns, time: str, is_time: bool) -> str | None:
    """The column that most looks like this response's status, if the signs from both add up to 3 points."""
    times = columns[time]
    if isinstance(times, Labels) or (times < 0).any():
        return None
    times = times[np.isfinite(times)]
    time_points = 2 if is_time else _time_points(time, times)
    # Without some sign of a time, only a column that is named like a status can reach 3 points.
    reach = _NEAREST_COLUMNS if time_points > 0 or _ends_in_heap(times) else 0
    place, points = columns.names.index(time), {}
    for distance, name in enumerate(columns.names, -place):
        if distance and (abs(distance) <= reach or _name_points(name)):
            points[name] = _status_points(columns, name, time, abs(distance) == 1, time_points), -abs(distance - 0.5)
    best = max(points, key=points.__getitem__, default=None)
    return best if best is not None and points[best][0] + time_points >= 3 else None


def _time_points(name: str, values: Floats) -> int:
    """How much a response looks like a time: from 2 if it is named as one, down to -1 if it is unlike one."""
    is_skewed = len(np.unique(values[:500])) > 15 and skewness(values) > 0.3
    return time_score(name) or (0 if is_skewed and not any(map(_OTHER_QUANTITY.fullmatch, name_words(name))) else -1)


def _name_points(name: str) -> int:
    words = name_words(name)
    if any(map(CENSORING.fullmatch, words)):
        return 3
    return 2 if any(map(_STATUS.fullmatch, words)) or re.fullmatch(r"[dD]\d?", name) else 0


def _status_points(columns: Columns, name: str, time: str, is_neighbour: bool, time_points: int) -> int:
    """The signs, from a column's name, labels, place and values, that it is the status of this time."""
    if (labels := _few_levels(columns, name, 4 if _name_points(name) else 2)) is None:
        return 0
    times = np.asarray(columns[time])
    both = np.isfinite(times) & (labels.codes >= 0)
    ends_study = bool(both.any()) and _level_at_end_of_study(times[both], labels.codes[both]) is not None
    has_event_labels = any(means_no_event(level) or is_usual_state(level) for level in labels.levels)
    # Labels such as "married" and "single" overrule a name such as "status".
    is_coded = has_event_labels or all(len(level) < 3 for level in labels.levels)
    is_indicator = labels.levels == ["0", "1"]
    if not (is_indicator or (is_coded and _name_points(name)) or any(map(means_no_event, labels.levels))):
        return 3 * ends_study
    shares_stem = time_points > 0 and (
        name[:3].lower() == time[:3].lower() or name_words(name)[:1] == name_words(time)[:1]
    )
    points = _name_points(name) + is_neighbour + shares_stem + 3 * ends_study
    # Beside a response that is named as a time, any indicator may be its status.
    return max(points, is_indicator)


def _few_levels(columns: Columns, name: str, most: int) -> Labels | None:
    """The column as labels, if it has from two to `most` values."""
    values = columns[name]
    if not isinstance(values, Labels) and len(np.unique(values[:200][np.isfinite(values[:200])])) > most:
        return None
    labels = columns.labels(name)
    return labels if 2 <= len(labels.levels) <= most else None


def _censoring(columns: Columns, status: str, response: Response, terms: Mapping[str, Product]) -> Caution:
    finding = (
        f"{listed([response.name])} looks like a time, beside the column {listed([status])}. If that marks times which "
        "were cut short (censored), this answer is biased, since it takes every time as complete."
    )
    family = response.family.name if response.family.is_time else "cox"
    settings = changing_family(FAMILIES[family]) | {"status": status}
    remedies = [
        Remedy(f"Allow for censoring: {listed([level])} is the event", settings | {"event": level}, (status,))
        for level in likely_events(status, columns.labels(status).levels)
    ]
    others = _terms_without(terms, status)
    remedies += [Remedy(f"Leave out {listed([status])}", leave_out=(status,))] if len(others) < len(terms) else []
    advice = f"Such a column is no predictor. Set 'status' to it, with the family '{family}'."
    return Caution("censoring", finding, advice, remedies if others else ())


def _delayed_entry(columns: Columns, entry: str, time: str, terms: Mapping[str, Product]) -> Caution:
    finding = (
        f"{listed([entry])} looks like the time at which each row came under observation, until {listed([time])}. "
        "If so, the answer is biased, since it takes every row to be at risk from time 0."
    )
    others, remedies = _terms_without(terms, entry), []
    advice = "Such a column is no predictor. Set 'entry' to it, with the family 'cox'."
    if others and not (np.asarray(columns[time]) < np.asarray(columns[entry])).any():
        settings = changing_family(FAMILIES["cox"]) | {"entry": entry}
        remedies.append(Remedy(f"Allow for delayed entry at {listed([entry])}", settings, (entry,)))
    if len(others) == len(terms):
        remedies.append(Remedy(f"Use {listed([entry])} as a predictor", add=(entry,)))
    elif others:
        remedies.append(Remedy(f"Leave out {listed([entry])}", leave_out=(entry,)))
    return Caution("delayed_entry", finding, advice, remedies)


def _terms_without(terms: Mapping[str, Product], column: str) -> list[Product]:
    return [term for term in terms.values() if column not in columns_used(term)]


def family_hints(interpreter: Interpreter, written: tuple[Expression, ...], response: Response) -> list[Caution]:
    if len(written) > 1 or not isinstance(written[0], Column):
        return []
    name, found = listed([response.name]), None
    if response.family.has_event:
        levels = interpreter.labels(written[0]).levels
        if 2 < len(levels) <= MOST_LEVELS and natural_order(interpreter, written[0], levels):
            found = f"{name} has {len(levels)} ordered levels, and cutting it in two loses information.", ["ordinal"]
        elif 2 < len(levels) <= MOST_LEVELS:
            found = (
                f"{name} has {len(levels)} levels, and cutting it in two loses information.",
                ["multinomial"],
            )
    elif response.family.has_units and len(response.y) >= _FEWEST_ROWS_TO_HINT:
        found = _by_values(name, response.y)
    if found is None:
        return []
    advice = f"Consider setting the family to {in_words(map(repr, found[1]), last='or')}."
    return [Caution("family_hint", found[0], advice, map(family_remedy, found[1]))]


def _by_values(name: str, y: Floats) -> tuple[str, list[str]] | None:
    low, high, whole = y.min(), y.max(), POISSON.supports(y).all()
    is_rating = whole and low <= 1 and high <= _HIGHEST_RATING and len(np.unique(y)) > (high - low) / 2
    if whole and low <= 5 and skewness(y) > _SKEWED_COUNTS and not (is_rating and low == 1):
        finding = (
            f"{name} looks like counts, whose spread grows with their size. The linear model takes it as constant."
        )
        return finding, ["negative_binomial", *["ordinal"] * bool(is_rating)]
    if is_rating:
        finding = f"{name} looks like a rating from {low:g} to {high:g}. The linear model takes its steps as equal."
        return finding, ["ordinal", *["negative_binomial"] * bool(low == 0)]
    if low > 0 and skewness(y) > max(_SKEWED_AMOUNTS, 2 * abs(skewness(np.log(y)))):
        return f"{name} is above zero and very skewed, so a few large values dominate the linear model.", ["gamma"]
    return None
