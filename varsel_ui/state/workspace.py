"""One visitor's data and analysis: the single source of truth, which any page reads and sets.

Every setter either succeeds or raises a `VarselError` and changes nothing. A success is one step to undo, and `notes`
tells what else it had to change. An analysis that is well formed but does not suit the data is accepted, so that the
user can mend it; `design`, `problem` and `fitting` then raise.
"""

from collections.abc import Hashable, Mapping
from contextlib import suppress
from copy import copy
from dataclasses import replace
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import Caution, VarselError, in_words, limits
from varsel_engine.defaults import resolved_model_prior
from varsel_engine.design import Design, Noticed
from varsel_engine.models import ModelPrior
from varsel_engine.posterior import Posterior
from varsel_engine.priors import NormalMixture
from varsel_engine.problem import Problem
from varsel_engine.table import AmbiguousFile, ReadOptions
from varsel_ui.samples import sample_analysis
from varsel_ui.state import opening, uploads
from varsel_ui.state.carry_over import CarryOver
from varsel_ui.state.data import Data, sample_data, uploaded_data
from varsel_ui.state.dependence import guess_again, standing_guess
from varsel_ui.state.fitting import Fitting
from varsel_ui.state.history import State, with_step
from varsel_ui.state.opening import FileToRead
from varsel_ui.state.stated_settings import described, stated_settings
from varsel_ui.state.table_cache import TableCache
from varsel_ui.state.uploads import Guess, TableSettings

FIRST_SAMPLE = "us_crime"
_PRIOR = ("prior", "noise", "intercept_sd", "model_prior", "intraclass", "always", "requires", "heredity")


class Workspace:
    def __init__(self) -> None:
        self._state = State(sample_data(FIRST_SAMPLE), sample_analysis(FIRST_SAMPLE), None, {})
        self._cache = TableCache(self.data)
        self._confirmed: set[Guess] = set()
        self._shown: Fitting | None = None
        self.history: list[State] = []
        self.notes: list[str] = []
        """What the last change did besides what was asked, in plain sentences."""
        self.unread: FileToRead | None = None
        """A new file that was refused or is ambiguous. The Data page offers to read it another way."""
        self.awaiting: Analysis | None = None
        """An analysis that was opened without its data, and will be applied to the next upload that suits it."""
        self.previous: Posterior | None = None
        """The last finished answer for other settings on the same data."""
        self.new_rows: tuple[str, bytes] | None = None
        """The name and content of a file to predict."""
        self.slider_stops: dict[str, list[float]] = {}
        """For each slider, the values off its grid that it has had on these data."""

    @property
    def data(self) -> Data:
        return self._state.data

    @property
    def analysis(self) -> Analysis:
        return self._state.analysis

    @property
    def own(self) -> Data | None:
        return self._state.own

    @property
    def files(self) -> list[TableSettings]:
        """The settings of the visitor's own tables, with the latest first."""
        return [each for each in reversed(list(self._state.tables.values())) if each.file is not None]

    @property
    def model_prior(self) -> ModelPrior:
        """The analysis's prior on models, or the default that it gets on these data."""
        try:
            return resolved_model_prior(self.design(), self.analysis)
        except VarselError:
            return self.analysis.model_prior

    @property
    def unconfirmed(self) -> Guess | None:
        """The guess that the user has yet to confirm for the open upload, if there is one."""
        return self.unconfirmed_in(self._state.tables.get(self.data.key))

    def unconfirmed_in(self, table: TableSettings | None) -> Guess | None:
        return table.guess if table and table.guess not in self._confirmed else None

    @property
    def guessed_dependence(self) -> Noticed | None:
        """Set while the clusters and the time order are those that were found in the data."""
        return standing_guess(self._cache, self.analysis)

    def confirm(self) -> None:
        if guess := self.unconfirmed:
            self._confirmed.add(guess)
        self.notes = []

    def change(self, changes: Mapping[str, Any], must_have_design: bool = False, data: Data | None = None) -> None:
        """Change settings by their keys in the analysis file: {"prior.c": 10}, {"formula": ...}, {"reading": ...}.

        Other settings that the change rules out are dropped, with a note. `data` is the open file, if the caller has
        already read it with the new options.
        """
        wanted, guess = self.analysis.with_settings(changes), self.unconfirmed
        if (upload := self.data.upload) and wanted.reading.sheet != upload.options.sheet:
            another_sheet = ReadOptions(sheet=wanted.reading.sheet, sample_size=wanted.reading.sample_size)
            self.open_upload(upload.name, upload.content, another_sheet)
            return
        if wanted.sample and wanted.sample != self.data.sample:
            data = sample_data(wanted.sample)
        carried = CarryOver(TableCache(data) if data else self._cache, self.analysis)
        if upload and not data and wanted.reading != self.analysis.reading:
            carried = uploads.read_again(self._cache, self.analysis, wanted.reading, guess is not None)
            changes = {key: value for key, value in changes.items() if key.partition(".")[0] != "reading"}
            guess = guess or (None if uploads.has_response(carried.cache.data, self.analysis) else Guess())
        if asked := carried.change(changes):
            carried.drop_inapplicable(asked)
        if guess and guess.inherited_from is None and _response(self.analysis) != _response(carried.analysis):
            guess_again(carried, self.guessed_dependence)
        if must_have_design:
            carried.cache.design(carried.analysis)
        self._enter(carried, guess)

    def without_inapplicable(self) -> CarryOver:
        """The analysis without the settings that keep it from running. Pass the result to `accept`."""
        carried = CarryOver(self._cache, self.analysis)
        carried.drop_inapplicable()
        return carried

    def accept(self, carried: CarryOver) -> None:
        self._enter(carried, self.unconfirmed)

    def open(self, analysis: Analysis, data: Data | None = None) -> None:
        """Set a whole analysis: on `data`, else on the sample that it names, else on the visitor's own table.

        If that table is missing or lacks the formula's columns, the analysis becomes `awaiting`.
        The path in `analysis.data` is never followed.
        """
        guess = None
        if data is None and analysis.sample:
            data = self.data if analysis.sample == self.data.sample else sample_data(analysis.sample)
        elif data is None and self.own and uploads.suits(self.own, analysis):
            data, guess = self.own, opening.guess_unless_named(analysis, self.own.file or "")
        elif data is None:
            self._await(analysis)
            return
        else:
            guess = self.unconfirmed_in(self._state.tables.get(data.key))
        earlier = self._state.tables.get(data.key)
        if data.upload and data.upload.options != analysis.reading:
            data = uploaded_data(data.upload.name, data.upload.content, analysis.reading)
        carried = CarryOver(self._cache_of(data), analysis)
        if earlier and (replaced := _replaced_settings(earlier.analysis, analysis)):
            carried.notes.append(f"On {data.title}, this replaced {in_words(replaced)}.")
        self._enter(carried, guess)

    def open_sample(self, name: str) -> None:
        """Open a sample with the settings that it last had, or else with its own first ones."""
        earlier = self._state.tables.get(name)
        self.open(earlier.analysis if earlier else sample_analysis(name))

    def open_own(self) -> None:
        if self.own:
            self.open(self._state.tables[self.own.key].analysis, self.own)

    def open_upload(self, name: str, content: bytes, options: ReadOptions | None = None) -> None:
        """Read a file and analyse it, with the settings of an earlier table that it copies or resembles.

        A file that cannot be read is kept in `unread`. One that is only ambiguous raises nothing.
        """
        read, asked = uploads.file_reader(name, content), options or ReadOptions()
        tables = self._state.tables
        try:
            if self.awaiting:
                opened = opening.awaited(read, asked, self.awaiting, tables.get(_unseen_key(self.awaiting)))
            else:
                own_is_confirmed = self.own is not None and not self.unconfirmed_in(tables[self.own.key])
                opened = opening.unexpected(read, asked, self.files, self.own, own_is_confirmed)
            self._enter(*opened)
        except VarselError as error:
            question = error if isinstance(error, AmbiguousFile) and error.choices else None
            self.unread = FileToRead(name, content, asked, question)
            if not question:
                raise

    def _await(self, analysis: Analysis, guess: Guess | None = None) -> None:
        """Wait for an analysis's file. A file of that name gets the settings even if other data are opened first."""
        self._state = self._state.with_table(_unseen_key(analysis), TableSettings(analysis, analysis.data or "", guess))
        self.awaiting = analysis
        self.notes = []

    def stop_awaiting(self) -> None:
        self.awaiting = self.unread = None

    def forget_inherited(self) -> None:
        """Give the open upload the settings that it would have had as the visitor's first."""
        if upload := self.data.upload:
            self._enter(*opening.afresh(upload))

    def undo(self) -> None:
        if self.history:
            earlier = self.history.pop()
            self._show(self._state.back_to(earlier), self._cache_of(earlier.data), [])

    def reset_prior(self) -> None:
        self.accept(CarryOver(self._cache, self.with_first_prior()))

    def with_first_prior(self) -> Analysis:
        """A sample's own first prior may name its terms, and so holds only under its own formula."""
        first = sample_analysis(self.data.sample) if self.data.sample else None
        if first is None or first.formula != self.analysis.formula:
            first = Analysis(self.analysis.formula)
        # The method comes too where the kind of prior changes, since it may not serve the other kind.
        same_kind = type(first.prior or NormalMixture()) is type(self.analysis.prior or NormalMixture())
        names = _PRIOR if same_kind else (*_PRIOR, "method")
        return replace(self.analysis, **{name: getattr(first, name) for name in names})

    def tables(self) -> list[TableSettings]:
        """The settings of every table, with the one on show last."""
        shown = _unseen_key(self.awaiting) if self.awaiting else self.data.key
        tables = dict(self._state.tables)
        tables[shown] = tables.pop(shown, TableSettings(self.analysis))
        return list(tables.values())

    def recall(self, analysis: Analysis, is_guess: bool) -> None:
        """Take back the analysis of one of another workspace's `tables`, in their order."""
        if analysis.sample:
            self.open(analysis)
        else:
            self._await(analysis, Guess() if is_guess else None)
        self.history = []

    def successor(self) -> "Workspace":
        """A copy for a tab that was reloaded or duplicated, which shares nothing mutable with this workspace."""
        new = copy(self)
        for name, value in vars(self).copy().items():
            if isinstance(value, dict | list | set):
                setattr(new, name, value.copy())
        new._cache = self._cache.without_fits()
        return new

    def design(self, analysis: Analysis | None = None) -> Design:
        """The cached design of the current analysis, or of another on these data. Do not call it from a job."""
        return self._cache.design(analysis or self.analysis)

    def problem(self, analysis: Analysis | None = None) -> Problem:
        """The cached problem. To vary a setting, start from its `analysis`, in which the default prior is filled in."""
        return self._cache.problem(analysis or self.analysis)

    def saved_analysis(self) -> Analysis:
        """The analysis with its data named and its default priors spelt out, so that a new default cannot change it."""
        analysis = self.analysis
        with suppress(VarselError):
            analysis = self.problem().analysis
        return replace(analysis, data=self.data.file)

    def leakage(self) -> list[Caution]:
        return self._cache.leakage(self.analysis)

    def reading_warnings(self) -> list[Caution]:
        """The doubts from reading the file that the analysis has not answered."""
        weighted = self.analysis.weights or self.analysis.frequencies
        return [each for each in self.data.warnings if not (weighted and each.kind == "declared_weight")]

    def file_warnings(self) -> list[Caution]:
        """The warnings about an upload, beyond those of its fit."""
        return [*self.reading_warnings(), *self.leakage()] if self.data.upload else []

    def fitting(self) -> Fitting:
        """The current analysis's computation, finished or not. `session.live_fit` sets it going."""
        fitting = self._cache.fitting(self.analysis)
        last = self._shown.posterior if self._shown and self._shown.done else None
        answers = [each for each in (last, self.previous) if each and _is_comparable(each, fitting.problem)]
        self.previous = answers[0] if answers else None
        self._shown = fitting
        return fitting

    def run_longer(self, times: int = 4) -> None:
        """Raise `draws`, keeping the draws so far."""
        fitting = self.fitting()
        if fitting.planned_draws is None:
            raise VarselError("Only a sampler that has started can run longer.")
        draws = min(fitting.planned_draws * times, limits.MAX_DRAWS)
        self.change({"draws": draws})
        del self._cache.fits[fitting.problem.analysis]
        fitting.lengthen(draws)
        self._cache.fits[fitting.problem.analysis] = fitting

    def replay(self) -> None:
        """Forget the current fit, so that the same draws can be watched again."""
        self._cache.fits.pop(self.problem().analysis, None)

    def _cache_of(self, data: Data) -> TableCache:
        return self._cache if data is self.data else TableCache(data)

    def _enter(self, carried: CarryOver, guess: Guess | None, used_up: TableSettings | None = None) -> None:
        """Adopt an analysis as one step to undo. `used_up` is the entry of an awaited file that has now arrived."""
        data = carried.cache.data
        analysis = carried.analysis.with_settings({"sample": data.sample})
        table = TableSettings(analysis, data.file, guess, data.columns, data.row_hashes)
        known = self._state.with_table(data.key, table).tables
        tables = {key: each for key, each in known.items() if each is not used_up}
        if (data, analysis) != (self.data, self.analysis):
            self.history = with_step(self.history, self._state, data)
        self._show(State(data, analysis, self.own if data.sample else data, tables), carried.cache, carried.notes)

    def _show(self, state: State, cache: TableCache, notes: list[str]) -> None:
        if state.data is not self.data:
            self._shown = self.previous = self.new_rows = None
            self.slider_stops = {}
        self._state = state
        self._cache = cache
        self.notes = notes
        self.awaiting = self.unread = None


def _response(analysis: Analysis) -> str:
    return analysis.formula.partition("~")[0].strip()


def _unseen_key(analysis: Analysis) -> Hashable:
    return analysis.data, ()


def _replaced_settings(old: Analysis, new: Analysis) -> list[str]:
    """In words, the user's own settings in `old` that `new` does not have."""
    first = sample_analysis(old.sample) if old.sample else Analysis(new.formula)
    at_first, kept = stated_settings(first), stated_settings(new)
    own = {path: value for path, value in stated_settings(old).items() if value != at_first.get(path)}
    formula = ["the response and predictors"] if old.formula not in (first.formula, new.formula) else []
    return [*formula, *(described(path, value) for path, value in own.items() if value != kept.get(path))]


def _is_comparable(earlier: Posterior, problem: Problem) -> bool:
    """Whether `earlier` is of the same response under other settings. A study's settings change no posterior."""
    same_settings = earlier.analysis.with_settings({"study": problem.analysis.study}) == problem.analysis
    return earlier.problem.design.response == problem.design.response and not same_settings
