"""What reading a file yields: a table or a question, with what the stages of reading have to tell and to offer."""

import shlex
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import pandas as pd

from varsel_engine.base import Caution, Remedy, VarselError, counted, first_few, in_words, listed
from varsel_engine.table.options import EVERY_COLUMN, Code, ReadOptions
from varsel_engine.table.questions import QUESTIONS

_MOST_OF_A_KIND = 12
_MOST_ASKED_SINGLY = 3


@dataclass(frozen=True, eq=False)
class Reading:
    """A table, and how it was read.

    table: float64, text and categorical columns, with unique names, indexed by data row number from 1.
    options: what was actually used. Options that do not apply to the file stay at "detect".
    assumptions: what was detected or tidied, in plain sentences.
    warnings: where the table may not be what the user meant.
    sheets: every sheet of a workbook, or every named data frame of an R file; otherwise empty.
    labels: variable labels or a survey's questions, for the columns that have one.
    codes: the codes for missing that were declared or detected, by column.
    """

    table: pd.DataFrame
    options: ReadOptions
    assumptions: tuple[str, ...] = ()
    warnings: tuple[Caution, ...] = ()
    sheets: tuple[str, ...] = ()
    labels: Mapping[str, str] = field(default_factory=dict)
    codes: Mapping[str, tuple[Code, ...]] = field(default_factory=dict)


class AmbiguousFile(VarselError):
    """The file can be read in several ways. `choices` maps a label for each to the options that select it."""

    def __init__(self, message: str, choices: Mapping[str, ReadOptions] | None = None) -> None:
        super().__init__(message)
        self.choices = dict(choices or {})


class _Guess(NamedTuple):
    """A guess at what some cells mean. Columns with the same guess share a warning."""

    question: str
    answer: str
    without: str
    """An answer that does not apply."""


class ReadLog:
    def __init__(self, asked: ReadOptions | None = None) -> None:
        self._asked = asked or ReadOptions()
        self._assumptions: list[str] = []
        self._warnings: list[Caution] = []
        self._n_of_kind: Counter[str] = Counter()
        self._columns_by_remark: dict[str, list[str]] = defaultdict(list)
        self._chosen = self._asked.meanings_by_column
        self._quotes: dict[_Guess, dict[str, str]] = defaultdict(dict)
        self.meanings = self._asked.meanings_by_column
        """The user's answers and the reader's guesses, by column."""

    def assume(self, sentence: str) -> None:
        self._assumptions.append(sentence)

    def remark(self, column: str, clause: str) -> None:
        """Notes an assumption about one column. Columns that share it share a sentence."""
        self._columns_by_remark[clause].append(column)

    def warn(self, kind: str, finding: str, advice: str = "", remedies: Iterable[Remedy] = ()) -> None:
        self._n_of_kind[kind] += 1
        if self._n_of_kind[kind] <= _MOST_OF_A_KIND:
            self._warnings.append(Caution(kind, finding, advice, remedies))

    def answer(self, question: str, column: str) -> str | None:
        """The user's answer, for this column or for every column."""
        return (self._chosen.get(EVERY_COLUMN, {}) | self._chosen.get(column, {})).get(question)

    def has_own_answer(self, column: str, *questions: str) -> bool:
        """Whether the user answered for this very column. That holds even in a few rows to predict."""
        return not self._chosen.get(column, {}).keys().isdisjoint(questions)

    def ask(self, question: str, column: str, cell: str, n_cells: int, guess: str, without: str = "") -> str:
        """The user's answer, or else `guess`, with a warning that quotes `cell` and offers each answer."""
        answer = self.answer(question, column)
        self.meanings.setdefault(column, {})[question] = answer or guess
        if answer is None:
            quote = f"{listed([cell])} in {listed([column])} ({counted(n_cells, 'such cell')})"
            self._quotes[_Guess(question, guess, without)][column] = quote
        return answer or guess

    def _question_warnings(self) -> Iterable[Caution]:
        for guess, quotes in self._quotes.items():
            question = QUESTIONS[guess.question]
            answers = sorted((key for key in question.answers if key != guess.without), key=guess.answer.__ne__)
            for columns in [list(quotes)] if len(quotes) > _MOST_ASKED_SINGLY else [[name] for name in quotes]:
                first, *rest = columns
                finding = f"{quotes[first]} {question.doubt} {question.answers[guess.answer].effect}"
                finding += f" The same goes for {in_words(quotes[name] for name in rest)}." if rest else ""
                advice = self.how_to_answer(guess.question, EVERY_COLUMN if rest else first, answers)
                remedies = [self.set_answer(guess.question, columns, answer) for answer in answers]
                yield Caution(question.kind, finding, advice, remedies)

    def how_to_answer(self, question: str, column: str, answers: Sequence[str]) -> str:
        flag = shlex.quote(f"reading.meanings.{column}.{question}={answers[-1]}")
        return (
            f"Choose {in_words(map(repr, answers), last='or')}, as in --set {flag}, "
            f"or meanings={ {column: {question: answers[-1]}}!r} in read_table."
        )

    def set_answer(self, question: str, columns: Iterable[str], answer: str) -> Remedy:
        changed = {name: self._chosen.get(name, {}) | {question: answer} for name in columns}
        return self.set_option(QUESTIONS[question].answers[answer].button, "meanings", self._chosen | changed)

    @property
    def assumptions(self) -> tuple[str, ...]:
        remarks = (f"In {listed(names)}, {clause}." for clause, names in self._columns_by_remark.items())
        return (*self._assumptions, *remarks)

    @property
    def warnings(self) -> tuple[Caution, ...]:
        rest = self._n_of_kind.total() - len(self._warnings)
        more = [Caution("more_warnings", f"Reading gave {counted(rest, 'more warning')} like these.")] if rest else []
        return (*self._warnings, *self._question_warnings(), *more)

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
        return self.set_missing(label, {column: [*(self._asked.codes_for(column) or ()), code]})

    def set_layout(self, label: str, key: str, value: object) -> Remedy:
        """A remedy that can change the columns' names. It clears the types and codes that were set by name."""
        settings = {f"reading.{key}": value}
        if self._asked.types:
            settings["reading.types"] = {}
        if self._asked.missing_by_column:
            rest = self._asked.codes_for(EVERY_COLUMN)
            settings["reading.missing"] = {} if rest is None else list(rest)
        return Remedy(label, settings)


def file_rows(numbers: Iterable[int]) -> str:
    """Names rows as in "rows 3, 7 of the file", counted as a spreadsheet counts them."""
    numbers = list(numbers)
    return f"row{'s' * (len(numbers) > 1)} {first_few(numbers, 5)} of the file"
