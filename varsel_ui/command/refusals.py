"""Finds the flags that resolve a refusal. Each proposal is tried on the user's data, and named only if it works."""

import json
import re
import shlex
from argparse import Namespace
from collections.abc import Callable, Container, Iterable, Iterator, Mapping
from contextlib import suppress
from difflib import get_close_matches
from functools import cache
from itertools import chain
from typing import Any, NamedTuple

from varsel_engine.analysis import Analysis
from varsel_engine.api import problem_of
from varsel_engine.base import Remedy, VarselError, settings
from varsel_engine.design import formula_terms, quote, write_formula
from varsel_engine.families import FAMILIES
from varsel_engine.methods import METHODS, chosen_method
from varsel_engine.priors import PRIORS
from varsel_engine.table import AmbiguousFile, default_response, is_number, read
from varsel_ui.command.arguments import parser
from varsel_ui.command.inputs import OWN_FLAGS, Inputs, gather, read_table_of, saved_analysis

Flag = tuple[str, str | None]
"""A flag's name and its value, such as ("--family", "gamma") or ("--impute", None)."""
Flags = tuple[Flag, ...]

_MOST_TRIALS, _MOST_NAMED = 30, 3
_QUESTION = ("--response", "--formula")
_NOT_OF_THE_ANALYSIS = ("command", "file", "json", "report")
_QUOTED = re.compile(r"(?<!\w)'(.+?)'(?!\w)")
# A later sentence that spells choices for code, in whose place the tried flags are shown.
_ADVICE_IN_CODE = re.compile(r"(?<=\.) [A-Z](?:(?!\. ).)*\(in code, .*?\.(?= |$)")
_REGISTRIES: dict[str, Container[str]] = {
    "family": FAMILIES,
    "prior": PRIORS,
    "method": ("auto", *METHODS),
    "missing": ("impute",),
}


class _Refused(NamedTuple):
    flags: Flags
    error: VarselError
    inputs: Inputs | None
    """The table and the analysis, or None if the refusal came before there was an analysis."""


def explain(error: VarselError, arguments: Namespace) -> str:
    """The refusal's message, followed by the changes of flags that were found to resolve it."""
    given = _flags_in(arguments)
    ways = _Search(arguments).ways_out(given)
    if not ways:
        return str(error)
    changes = "; or ".join(_describe(given, way) for way in ways)
    return f"{_ADVICE_IN_CODE.sub('', str(error))} To go on: {changes}"


class _Search:
    def __init__(self, arguments: Namespace) -> None:
        self._arguments = arguments
        self._read = cache(read)
        self._tried: set[frozenset[Flag]] = set()

    def ways_out(self, given: Flags) -> list[Flags]:
        """The flags that work. A setting or the response is given up only if no direct answer to the refusal works."""
        refused = self._refusal(given)
        if refused is None:
            return []
        sources: list[Callable[[_Refused], Iterable[Flags]]] = [self._answers, self._omissions, self._other_questions]
        further: list[_Refused] = []
        for source in sources:
            if ways := self._working(source(refused), refused, further):
                return ways
            # A change that met a different refusal may be half of a remedy.
            for _ in range(2):
                halves, further = further, []
                for half in halves:
                    if ways := self._working(chain(self._answers(half), source(half)), half, further):
                        return ways
        return []

    def _working(self, proposals: Iterable[Flags], refused: _Refused, further: list[_Refused]) -> list[Flags]:
        found: list[Flags] = []
        for flags in proposals:
            if len(found) == _MOST_NAMED or len(self._tried) > _MOST_TRIALS:
                break
            if frozenset(flags) in self._tried:
                continue
            if (again := self._refusal(flags)) is None:
                found.append(flags)
            elif str(again.error) != str(refused.error):
                further.append(again)
        return found

    def _parsed(self, flags: Flags) -> Namespace:
        words = [name if value is None else f"{name}={value}" for name, value in flags]
        return parser().parse_args([self._arguments.command, *words, "--", self._arguments.file])

    def _refusal(self, flags: Flags) -> _Refused | None:
        """Sets the analysis up as far as the choice of a method, without running it."""
        self._tried.add(frozenset(flags))
        inputs = None
        try:
            inputs = gather(self._parsed(flags), self._read)
            chosen_method(problem_of(inputs.table, inputs.analysis))
        except VarselError as error:
            return _Refused(flags, error, inputs)
        return None

    def _saved(self) -> dict[str, Any]:
        with suppress(VarselError):
            if saved := saved_analysis(self._arguments):
                return saved.to_dict()
        return {}

    def _answers(self, refused: _Refused) -> Iterator[Flags]:
        """The refusal's own remedies, and those that its message implies."""
        message = str(refused.error)
        quoted = _QUOTED.findall(message)
        remedies = list(refused.error.remedies)
        if isinstance(refused.error, AmbiguousFile):
            for label, options in refused.error.choices.items():
                remedies.append(Remedy(label, {f"reading.{key}": value for key, value in options.to_dict().items()}))
        if "(in code, " in message:
            spelt = _QUOTED.findall(message[message.index("(in code, ") :])
            remedies += [Remedy("", {key: name}) for name in spelt for key in _REGISTRIES if name in _REGISTRIES[key]]
        yield from _respelt(refused.flags, quoted)
        for remedy in remedies or [Remedy("", leave_out=tuple(quoted[:1])), Remedy("", leave_out=tuple(quoted))]:
            with suppress(VarselError):
                yield _with_settings(refused.flags, _as_settings(remedy, refused.inputs), self._saved())

    def _omissions(self, refused: _Refused) -> Iterator[Flags]:
        """The flags with one of them, or one of the analysis file's settings, left out."""
        for flag in refused.flags:
            if flag[0] not in _QUESTION:
                yield tuple(other for other in refused.flags if other != flag)
        saved = self._saved()
        for key in [key for key in saved if key not in ("version", "formula", "data", "sample")]:
            yield _with_settings(refused.flags, {key: None}, saved)
        yield tuple(flag for flag in refused.flags if flag[0] in _QUESTION)

    def _other_questions(self, refused: _Refused) -> Iterator[Flags]:
        """The default candidates in place of a formula, or another response."""
        with suppress(VarselError):
            table = read_table_of(self._parsed(refused.flags), self._read)
            formula = dict(refused.flags).get("--formula") or self._saved().get("formula", "")
            written = formula.partition("~")[0].strip(" `")
            others = tuple(flag for flag in refused.flags if flag[0] not in _QUESTION)
            yield (*others, ("--response", written if written in table.columns else default_response(table)))
            yield (*others, ("--response", default_response(table)))


def _flags_in(arguments: Namespace) -> Flags:
    found: list[Flag] = []
    for key, value in vars(arguments).items():
        if key not in _NOT_OF_THE_ANALYSIS and value is not None and value is not False:
            values = value if isinstance(value, list) else [value]
            found += [(_flag_name(key), None if each is True else str(each)) for each in values]
    return tuple(found)


def _flag_name(key: str) -> str:
    return "--" + key.removeprefix("reading.").replace("_", "-")


def _respelt(flags: Flags, quoted: list[str]) -> Iterator[Flags]:
    """The flags with a word that the message quotes replaced by the most similar of its other quoted words."""
    for place, (name, value) in enumerate(flags):
        for word in quoted if name not in ("--preset", "--data") else ():
            pattern = rf"`?(?<!\w){re.escape(word)}(?!\w)`?"
            others = {other.casefold(): other for other in quoted if other != word}
            if value and not is_number(value) and re.search(pattern, value):
                for close in get_close_matches(word.casefold(), others, n=1):
                    spelling = quote(others[close]) if name == "--formula" else others[close]
                    respelt = re.sub(pattern, spelling.replace("\\", r"\\"), value)
                    yield (*flags[:place], (name, respelt), *flags[place + 1 :])


def _as_settings(remedy: Remedy, inputs: Inputs | None) -> Mapping[str, Any]:
    """A remedy as settings, with its changes to the response and the terms written into a new formula."""
    if inputs is None or not (remedy.leave_out or remedy.response):
        return remedy.settings
    analysis, unwanted = inputs.analysis, set(remedy.leave_out)
    parts = formula_terms(inputs.table, analysis.formula, reserved=analysis.reserved)
    dropped = [term for term in parts.terms if not unwanted.isdisjoint({term.name, *term.columns})]
    if not (dropped or remedy.response):
        return remedy.settings
    response, right_side = remedy.response or parts.response, analysis.formula.partition("~")[2].strip()
    spellings = [write_formula(response, (term.text for term in parts.terms if term not in dropped))]
    if analysis.formula.count("~") == 1:
        spellings.append(write_formula(response, [" - ".join([right_side, *(term.text for term in dropped)])]))
    return {**remedy.settings, "formula": min(spellings, key=len)}


def _with_settings(flags: Flags, changes: Mapping[str, Any], saved: Mapping[str, Any]) -> Flags:
    """The flags that give these values to keys of the analysis. None stands for a key's default."""
    for key, value in changes.items():
        default = getattr(Analysis("y ~ ."), key, None)
        value, default = settings.plain(default if value is None else value), settings.plain(default)
        own = "--impute" if key == "missing" else _flag_name(key) if key in OWN_FLAGS else None
        replaced = _QUESTION if key == "formula" else (own,)
        flags = tuple(
            (name, text)
            for name, text in flags
            if name not in replaced and not (name == "--set" and re.match(rf"{re.escape(key)}[.=]", text or ""))
        )
        if value == default:
            flags += (("--set", f"{key}={json.dumps(value)}"),) if saved.get(key, default) != default else ()
        elif key == "missing":
            flags += (("--impute", None),)
        elif own and not isinstance(value, dict):
            flags += tuple((own, str(each)) for each in (value if isinstance(value, list) else [value]))
        else:
            flags += (("--set", f"{key}={json.dumps(value, ensure_ascii=False)}"),)
    return flags


def _describe(given: Flags, way: Flags) -> str:
    """The change in words, such as "use --family gamma in place of --family poisson"."""

    def spelt(flags: Iterable[Flag]) -> str:
        words = (
            [name] if value is None else [f"{name}={value}"] if value.startswith("-") else [name, value]
            for name, value in flags
        )
        return " ".join(map(shlex.join, words))

    added = spelt(flag for flag in way if flag not in given)
    removed = spelt(flag for flag in given if flag not in way)
    return f"use {added} in place of {removed}" if added and removed else f"add {added}" if added else f"omit {removed}"
