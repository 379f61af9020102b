"""The table that a visitor is working on, and where it came from. Imports no Streamlit."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.design import quote, write_formula
from varsel_engine.errors import VarselError
from varsel_engine.models import Bernoulli
from varsel_engine.table import Reading, ReadOptions, default_candidates, default_response, read
from varsel_ui.samples import SAMPLES, parse_sample, sample_with_truth

# Up to here a first analysis shows the paper's sampler at work. Larger ones take the quickest method.
_SSVS_TERMS, _SSVS_ROWS = 60, 5_000
_EXPECTED_WHEN_WIDE = 5


@dataclass(frozen=True, eq=False)
class Upload:
    name: str
    content: bytes
    options: ReadOptions
    """What was asked for. `reading.options` has what was used."""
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

    @property
    def warnings(self) -> tuple[str, ...]:
        """From reading the file."""
        return tuple(self.upload.reading.warnings) if self.upload else ()


def sample_data(name: str) -> Data:
    sample = SAMPLES[parse_sample(name)[0]]
    table, truth = sample_with_truth(name)
    return Data(sample.title, table, sample.story, truth, sample=name)


def uploaded_data(name: str, content: bytes, options: ReadOptions) -> Data:
    reading = read(content, options, name=name)
    return Data(name, reading.table, upload=Upload(name, content, options, reading))


def default_formula(table: pd.DataFrame, response: str) -> str:
    """The response against every column that is fit to be a candidate."""
    return _against(response, *default_candidates(table, response))


def _against(response: str, candidates: Sequence[str], left_out: Collection[str]) -> str:
    return short_formula(quote(response), list(map(quote, candidates)), [*candidates, *left_out])


def short_formula(response: str, terms: Sequence[str], others: Sequence[str], unfit: Collection[str] = ()) -> str:
    """The terms listed, or else a dot with exceptions, whichever is shorter. `response` and `terms` are formula text.

    `others` are the columns that a dot stands for, of which it may pass over those that are `unfit`.
    """
    wanted, columns = set(terms), list(map(quote, others))
    covered = set(columns).difference(map(quote, unfit))
    dot = " - ".join([".", *(column for column in columns if column not in wanted)])
    with_dot = write_formula(response, [dot, *(term for term in terms if term not in covered)])
    return min(with_dot, write_formula(response, terms), key=len)


def first_analysis(table: pd.DataFrame) -> Analysis:
    rows, columns = table.shape
    try:
        response = default_response(table)
    except VarselError:
        # The file still opens, with the reason why it cannot run, so that its columns' types can be set by hand.
        response = str(table.columns[-1])
    candidates, left_out = default_candidates(table, response)
    # SSVS sticks on a category of several levels, all of whose coefficients must pass through the spike at once.
    plain = (table[name].dtype.kind in "biuf" or table[name].nunique() <= 2 for name in candidates)
    small = columns <= _SSVS_TERMS + 1 and columns < rows <= _SSVS_ROWS
    # An even chance for each of so many terms would expect a model too large for the rows.
    wide = len(candidates) > max(_SSVS_TERMS, rows / 2)
    return Analysis(
        _against(response, candidates, left_out),
        method="ssvs" if small and all(plain) else "auto",
        model_prior=Bernoulli(expected_size=_EXPECTED_WHEN_WIDE) if wide else Bernoulli(),
    )
