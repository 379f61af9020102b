"""From the command's flags to a table and an analysis, with an account of the choices made on the way."""

import json
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, limits, listed, settings
from varsel_engine.defaults import default_prior
from varsel_engine.design import Reserved, quote
from varsel_engine.priors import preset
from varsel_engine.problem import design_of
from varsel_engine.studies.default_analysis import default_analysis
from varsel_engine.table import Reading, ReadOptions, read
from varsel_ui.samples import load_sample
from varsel_ui.state.data import listed_codes

_RESPONSE_FLAGS = ("formula", "family", "link", "event", *Reserved._fields)
_ANALYSIS_FLAGS = (*_RESPONSE_FLAGS, "focus", "prior", "model_prior", "method", "draws", "chains", "seed")
_READING_FLAGS = ("sheet", "encoding", "delimiter", "decimal", "header_row", "sample_size")
OWN_FLAGS = (*_ANALYSIS_FLAGS, *(f"reading.{key}" for key in _READING_FLAGS))
"""The keys of an analysis that have a flag of their own name."""


class Inputs(NamedTuple):
    table: pd.DataFrame
    analysis: Analysis
    notes: list[str]
    warnings: list[str]


def gather(flags: Namespace, read_file: Callable[[Path, ReadOptions], Reading] = read) -> Inputs:
    saved = saved_analysis(flags)
    table, changes, notes, warnings = _table_and_changes(flags, saved, read_file)
    if flags.response is not None:
        stated = (saved.to_dict() if saved else {}) | changes
        if "event" not in changes and saved and saved.formula.partition("~")[0].strip() != quote(flags.response):
            # A saved event holds only for its own response.
            stated.pop("event", None)
        default = default_analysis(table, flags.response, stated)
        notes += default.candidates.notes
        if not default.candidates.chosen:
            raise VarselError(" ".join(["No other column can be a candidate.", *notes, "Name some with --formula."]))
        notes.append(f"Candidates: {listed(default.candidates.chosen, 30)}.")
        warnings += default.warnings()
        changes |= {"formula": default.analysis.formula, "event": stated.get("event") or default.analysis.event}
    if saved is None and "formula" not in changes:
        raise VarselError(f"Say which column to explain, with --response NAME. There are {listed(table.columns, 12)}.")
    base = saved or Analysis(str(changes["formula"]))
    analysis = base.with_settings(changes)
    if not (base.prior or {"prior", "prior.kind"} & changes.keys()) and analysis.prior:
        # One setting of the prior is changed, and the default supplies the others.
        analysis = base.with_settings({"prior": default_prior(design_of(table, analysis)), **changes})
    if analysis.weights or analysis.frequencies:
        warnings = [each for each in warnings if getattr(each, "kind", None) != "declared_weight"]
    return Inputs(table, analysis, notes, warnings)


def read_table_of(flags: Namespace, read_file: Callable[[Path, ReadOptions], Reading]) -> pd.DataFrame:
    return _table_and_changes(flags, saved_analysis(flags), read_file)[0]


def _table_and_changes(
    flags: Namespace, saved: Analysis | None, read_file: Callable[[Path, ReadOptions], Reading]
) -> tuple[pd.DataFrame, dict[str, Any], list[str], list[str]]:
    """The table, the settings that the flags change, and the notes and warnings from reading."""
    changes = _changes(flags)
    if saved and saved.sample and not flags.data:
        return load_sample(saved.sample), changes, [], []
    given = (saved.reading.to_dict() if saved else {}) | _given(flags, _READING_FLAGS)
    given |= settings.mapping("reading", changes.get("reading", {}))
    given |= {key.partition(".")[2]: changes.pop(key) for key in list(changes) if key.startswith("reading.")}
    if flags.missing:
        given["missing"] = (saved.reading.missing_by_column if saved else {}) | _missing_codes(flags.missing)
    path, options = _table_path(Path(flags.file), saved, flags.data), ReadOptions.from_dict(given)
    reading = read_file(path, options)
    changes |= {"data": path.name, "sample": None, "reading": options}
    return reading.table, changes, list(reading.assumptions), list(reading.warnings)


def _changes(flags: Namespace) -> dict[str, Any]:
    changes = preset(flags.preset) if flags.preset else {}
    changes |= _given(flags, _ANALYSIS_FLAGS) | dict(map(_setting, flags.set))
    if flags.impute:
        changes["missing"] = "impute"
    if flags.expected_size is not None:
        changes["model_prior.expected_size"] = flags.expected_size
    if getattr(flags, "odds_factor", None) is not None:
        changes["study.odds_factor"] = flags.odds_factor
    return changes


def _setting(flag: str) -> tuple[str, object]:
    key, sign, text = (part.strip() for part in flag.partition("="))
    if not sign or not key:
        raise VarselError(f"--set takes KEY=VALUE, such as prior.c=10, not {listed([flag])}.")
    if key in ("data", "sample", "version"):
        raise VarselError(f"--set cannot change {listed([key])}. Give the table as the file, or with --data.")
    try:
        return key, json.loads(text)
    except (ValueError, RecursionError):
        return key, text


def _given(flags: Namespace, names: tuple[str, ...]) -> dict[str, object]:
    return {name: getattr(flags, name) for name in names if getattr(flags, name) is not None}


def _missing_codes(flags: list[str]) -> dict[str, tuple[str, ...]]:
    codes: dict[str, tuple[str, ...]] = {}
    for flag in flags:
        column, _, listing = flag.rpartition("=")
        codes[column or "*"] = codes.get(column or "*", ()) + listed_codes(listing)
    return codes


def saved_analysis(flags: Namespace) -> Analysis | None:
    """The analysis in the file that the command names, or None if that file is a table."""
    if (path := Path(flags.file)).suffix.lower() != ".json":
        return None
    try:
        with path.open("rb") as file:
            return Analysis.from_json(file.read(limits.MAX_ANALYSIS_BYTES + 1))
    except OSError as error:
        raise VarselError(f"Cannot read {listed([path.name])}: {error.strerror}. Check the path.") from None


def _table_path(path: Path, saved: Analysis | None, flag: str | None) -> Path:
    if saved is None and flag:
        raise VarselError("--data goes with an analysis file, and this is already a table. Remove --data.")
    if saved is None or flag:
        return Path(flag or path)
    if saved.data is None:
        raise VarselError('The analysis names no table. Add a "data" key to it, or give --data TABLE.')
    return path.parent / saved.data
