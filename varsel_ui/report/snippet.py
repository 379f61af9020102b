"""What a reader needs to repeat a fit: a record of what was run, and a script that gives the numbers on screen."""

import platform
from collections.abc import Mapping
from dataclasses import fields, is_dataclass, replace
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import counted, shortened
from varsel_engine.methods import METHODS
from varsel_engine.posterior import Posterior
from varsel_engine.studies.cross_validation import HeldOut

_NOT_FOR_FIT = ("formula", "data", "sample", "reading", "sweep")
_ALWAYS_STATED = ("prior", "model_prior", "method", "seed")
_PRINTED = ("inclusion", "top_models()", "coefficients")
_PACKAGES = ("varsel", "numpy", "scipy", "numba", "pandas", "arviz-stats")


def as_run(posterior: Posterior) -> Analysis:
    """With the method and the draws that were chosen for the user spelt out, since those choices may change."""
    return replace(posterior.analysis, method=posterior.method, draws=posterior.draws or None)


def snippet(posterior: Posterior, data_file: str | None, held_out: HeldOut | None = None) -> str:
    """Without a `data_file`, the table is the analysis's sample. Users' text only ever appears through `repr`."""
    analysis = as_run(posterior)
    usual = Analysis(analysis.formula)
    given = {
        name: getattr(analysis, name)
        for name in analysis.field_names()
        if name not in _NOT_FOR_FIT and (name in _ALWAYS_STATED or getattr(analysis, name) != getattr(usual, name))
    }
    if "study" in given:
        given["study"] = analysis.study.to_dict()
    functions = ["fit", "assess", *(["cross_validate"] if held_out else [])]
    names = sorted({*functions, *(type(value).__name__ for value in given.values() if is_dataclass(value))})
    if data_file is None:
        imports = [f"from varsel_engine import {', '.join(names)}", "from varsel_ui.samples import load_sample"]
        table = f"load_sample({analysis.sample!r})"
    else:
        imports = [f"from varsel_engine import {', '.join(names)}, read_table"]
        table = f"read_table({', '.join([repr(data_file), *_keywords(analysis.reading.to_dict())])})"
    arguments = [f"    {argument}," for argument in ("table", repr(analysis.formula), *_keywords(given))]
    printing = [f"print(posterior.{name})" for name in _PRINTED]
    printing += ["", "verdict = assess(table, posterior.analysis)", "print(verdict)"]
    if held_out:
        folds = held_out.predictions["split"].max()
        printing += [
            "",
            f"held_out = cross_validate(table, posterior.analysis, folds={folds})",
            "print(held_out.errors)",
        ]
    return "\n".join([*imports, "", f"table = {table}", "posterior = fit(", *arguments, ")", *printing, ""])


def _keywords(values: Mapping[str, Any]) -> list[str]:
    return [f"{name}={_code(value)}" for name, value in values.items()]


def _code(value: Any) -> str:
    if not is_dataclass(value):
        return repr(value)
    defaults = {field.name: field.default for field in fields(value)}
    stated = {name: getattr(value, name) for name in defaults}
    kept = {name: own for name, own in stated.items() if (own, defaults[name]) != (None, None)}
    return f"{type(value).__name__}({', '.join(_keywords(kept))})"


def record(posterior: Posterior) -> dict[str, str]:
    """The settings themselves are in the analysis file, which the report also has."""
    analysis = posterior.analysis
    work = f", {counted(analysis.chains, 'chain')} of {posterior.draws:,} draws" if posterior.draws else ""
    return {
        "Formula": shortened(analysis.formula, 600),
        "Method of the one fit": METHODS[posterior.method].title + work,
        "Seed": str(analysis.seed),
        "Versions": ", ".join([*map(_versioned, _PACKAGES), f"Python {platform.python_version()}"]),
        "Made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    }


def _versioned(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} (not installed)"
