"""The first rows of a file, among which the header is looked for."""

from collections.abc import Sequence
from statistics import median_high

from varsel_engine.base.errors import VarselError
from varsel_engine.table.cells import is_number, is_word

Row = Sequence[str]


class FirstRows:
    """The first rows, judged against the later ones among them, which are surely data."""

    def __init__(self, rows: Sequence[Row]) -> None:
        self.rows = rows
        self.used = [position for position, row in enumerate(rows) if any(row)]
        if not self.used:
            raise VarselError("The file is empty. Choose one with a row of column names, and rows of data below it.")
        widest = max(count_filled(rows[position]) for position in self.used)
        dense = [rows[position] for position in self.used if count_filled(rows[position]) > min(1, widest - 1)]
        self.data = dense[len(dense) // 2 :][:30]
        self.length = median_high(map(len, self.data))
        self.filled = median_high(map(count_filled, self.data))
        self.numeric = [column for column in range(self.length) if self._holds_numbers(column)]

    def _holds_numbers(self, column: int) -> bool:
        cells = [row[column] for row in self.data if column < len(row)]
        return sum(map(is_number, cells)) > sum(map(is_word, cells))

    def over_numbers(self, position: int) -> list[str]:
        row = self.rows[position]
        return [row[column] for column in self.numeric if column < len(row)]

    def count_numbers(self, position: int) -> int:
        return sum(map(is_number, self.over_numbers(position)))

    def count_words(self, position: int) -> int:
        return sum(map(is_word, self.over_numbers(position)))

    def count_new_words(self, position: int) -> int:
        """The row's words in numeric columns, apart from words that recur below, as "none" may among 1 and 2."""
        cells = zip(self.numeric, self.over_numbers(position), strict=False)
        return sum(is_word(cell) and cell not in self.below(position, column) for column, cell in cells)

    def is_data(self, position: int) -> bool:
        full = count_filled(self.rows[position]) > self.filled * 2 / 3
        return full and self.count_numbers(position) > 0 and not self.count_words(position)

    def is_title(self, position: int) -> bool:
        row = self.rows[position]
        comment = row[0].startswith(("#", "```")) and (len(row) != self.length or ": " in row[0])
        return comment or count_filled(row) * 2 <= self.filled

    def distinct_names(self, position: int) -> int:
        row = self.rows[position]
        return 0 if any(row[self.length :]) else len(set(row) - {""})

    def below(self, position: int, column: int) -> list[str]:
        """The column's filled cells below a row, skipping copies of that row, which may be a repeated header."""
        row = self.rows[position]
        return [
            later[column] for later in self.rows[position + 1 :] if any(later[column : column + 1]) and later != row
        ]

    def holds_categories(self, position: int, column: int) -> bool:
        cells = self.below(position, column)
        return column not in self.numeric and 1 < len(set(cells)) <= len(cells) * 2 / 3

    def recurs(self, position: int) -> bool:
        """Whether the row's words are among their columns' categories, as names seldom are."""
        row, later = self.rows[position], self.rows[position + 1 :]
        # A header is repeated once a page, but sorted or coarse data repeat a row at once, or often.
        if later.count(row) > 1 and (later[0] == row or later.count(row) > len(later) / 10):
            return not self.count_words(position)
        words = {column: cell for column, cell in enumerate(row) if is_word(cell)}
        below = {column: self.below(position, column) for column in words}
        found = [column for column, cell in words.items() if cell in below[column]]
        categories = {column for column in words if self.holds_categories(position, column)}
        categories |= {column for column in found if below[column].count(words[column]) > 2}
        n_found = len(categories.intersection(found))
        return n_found >= max(2, len(categories) * 2 / 3) or (len(found) == len(words) > 1 and n_found > 0)


def count_filled(row: Row) -> int:
    return sum(map(bool, row))
