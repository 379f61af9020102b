"""How large each effect is over all priors and versions of a model, and the one effect that is the focus."""

from varsel_engine.studies.effects.display import (
    effects_heading,
    effects_in_words,
    json_rows,
    readable_effects,
    scale_phrase,
)
from varsel_engine.studies.effects.focus import FocusEffect, effect_under_prior, focus_effect
from varsel_engine.studies.effects.table import (
    effect_table,
    has_same_scale,
    leading_version,
    reported_effects,
    with_versions,
)
from varsel_engine.studies.effects.wording import rounding, version_clause
