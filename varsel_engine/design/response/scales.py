"""The order of the labels on a rating scale, where their words or their ranges of numbers show it."""

import math
import re
from collections.abc import Sequence
from itertools import pairwise

_LEADING_NUMBER = re.compile(r"[^\w+-]*([+-]?\d+(?:\.\d+)?)")
_GOOD = (
    "agree|satisf|likely|happy|important|good|approv|support|favou?r|positive|better|comfortable|true|well|easy|like|"
    r"high\b|improv|confident|concerned|worried|interested|useful|helpful|effective|safe|familiar|trust|conservative"
)
_BAD = "disagree|dissatisf|unsatisf|unlikely|unhappy|unimportant|bad|poor|disapprov|oppose|unfavou?r|negative|worse"
_BAD += r"|low\b|declined|uncomfortable|false|untrue|difficult|dislike"
_BAD += "|unhelpful|ineffective|unsafe|unfamiliar|distrust|liberal"
_MIDDLE = re.compile(
    r"\b(neither|neutral|undecided|unsure|not sure|uncertain|(the )?same|"
    r"no change|unchanged|average|fair\b|ok\b|moderate\b)"
)
_STRENGTHS = {
    r"not at all|extremely|completely|totally|entirely|definitely": 4,
    r"strongly|very|much|highly": 3,
    r"slightly|a little|a bit|mildly|lean": 0.5,
    r"somewhat|fairly|rather|pretty|moderately|quite|mostly|tend|probably|partly|not (too|very|so)": 1,
}
# Each runs from low to high. Words between bars are of equal rank.
_LADDERS = (
    "never, almost never|hardly ever|very rarely, rarely|seldom, occasionally, sometimes, often|frequently, "
    "very often|usually|most of the time|most of time, almost always, always|all the time",
    "never, yearly|annually|once a year, quarterly|a few times a year|several times a year|less than monthly|"
    "less than once a month, monthly|once a month, a few times a month|several times a month|less than once a week, "
    "weekly|once a week, a few times a week|several times a week, most days|almost daily|almost every day, "
    "daily|every day|once a day, several times a day",
    "not at all, several days, more than half the days, nearly every day",
    "definitely not|definitely no, no, probably not|probably no, maybe|perhaps|possibly|sometimes|partly|somewhat|"
    "might or might not, probably|probably yes, yes, definitely|definitely yes",
    "very poor|very bad|terrible|awful, poor|bad, below average, fair|average|ok|okay|neutral|satisfactory, "
    "above average, good, very good|great, excellent, outstanding",
    "none|no|absent|normal, minimal|trace, mild|slight|minor|some, moderate, marked|major, severe, very severe",
    "none, very low|lowest, low|lower|small, medium|middle|moderate|mid|med|average, high|upper|large, "
    "very high|highest",
    "not at all|none, very little, a little|little|slightly, somewhat|some|moderately, quite a bit|quite|fairly, "
    "a lot|very|very much|much, extremely|completely|a great deal",
)

# A minus sign counts only where it cannot be the dash between two numbers.
_NUMBER = re.compile(r"((?:^|(?<=[(\[<>=≤≥,;])|(?<=to )|(?<=[<>=≤≥,;] ))-)?(\d+(?:[.,]\d+)*|inf\b)\s*([a-z]*)")
_BELOW = re.compile(r"[<≤]|\b(under|below|less|fewer|up to|at most|younger|lower|lt|bis|unter|moins|menos)\b")
_ABOVE = re.compile(r"[>≥]|\+|\b(over|above|more|greater|at least|older|higher|plus|up$|gt|ab|über|mehr|m[aá]s)\b")
_DAYS = {"sec": 1 / 86400, "min": 1 / 1440, "hour": 1 / 24, "hr": 1 / 24, "day": 1, "week": 7, "wk": 7}
_DAYS |= {"month": 365 / 12, "year": 365, "yr": 365}
_MULTIPLES = {"k": 1e3, "thousand": 1e3, "million": 1e6, "mio": 1e6, "billion": 1e9, "bn": 1e9}
_RATE = re.compile(r"(?:\b(?:per|a|an|each)\s+|/\s*)(day|week|month|year)\b")
_IN_FIGURES = {r"^(none|never|zero|nothing)$": "0", r"\bonce\b|\bone\b|(?<=than )an?\b": "1", r"\btwice\b": "2"}


def scale_order(levels: Sequence[str]) -> list[str] | None:
    """The labels from low to high, or None unless each has a place of its own."""
    numbers = [float(found[1]) if (found := _LEADING_NUMBER.match(level)) else None for level in levels]
    orders = (_in_order(levels, band_ranks(levels)), _in_order(levels, numbers), on_scale(levels))
    return next((order for order in orders if len(order) == len(levels)), None)


def on_scale(levels: Sequence[str]) -> list[str]:
    """The labels that lie on one scale of words or of ranges, from low to high."""
    texts = list(map(plain_words, levels))
    by_ladder = ([_rung(ladder, text) for text in texts] for ladder in _LADDERS)
    rankings = (band_ranks(levels), *by_ladder, list(map(_side, texts)))
    return max((_in_order(levels, ranks) for ranks in rankings), key=len)


def plain_words(label: str) -> str:
    """A label's words in lower case, without its numbers and punctuation."""
    return " ".join(re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", label).lower()))


def _in_order(levels: Sequence[str], ranks: Sequence[float | None]) -> list[str]:
    """The levels that have a rank. Empty if two share one."""
    by_rank = {rank: level for rank, level in zip(ranks, levels, strict=True) if rank is not None}
    return [by_rank[rank] for rank in sorted(by_rank)] if len(by_rank) == len(ranks) - ranks.count(None) else []


def _rung(ladder: str, text: str) -> float | None:
    return next((place for place, words in enumerate(ladder.split(", ")) if text in words.split("|")), None)


def _side(text: str) -> float | None:
    """A label's signed strength on a bipolar scale, such as that of agreement."""
    if _MIDDLE.search(text):
        return 0
    sign = -1 if re.search(rf"\b({_BAD})", text) else 1 if re.search(rf"\b({_GOOD})", text) else 0
    found = [strength for words, strength in _STRENGTHS.items() if re.search(rf"\b({words})\b", text)]
    negated = bool(re.search(r"\bnot\b", text))
    # "Not very" is weak, and "not at all" strong.
    strength = (max(found) if "at all" in text else min(found)) if found else 2
    return (-sign if negated else sign) * strength if sign else None


def band_ranks(levels: Sequence[str]) -> list[float | None]:
    """The ranks of labels that are ranges of numbers, such as "<5", "5-10" and "$10k or more".

    A label that is no range has None. All have None unless the ranges follow one another.
    """
    bands = [_band(level) for level in levels]
    if (0, 0) in bands:
        # Beside "None", "under 5" begins above 0.
        bands = [band and (0 if band[0] == -math.inf and band[1] > 0 else band[0], band[1]) for band in bands]
    ordered = sorted(filter(None, bands))
    # Changes of unit, as from 4 weeks to 1 month, make neighbours overlap a little.
    overlap = any(before[1] > after[0] + abs(after[0]) / 10 for before, after in pairwise(ordered))
    if overlap or all(low == high for low, high in ordered):
        return [None] * len(levels)
    return [None if band is None else ordered.index(band) for band in bands]


def _band(label: str) -> tuple[float, float] | None:
    """The lower and the upper end of the range that a label names, or None if it names none."""
    text = re.sub(r"[$€£¥]", "", label.lower().replace("−", "-")).strip()
    for words, figure in _IN_FIGURES.items():
        text = re.sub(words, figure, text)
    if text[:1] in "([" and text.count(",") == 1:
        text = text.replace(",", ";")
    found = _NUMBER.findall(text)
    if not 1 <= len(found) <= 2:
        return None
    per_day = 1 / _DAYS[rate[1]] if (rate := _RATE.search(text)) else 1
    # In "5-10 years" the last unit serves both ends.
    last_unit = _unit(found[-1][2]) or 1
    try:
        ends = [float(sign + _digits(digits)) * (_unit(unit) or last_unit) * per_day for sign, digits, unit in found]
    except ValueError:
        return None
    if len(ends) == 2:
        low = ends[0] if ends[0] <= ends[1] else ends[0] / last_unit
        return (low, ends[1]) if low <= ends[1] else None
    return (-math.inf if _BELOW.search(text) else ends[0], math.inf if _ABOVE.search(text) else ends[0])


def _digits(text: str) -> str:
    """A number's text without thousands separators, and with a decimal point."""
    return re.sub(r"[.,]", "", text) if re.fullmatch(r"[1-9]\d{0,2}([.,]\d{3})+", text) else text.replace(",", ".")


def _unit(word: str) -> float | None:
    return _MULTIPLES.get(word) or next((days for unit, days in _DAYS.items() if word.startswith(unit)), None)
