"""Gives every column a name of its own."""

import re
from collections import Counter
from collections.abc import Sequence

UNNAMED = re.compile(r"|Unnamed: \d+|\.\.\.\d+")
"""A blank, or what pandas and R call a column that had no name."""


def column_names(cells: Sequence[str]) -> list[str]:
    """A blank becomes column_3, by position, and a second x becomes x_2. Names that are in the file win."""
    taken = set(cells)
    seen: set[str] = set()
    copies: Counter[str] = Counter()
    names = []
    for position, cell in enumerate(cells, 1):
        name = stem = cell or f"column_{position}"
        while name in seen or (name != cell and name in taken):
            copies[stem] += 1
            name = f"{stem}_{copies[stem] + 1}"
        seen.add(name)
        names.append(name)
    return names
