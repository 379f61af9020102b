"""Early links held a study's settings among the Sensitivity page's own. This moves them into the analysis."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from varsel_engine.analysis import Analysis
from varsel_engine.base import VarselError, settings
from varsel_engine.priors import Range

# Those links name a kind of prior by the words that the page then showed. The model priors' names went on with numbers.
_KINDS = {
    "the narrow spike and wide slab": "normal_mixture",
    "the zero-or-slab prior": "spike_slab",
    "the intrinsic prior": "intrinsic",
    "the g-prior": "g_prior",
    "the hyper-g prior": "hyper_g",
    "the hyper-g/n prior": "hyper_g_n",
    "the Zellner–Siow prior": "zellner_siow",
    "the robust prior": "robust",
    "BIC": "bic",
    "a beta-binomial": "beta_binomial",
    "a fixed chance": "bernoulli",
    "independent coefficients": "correlation",
    "the design's correlation R": "correlation",
    "W averaged over training samples": "training",
    "the closed form of W": "training",
}


def with_linked_study(analysis: Analysis, view: Mapping[str, Any]) -> Analysis:
    """The analysis with the study's settings from a link's view. Missing or unusable ones are skipped."""
    with suppress(VarselError):
        analysis = analysis.with_settings({"study.odds_factor": view.get("odds")})
    with suppress(VarselError):
        analysis = analysis.with_settings(_priors_to_try(analysis, settings.mapping("priors", view.get("priors"))))
    return analysis


def _priors_to_try(analysis: Analysis, given: Mapping[str, Any]) -> dict[str, Any]:
    skipped = settings.names("skipped", given.get("skipped"))
    return {
        "study.reach": settings.text("reach", given.get("reach")).lower(),
        "study.leave_out": [kind for words, kind in _KINDS.items() if any(name.startswith(words) for name in skipped)],
        "study.count_unreasonable": given.get("everything", False),
        "study.effort": 5 if given.get("patient") else 1,
        # Some links give the maps ranges of their own.
        "study.ranges": _ranges(analysis, given.get("map", ())) | _ranges(analysis, given.get("study", ())),
    }


def _ranges(analysis: Analysis, entries: object) -> dict[str, Range]:
    """The ranges that apply here. An entry's "place" lists its table, response, kind of prior, setting and units."""
    ranges = {}
    response = analysis.formula.partition("~")[0].replace("`", "").strip()
    for entry in settings.sequence("ranges", entries, "a list"):
        fields = settings.mapping("range", entry)
        ends = settings.numbers("ends", fields.get("ends"))
        match fields.get("place"):
            case [_, str(of_response), kind, str(key), units] if of_response.replace("`", "") == response:
                if analysis.prior is None or kind == analysis.prior.kind:
                    ranges[key] = Range(ends[0], ends[-1], units or None)
    return ranges
