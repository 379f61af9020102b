"""What was run, with what, so that a reader can check it."""

import platform
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

from varsel_engine.base import counted, in_words, shortened
from varsel_engine.design import response_facts
from varsel_engine.methods import METHODS
from varsel_engine.posterior import Posterior

_PACKAGES = ("varsel", "numpy", "scipy", "numba", "pandas", "arviz-stats")


def record(posterior: Posterior) -> dict[str, str]:
    analysis, design = posterior.analysis, posterior.problem.design
    work = f", {counted(analysis.chains, 'chain')} of {posterior.draws:,} draws" if posterior.draws else ""
    noise = _settings(analysis.noise.to_dict()) if analysis.noise.nu else "1/σ²"
    link = f", {analysis.link} link" if analysis.link else ""
    rules = [f"{term} needs {in_words(needed)}" for term, needed in analysis.requires.items()]
    stated = analysis.pseudoprior if METHODS[posterior.method].takes_pseudoprior else None
    facts = {
        "Formula": shortened(analysis.formula, 600),
        "Family": f"{design.family}{link}" + ("" if design.event is None else f"; the event is {design.event}"),
        "Response and rows": " ".join(response_facts(design)),
        "Rows used": f"{posterior.rows:,}",
        "Prior on coefficients": _settings(posterior.problem.prior.to_dict()),
        "Prior on the noise": noise if design.family.dispersion else "",
        "Prior on the intercept": f"normal, sd {analysis.intercept_sd:g}" if analysis.intercept_sd else "",
        "Prior on the intraclass correlation": f"beta, {_settings(analysis.intraclass.to_dict())}"
        * bool(analysis.cluster),
        "Prior on the serial correlation": "uniform from 0 to 1" * bool(analysis.time_order),
        "Prior on models": _settings(analysis.model_prior.to_dict()),
        "Always in": in_words(analysis.always, 30),
        "Controls": in_words(analysis.controls, 30),
        "Requirements": shortened("; ".join(rules), 600),
        "Method": METHODS[posterior.method].title + work,
        "Pseudoprior": _settings(stated.to_dict()) if stated else "",
        "Priors to try": _settings(analysis.study.to_dict()),
        "Seed": str(analysis.seed),
        "Versions": ", ".join([*map(_versioned, _PACKAGES), f"Python {platform.python_version()}"]),
        "Made": f"{datetime.now(UTC):%Y-%m-%d %H:%M} UTC",
    }
    return {name: value for name, value in facts.items() if value}


def _settings(document: dict[str, Any]) -> str:
    values = {key: f"{value:g}" if isinstance(value, float) else str(value) for key, value in document.items()}
    kind = [values.pop("kind")] if "kind" in values else []
    return ", ".join(
        [*kind, *(f"{key} = {shortened(value, 200)}" for key, value in values.items() if value != "False")]
    )


def _versioned(package: str) -> str:
    try:
        return f"{package} {version(package)}"
    except PackageNotFoundError:
        return f"{package} (not installed)"
