"""What the stages of reading have to tell the user, and the changes of options that they can offer."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence

from varsel_engine.base.cautions import Caution, Remedy
from varsel_engine.base.errors import counted, listed
from varsel_engine.table.options import EVERY_COLUMN, Code, ReadOptions

_MOST_OF_A_KIND = 12


class ReadLog:
    def __init__(self, asked: ReadOptions | None = None) -> None:
        self._asked = asked or ReadOptions()
        self._assumptions: list[str] = []
        self._warnings: list[Caution] = []
        self._n_of_kind: Counter[str] = Counter()
        self._columns_by_remark: dict[str, list[str]] = defaultdict(list)

    def assume(self, sentence: str) -> None:
        self._assumptions.append(sentence)

    def remark(self, column: str, clause: str) -> None:
        """An assumption about one column. Columns that share it share a sentence."""
        self._columns_by_remark[clause].append(column)

    def warn(self, kind: str, finding: str, advice: str = "", remedies: Iterable[Remedy] = ()) -> None:
        self._n_of_kind[kind] += 1
        if self._n_of_kind[kind] <= _MOST_OF_A_KIND:
            self._warnings.append(Caution(kind, finding, advice, remedies))

    @property
    def assumptions(self) -> tuple[str, ...]:
        remarks = (f"In {listed(names)}, {clause}." for clause, names in self._columns_by_remark.items())
        return (*self._assumptions, *remarks)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        rest = self._n_of_kind.total() - len(self._warnings)
        more = [Caution("more_warnings", f"Reading gave {counted(rest, 'more warning')} like these.")] if rest else []
        return (*self._warnings, *more)

    def set_option(self, label: str, key: str, value: object) -> Remedy:
        return Remedy(label, {f"reading.{key}": value})

    def accept_encoding(self, guess: str) -> Remedy:
        return self.set_option("The letters look right", "encoding", guess)

    def set_type(self, column: str, column_type: str) -> Remedy:
        label = f"Read {listed([column])} as {'text' if column_type == 'text' else 'numbers'}"
        return self.set_option(label, "types", dict(self._asked.types) | {column: column_type})

    def set_missing(self, label: str, codes: Mapping[str, Sequence[Code]]) -> Remedy:
        merged = {**self._asked.missing_by_column, **codes}
        return self.set_option(label, "missing", {column: list(own) for column, own in merged.items()})

    def add_missing(self, label: str, column: str, code: Code) -> Remedy:
        declared = self._asked.codes_for(column) or ()
        return self.set_missing(label, {column: [*declared, code]})

    def set_layout(self, label: str, key: str, value: object) -> Remedy:
        """For an option that changes the columns' names, so that what was set by name would be refused."""
        settings = {f"reading.{key}": value}
        if self._asked.types:
            settings["reading.types"] = {}
        if self._asked.missing_by_column:
            rest = self._asked.codes_for(EVERY_COLUMN)
            settings["reading.missing"] = {} if rest is None else list(rest)
        return Remedy(label, settings)


def file_rows(numbers: Iterable[int]) -> str:
    """Such as "rows 3, 7 of the file", counted as a spreadsheet counts them."""
    numbers = list(numbers)
    rest = f" and {len(numbers) - 5:,} more" if len(numbers) > 5 else ""
    return f"row{'s' * (len(numbers) > 1)} {', '.join(map(str, numbers[:5]))}{rest} of the file"
