"""Tells codes for missing, such as −999, from real values that look like them, and knows labels such as "Refused"."""

import re
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, Ints

_NINES = re.compile(r"-?9+(\.9+)?")
_CODE = re.compile(r"-[789]|-?(9+[5-9]|9+\.9+|6{2,}|7{2,}|8{2,})")
_REPEATED = 3
_TAIL = 10
_FEWEST_OTHERS = 5
_MANY_OTHERS = 30
_FEWEST_MEASURED = 8
_REAL, _DOUBTFUL, _MISSING = range(3)

_NO_ANSWER = re.compile(
    r"((system|user) )?missing( (value|data|answer))?|refus(ed|al|es|é)?( to (answer|say))?|declined? to \w+|unknown"
    r"|(i )?(do|does|did)(n.?t| not) (know|apply|answer|remember)|(can.?t|cannot) (choose|decide|say|tell|remember)"
    r"|no (answer|response|opinion|reply|comment|idea)|non-?response|skip(ped)?"
    r"|(i )?(prefer|(would )?rather) not( to)?( \w+)?"
    r"|not (applicable|answered|asked|ascertained|available|known|stated|recorded|reported|in universe)|inapplicable"
    r"|dk|rf|na|iap|niu|keine (angabe|antwort)|wei(ß|ss) (ich )?nicht|verweigert|trifft nicht zu|ne sai[st] pas|nsp"
    r"|sans (réponse|opinion)|no (sabe|contesta|responde)|ns|nc|não (sabe|respondeu)|non (sa|so|risponde)|weet niet",
    re.IGNORECASE,
)
_NUMBER_BEFORE = re.compile(r"^\W*\d+\W+")
_BETWEEN_PHRASES = re.compile(r"[/,;()]| or | - ", re.IGNORECASE)


class FarCodes(NamedTuple):
    missing: list[float]
    doubtful: list[float]
    """Codes that stand apart from the other values, but not so far that they could not be real."""


def missing_codes(values: Floats) -> list[float]:
    """The usual codes for missing that stand far from the other values, in rising order. NaN is passed over."""
    return far_codes(values).missing


def far_codes(values: Floats) -> FarCodes:
    finite = values[np.isfinite(values)]
    found = _usual_codes(finite)
    rest = finite[~np.isin(finite, found.missing)] if found.missing else finite
    if len(rest) and rest.min() == 0 and (status := _zero_status(rest)) != _REAL:
        (found.missing if status == _MISSING else found.doubtful).append(0.0)
    return FarCodes(sorted(found.missing), sorted(found.doubtful))


def _zero_status(values: Floats) -> int:
    """Whether zeros are real, doubtful or missing. A zero far below the other blood pressures means none was taken."""
    others = values[values > 0]
    if len(others) < max(_MANY_OTHERS / 2, len(values) / 2) or not 0 < 2 * (spread := others.std()) < others.min():
        return _REAL
    distance, gap = others.mean() / spread, others.min() / spread
    if distance < 4.5 or len(np.unique(others)) < _FEWEST_MEASURED:
        return _REAL
    return _MISSING if distance > 8 and gap > 4 and len(others) >= 0.75 * len(values) else _DOUBTFUL


def _usual_codes(finite: Floats) -> FarCodes:
    found = FarCodes([], [])
    if not len(finite) or not (_is_code(min(finite.min(), 0)) or _is_code(max(finite.max(), 0))):
        return found
    distinct, counts = np.unique(finite, return_counts=True)
    # A code at one end would widen the range that the other end is judged by.
    n_low, n_high = _n_codes(distinct, -1), _n_codes(distinct[::-1], 1)
    inner = slice(None, len(distinct) - n_high if len(distinct) - n_high - n_low > 1 else None)
    _judge_end(distinct[inner][::-1], counts[inner][::-1], n_low, found)
    inner = slice(len(found.missing), None)
    _judge_end(distinct[inner], counts[inner], n_high, found)
    found.missing.extend(_beside_negative_codes(distinct, found.missing))
    return found


def code_text(value: float) -> str:
    """A code as it was typed. Seven digits undo single precision, which stores 999.9 as 999.900024."""
    return f"{value:.0f}" if value % 1 == 0 else f"{value:.7g}"


def _is_code(value: float) -> bool:
    return bool(_CODE.fullmatch(code_text(value))) and not 0 < value < 10


def _n_codes(outermost_first: Floats, sign: int) -> int:
    return sum(1 for _ in takewhile(lambda value: value * sign > 0 and _is_code(value), outermost_first))


def _judge_end(distinct: Floats, counts: Ints, n_codes: int, found: FarCodes) -> None:
    """Adds the last `n_codes` values to `found` if they are far. Codes of one width, like 97 to 99, go together."""
    doubtful: list[float] = []
    places = range(len(distinct) - n_codes, len(distinct))
    for _, group in groupby(places, lambda place: len(str(int(distinct[place])))):
        first, *rest = group
        status = _code_status(distinct[: first + 1 + len(rest)], counts[: first + 1 + len(rest)], first)
        if status == _MISSING:
            found.missing.extend(distinct[first:].tolist())
            break
        if status == _DOUBTFUL:
            doubtful += distinct[[first, *rest]].tolist()
    found.doubtful.extend(doubtful)


def _code_status(distinct: Floats, counts: Ints, first: int) -> int:
    """Whether the values from `first` on are real, doubtful or missing, judged against the values before them."""
    others, codes = distinct[:first], distinct[first:]
    repeated = counts[first:].sum() >= _REPEATED
    nines = any(_NINES.fullmatch(code_text(code)) for code in codes)
    if len(others) < 2 or not (nines or repeated):
        return _REAL
    negative = codes[0] < 0
    only_negatives = negative and others[-1] >= 0
    if only_negatives and nines and codes[0] < -10:
        return _MISSING
    if counts[:first].sum() < _FEWEST_OTHERS or (not negative and _are_prices(others)):
        return _REAL
    # The gap must be wide both for the others' range and for their tail. The bounds were tuned on real tables.
    spans = abs(codes[0] - others[-1]) / abs(others[-1] - others[0])
    tails = _tail_lengths(np.abs(distinct[: first + 1] - distinct[0]), counts[:first])
    if only_negatives and repeated and nines:
        # Only whole numbers that thin out towards their least, as temperatures do, could well reach −9 three times.
        plausible = (others % 1 == 0).all() and others[0] < 150 and tails < 8 and spans < 1
        return _DOUBTFUL if plausible else _MISSING
    if only_negatives and nines:
        # A lone −9 may be the one fall among rises, so it needs many others to stand apart from.
        far = (spans > 2 and tails > 7) or (counts[:first].sum() >= _MANY_OTHERS and tails > 4)
        return _MISSING if far else _DOUBTFUL
    if not nines:
        far = spans > 3 and tails > 6
    elif repeated:
        far = spans > 10 or (spans > 1 and tails > 5)
    else:
        far = spans > 2 and tails > 7
    if far:
        return _MISSING
    apart = nines and (spans > 2 or (repeated and spans > 0.25 and tails > 2))
    return _DOUBTFUL if apart or only_negatives else _REAL


def _tail_lengths(distances: Floats, counts: Ints) -> float:
    """The gap before the last distance, in mean excesses of the others' tail.

    Both are on a log scale, as in Hill's estimator, so that a skewed column expects large gaps.
    """
    logs = np.log(distances + max(np.diff(distances[:-1]).min(), distances[-2] / 100))
    n_tail = min(_TAIL, int(counts.sum()) // 2) + 1
    tail = np.repeat(logs[:-1][-n_tail:], np.minimum(counts[-n_tail:], n_tail))[-n_tail:]
    return float((logs[-1] - logs[-2]) / max((tail[1:] - tail[0]).mean(), 1e-3))


def _are_prices(values: Floats) -> bool:
    """Whether the values look like prices, such as 49, 199 and 12.99, among which 999 is no code."""
    return bool(np.mean((values >= 19) & (values % 10 == 9) | np.isclose(values % 1, 0.99)) > 0.4)


def _beside_negative_codes(distinct: Floats, codes: list[float]) -> list[float]:
    """Codes like −1 and −2 beside a code like −9, in a survey's scale that starts at 1."""
    rest = distinct[~np.isin(distinct, codes)]
    low = rest[rest < 1]
    lopsided = len(low) and set(low) <= {-1, -2, -3} and rest[-1] > -low[0]
    return low.tolist() if lopsided and {-9, -8, -7} & set(codes) else []


def is_no_answer(label: str) -> bool:
    """Whether the whole label, or each part of one like "DK/Refused", means no answer. "No missing teeth" does not."""
    text = re.sub(r"\bn/a\b", "na", _NUMBER_BEFORE.sub("", label.replace("_", " ")), flags=re.IGNORECASE)
    phrases = [phrase for part in _BETWEEN_PHRASES.split(text) if (phrase := part.strip(" .[]"))]
    return bool(phrases) and all(map(_NO_ANSWER.fullmatch, phrases))
