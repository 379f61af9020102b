"""The data sets that ship with varsel, by the names that `Analysis.sample` holds. Imports no Streamlit.

A simulated design's name may carry its settings, as in "proxy?seed=2&n=100". `sample_name` writes such a name.
"""

import inspect
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import Any
from urllib.parse import parse_qsl, urlencode

import numpy as np
import pandas as pd

from varsel_engine import simulated
from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, listed, settings, suggestion
from varsel_engine.table import mark_unobserved

_PACKAGE = Path(__file__).parent
_SIMULATION_CHECKS: dict[str, Callable[[str, float], float]] = {
    "seed": lambda key, value: settings.whole_number(key, value, 0, 10**9),
    "n": lambda key, value: settings.whole_number(key, value, 5, 5_000),
    "noise": lambda key, value: settings.number(key, value, above=0, most=1e6),
    "correlation": lambda key, value: settings.number(key, value, least=0, most=0.9999),
    "extra": lambda key, value: settings.whole_number(key, value, 0, 1_000),
    "distance": lambda key, value: settings.number(key, value, least=0, most=1e6),
    "beta2": lambda key, value: settings.number(key, value, least=-1e6, most=1e6),
}


@dataclass(frozen=True)
class Sample:
    title: str
    story: str
    formula: str
    family: str | None = None
    settings: Mapping[str, Any] = field(default_factory=dict)
    """Further keys of its first analysis."""
    prepare: Callable[[pd.DataFrame], pd.DataFrame] | None = None
    simulate: Callable[..., simulated.Simulated] | None = None
    """The function that simulates the table. Without one, the sample is the file of its name in sample_data/."""
    file: str | None = None
    """The file's name, if this sample uses another sample's file."""


def _logged_crime(table: pd.DataFrame) -> pd.DataFrame:
    return table.assign(**{name: np.log(table[name]) for name in table if name != "southern"})


def _logged_amounts(table: pd.DataFrame) -> pd.DataFrame:
    amounts = [name for name in table if name not in ("state", "year", "unemployment")]
    return table.assign(**{name: np.log(table[name]) for name in amounts})


def _survivors_by_group(table: pd.DataFrame) -> pd.DataFrame:
    groups = table.pivot(index=["condition", "antitoxin"], columns="survived", values="count")
    return groups.rename(columns={"yes": "survived", "no": "died"}).rename_axis(columns=None).reset_index()


def _simulated(title: str, story: str, design: Callable[..., simulated.Simulated], **more: Any) -> Sample:
    return Sample(f"Simulated: {title}", story, "y ~ .", simulate=design, **more)


_SPARSE = {"method": "auto", "prior": "g_prior", "model_prior": {"expected_size": 5}}
_LAGS = [f"lag(log(real_gnp), {lag})" for lag in range(1, 9)]

SAMPLES = {
    "us_crime": Sample(
        "US crime",
        "What goes with crime in 47 states in 1960? All columns but 'southern' are logged.",
        "crime_rate ~ .",
        prepare=_logged_crime,
    ),
    "hald": Sample(
        "Hald cement", "Heat from 13 batches of cement, whose four ingredients nearly sum to 100%.", "heat ~ ."
    ),
    "happiness": Sample("Happiness", "39 students rate their happiness, money, sex, love and work.", "happiness ~ ."),
    "ozone": Sample("Los Angeles ozone", "Daily ozone and the weather on 203 days of 1976.", "ozone ~ ."),
    "ozone_raw": Sample("Los Angeles ozone, with gaps", "All 366 days of 1976, many with missing values.", "ozone ~ ."),
    "diabetes": Sample(
        "Diabetes progression", "Ten measures of 442 patients, and the disease a year on.", "progression ~ ."
    ),
    "bank_synthetic": Sample(
        "Bank branches (synthetic)",
        "What sells new accounts in 233 branches? Made-up rows that reproduce a published regression.",
        "new_accounts ~ .",
        prepare=mark_unobserved,
    ),
    "growth": Sample("Economic growth", "41 possible causes of growth in 72 countries, 1960–1992.", "growth ~ ."),
    "birthwt": Sample(
        "Birth weight",
        "189 births, with text categories among the mothers' risk factors.",
        "birth_weight_g ~ . - low_birth_weight",
    ),
    "real_gnp": Sample(
        "US real GNP (lags)",
        "How many past years predict this year's output? A lag may enter only after the one before.",
        f"log(real_gnp) ~ {' + '.join(_LAGS)}",
        settings={
            "prior": {"kind": "spike_slab", "sd": 0.5, "units": "raw"},
            "model_prior": {"p": 0.8, "conditional": True},
            "requires": {later: [earlier] for earlier, later in pairwise(_LAGS)},
            "method": "geweke",
        },
    ),
    "gasoline": Sample(
        "Gasoline spectra (401 columns)", "Octane of 60 fuels from 401 wavelengths.", "octane ~ .", settings=_SPARSE
    ),
    "pima": Sample("Pima diabetes (yes/no)", "Which of 200 women have diabetes?", "diabetes ~ .", "binomial"),
    "biochemists": Sample(
        "Biochemists' articles (counts)", "Papers written by 915 doctoral students.", "articles ~ .", "poisson"
    ),
    "biochemists_overdispersed": Sample(
        "Biochemists' articles (overdispersed counts)",
        "The same students, with the spread of the counts estimated.",
        "articles ~ .",
        "negative_binomial",
        file="biochemists",
    ),
    "pima_probit": Sample(
        "Pima diabetes (probit)",
        "The same 200 women, under the probit link.",
        "diabetes ~ .",
        "binomial",
        {"link": "probit"},
        file="pima",
    ),
    "antitoxin_patients": Sample(
        "Antitoxin (frequencies)",
        "Who survived? Each of the eight rows stands for as many patients as 'count' says.",
        "survived ~ condition * antitoxin",
        "binomial",
        {"frequencies": "count"},
        file="antitoxin",
    ),
    "antitoxin": Sample(
        "Antitoxin (contingency table)",
        "79 patients, counted by condition, treatment and survival.",
        "count ~ condition * antitoxin * survived",
        "poisson",
        {
            "always": ["condition", "antitoxin", "survived"],
            "prior": {"kind": "spike_slab", "sd": 2, "units": "raw"},
            "method": "gvs",
        },
    ),
    "antitoxin_groups": Sample(
        "Antitoxin (survivors by group)",
        "The same 79 patients, as survivors and deaths in four groups.",
        "survived + died ~ condition * antitoxin",
        "binomial",
        {"prior": {"kind": "spike_slab", "sd": 2, "units": "raw"}, "method": "gvs"},
        prepare=_survivors_by_group,
        file="antitoxin",
    ),
    "leukemia": Sample(
        "Leukemia (survival times)",
        "Weeks survived by 33 patients, by white cell count and type.",
        "survival_weeks ~ ag_factor * center(log(white_cell_count))",
        "exponential",
    ),
    "veteran": Sample(
        "Lung cancer trial (Cox)",
        "Days survived by 137 veterans in a trial of two treatments. A 'died' of 0 means that follow-up stopped first.",
        "days ~ .",
        "cox",
        {"status": "died"},
    ),
    "school_programs": Sample(
        "School programs (unordered levels)",
        "Which of three programs 200 high-school students chose, by their background and test scores.",
        "program ~ .",
        "multinomial",
    ),
    "dutch_pupils": Sample(
        "Dutch pupils (clusters)",
        "The language scores of 2,287 pupils in 133 classes. Classmates are alike, so each class has an intercept.",
        "language_score ~ .",
        settings={"cluster": "class", "method": "auto"},
    ),
    "ear_bacteria": Sample(
        "Ear infections (clusters, yes/no)",
        "Fifty children were each tested for bacteria up to five times, after a drug or a placebo.",
        "bacteria ~ .",
        "binomial",
        {"cluster": "child", "method": "auto"},
    ),
    "seat_belts": Sample(
        "Seat belts (a series)",
        "Front-seat passengers killed or seriously injured in Great Britain, by month from 1969 to 1984.",
        "log(front_casualties) ~ log(distance_driven) + petrol_price + seat_belt_law",
        settings={"time_order": "month", "method": "auto"},
    ),
    "state_output": Sample(
        "US states' output (a panel)",
        "Does public capital raise output? 48 states from 1970 to 1986, with all amounts logged.",
        "output ~ .",
        settings={"cluster": "state", "time_order": "year", "method": "auto"},
        prepare=_logged_amounts,
    ),
    "simulated_rating": Sample(
        "Simulated: ratings (ordered levels)",
        "220 made-up patients rate their care from 1 to 5.",
        "rating ~ .",
        "ordinal",
    ),
    "simulated_cost": Sample(
        "Simulated: costs (gamma)", "The skewed costs of 220 made-up patients.", "cost ~ .", "gamma"
    ),
    "simulated_follow_up": Sample(
        "Simulated: follow-up (censored times)",
        "Time to relapse for 220 made-up patients. A 'status' of 0 means that follow-up stopped first.",
        "time ~ .",
        "weibull",
        {"status": "status"},
    ),
    "simulated_group_means": Sample(
        "Simulated: group means (weights)",
        "220 made-up averages, of which some are more precise than others.",
        "score ~ .",
        settings={"weights": "precision"},
    ),
    "five": _simulated("five predictors", "George & McCulloch's Example 4.1: only x4 and x5 matter.", simulated.five),
    "proxy": _simulated("a stand-in", "Only x4 and x5 matter, but x3 is a near-copy of x5.", simulated.proxy),
    "sixty": _simulated(
        "sixty predictors",
        "George & McCulloch's Example 4.2: fifteen coefficients each of 0, 1, 2 and 3.",
        simulated.sixty,
        settings={"prior": {"tau": 1, "c": 10}},
    ),
    "wide": _simulated(
        "2,000 predictors",
        "Ten real effects among far more columns than rows.",
        simulated.wide,
        settings=_SPARSE | {"model_prior": {"expected_size": 10}},
    ),
    "thirty": _simulated("thirty predictors", "Ten coefficients each of 0, 1 and 2.", simulated.thirty),
    "counts": _simulated("Poisson counts", "Only x4 and x5 move the mean count.", simulated.counts, family="poisson"),
    "squares": _simulated("lines or curves", "A straight line, with two squares as decoys.", simulated.squares),
    "products": _simulated("squares and products", "Only x1 and x2 matter, among ten terms.", simulated.products),
    "graded": _simulated("tiny and large effects", "True coefficients of 0, 0.1, 0.2, 1 and 1.5.", simulated.graded),
    "stray": _simulated("one stray row", "Only x1 matters, but row 17 makes x2 look real.", simulated.stray),
    "confounded": _simulated(
        "a confounded treatment",
        "The treatment has no effect, but x1 to x4 predict both it and the response.",
        simulated.confounded,
        settings={"focus": "treatment"},
    ),
    "schools": _simulated(
        "pupils in schools",
        "Two traits of pupils matter. Four traits of their twenty schools are pure noise.",
        simulated.schools,
        settings={"cluster": "school", "method": "auto"},
    ),
    "padded": _simulated("noise columns", "Three real effects among columns of pure noise.", simulated.padded),
}


def sample_name(base: str, **simulation: float) -> str:
    """The name of a simulated design with another `seed`, `n`, `noise` or `correlation`."""
    defaults = parse_sample(base)[1]
    changed = {key: value for key, value in sorted(simulation.items()) if value != defaults.get(key)}
    return f"{base}?{urlencode(changed)}" if changed else base


def parse_sample(name: str) -> tuple[str, dict[str, float]]:
    """The key in `SAMPLES`, and every setting of the simulation (none for real data)."""
    base, _, query = name.partition("?")
    if base not in SAMPLES:
        raise VarselError(f"There is no sample {listed([base])}. {suggestion(base, SAMPLES)}")
    simulate = SAMPLES[base].simulate
    parameters = inspect.signature(simulate).parameters.items() if simulate else ()
    values = {key: parameter.default for key, parameter in parameters if key in _SIMULATION_CHECKS}
    for key, text in parse_qsl(query, keep_blank_values=True):
        if key not in values:
            remedy = suggestion(key, values) if values else "Only simulated samples have settings."
            raise VarselError(f"The sample '{base}' has no setting {listed([key])}. {remedy}")
        try:
            number = float(text)
        except ValueError:
            raise settings.refuse(f"The simulation's {key}", text, "a number") from None
        values[key] = _SIMULATION_CHECKS[key](f"The simulation's {key}", number)
    return base, values


def load_sample(name: str) -> pd.DataFrame:
    """A fresh table, with rows numbered from 1 as the file reader numbers them."""
    return sample_with_truth(name)[0]


def sample_with_truth(name: str) -> tuple[pd.DataFrame, dict[str, float]]:
    """The table, and each predictor's true coefficient (empty for real data)."""
    base, simulation = parse_sample(name)
    sample = SAMPLES[base]
    table, truth = sample.simulate(**simulation) if sample.simulate else (_read(sample.file or base), {})
    table = sample.prepare(table) if sample.prepare else table
    return table.set_axis(pd.RangeIndex(1, len(table) + 1)), truth


def sample_analysis(name: str) -> Analysis:
    """The analysis that the dashboard opens a sample with."""
    sample = SAMPLES[parse_sample(name)[0]]
    return Analysis(sample.formula, sample.family, sample=name, method="ssvs").with_settings(sample.settings)


def _read(base: str) -> pd.DataFrame:
    in_checkout = _PACKAGE.parent / "sample_data"
    in_wheel = _PACKAGE / "dashboard" / "sample_data"
    table = pd.read_csv((in_wheel if in_wheel.is_dir() else in_checkout) / f"{base}.csv")
    return table.astype(dict.fromkeys(table.select_dtypes("number"), float))
