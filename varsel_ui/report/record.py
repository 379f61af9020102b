"""What was run, with what, so that a reader can check it."""

import platform
from datetime import UTC, datetime
from importlib.metadata import PackageNotFoundError, version

from varsel_engine.base import counted, shortened
from varsel_engine.methods import METHODS
from varsel_engine.posterior import Posterior

_PACKAGES = ("varsel", "numpy", "scipy", "numba", "pandas", "arviz-stats")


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
