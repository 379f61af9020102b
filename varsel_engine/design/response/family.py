"""Which family the settings choose, and which settings each family takes."""

from collections.abc import Sequence
from typing import Any, NamedTuple

from varsel_engine.base import Remedy, VarselError, in_words, listed, suggestion
from varsel_engine.design.expressions import Expression
from varsel_engine.design.values.missing import DROP_INCOMPLETE
from varsel_engine.design.values.reserved import Reserved
from varsel_engine.families import BINOMIAL, FAMILIES, LINKS, Family
from varsel_engine.families.student_t import StudentT

# By key: what a family must declare in order to take the setting, and the setting's name in a message.
_SETTINGS = {
    "exposure": ("takes_exposure", "An exposure"),
    "status": ("is_time", "A status for censored times"),
    "entry": ("has_free_baseline", "Delayed entry"),
    "weights": ("takes_weights", "A column of weights"),
    "link": ("has_event", "A choice of link"),
    "degrees_of_freedom": ("has_degrees_of_freedom", "A number of degrees of freedom"),
    "order": ("has_order", "An order of levels"),
}


class ResponseSettings(NamedTuple):
    """What the analysis says about the response, before any value is seen."""

    parts: tuple[Expression, ...]
    """One expression, or successes and failures."""
    family: Family | None
    """The family, or None if the response's values are to decide it."""
    event: Sequence[str]
    order: Sequence[str]
    reserved: Reserved


def settle_family(
    name: str | None,
    response: tuple[Expression, ...],
    reserved: Reserved,
    link: str | None,
    order: Sequence[str],
    degrees_of_freedom: float | None = None,
) -> Family | None:
    """The family, or None where it depends on the response's values."""
    if name is not None and name not in FAMILIES:
        raise VarselError(f"There is no family {listed([name])}. {suggestion(str(name), FAMILIES)}")
    family = FAMILIES[name] if name else BINOMIAL if len(response) == 2 else None
    if family and len(response) == 2 and not family.has_event:
        raise VarselError(
            f"A response 'successes + failures' needs the binomial family, not {family}. "
            "Change the family, or write I(a + b) for a sum.",
            [family_remedy(BINOMIAL.name)],
        )
    given = {**reserved._asdict(), "link": link, "order": order, "degrees_of_freedom": degrees_of_freedom}
    for key, value in given.items():
        suitable = [other for other in FAMILIES.values() if takes(other, key)]
        if value and family and family not in suitable:
            remedies = [*(family_remedy(other.name) for other in suitable), Remedy(f"Remove the {key}", {key: None})]
            message = (
                f"{_SETTINGS[key][1]} needs the {in_words(map(str, suitable), last='or')} family, not {family}. "
                "Change the family, or remove it."
            )
            if key == "weights":
                message += " For rows that stand for several, use frequencies."
                remedies.insert(0, Remedy("Use them as frequencies", {"weights": None, "frequencies": value}))
            raise VarselError(message, remedies)
        if value and key in _SETTINGS and family is None:
            # A status alone means Weibull, though the dashboard lists Cox first.
            family = min(suitable, key=lambda other: other.has_own_likelihood != bool(reserved.entry))
    if degrees_of_freedom:
        return StudentT(degrees_of_freedom)
    return LINKS[link] if link else family


def require_plain_rows(family: Family, reserved: Reserved, has_gaps: bool) -> None:
    """Refuses imputation and dependent rows in a family that is not computed one row and one η at a time."""
    keys = [key for key in ("cluster", "time_order") if getattr(reserved, key)]
    if not (family.has_own_likelihood and (keys or has_gaps)):
        return
    reason = (
        "each row's likelihood depends on all the others at risk"
        if family.is_time
        else "it has an equation for each level"
    )
    remedies = [family_remedy("weibull")] * (family.is_time and not reserved.entry)
    if keys:
        remedies.append(Remedy("Take the rows as independent", dict.fromkeys(keys)))
        what, remedy = "allow for dependent rows", f"Remove {listed(keys)}"
    else:
        remedies.insert(0, DROP_INCOMPLETE)
        what, remedy = "fill in gaps", "Drop the incomplete rows"
    instead = "use the Weibull family" if family.is_time else "set one level against the rest in the binomial family"
    raise VarselError(f"The {family} family cannot {what}, since {reason}. {remedy}, or {instead}.", remedies)


def takes(family: Family, key: str) -> bool:
    """Whether this setting of the analysis goes with the family."""
    return key not in _SETTINGS or getattr(family, _SETTINGS[key][0])


def changing_family(family: Family | None) -> dict[str, Any]:
    """The settings that choose a family, or with None leave it to be guessed, and clear what it cannot take."""
    cleared = dict.fromkeys(key for key in _SETTINGS if family is None or not takes(family, key))
    keeps_event = family and (family.has_event or family.is_time)
    return {"family": family and family.name} | cleared | ({} if keeps_event else {"event": None})


def family_remedy(name: str) -> Remedy:
    return Remedy(f"Use the {FAMILIES[name]} family", changing_family(FAMILIES[name]))
