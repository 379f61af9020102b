"""Which designs can allow for clusters or for a time order."""

from varsel_engine.base.cautions import Remedy
from varsel_engine.base.errors import VarselError, in_code
from varsel_engine.design.design import Design


def obstacle(design: Design, key: str) -> str | None:
    """Why the setting "cluster" or "time_order" cannot go with this design, as a sentence without its full stop."""
    family, subject = design.family, "Clusters" if key == "cluster" else "A time order"
    if not (family.has_closed_form or (key == "cluster" and family.takes_random_intercept)):
        return f"{subject} cannot be allowed for in the {family} family"
    if design.gaps:
        return f"{subject} cannot be allowed for while gaps are imputed"
    return None


def require_no_obstacle(design: Design) -> None:
    for key, title in (("cluster", "the clusters"), ("time_order", "the time order")):
        if getattr(design.dependence, key, None) and (reason := obstacle(design, key)):
            other_way = "Drop the incomplete rows" if design.gaps else "Choose another family"
            remedies = [Remedy("Drop the incomplete rows", {"missing": "drop"})] if design.gaps else []
            raise VarselError(
                f"{reason}. {other_way}, or remove {title}{in_code(key)}, which may overstate the evidence.",
                [*remedies, Remedy(f"Remove {title}", {key: None})],
            )
