"""Which designs can allow for clusters or for a time order."""

from varsel_engine.design.design import Design


def obstacle(design: Design, key: str) -> str | None:
    """Why the setting "cluster" or "time_order" cannot go with this design, as a sentence without its full stop."""
    family, subject = design.family, "Clusters" if key == "cluster" else "A time order"
    takes_clusters = family.has_event or family.takes_exposure
    if not (family.has_closed_form or (key == "cluster" and takes_clusters)):
        return f"{subject} cannot be allowed for in the {family} family"
    if design.gaps:
        return f"{subject} cannot be allowed for while gaps are imputed"
    if design.selects_intercept:
        return f"{subject} cannot be allowed for while the intercept is a candidate"
    return None
