"""The choice of the one term whose effect is the question."""

from varsel_engine.design import Design
from varsel_ui.controls import bound
from varsel_ui.runtime.session import workspace

_NO_FOCUS = ""
_EXPLAINED = (
    "Such as a treatment or an exposure. It is kept in every model, and the other columns are chosen as adjustments "
    "for it. Leave out every column that was measured after it."
)


def focus_choice(design: Design | None, label: str = "Effect of interest") -> None:
    space = workspace()
    terms = (*design.controls, *design.terms) if design else ()
    plain = [term.name for term in terms if term.factors and not term.curved]
    titles = {_NO_FOCUS: "No: find the terms that matter"} | dict(zip(plain, plain, strict=True))
    current = design.focus.name if design and design.focus else space.analysis.focus or _NO_FOCUS
    bound.choice(label, current, titles, lambda new: space.change({"focus": new or None}), "focus", help=_EXPLAINED)
