"""Which priors a sensitivity study tries: the `study` key of an analysis."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar

from varsel_engine.base import FAR, NEAR, USUAL, FrozenMap, VarselError, checked, listed, settings
from varsel_engine.models import MODEL_PRIORS
from varsel_engine.priors.registry import PRIORS

REACHES = {"near": NEAR, "usual": USUAL, "far": FAR}
LARGEST_ODDS_FACTOR = 1000.0
_MOST_EFFORT = 25


@dataclass(frozen=True)
class Range(settings.Settings):
    """A range that was set by hand for one hyperparameter."""

    key: ClassVar[str] = "study.ranges"
    low: float = checked(math.nan, settings.number)
    high: float = checked(math.nan, settings.number)
    units: str | None = checked(None, settings.text)
    """If given, the range is used only while the hyperparameter is in these units."""


def _ranges(key: str, value: object) -> FrozenMap[Range]:
    ranges = {}
    for name, given in settings.mapping(key, value).items():
        if not name.startswith(("prior.", "model_prior.", "noise.", "intraclass.")):
            raise VarselError(f"{key} names {listed([name])}. Name a setting of a prior, such as 'prior.tau'.")
        if isinstance(given, Mapping):
            ranges[name] = Range.from_dict(given)
        elif isinstance(given, list | tuple) and len(given) == 2:
            ranges[name] = Range(*given)
        elif isinstance(given, Range):
            ranges[name] = given
        else:
            raise settings.refuse(f"{key} of {listed([name])}", given, "its two ends, such as [0.1, 1]")
    return FrozenMap(ranges)


def _kinds(key: str, value: object) -> tuple[str, ...]:
    known = [*PRIORS, *MODEL_PRIORS, "correlation", "training"]
    return tuple(sorted(settings.choice(f"each entry of {key}", name, known) for name in settings.names(key, value)))


@dataclass(frozen=True)
class StudySettings(settings.Settings):
    key: ClassVar[str] = "study"
    reach: str = checked("usual", settings.choice, REACHES)
    """How far the default ranges extend from the analysis's own prior."""
    odds_factor: float = checked(3.0, settings.number, least=1, most=LARGEST_ODDS_FACTOR)
    """The factor by which each term's prior odds may be off, in the bounds."""
    ranges: Mapping[str, Range] = checked(FrozenMap(), _ranges)
    """Ranges by key, such as "prior.tau". They replace the default ranges of the analysis's own prior."""
    leave_out: Sequence[str] = checked((), _kinds)
    """The kinds of prior, and of prior on models, that are not tried."""
    count_unreasonable: bool = checked(False, settings.flag)
    """Whether priors that draw an objection, such as a spike wider than a standard error, count too."""
    effort: float = checked(1.0, settings.number, above=0, most=_MOST_EFFORT)
    """A multiple of the usual computing time."""

    def to_dict(self) -> dict[str, Any]:
        """Only the settings that differ from the defaults, so that an analysis without any has no `study` key."""
        defaults = settings.Settings.to_dict(StudySettings())
        return {key: value for key, value in super().to_dict().items() if value != defaults[key]}
