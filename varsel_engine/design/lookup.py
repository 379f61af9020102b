"""Finds a design's term from any spelling of its name."""

from varsel_engine.base import VarselError, listed, suggestion
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.formula.syntax import Spellings


@per_design
def _index(design: Design) -> tuple[dict[str, int], Spellings]:
    """The index of the terms' spellings. It is cached, because a setting by term may hold thousands of names."""
    return {term.name: place for place, term in enumerate(design.terms)}, Spellings(design.encode.products)


def find_term(design: Design, name: str) -> int:
    """The position of a candidate in `design.terms`."""
    positions, spellings = _index(design)
    name = str(name)
    found = name if name in positions else spellings.find(name)
    if found in positions:
        return positions[found]
    if any(control.name == found for control in design.controls):
        raise VarselError(
            f"{listed([name])} is a control, so it is in every model with a flat prior. "
            "Take it out of this setting, or out of the controls."
        )
    raise VarselError(f"There is no candidate term {listed([name])}. {suggestion(name, positions)}")
