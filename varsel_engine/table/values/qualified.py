"""Cells that say more than a number: a limit such as "<9", a dash for zero, or a number with a mark, as in "74.8 p"."""

import re

import numpy as np

from varsel_engine.base import Flags
from varsel_engine.table.cells import CURRENCY, NOT_A_NUMBER, ParsedNumber, read_number
from varsel_engine.table.read_log import ReadLog
from varsel_engine.table.values.column import DistinctCells

_LOWER_WORDS = "less|lower|fewer|under|below|earlier|before|younger|prior|until"
_LOWER_WORDS += "|bis|vor|unter|weniger|früher|avant|moins|antes|menos"
_UPPER_WORDS = "more|higher|greater|over|above|later|after|older|up|since|from"
_UPPER_WORDS += "|ab|nach|über|mehr|später|après|plus|después|más"
_THAN, _OR = "(?: (?:than|to|als|de))?", "(?:or|and|&|oder|und|ou|et|o|y)"
_BELOW = re.compile(
    rf"(?:[<＜≤≦⩽]=?|=<|\.\.|&?lt;?|(?:up )?to|at most|pre-?|(?:{_LOWER_WORDS}){_THAN}) ?(.+)"
    rf"|(.+) {_OR} (?:{_LOWER_WORDS})",
    re.IGNORECASE,
)
_ABOVE = re.compile(
    rf"(?:[>＞≥≧⩾]=?|=>|&?gt;?|at least|post-?|(?:{_UPPER_WORDS}){_THAN}) ?(.+)"
    rf"|(.+?) ?(?:\+|plus|{_OR} (?:{_UPPER_WORDS}))",
    re.IGNORECASE,
)
_UNSTATED_LOWER_LIMIT = re.compile(
    r"(< ?|b|below )?(l?lo[dq]|m?dl|ql|rl|lq|(the )?(detection )?limit( of \w+)?|detection)"
    r"|(not? ?|non-? ?|un)detect(ed|able|s)?|trace|oor ?<",
    re.IGNORECASE,
)
_UNSTATED_UPPER_LIMIT = re.compile(r"(> ?|a|above )(u?lo[dq]|[dq]l|lq|limit|range|max)|uloq|tntc|oor ?>", re.IGNORECASE)
_NOT_DETECTED_OR_NO_DATA = re.compile(r"n\.? ?d\.?", re.IGNORECASE)
_DASH = re.compile(r"[-–—−]{1,2}|nil", re.IGNORECASE)
_CURRENCY_DASH = re.compile(
    rf"(?:{CURRENCY.pattern}) ?\(?[-–—−]+(?:[.,]-+)?\)?(?: ?\?\?)?|[-–—−]+ ?(?:{CURRENCY.pattern})"
)
_MARKED = re.compile(
    r"(?P<number>.*?[\d%])(?: ?(?:[*†‡§#?ᵃ-ᵛʰ-ʸ]+|\((?:[a-z]{1,4}|\d)\)|\[\w{1,3}\]|[a-z](?:[, ]+[a-z])+)"
    r"| ?(?P<letters>[a-z]{1,4})\.?| \d\)|(?: |(?<!\b10))[¹²³⁴-⁹]\)?)",
    re.IGNORECASE,
)
_MARKED_BEFORE = re.compile(r"[*†‡~≈] ?(.+)")
# Statistical offices combine one-letter flags, as in "bep". Other groups of letters are more likely units.
_FLAG_LETTERS = re.compile(r"[a-z]|[bcdefnprsuz]{2,3}|est|prov|prel|rev", re.IGNORECASE)
_ONE_NUMBER = re.compile(r"[^\d-]*?(-?[.,]?\d(?:[\d.,]*\d)?)\D*")
_UNITS = {"g", "kg", "mg", "lb", "oz", "m", "cm", "mm", "km", "ft", "in", "l", "ml", "ms", "h", "hr", "sec", "y", "yr"}
_UNITS |= {"yo", "mo", "w", "wk", "k", "bn", "ca", "o", "i"}
"""Also multipliers, and the letters that are typed for a digit."""
_LETTERED = re.compile(r"\d+[-./_ ]?([a-z]{1,2}|(?-i:[A-Z]{3})|bis|ter)\d?|([a-z]{1,2})-?\d+", re.IGNORECASE)
_FEW_VALUES, _FEW_CODES = 10, 20

_Cells = dict[int, ParsedNumber]
"""The number in each of some cells, by their positions among the column's distinct cells."""


class QualifiedCells:
    """Finds such cells in one column, and gives them the values that the user chose or that are most likely."""

    def __init__(self, name: str, column: DistinctCells, log: ReadLog) -> None:
        self._name, self._column, self._log = name, column, log
        self.gap_at_limit: str | None = None
        """A cell beyond a limit that was left missing."""
        self.holds_labels = False

    def resolve(self, must_be_numbers: bool) -> None:
        """Changes the column in place. One that holds categories, such as 0, 1, 2+, is left as it is."""
        column = self._column
        must_be_known = must_be_numbers or self._log.has_own_answer(self._name, "limit", "dash", "letters")
        if not (must_be_known or column.numeric.any()):
            return
        others = np.flatnonzero(~column.numeric | (column.units != "")).tolist()
        texts = {place: column.texts[place] for place in others if column.texts[place]}
        below, above = self._limits(texts)
        zeros = {place: ParsedNumber(0.0, 0.0) for place, text in texts.items() if _CURRENCY_DASH.fullmatch(text)}
        marked = self._marked({place: text for place, text in texts.items() if place not in below | above})
        codes = _lettered_codes(column) if texts else {}
        plain = column.numeric & ~self._flags(marked)
        varied = (column.numeric | self._flags(marked)).sum() > min(_FEW_VALUES, column.count(column.numeric) / 2)
        holds_numbers = must_be_known or column.mostly(plain | self._flags(zeros))
        holds_numbers |= bool(varied and column.mostly(plain | self._flags(below | above | zeros | marked)))
        if codes and not self._are_footnotes(marked, codes):
            in_doubt = must_be_known or column.mostly(column.numeric & (column.units == ""))
            self._resolve_letters(codes, "missing" if must_be_numbers else "labels", ask=in_doubt)
        elif marked and holds_numbers:
            self._resolve_letters(marked, "drop", ask=True)
        if holds_numbers and not self.holds_labels:
            self._resolve_dashes(zeros, texts)
            self._resolve_limits(below, above, texts)
            if not (codes or marked):
                self._resolve_other_marks(texts)

    def _flags(self, cells: _Cells) -> Flags:
        flags = np.zeros(len(self._column.texts), dtype=bool)
        flags[list(cells)] = True
        return flags

    def _ask(self, question: str, cells: _Cells, guess: str, without: str = "") -> str:
        counts = self._column.counts * self._flags(cells)
        commonest = self._column.texts[int(counts.argmax())]
        return self._log.ask(question, self._name, commonest, int(counts.sum()), guess, without)

    def _limits(self, texts: dict[int, str]) -> tuple[_Cells, _Cells]:
        """The cells below a limit, and those above one. The most extreme number stands in for an unstated limit."""
        below, above = _numbers_within(texts, _BELOW), _numbers_within(texts, _ABOVE)
        for cells, signed, unstated, choose in (
            (below, r"[^\d<>]*[<≤][^>]*", _UNSTATED_LOWER_LIMIT, np.fmin),
            (above, r"[^\d<>]*[>≥][^<]*", _UNSTATED_UPPER_LIMIT, np.fmax),
        ):
            others = {place: text for place, text in texts.items() if place not in cells and re.fullmatch(signed, text)}
            cells |= _numbers_within(others, _ONE_NUMBER)
            cells |= {place: self._extreme(choose) for place, text in texts.items() if unstated.fullmatch(text)}
        return below, above

    def _extreme(self, choose: np.ufunc) -> ParsedNumber:
        """The least or greatest positive number, under each decimal mark."""
        readings = np.array([self._column.point, self._column.comma])
        return ParsedNumber(*choose.reduce(readings, axis=1, where=readings > 0, initial=np.nan).tolist())

    def _marked(self, texts: dict[int, str]) -> _Cells:
        column, found = self._column, _numbers_within(texts, _MARKED_BEFORE)
        has_bare = bool((column.numeric & (column.units == "")).any())
        matches = {place: match for place, text in texts.items() if (match := _MARKED.fullmatch(text))}
        letters = {match["letters"].lower() for match in matches.values() if match["letters"]}
        flags = {each for each in letters if _FLAG_LETTERS.fullmatch(each) and not CURRENCY.fullmatch(each)}
        # Beside other flags, "m" and "i" are flags too. With no bare number, the letters are likelier units.
        all_flagged = len(letters) > 1 and letters <= set("bcefnpruz")
        flags = flags if flags - _UNITS and (has_bare or all_flagged) else set()
        for place, match in matches.items():
            is_flag = not match["letters"] or match["letters"].lower() in flags
            if is_flag and (number := read_number(match["number"])) is not NOT_A_NUMBER:
                found[place] = number
        return found

    def _are_footnotes(self, marked: _Cells, codes: _Cells) -> bool:
        """Whole numbers with lower-case letters are measurements if the letters stand apart, or few numbers recur."""
        column = self._column
        texts = [column.texts[place] for place in codes]
        if not (codes.keys() <= marked.keys() and all(map(str.islower, texts))):
            return False
        return all(" " in text for text in texts) or column.numeric.sum() > column.count(column.numeric) / 2

    def _resolve_letters(self, cells: _Cells, guess: str, ask: bool) -> None:
        answer = self._ask("letters", cells, guess) if ask else guess
        if answer == "labels":
            self.holds_labels = True
            self._log.remark(self._name, "the numbers are labels, since some have letters")
        elif answer == "drop":
            self._column.assign(cells)
        else:
            self._column.blank(self._flags(cells))

    def _resolve_other_marks(self, texts: dict[int, str]) -> None:
        """Cells like "about 70" are stray text if they are few. Many would cost many rows, so the user is asked."""
        column = self._column
        bare = column.numeric & (column.units == "")
        unread = {place: text for place, text in texts.items() if not bare[place] and column.texts[place]}
        cells = _numbers_within(
            {place: text for place, text in unread.items() if not CURRENCY.search(text)}, _ONE_NUMBER
        )
        n_bare = column.count(bare & (column.point != 0))
        if max(3, n_bare / 20) <= column.count(self._flags(cells)) < n_bare:
            self._resolve_letters(cells, "missing", ask=True)

    def _resolve_dashes(self, zeros: _Cells, texts: dict[int, str]) -> None:
        """Bare dashes could be zeros if they recur, and the column has no 0 but holds money or comes near to 0."""
        column = self._column
        dashes = {place: ParsedNumber(0.0, 0.0) for place, text in texts.items() if _DASH.fullmatch(text)}
        if not (zeros or dashes):
            return
        sizes = np.abs(np.fmin(column.point, column.comma)[column.numeric])
        are_amounts = any(map(CURRENCY.fullmatch, set(column.units)))
        recurs = column.count(self._flags(dashes)) > 1
        could_be_zero = (
            recurs and len(sizes) and sizes.min() > 0 and (are_amounts or sizes.min() <= np.median(sizes) / 2)
        )
        cells = zeros or (dashes if could_be_zero or self._log.has_own_answer(self._name, "dash") else {})
        if cells and self._ask("dash", cells, "zero" if zeros else "missing") == "zero":
            column.assign(cells)
        elif cells:
            column.blank(self._flags(cells))

    def _resolve_limits(self, below: _Cells, above: _Cells, texts: dict[int, str]) -> None:
        column, guess = self._column, "limit"
        unclear = [place for place, text in texts.items() if _NOT_DETECTED_OR_NO_DATA.fullmatch(text)]
        if unclear and not (below or above or (column.point < 0).any()):
            below, guess = dict.fromkeys(unclear, self._extreme(np.fmin)), "missing"
        elif below:
            below |= dict.fromkeys(unclear, self._extreme(np.fmin))
        if not (cells := below | above):
            return
        halves = {
            place: ParsedNumber(number.point / 2, number.comma / 2, number.unit)
            for place, number in below.items()
            if number.point > 0 or number.comma > 0
        }
        answer = self._ask("limit", cells, guess, without="" if halves else "half")
        if answer == "missing":
            self.gap_at_limit = column.texts[min(cells)]
            column.blank(self._flags(cells))
        else:
            column.assign(cells | halves if answer == "half" else cells)


def _numbers_within(texts: dict[int, str], pattern: re.Pattern[str]) -> _Cells:
    """The cells that match, and in which the pattern's one filled group is a number."""
    matches = {place: match for place, text in texts.items() if len(text) < 60 and (match := pattern.fullmatch(text))}
    numbers = {place: read_number("".join(match.groups(""))) for place, match in matches.items()}
    return {place: number for place, number in numbers.items() if number is not NOT_A_NUMBER}


def _lettered_codes(column: DistinctCells) -> _Cells:
    """The number in each lettered code, such as 12A beside 12. Empty for measurements with a few slips or units."""
    whole = np.array([text.isdecimal() for text in column.texts])
    others = np.flatnonzero(~whole & ~column.missing)
    if not column.numeric.any() or (column.numeric & ~whole & (column.units == "")).any():
        return {}
    found = {place: match for place in others.tolist() if (match := _LETTERED.fullmatch(column.texts[place]))}
    letters = {place: (match[1] or match[2]).lower() for place, match in found.items()}
    # With no bare number beside them, 12A and 13A are amperes.
    if not whole.any() and not {"a", "b"} <= set(letters.values()):
        return {}
    in_series = not {"a", "b"}.isdisjoint(letters.values())
    # A single letter that touches its number can be part of a code, even if it is also a unit.
    coded = [
        place
        for place, letter in letters.items()
        if in_series or letter not in _UNITS or (len(letter) == 1 and " " not in column.texts[place])
    ]
    # A lone 12A among many different numbers is more likely a footnote's mark.
    enough = (1 if whole.sum() <= _FEW_CODES else 3) if in_series else max(3, column.count(whole) / 20)
    if column.counts[coded].sum() < max(enough, 0.8 * column.counts[others].sum()):
        return {}
    numbers = {place: float(re.findall(r"\d+", column.texts[place])[0]) for place in coded}
    return {place: ParsedNumber(number, number) for place, number in numbers.items()}
