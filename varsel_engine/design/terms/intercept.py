"""An intercept that is a candidate like any other (Geweke), so that a model may pass through the origin."""

from collections.abc import Sequence

from varsel_engine.base.errors import VarselError, in_code, listed
from varsel_engine.design.terms.coding import CodedTerm
from varsel_engine.families import Family

INTERCEPT = CodedTerm("Intercept", (), ())
"""The intercept as a term: the product of no factors."""
KEEP_IT_IN = f"keep the intercept in every model{in_code('select_intercept: false')}"


def require_selectable(terms: Sequence[CodedTerm], family: Family, has_gaps: bool, has_means: bool) -> None:
    categories = [term.name for term in terms if any(term.categories)]
    obstacles = {
        "it is offered for the Gaussian family only. Choose that": not family.has_closed_form,
        "the gaps are filled in about the columns' means. Drop the incomplete rows": has_gaps,
        "it depends on the variables' means, which were not given. Give them": not has_means,
        f"its value would depend on how {listed(categories)} is coded. Use 0/1 columns": categories,
        f"a column is named {listed([INTERCEPT.name])}. Rename it": INTERCEPT.name in (term.name for term in terms),
    }
    for obstacle, holds in obstacles.items():
        if holds:
            raise VarselError(f"The intercept cannot be selected, since {obstacle}, or {KEEP_IT_IN}.")
