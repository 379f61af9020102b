"""The one error that means "the input needs changing", and helpers that word it and other messages."""

import logging
import re
from collections.abc import Callable, Iterable
from difflib import get_close_matches
from typing import Any

from varsel_engine.base.cautions import Remedy


class VarselError(ValueError):
    """A mistake in the data or the analysis. The message, in plain text, names the cause and the remedy.

    `remedies` are changes to the analysis that may resolve it.

    >>> Analysis("y ~ .", chains=0)
    Traceback (most recent call last):
    VarselError: chains must be a whole number from 1 to 64, but is 0.
    """

    def __init__(self, message: str, remedies: Iterable[Remedy] = ()) -> None:
        super().__init__(message)
        self.remedies = tuple(remedies)


def explained(error: Exception) -> VarselError:
    """A failure of background work, as a message for the user. An unexpected one is also logged."""
    if isinstance(error, VarselError):
        return error
    if isinstance(error, MemoryError):
        return VarselError("The computer ran out of memory. Use fewer terms, rows or chains.")
    logging.getLogger(__name__).error("A computation failed", exc_info=error)
    return VarselError("The computation hit a fault in varsel; the server's log has the details. Try another method.")


def first_few(items: Any, most: int, show: Callable[[Any], str] = str) -> str:
    """The start of a list or an array, as in "3, 7, 8 and 12 more"."""
    return ", ".join(map(show, items[:most])) + (f" and {len(items) - most:,} more" if len(items) > most else "")


def listed(names: Iterable[object], most: int = 6) -> str:
    """Names quoted for a message: "'a', 'b' and 3 more"."""
    quoted = [f"'{shortened(str(name))}'" for name in names]
    return first_few(quoted, most) if len(quoted) > most else in_words(quoted, most)


def in_code(*spellings: str) -> str:
    """The words that follow a plain name in a message to say what to type for it in code. Pages omit them."""
    return f" (in code, {', '.join(map(repr, spellings))})"


def without_code(message: str) -> str:
    return re.sub(r" \(in code, '\w+'(?:, '\w+')*\)", "", message)


def in_words(names: Iterable[str], most: int = 6, last: str = "and") -> str:
    """Names joined for a sentence, such as "a, b and c", or "a, b and 3 others"."""
    items = list(names)
    if len(items) > most:
        items = [*items[: most - 1], f"{len(items) - most + 1:,} others"]
    return f" {last} ".join(filter(None, [", ".join(items[:-1]), *items[-1:]]))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def shortened(text: str, most: int = 60) -> str:
    return text if len(text) <= most else text[: most - 1] + "…"


def capitalised(text: str) -> str:
    """Unlike `str.capitalize`, this leaves the case of any names in the text alone."""
    return text[:1].upper() + text[1:]


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that points from an unknown name to the known ones."""
    choices = list(known)
    folded = {choice.casefold(): choice for choice in choices}
    close = [folded[match] for match in get_close_matches(name[:200].casefold(), folded, n=1)]
    return f"Did you mean {listed(close)}?" if close else f"Choose from {listed(choices, 12)}."
