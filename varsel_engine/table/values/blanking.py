"""Replaces codes for missing by missing values: those that the user declared, or else those that are evident."""

import re
import shlex
from collections import defaultdict
from collections.abc import Iterable, Mapping

import numpy as np

from varsel_engine.base import Flags, Floats, counted, in_words, listed
from varsel_engine.table.cells import LETTERED_MISSING, cell_text, read_number, tidy
from varsel_engine.table.columns.kinds import name_words
from varsel_engine.table.options import Code, ReadOptions
from varsel_engine.table.read_log import ReadLog
from varsel_engine.table.values.column import DistinctCells
from varsel_engine.table.values.missing_codes import FarCodes, code_text, far_codes

_CODE_AMONG_WORDS = re.compile(r"-9+|9{3,}")
_MOST_REMEDIES = 3


class Blanker:
    def __init__(self, asked: ReadOptions, log: ReadLog) -> None:
        self._declared = asked.codes_for
        self._log = log
        # Columns with the same codes share a warning, since a survey has hundreds.
        self._blanked: dict[tuple[str, ...], dict[str, int]] = defaultdict(dict)
        self._lettered: dict[str, list[str]] = {}
        self.codes = asked.missing_by_column
        """The declared codes, and the numeric codes detected so far, by column."""

    def among_texts(self, name: str, texts: list[str]) -> Flags:
        """Flags the texts that are declared codes. Numbers are matched by value only once the column is converted."""
        codes = {_key(cell_text(code)) for code in self._declared(name) or ()}
        found = np.array([bool(codes and text) and _key(text) in codes for text in texts], dtype=bool)
        self._remark(name, (texts[position] for position in np.flatnonzero(found)))
        return found

    def blank_texts(self, name: str, column: DistinctCells, *, as_written: bool) -> None:
        """Blanks codes in text cells. This precedes the choice of the column's type, which codes would distort."""
        if self._declared(name) is not None:
            column.blank(self.among_texts(name, column.texts))
        elif not as_written and (codes := _evident_texts(column)):
            found = np.array([text in codes for text in column.texts])
            n_cells = column.count(found)
            column.blank(found)
            if column.numeric.any() and column.mostly(column.numeric):
                self._lettered[name] = codes
            else:
                self._blanked[tuple(f"'{code}'" for code in codes)][name] = n_cells

    def blank_numbers(
        self, name: str, values: Floats, codes: FarCodes | None = None, labels: Mapping[float, str] | None = None
    ) -> Floats:
        """The values with NaN for each code. `codes` replace the search for far values, and `labels` are quoted."""

        def quoted(code: float) -> str:
            return f"{code_text(code)} ({listed([labels[code]])})" if labels and code in labels else code_text(code)

        if (declared := self._declared(name)) is not None:
            numbers = [read_number(tidy(code)).point if isinstance(code, str) else code for code in declared]
            found = _matches(values, numbers)
            self._remark(name, (code_text(value) for value in np.unique(values[found])))
        else:
            missing, doubtful = far_codes(values) if codes is None else codes
            if not labels and {"year", "yr"} & set(name_words(name)):
                # 98 and 99 may well come before 0 and 1.
                doubtful = doubtful + [code for code in missing if 0 < code < 100]
                missing = [code for code in missing if code not in doubtful]
            if self._log.meanings.get(name, {}).get("dash") == "zero":
                missing, doubtful = list(filter(None, missing)), list(filter(None, doubtful))
            if doubtful:
                self._warn_of_doubt(name, in_words(map(quoted, doubtful)), doubtful, missing)
            if not missing:
                return values
            found, self.codes[name] = np.isin(values, missing), tuple(missing)
            self._blanked[tuple(map(quoted, missing))][name] = int(found.sum())
        return np.where(found, np.nan, values) if found.any() else values

    def report(self) -> None:
        for codes, counts in self._blanked.items():
            shown, first = in_words(codes), next(iter(counts))
            groups = {listed([name]): [name] for name in list(counts)[:_MOST_REMEDIES]}
            if len(counts) > 1:
                groups[f"these {len(counts):,} columns"] = list(counts)
            remedies = [
                self._log.set_missing(f"Keep {shown} in {where}", dict.fromkeys(names, ()))
                for where, names in groups.items()
            ]
            if all(name in self.codes for name in counts):
                remedies.append(self._log.set_missing("They are missing", {name: self.codes[name] for name in counts}))
            self._log.warn(
                "missing_code",
                f"In {listed(counts)}, {shown} {'looks like a code' if len(codes) == 1 else 'look like codes'} for "
                f"missing, unlike the other values, so {counted(sum(counts.values()), 'cell')} became missing.",
                f"If that is wrong, declare that there are no codes: --missing {shlex.quote(first + '=none')}, "
                f"or missing={ {first: []}!r} in read_table.",
                remedies,
            )
        if self._lettered:
            codes_shown = listed(sorted({code for codes in self._lettered.values() for code in codes}))
            self._log.warn(
                "missing_code",
                f"In {listed(self._lettered)}, {codes_shown} became missing, as in Stata and SAS.",
                "To keep such cells as categories, set the column's type to text.",
                [self._log.set_type(name, "text") for name in list(self._lettered)[:_MOST_REMEDIES]],
            )

    def _warn_of_doubt(self, name: str, shown: str, doubtful: list[float], missing: list[float]) -> None:
        codes = [code_text(code) for code in sorted(missing + doubtful)]
        numbers: list[Code] = [float(code) if "." in code else int(code) for code in codes]
        self._log.warn(
            "possible_missing_code",
            f"In {listed([name])}, {shown} could mean missing, but could also be real, and was kept.",
            f"If it means missing, declare it: --missing {shlex.quote(name + '=' + ','.join(codes))}, "
            f"or missing={ {name: numbers}!r} in read_table.",
            [
                self._log.set_missing(f"Read {shown} in {listed([name])} as missing", {name: numbers}),
                self._log.set_missing(f"Keep {shown}", {name: missing}),
            ],
        )

    def _remark(self, name: str, codes: Iterable[str]) -> None:
        if shown := listed(sorted(set(codes))):
            self._log.remark(name, f"{shown} means missing, as declared")


def _key(text: str) -> str:
    return text.casefold().replace("−", "-").removesuffix(".0")


def _matches(values: Floats, codes: list[float]) -> Flags:
    """Flags the values that equal a code. A code such as 999.9 may have been stored in single precision."""
    return np.isin(values, [*codes, *(float(np.float32(code)) for code in codes if code % 1)])


def _evident_texts(column: DistinctCells) -> list[str]:
    """The texts that are plainly codes: Stata's .a to .z, unless labels start with a point, and −99 among words."""
    dotted = [text for text in column.texts if text[:1] == "." and text[1:2].isalpha()]
    codes = dotted if all(map(LETTERED_MISSING.fullmatch, dotted)) else []
    if 0 < column.numeric.sum() <= 2:
        numbers, words = column.examples(column.numeric), column.examples(~column.numeric & ~column.missing, 50)
        if all(map(_CODE_AMONG_WORDS.fullmatch, numbers)) and len(words) > 1 and not re.search(r"\d", "".join(words)):
            codes = codes + numbers
    return sorted(set(codes))
