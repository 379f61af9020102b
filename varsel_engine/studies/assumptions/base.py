"""What an assumption provides: a check, its finding in plain words, repairs to try, and the data for a picture."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Generic, NamedTuple, TypeVar

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.studies.assumptions.model_fit import ModelFit
from varsel_engine.studies.assumptions.repair import Repair

Tried = TypeVar("Tried")
FALSE_ALARM_RATE = 0.002
"""The chance that one check fails on data that meet its assumption, over all the terms or rows that it examines."""
DECISIVE = float(np.log(100))
"""A difference in the log of BIC's approximation to the evidence. Jeffreys calls a Bayes factor of 100 decisive."""


class Line(NamedTuple):
    name: str
    x: Floats
    y: Floats
    """A NaN breaks the line."""
    is_assumed: bool = False
    """Whether it shows what the model assumes, rather than what the data suggest."""


@dataclass(frozen=True, eq=False)
class Picture:
    """A scatter plot that shows why a check failed."""

    x_title: str
    y_title: str
    x: Floats
    y: Floats
    caption: str
    lines: tuple[Line, ...] = ()
    marked: Mapping[int, str] = field(default_factory=dict)
    """Labels for the points to single out, by their positions in `x`."""


@dataclass(frozen=True, eq=False)
class Diagnosis:
    holds: bool
    finding: str
    """One or two plain sentences, whether the assumption holds or not."""
    repairs: tuple[Repair, ...] = ()
    """Alternatives, of which the likelihood chooses one. Each replaces any earlier repair for the same assumption."""
    picture: Picture | None = None
    affected: Callable[[], Collection[str]] | None = None
    """Finds the terms that the failure puts in doubt, should no repair be possible. None puts every term in doubt."""
    last_resort: Repair | None = None
    """A rougher repair, which is tried only if the engine refuses all of the `repairs`."""
    apart_from: str = ""
    """Where the assumption holds, the departure from it that the model already allows for, such as "the clusters"."""


class Check(NamedTuple, Generic[Tried]):
    """The outcome for one assumption, once the search for repairs is over."""

    name: str
    holds: bool
    finding: str
    picture: Picture | None = None
    version: Tried | None = None
    """The version that was tried in its place: a `Candidate` at first, and a `Version` once it has been studied."""
    is_side_effect: bool = False
    """Whether it fails only in the model as it was asked for, and holds after the repairs for other assumptions."""
    in_doubt: tuple[str, ...] = ()
    """The terms that its failure affects, if it could not be repaired."""
    because: str = ""
    """The reason to give for each of those terms, if the usual one does not suit."""
    apart_from: str = ""

    @property
    def label(self) -> str:
        """The name for a list of checks that passed, which must not claim that clustered rows are independent."""
        return f"{self.name} (apart from {self.apart_from})" if self.apart_from else self.name


class Assumption:
    """To add one, write a subclass in a file of its own and list it in `registry.py`."""

    name: ClassVar[str]
    """A noun phrase, such as "equal variance"."""
    comes_first: ClassVar[bool] = False
    """Whether its repair is always made, before any other, because the other checks depend on it."""

    def check(self, fit: ModelFit) -> Diagnosis | None:
        """None if the model makes no such assumption, or if these data cannot test it."""
        raise NotImplementedError
