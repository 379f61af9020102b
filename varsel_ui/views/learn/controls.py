"""The controls that lessons share: buttons, the settings of simulated data, and sliders on a paper's prior."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

from varsel_engine import Analysis, NormalMixture, SpikeSlab
from varsel_ui.samples import parse_sample, sample_name
from varsel_ui.views.learn.lesson import Control, Values


class LessonSlider(NamedTuple):
    control: Control
    """The slider, whose default is the paper's setting."""
    apply: Callable[[Analysis, Any], Analysis]


def setting(key: str, control: Control) -> LessonSlider:
    """A slider that sets one key of the analysis file."""
    return LessonSlider(control, lambda analysis, value: analysis.with_settings({key: value}))


def _widened(analysis: Analysis, times: float) -> Analysis:
    prior = analysis.prior
    assert isinstance(prior, NormalMixture | SpikeSlab)
    key = "c" if isinstance(prior, NormalMixture) else "sd"
    now = getattr(prior, key)
    new = {term: times * value for term, value in now.items()} if isinstance(now, Mapping) else times * now
    return analysis.with_settings({f"prior.{key}": new})


def width(*stops: float) -> LessonSlider:
    return LessonSlider(Control("width", "Slab width, in multiples of the above", stops, 1), _widened)


WIDTH = width(0.1, 0.25, 0.5, 1, 2, 4, 10, 30)
CHANCE = setting(
    "model_prior.p",
    Control("chance", "Prior chance that a term is in, p", (0.02, 0.05, 0.1, 0.2, 0.35, 0.5, 0.65, 0.8, 0.9), 0.5),
)


def buttons(key: str, label: str, options: Sequence[Any], default: int = 0) -> Control:
    return Control(key, label, tuple(options), options[default], "buttons")


def data_controls(sample: str, without: Sequence[str] = ()) -> list[Control]:
    """Controls for a simulated sample. The least n is the design's own, so that every term can be fitted."""
    own = parse_sample(sample)[1]
    if not own:
        return []
    controls = [
        Control("seed", "Data seed", range(1, 1000), own["seed"], "seed"),
        Control("n", "Rows, n", [own["n"] * times for times in (1, 2, 4, 8)], own["n"]),
        Control("noise", "Noise", [own["noise"] * times for times in (0.25, 0.5, 1, 2, 4)], own["noise"]),
        Control("correlation", "Correlation", sorted({0, 0.3, 0.5, 0.9, own["correlation"]}), own["correlation"]),
    ]
    return [control for control in controls if control.key not in without]


def simulated(sample: str, values: Values) -> str:
    """The sample's name, with those of the values that are settings of its simulation."""
    base, own = parse_sample(sample)
    return sample_name(base, **{key: values.get(key, value) for key, value in own.items()})
