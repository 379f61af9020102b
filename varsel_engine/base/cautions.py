"""A warning as a value: its kind, what was found, and the changes to the analysis that would answer it."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Any, Self


@dataclass(frozen=True)
class Remedy:
    """A change to the analysis that a page can offer as one button."""

    label: str
    """The button's text, in the imperative, such as "Keep −999 as a number"."""
    settings: Mapping[str, Any] = field(default_factory=dict)
    """New values by their keys in the analysis file, as `Analysis.with_settings` takes them."""
    leave_out: tuple[str, ...] = ()
    """Terms to take out of the formula, or columns with every term made from them."""
    response: str | None = None
    """A new left side for the formula."""
    add: tuple[str, ...] = ()
    """Columns to make candidates."""


class Caution(str):
    """A warning. As a string it is the finding followed by the advice, worded for Python and the command.

    A page shows the finding, and the remedies as buttons in place of the advice.
    """

    kind: str
    """Names the cause whatever the wording, such as "missing_code"."""
    finding: str
    advice: str
    remedies: tuple[Remedy, ...]

    def __new__(cls, kind: str, finding: str, advice: str = "", remedies: Iterable[Remedy] = ()) -> Self:
        caution = super().__new__(cls, f"{finding} {advice}".strip())
        caution.kind, caution.finding, caution.advice, caution.remedies = kind, finding, advice, tuple(remedies)
        return caution

    def __reduce__(self) -> tuple[type[Self], tuple[Any, ...]]:
        return type(self), (self.kind, self.finding, self.advice, self.remedies)
