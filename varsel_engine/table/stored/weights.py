"""Offers to use the column by which an SPSS file weights its cases."""

from dataclasses import replace

import pandas as pd

from varsel_engine.base.errors import listed
from varsel_engine.table.marks import mark_weight
from varsel_engine.table.questions import QUESTIONS
from varsel_engine.table.read_log import ReadLog


def offer_weight(table: pd.DataFrame, name: str, log: ReadLog) -> None:
    """Warns of the weight and offers its uses. The file does not say what kind it is, so none is applied unasked."""
    if table[name].dtype.kind != "f" or table[name].nunique() < 2:
        return
    mark_weight(table, name)
    if log.answer("weight", name):
        return
    uses = {"frequencies": "numbers of cases"} if (table[name].dropna() % 1 == 0).all() else {}
    uses["weights"] = "precision weights"
    ignore = log.set_answer("weight", [name], "ignore")
    remedies = [
        replace(ignore, label=f"Use it as {use}", settings={**ignore.settings, key: name}, leave_out=(name,))
        for key, use in uses.items()
    ]
    log.warn(
        QUESTIONS["weight"].kind,
        f"The file weights its cases by {listed([name])}, but each row is counted once until you say what the "
        "weights are. A survey's sampling weights cannot be used.",
        " ".join(f"For {use}, add --{key} {name}." for key, use in uses.items()),
        [*remedies, ignore],
    )
