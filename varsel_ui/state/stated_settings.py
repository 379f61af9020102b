"""The settings of an analysis that are not at their defaults: each by its path in the analysis file, and in words."""

from collections.abc import Collection
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import listed
from varsel_engine.families import FAMILIES
from varsel_engine.methods import METHODS
from varsel_engine.priors import PRIORS

Path = tuple[str, ...]
"""Such as ("weights",), ("merge", "site") or ("reading", "types", "site")."""

# The wording of each key. {value} is the setting's value, and {column} the column that it belongs to.
_WORDS = {
    "family": "the kind of response, {value}",
    "link": "the link {value}",
    "event": "the event {value}",
    "order": "the order of the levels",
    "status": "the status column {value}",
    "entry": "the entry times {value}",
    "exposure": "the exposure {value}",
    "weights": "the weights {value}",
    "frequencies": "the frequencies {value}",
    "cluster": "the clusters {value}",
    "time_order": "the time order {value}",
    "intraclass": "the prior on the share between clusters",
    "omit_rows": "the omission of rows {value}",
    "variance": "the weights estimated from {value}",
    "reference": "the reference level of {column}",
    "merge": "the merged levels of {column}",
    "blanks": "the meaning of blank cells in {column}",
    "missing": "the filling in of gaps",
    "select_intercept": "the selection of the intercept",
    "focus": "the focus on {value}",
    "controls": "the controls {value}",
    "always": "{value} as always in",
    "requires": "the terms that require others",
    "prior": "your settings of {value}",
    "prior.correlation": "the matrix R",
    "model_prior": "the prior on models",
    "noise": "the prior on the noise",
    "intercept_sd": "the prior on the intercept",
    "method": "the method {value}",
    "draws": "the number of draws",
    "chains": "the number of chains",
    "study": "the priors to try",
    "reading.types": "{column} read as {value}",
    "reading.missing": "the missing code {value} in {column}",
    "reading.meanings": "your answers about the cells of {column}",
    "reading.encoding": "the character set",
    "reading.decimal": "the decimal mark",
    "reading.header_row": "the row with the names",
    "reading.sample_size": "the number of cases",
}
_BY_COLUMN = ("reference", "merge", "blanks")


def stated_settings(analysis: Analysis) -> dict[Path, Any]:
    """The settings that are not at their defaults, but for the formula and the data. Each column has a path."""
    defaults = Analysis(analysis.formula).to_dict()
    stated: dict[Path, Any] = {}
    for key, value in analysis.to_dict().items():
        if key == "reading":
            for option, chosen in value.items():
                stated |= _by_column((key, option), chosen)
        elif key in _BY_COLUMN:
            stated |= _by_column((key,), value)
        elif key not in ("data", "sample") and value != defaults.get(key):
            stated[(key,)] = value
    # A matrix R fits only one set of columns, and can go while the rest of the prior stays.
    if isinstance(matrix := stated.get(("prior",), {}).get("correlation"), list):
        stated["prior", "correlation"] = matrix
    return stated


def _by_column(path: Path, value: Any) -> dict[Path, Any]:
    return {(*path, column): own for column, own in value.items()} if isinstance(value, dict) else {path: value}


def without_settings(analysis: Analysis, paths: Collection[Path]) -> Analysis:
    document = analysis.to_dict()
    for *parents, last in paths:
        part = document
        for key in parents:
            part = part.get(key, {})
        part.pop(last, None)
    return Analysis.from_dict(document)


def described(path: Path, value: Any) -> str:
    """A setting in words, such as "the weights 'w'"."""
    depth = 2 if path[0] in ("reading", "prior") else 1
    key, columns = ".".join(path[:depth]), [name for name in path[depth:] if name != "*"]
    if key == "family":
        shown = FAMILIES[value].title
    elif key == "prior":
        shown = PRIORS[value["kind"]].phrase
    elif key == "method" and value in METHODS:
        shown = METHODS[value].title
    elif key in ("link", "reading.types"):
        shown = value
    else:
        shown = listed(value if isinstance(value, list) else [value]) or "none"
    words = _WORDS.get(key, "the " + key.rpartition(".")[2].replace("_", " "))
    return words.format(value=shown, column=listed(columns) or "every column")
