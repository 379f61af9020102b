"""The priors that the visitor wants tried, and the controls that change them."""

from collections.abc import Callable, Hashable
from contextlib import suppress
from dataclasses import dataclass, field
from functools import partial

import streamlit as st

from varsel_engine.errors import VarselError
from varsel_engine.problem import Problem
from varsel_engine.sensitivity.alternatives import alternatives
from varsel_engine.sensitivity.dials import FAR, NEAR, USUAL, Dial, dials
from varsel_engine.sensitivity.plan import Scope
from varsel_ui.controls import bound
from varsel_ui.session import remembered, workspace

REACHES = {"Near": NEAR, "Usual": USUAL, "Far": FAR}
_PATIENT = 5.0


@dataclass
class Ranges:
    """Those that were set. Each belongs to a table, a kind of prior and its units."""

    name: str
    ends: dict[Hashable, tuple[float, float]] = field(default_factory=dict)

    def applied(self, problem: Problem, dial: Dial) -> Dial:
        with suppress(KeyError, VarselError):
            return dial.within(*self.ends[_place(problem, dial)])
        return dial

    def keep(self, problem: Problem, dial: Dial) -> None:
        self.ends[_place(problem, dial)] = dial.low, dial.high

    def controls(self, problem: Problem, dial: Dial) -> None:
        def move(end: str, value: float) -> None:
            self.keep(problem, dial.within(**{"low": dial.low, "high": dial.high, end: value}))

        label, low, high = st.columns([2, 1, 1], vertical_alignment="center", gap="xsmall")
        label.markdown(dial.title)
        for column, end in ((low, "low"), (high, "high")):
            with column:
                title, key = f"{dial.title}: {end} end", f"{self.name} {dial.key} {end}"
                bound.number(title, getattr(dial, end), partial(move, end), key, label_visibility="collapsed")


@dataclass
class Wishes:
    reach: str = "Usual"
    skipped: frozenset[str] = frozenset()
    together: bool = False
    patient: bool = False
    study: Ranges = field(default_factory=partial(Ranges, "range"))
    map: Ranges = field(default_factory=partial(Ranges, "map range"))


def wishes() -> Wishes:
    return remembered("sensitivity wishes", Wishes)


def _place(problem: Problem, dial: Dial) -> Hashable:
    data = workspace().data
    return data.sample or data.title, problem.design.response, problem.prior.kind, dial.key, dial.units


def chosen_scope(problem: Problem) -> Scope:
    wished = wishes()
    return Scope(
        tuple(wished.study.applied(problem, dial) for dial in dials(problem, REACHES[wished.reach])),
        tuple(other for other in alternatives(problem) if other.name not in wished.skipped),
        wished.together,
        _PATIENT if wished.patient else 1.0,
    )


def map_dials(problem: Problem) -> list[Dial]:
    """A map reaches far, and keeps its ranges while the current prior moves about on it."""
    ranges = wishes().map
    found = [ranges.applied(problem, dial) for dial in dials(problem, FAR)]
    for dial in found:
        ranges.keep(problem, dial)
    return found


def in_popover(title: str, draw: Callable[[], None]) -> None:
    popover = st.popover(title, icon=":material/tune:", key=title, on_change="rerun")
    if popover.open:
        with popover, st.container(width=500, gap="xsmall"):
            draw()


def scope_controls(problem: Problem, scope: Scope) -> None:
    wished, names = wishes(), [other.name for other in alternatives(problem)]

    def set_reach(reach: str) -> None:
        wished.reach = reach
        wished.study.ends.clear()

    def try_only(chosen: list[str]) -> None:
        wished.skipped = wished.skipped.union(names).difference(chosen)

    own = scope.dials != tuple(dials(problem, REACHES[wished.reach]))
    title, explained = "How far from your prior", "Widths go up and down by a factor of 2, 5 or 10."
    current = None if own else wished.reach
    bound.bound(
        st.segmented_control, title, current, set_reach, "reach", options=list(REACHES), required=True, help=explained
    )
    for dial in scope.dials:
        wished.study.controls(problem, dial)
    tried = [other.name for other in scope.alternatives]
    bound.several("Other priors to try", tried, names, try_only, "other priors", placeholder="None")
    for name, title, explained in (
        ("together", "Also change all settings together", "A harsher test: every combination of the ranges' ends."),
        ("patient", "Take five times as long", "Where there are many terms: finer grids and smaller errors."),
    ):
        bound.bound(st.toggle, title, getattr(wished, name), partial(setattr, wished, name), name, help=explained)


def map_controls(problem: Problem, shown: tuple[Dial, Dial]) -> None:
    for dial in shown:
        wishes().map.controls(problem, dial)
    st.button("Centre on my prior", on_click=wishes().map.ends.clear)
