"""What a prior that flips a term believes, in words that need no knowledge of its settings."""

import math
from typing import NamedTuple

from varsel_engine.studies.sensitivity.points import Point
from varsel_engine.studies.sensitivity.wording import kind_name


class Belief(NamedTuple):
    """What a prior does if one of its settings is moved so that more terms get in, and if it is moved the other way."""

    lenient: str
    strict: str
    raising_is_strict: bool = True


_SIZE = Belief("expects small effects", "expects large effects")
_NUMBER = Belief("expects many terms to matter", "expects few terms to matter")
_BELIEFS = {
    **dict.fromkeys(("prior.c", "prior.g", "prior.sd", "prior.r"), _SIZE),
    "prior.a": _SIZE._replace(raising_is_strict=False),
    "prior.tau": Belief("expects small effects", "counts small effects as none"),
    "model_prior.b": _NUMBER,
    **dict.fromkeys(
        ("model_prior.p", "model_prior.expected_size", "model_prior.a"), _NUMBER._replace(raising_is_strict=False)
    ),
    "intraclass.mean": Belief("expects clusters to differ little", "expects clusters to differ much"),
}
_TELLING_STEP = math.log(2)


def belief_behind(point: Point, drops_out: bool) -> Belief | None:
    """The belief of the setting that moved furthest in the direction of the flip, if any moved far enough to name."""
    steps = []
    for each, value in point.settings:
        step, belief = each.scale.stretch(value) - each.scale.stretch(each.current), _BELIEFS.get(each.key)
        if belief and (step > 0) == (belief.raising_is_strict == drops_out):
            steps.append((abs(step), belief))
    step, belief = max(steps, default=(0.0, None))
    return belief if step >= _TELLING_STEP or not point.others else None


def prior_in_words(point: Point, drops_out: bool) -> str:
    """The prior as a phrase that follows "under"."""
    if belief := belief_behind(point, drops_out):
        return f"a prior that {belief.strict if drops_out else belief.lenient}"
    if point.others:
        return kind_name(point.others[0])
    # A term that stands in for others moves against the usual direction: it comes in as they drop out.
    if belief := belief_behind(point, not drops_out):
        return f"a prior that {belief.lenient if drops_out else belief.strict}"
    is_noise = any(each.key.startswith("noise") for each, _ in point.settings)
    return "another prior on the size of the errors" if is_noise else "other settings of your prior"
