"""The table that a visitor is working on, and where it came from."""

import re
from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, VarselError
from varsel_engine.studies.default_analysis import default_analysis
from varsel_engine.table import Reading, ReadOptions, Unobserved, default_response, read_upload, unobserved
from varsel_ui.samples import SAMPLES, parse_sample, sample_with_truth

PASTED_TABLE, PASTED_MATRIX = "Pasted table", "Pasted matrix"
_HASHED_ROWS = 200
_HASHED_COLUMNS = 50


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes
    options: ReadOptions
    """The options that the user set. `reading.options` has those that were used, including the detected ones."""
    reading: Reading


@dataclass(frozen=True, eq=False)
class Data:
    """A sample, an upload, or any other table (such as a lesson's). Compared by identity; never change `table`."""

    title: str
    table: pd.DataFrame
    story: str = ""
    truth: Mapping[str, float] = field(default_factory=dict)
    """True coefficients by term, for simulated data."""
    sample: str | None = None
    upload: Upload | None = None

    @cached_property
    def columns(self) -> tuple[str, ...]:
        return tuple(map(str, self.table.columns))

    @property
    def key(self) -> Hashable:
        """Identifies the table whichever way its cells are read."""
        return self.sample or (self.file, self.columns)

    @cached_property
    def row_hashes(self) -> tuple[int, ...]:
        """Hashes of the first rows, by which a corrected copy is recognised after the table itself has gone."""
        corner = self.table.iloc[:_HASHED_ROWS, :_HASHED_COLUMNS]
        return tuple(map(hash, corner.to_csv(header=False, index=False).splitlines()))

    @property
    def stem(self) -> str:
        """A base name for downloaded files."""
        name = self.sample.partition("?")[0] if self.sample else self.title.rsplit(".", 1)[0]
        return re.sub(r"[^\w-]+", "-", name).strip("-")[:60] or "varsel"

    @property
    def file(self) -> str | None:
        """The name of the file that holds the table, or None for a sample."""
        if self.sample:
            return None
        return self.upload.name if self.upload else f"{self.stem}.csv"

    @property
    def unobserved(self) -> Unobserved | None:
        """The mark of a table that stands for a correlation matrix, whose rows must not be shown; otherwise None."""
        return unobserved(self.table)

    @property
    def labels(self) -> Mapping[str, str]:
        """The file's descriptions of its columns."""
        return self.upload.reading.labels if self.upload else {}

    @property
    def warnings(self) -> tuple[Caution, ...]:
        """The warnings from reading the file."""
        return tuple(self.upload.reading.warnings) if self.upload else ()


def sample_data(name: str) -> Data:
    sample = SAMPLES[parse_sample(name)[0]]
    table, truth = sample_with_truth(name)
    return Data(sample.title, table, sample.story, truth, sample=name)


def uploaded_data(name: str, content: bytes, options: ReadOptions) -> Data:
    reading = read_upload(content, options, name=name)
    return Data(name, reading.table, upload=Upload(name, content, options, reading))


def listed_codes(text: str) -> tuple[str, ...]:
    """Parse codes for missing values, typed with commas between them or as "none"."""
    return () if text.strip().lower() == "none" else tuple(filter(None, map(str.strip, text.split(","))))


def first_analysis(table: pd.DataFrame) -> Analysis:
    try:
        response = default_response(table)
    except VarselError:
        # The file still opens, with the reason why it cannot run, so that its columns' types can be set by hand.
        response = str(table.columns[-1])
    return default_analysis(table, response).analysis
