"""What the stages of reading have to tell the user."""

from collections import defaultdict
from collections.abc import Iterable

from varsel_engine.errors import listed

_MOST_WARNINGS = 20


class Account:
    def __init__(self) -> None:
        self._assumptions: list[str] = []
        self._warnings: list[str] = []
        self._columns_by_remark: dict[str, list[str]] = defaultdict(list)

    def assume(self, sentence: str) -> None:
        self._assumptions.append(sentence)

    def remark(self, column: str, clause: str) -> None:
        """An assumption about one column. Columns that share it share a sentence."""
        self._columns_by_remark[clause].append(column)

    def warn(self, sentence: str) -> None:
        self._warnings.append(sentence)

    @property
    def assumptions(self) -> tuple[str, ...]:
        remarks = (f"In {listed(names)}, {clause}." for clause, names in self._columns_by_remark.items())
        return (*self._assumptions, *remarks)

    @property
    def warnings(self) -> tuple[str, ...]:
        rest = len(self._warnings) - _MOST_WARNINGS
        return (*self._warnings[:_MOST_WARNINGS], *([f"Reading gave {rest:,} more warnings."] if rest > 0 else []))


def file_rows(numbers: Iterable[int]) -> str:
    """Such as "rows 3, 7 of the file", counted as a spreadsheet counts them."""
    numbers = list(numbers)
    rest = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{rest} of the file"
