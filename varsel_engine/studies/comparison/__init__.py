"""Several runs on one design, each a prior and a method: how they differ, why, and at what cost."""

from varsel_engine.studies.comparison.comparison import COMPILING_SECONDS, Comparison, RunStatus, method_name, trusted
from varsel_engine.studies.comparison.disagreements import (
    CHANCE,
    PRIORS,
    STUCK,
    Disagreement,
    Probabilities,
    answers_of,
    find_disagreements,
    largest_gap,
)
from varsel_engine.studies.comparison.efficiency import effective_draws, error_trace, switching_rates
from varsel_engine.studies.comparison.entry import FEWEST_RUNS, MOST_RUNS, Entry, exact_twin
from varsel_engine.studies.comparison.exact_check import NOTICEABLE, checked_agreement
from varsel_engine.studies.comparison.presets import PRESETS, lineup
from varsel_engine.studies.comparison.top_models import ModelRanks, leading_models, model_ranks, ranks_are_noise
