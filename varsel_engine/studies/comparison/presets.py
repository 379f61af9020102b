"""Preset comparisons, adapted to the data: what cannot run is left out, with the reason."""

from collections.abc import Callable
from typing import NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, capitalised
from varsel_engine.defaults import default_prior, fresh_prior
from varsel_engine.design import Design
from varsel_engine.methods import METHODS, chosen_method, unsupported_reason
from varsel_engine.priors import Prior
from varsel_engine.priors.other_programs import MODEL_PRIOR, PROGRAMS
from varsel_engine.problem import build_problem
from varsel_engine.studies.comparison.entry import FEWEST_RUNS, MOST_RUNS, Entry

_DEFAULTS = ("g_prior", "hyper_g", "hyper_g_n", "zellner_siow", "robust", "bic")

Wanted = list[tuple[str | None, str]]
"""Kinds of prior, or other programs, each with a method. None is the shared analysis's prior."""


class Preset(NamedTuple):
    description: str
    wanted: Callable[[Prior, str], Wanted]
    """Chooses the runs, given the shared analysis's prior and method."""
    spares: Wanted
    """Further runs, which are tried in turn until there are `enough`."""
    enough: int = FEWEST_RUNS


class Lineup(NamedTuple):
    entries: tuple[Entry, ...]
    notes: tuple[str, ...]
    """What was left out and why, and what came in instead."""


def _samplers_of(prior: Prior, _: str) -> Wanted:
    return [(None, name) for name, method in METHODS.items() if name != "exact" and prior.form in method.forms]


_ANY_FAMILY: Wanted = [("normal_mixture", "auto"), ("spike_slab", "auto")]
PRESETS = {
    "My prior and its rivals": Preset(
        "A is your analysis on Explore. Runs with its prior should agree with it; the others need not.",
        lambda _, method: [
            (None, method),
            (None, "collapsed"),
            ("normal_mixture", "ssvs"),
            ("spike_slab", "gvs"),
            ("g_prior", "auto"),
        ],
        [(None, "auto"), *_ANY_FAMILY],
    ),
    "Four samplers, one posterior": Preset(
        "One prior, so one right answer: the samplers differ only in how fast they find it.",
        lambda *_: [("spike_slab", name) for name in ("kuo_mallick", "geweke", "gvs", "carlin_chib")],
        [("spike_slab", "collapsed")],
        enough=4,
    ),
    "The five papers": Preset(
        "Each paper's method, under its kind of prior: George & McCulloch; Kuo & Mallick; Geweke; "
        "Dellaportas, Forster & Ntzoufras; Casella & Moreno.",
        lambda *_: [
            ("normal_mixture", "ssvs"),
            *(("spike_slab", name) for name in ("kuo_mallick", "geweke", "gvs")),
            ("intrinsic", "casella_moreno"),
        ],
        _ANY_FAMILY,
    ),
    "Default priors": Preset(
        "The priors that other software uses when you choose none. Do your conclusions hold under all of them?",
        lambda *_: [(kind, "auto") for kind in _DEFAULTS],
        _ANY_FAMILY,
        enough=3,
    ),
    "Other programs": Preset(
        "The default priors of JASP, BayesVarSel and BMS for a linear regression, and BAS's JZS option. "
        "varsel computes all four, so the timings are not those programs'.",
        lambda *_: [(program, "auto") for program in PROGRAMS],
        _ANY_FAMILY,
    ),
    "Samplers for my prior": Preset(
        "Every sampler that can serve the prior on Explore.", _samplers_of, [(None, "exact"), *_ANY_FAMILY]
    ),
}


def lineup(name: str, design: Design, shared: Analysis) -> Lineup:
    """A preset's runs on these data. A run with the shared analysis's kind of prior takes its settings too."""
    preset, own = PRESETS[name], shared.prior or default_prior(design)

    def entry_for(kind: str | None, method: str) -> Entry:
        if kind in PROGRAMS:
            return Entry(method, PROGRAMS[kind].prior, MODEL_PRIOR)
        return Entry(method, None if kind is None or kind == own.kind else fresh_prior(design, kind))

    def title(entry: Entry) -> str:
        return (entry.prior or own).title if entry.method == "auto" else METHODS[entry.method].title

    def is_new(entry: Entry) -> bool:
        """Whether the entry adds a new run. The automatic method may resolve to one that is already listed."""
        alike = [each for each in (*entries, entry) if each.prior == entry.prior]
        if len(alike) == 1 or all(each.method != "auto" for each in alike):
            return entry not in entries
        return len({chosen_method(build_problem(design, each.analysis(shared))) for each in alike}) == len(alike)

    entries: list[Entry] = []
    refused: dict[str, list[str]] = {}
    for entry in dict.fromkeys(entry_for(*wanted) for wanted in preset.wanted(own, shared.method)):
        if reason := _refusal(design, entry.analysis(shared), entry.prior or own):
            refused.setdefault(reason, []).append(title(entry))
        elif is_new(entry):
            entries.append(entry)
    notes = [f"Left out: {', '.join(titles)}. {reason}" for reason, titles in refused.items()]
    kept = len(entries)
    for entry in (entry_for(*spare) for spare in preset.spares):
        wanted = len(entries) < preset.enough
        if wanted and not _refusal(design, entry.analysis(shared), entry.prior or own) and is_new(entry):
            entries.append(entry)
    notes += [f"Added instead: {', '.join(map(title, entries[kept:]))}."] if entries[kept:] else []
    return Lineup(tuple(entries[:MOST_RUNS]), tuple(notes))


def _refusal(design: Design, analysis: Analysis, prior: Prior) -> str | None:
    if not prior.serves(design.family):
        return "Such a prior exists for linear regression only."
    if analysis.method == "auto" and not prior.suits_rows(design):
        return "With so few rows for so many columns it favours models that fit the noise."
    try:
        problem = build_problem(design, analysis)
        if analysis.method != "auto" and (reason := unsupported_reason(problem, analysis.method)):
            return f"{capitalised(reason)}."
        chosen_method(problem)
    except VarselError as error:
        return str(error)
    return None
