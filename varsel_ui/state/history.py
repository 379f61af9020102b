"""The states of a workspace that Undo goes back through, and the limits on how much of them is kept."""

from collections.abc import Hashable, Mapping
from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_ui.state.data import Data
from varsel_ui.state.uploads import TableSettings

_MOST_STEPS = 100
_MOST_TABLES = 30
_MOST_CELLS = 2_000_000


class State(NamedTuple):
    """Everything that Undo brings back."""

    data: Data
    analysis: Analysis
    own: Data | None
    """The visitor's latest table that is not a sample. It is kept while a sample is open."""
    tables: Mapping[Hashable, TableSettings]
    """The settings of every table that has been open, by `Data.key`, with the latest last."""

    def with_table(self, key: Hashable, table: TableSettings) -> "State":
        """The state with one more table. The oldest are forgotten, but never the visitor's own latest."""
        others = [other for other in self.tables if other != key]
        kept = [other for other in others if other in others[-_MOST_TABLES:] or (self.own and other == self.own.key)]
        return self._replace(tables={other: self.tables[other] for other in kept} | {key: table})

    def back_to(self, earlier: "State") -> "State":
        """The earlier state. A later upload and its settings are kept, so that the visitor can return to them."""
        later = {key: table for key, table in self.tables.items() if key not in earlier.tables}
        return earlier._replace(own=earlier.own or self.own, tables=later | dict(earlier.tables))


def with_step(history: list[State], step: State, current: Data) -> list[State]:
    """The history with one more step, cut to the latest whose tables fit in memory. The last step is always kept."""
    history = [*history, step][-_MOST_STEPS:]
    held: set[Data] = set()
    for place in reversed(range(len(history))):
        held |= {data for data in (history[place].data, history[place].own) if data and data is not current}
        if place < len(history) - 1 and sum(data.table.size for data in held) > _MOST_CELLS:
            return history[place + 1 :]
    return history
