"""How a prior declares its settings, from which the sliders and the sensitivity ranges are drawn."""

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, Self

import numpy as np
from scipy.special import expit, logit

from varsel_engine.base import settings
from varsel_engine.base.errors import VarselError
from varsel_engine.base.settings import FrozenMap

_ROUND_STEPS = (1, 1.2, 1.5, 2, 2.5, 3, 4, 5, 6, 8)


def log_grid(lowest: float, highest: float) -> tuple[float, ...]:
    """Round numbers, ten to each power of ten."""
    powers = range(math.floor(math.log10(lowest)), math.ceil(math.log10(highest)) + 1)
    stops = (float(f"{step}e{power}") for power in powers for step in _ROUND_STEPS)
    return tuple(stop for stop in stops if lowest <= stop <= highest)


class Scale(NamedTuple):
    """Maps the values between two bounds onto the real line, by their log or their log odds."""

    floor: float = 0.0
    ceiling: float = math.inf

    def holds(self, value: float) -> bool:
        return self.floor < value < self.ceiling

    def stretch(self, value: Any) -> Any:
        above = np.subtract(value, self.floor)
        return np.log(above) if math.isinf(self.ceiling) else logit(above / (self.ceiling - self.floor))

    def restore(self, place: Any) -> Any:
        return self.floor + (np.exp(place) if math.isinf(self.ceiling) else expit(place) * (self.ceiling - self.floor))

    def rounded(self, value: float, digits: int, way: Callable[[float], int] = round) -> float:
        """Rounds to so many significant digits of the distance from the nearer bound."""
        places = digits - 1 - math.floor(math.log10(min(value - self.floor, self.ceiling - value)))
        return float(f"{way(round(value * 10.0**places, 6))}e{-places}")


class Spread(NamedTuple):
    """The factors by which a sensitivity range goes below and above the current value, by the kind of setting."""

    width: float
    g: float
    odds: float


NEAR, USUAL, FAR = Spread(2, 4, 2), Spread(5, 10, 3), Spread(10, 100, 9)


@dataclass(frozen=True)
class Hyperparameter:
    key: str
    """The setting's key in the analysis file."""
    symbol: str
    meaning: str
    value: Any
    """A number, or values by term or by size, which move together."""
    stops: tuple[float, ...] = ()
    """The values at which a slider stops."""
    explanation: str = ""
    units: str = ""
    scale: Scale = Scale()  # noqa: RUF009 (a tuple)
    spread: Literal["width", "g", "odds"] | None = "width"
    """The factor of `Spread` that sets its sensitivity range. With None, the range is `sensible` itself."""
    sensible: tuple[float, float] = (-math.inf, math.inf)
    """The limits of a default range, unless the current value is outside them."""
    above: float = 0.0
    """A lower bound on the value, where that is higher than the scale's floor."""
    named: tuple[tuple[float, str], ...] = ()
    """Values that the analysis file gives by name, as "n" for the number of rows."""
    also: Mapping[str, Any] = FrozenMap()
    """Further changes, without which a change of this one would make no sense."""
    low: float = math.nan
    high: float = math.nan
    """The sensitivity range, once `ranged` or `within` has set it."""

    @property
    def title(self) -> str:
        return f"{self.meaning}, {self.symbol}" if len(self.symbol) < 3 else self.meaning

    @property
    def is_several(self) -> bool:
        return isinstance(self.value, Mapping | tuple)

    @property
    def current(self) -> float:
        """The value as one number. For several, it is the shared one or their mean on the scale, or else NaN."""
        if not self.is_several:
            return float(self.value)
        if isinstance(self.value, Mapping) and self.scale.holds(self.value.get("*", math.nan)):
            return float(self.value["*"])
        free = list(filter(self.scale.holds, self.value.values() if isinstance(self.value, Mapping) else self.value))
        return float(f"{self.scale.restore(self.scale.stretch(free).mean()):.12g}") if free else math.nan

    def ranged(self, spread: Spread) -> Self:
        """A copy with the default sensitivity range."""
        current, scale = self.current, self.scale
        if self.spread is None:
            return self.within(*self.sensible)
        factor = getattr(spread, self.spread)
        ends = np.clip([current / factor, current * factor], *self.sensible)
        if scale.ceiling < math.inf:
            ends = scale.restore(scale.stretch(current) + np.log([1 / factor, factor]))
        low, high = (scale.rounded(end, 2) for end in ends)
        return replace(self, low=min(low, current), high=max(high, current))

    def within(self, low: float, high: float) -> Self:
        """A copy with another sensitivity range, widened if need be to hold the current value."""
        # ν may be 0, so its scale starts below that.
        least = {"least": 0.0} if self.scale.floor < 0 else {"above": max(self.above, self.scale.floor)}
        low, high = (settings.number(f"Each end of the range of {self.symbol}", end, **least) for end in (low, high))
        if not low < high < self.scale.ceiling:
            below = f", and end below {self.scale.ceiling:g}" if high >= self.scale.ceiling else ""
            raise VarselError(f"The range of {self.symbol} must go from a smaller value to a larger one{below}.")
        return replace(self, low=min(low, self.current), high=max(high, self.current))

    def values(self, count: int) -> list[float]:
        """Values across the range, evenly spaced on the scale and rounded for reading."""
        places = np.linspace(self.scale.stretch(self.low), self.scale.stretch(self.high), count)[1:-1]
        inner = (self.scale.rounded(value, 3) for value in self.scale.restore(places))
        return sorted({self.low, self.high, *(value for value in inner if self.low < value < self.high)})

    def changes(self, value: float) -> dict[str, Any]:
        shift = self.scale.stretch(value) - self.scale.stretch(self.current)

        def moved(own: float) -> float:
            inside = self.scale.holds(own)
            return float(f"{self.scale.restore(self.scale.stretch(own) + shift):.10g}") if inside else own

        if isinstance(self.value, Mapping):
            return {self.key: FrozenMap({term: moved(own) for term, own in self.value.items()}), **self.also}
        return {self.key: tuple(map(moved, self.value)) if self.is_several else value, **self.also}


class Choice(NamedTuple):
    """A setting with a few named values."""

    key: str
    title: str
    value: Any
    options: Mapping[str, str]
    """A title for each value."""
    explanation: str = ""
    rarely_changed: bool = False


class Alternative(NamedTuple):
    """Another prior for a sensitivity study to try."""

    factor: str
    name: str
    """A name that reads well after "under"."""
    changes: Mapping[str, Any]


def summary(hyperparameters: Iterable[Hyperparameter]) -> list[str]:
    """Each setting as a short label, such as "τ = 0.1 s.e."."""
    short = {"standard errors": " s.e.", "raw units": " raw"}

    def value(each: Hyperparameter) -> str:
        return "by term" if each.is_several else f"= {dict(each.named).get(each.value) or f'{each.value:,.6g}'}"

    return [f"{each.symbol.removeprefix('the ')} {value(each)}{short.get(each.units, '')}" for each in hyperparameters]
