"""The runs that a visitor has chosen on Compare, and how a link stores them."""

from collections.abc import Hashable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from varsel_engine.base import Remedy, VarselError, settings
from varsel_engine.methods import METHODS, methods_for
from varsel_engine.models import MODEL_PRIORS, model_space
from varsel_engine.priors import PRIORS, Prior
from varsel_engine.studies.comparison import FEWEST_RUNS, MOST_RUNS, PRESETS, Comparison, Entry, lineup
from varsel_ui.state.data import Data
from varsel_ui.state.edits import apply_remedy
from varsel_ui.state.workspace import Workspace

LENGTHS = tuple(4**power for power in range(9))
"""How long the samplers may run, in multiples of their usual draws."""
_UNDO_STEPS = 100


class _Choices(NamedTuple):
    preset: str | None
    entries: tuple[Entry, ...]
    length: int


class Plan:
    """A preset or a list of runs. A preset adapts to the data, until the first edit turns it into a fixed list."""

    def __init__(
        self, preset: str | None = next(iter(PRESETS)), entries: Sequence[Entry] = (), length: int = 1
    ) -> None:
        self.preset, self.entries, self.length = preset, tuple(entries), length
        self.notes: tuple[str, ...] = ()
        """What the preset left out on these data, and why."""
        self.history: list[_Choices] = []
        self._latest: tuple[Hashable, Comparison] | None = None

    def comparison(self, space: Workspace) -> Comparison:
        """The comparison of these runs, in which unchanged runs keep their draws. Raises if no run could work."""
        design, shared = space.design(), replace(space.analysis, model_prior=space.model_prior)
        key = design, shared, self.preset or self.entries, self.length
        last_key, last = self._latest or (None, None)
        if last and last_key == key:
            return last
        model_space(design, shared.model_prior, shared.always, shared.requires, shared.heredity)
        self.entries, self.notes = lineup(self.preset, design, shared) if self.preset else (self.entries, ())
        known = last.every_run if last and last.design is design else []
        self._latest = key, Comparison(design, shared, self.entries, known, self.length)
        return self._latest[1]

    def _set(self, **changes: Any) -> None:
        before = _Choices(self.preset, self.entries, self.length)
        if (after := before._replace(**changes)) != before:
            self.history = [*self.history, before][-_UNDO_STEPS:]
            self.preset, self.entries, self.length = after

    def undo(self) -> None:
        if self.history:
            self.preset, self.entries, self.length = self.history.pop()

    def choose(self, preset: str | None) -> None:
        self._set(preset=preset)

    def set_entries(self, entries: Sequence[Entry]) -> None:
        self._set(preset=None, entries=tuple(entries))

    def change(self, place: int, entry: Entry) -> None:
        self.set_entries([*self.entries[:place], entry, *self.entries[place + 1 :]])

    def set_prior(self, space: Workspace, places: Sequence[int], prior: Prior | None) -> None:
        """Give some runs a new prior. A run whose method cannot serve that prior is switched to `auto`."""
        entries = list(self.entries)
        for place in places:
            entry = replace(entries[place], prior=prior)
            try:
                usable = methods_for(space.problem(entry.analysis(space.analysis)))
            except VarselError:
                usable = [entry.method]
            entries[place] = entry if entry.method in usable else replace(entry, method="auto")
        self.set_entries(entries)

    def add(self) -> None:
        if len(self.entries) >= MOST_RUNS:
            raise VarselError(f"A comparison holds at most {MOST_RUNS} runs. Remove one first.")
        self.set_entries([*self.entries, Entry()])

    def remove(self, place: int, shown: Sequence[Entry]) -> None:
        """Remove a run. The second click of a double click does nothing, because `shown` is then out of date."""
        if tuple(shown) != self.entries:
            return
        if len(self.entries) <= FEWEST_RUNS:
            raise VarselError(f"A comparison needs {FEWEST_RUNS} runs. Add another first.")
        self.set_entries([*self.entries[:place], *self.entries[place + 1 :]])

    def set_length(self, length: int) -> None:
        self._set(length=length)

    def run_longer(self) -> None:
        self.set_length(next((length for length in LENGTHS if length > self.length), self.length))

    def apply_remedy(self, space: Workspace, place: int, remedy: Remedy) -> None:
        """Change the one run where the remedy concerns a run's own settings, and otherwise the shared analysis."""
        entry = self.entries[place]
        changed = {key.partition(".")[0] for key in remedy.settings}
        if "draws" in changed:
            self.run_longer()
        elif changed and changed <= vars(entry).keys():
            mended = self.comparison(space).runs[place].analysis.with_settings(remedy.settings)
            self.change(place, replace(entry, **{name: getattr(mended, name) for name in changed}))
        else:
            apply_remedy(space, remedy)

    def replay(self) -> None:
        self._latest = None


def write_runs(plan: Plan, data: Data) -> dict[str, Any]:
    """The plan as a link stores it: a preset's name or the visitor's own runs, and how long they run."""
    return {"runs": plan.preset or [settings.plain(vars(entry)) for entry in plan.entries], "length": plan.length}


def read_runs(key: str, value: object) -> Plan:
    """The plan that a link stores. Older links hold the runs without their length."""
    given = value if isinstance(value, dict) else {"runs": value}
    length = settings.whole_number(key, given.get("length", 1), LENGTHS[0], LENGTHS[-1])
    if isinstance(given.get("runs"), str):
        return Plan(settings.choice(key, given["runs"], PRESETS), length=length)
    runs = [settings.mapping(key, run) for run in settings.sequence(key, given.get("runs"), "a list of runs")]
    settings.whole_number(key, len(runs), FEWEST_RUNS, MOST_RUNS)
    entries = [
        Entry(
            settings.choice(key, run.get("method"), ["auto", *METHODS]),
            settings.optional(key, run.get("prior"), settings.one_kind, PRIORS),
            settings.optional(key, run.get("model_prior"), settings.one_kind, MODEL_PRIORS),
        )
        for run in runs
    ]
    return Plan(None, entries, length)
