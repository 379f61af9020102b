"""How the response and the rows were taken, in words."""

from varsel_engine.base import counted, listed, shortened
from varsel_engine.design.dependence.structure import Dependence
from varsel_engine.design.design import Design
from varsel_engine.design.variance import sources_in_words

NO_SURVEY = "This is not a survey design: neither sampling weights nor strata are allowed for."


def response_facts(design: Design) -> list[str]:
    """A sentence for each setting that the family's name does not tell."""
    exposure, status, weights, frequencies = (
        (name := getattr(design.reserved, key)) and listed([name])
        for key in ("exposure", "status", "weights", "frequencies")
    )
    censored = int((design.event_observed == 0).sum())
    order = " < ".join(shortened(level, 30) for level in design.family.levels)
    facts = [
        design.unobserved
        and "The data were the variables' "
        f"{'means, ' * design.has_means}standard deviations and correlations, which determine this "
        f"regression{'' if design.has_means else ' but for its intercept'}. No single row was seen, so linearity, "
        "constant variance and outliers could not be checked.",
        design.selects_intercept and "The intercept was a candidate too: a model without it passes through the origin.",
        design.is_centred and "The prior applies to each effect at the means of the other factors in its products.",
        design.family.has_order and f"The levels are ordered {order}.",
        design.family.is_nominal
        and f"A term is in or out for all {len(design.family.levels)} levels together, and each is compared with "
        f"{listed(design.family.levels[:1])}.",
        design.family.has_free_baseline and "The partial likelihood takes tied times by Efron's method.",
        design.reserved.entry and f"A row was at risk only after its time in {listed([design.reserved.entry])}.",
        status and f"Times with {status} = {design.ending} are complete, and {counted(censored, 'time')} censored.",
        exposure and f"Rates are per unit of {exposure}.",
        weights and f"A row's variance is σ² over its weight, {weights}.",
        design.variance
        and "Rows are weighted by the inverse of their variance, which was estimated in the full model from "
        f"{sources_in_words(design.variance)}.",
        frequencies and f"Each row counts as many times as {frequencies} says.",
        design.dependence and _dependence_fact(design.dependence),
        (weights or frequencies) and NO_SURVEY,
        design.gaps
        and f"{counted(int(design.gaps.missing.sum()), 'missing cell')} in "
        f"{counted(int(design.gaps.missing.any(axis=1).sum()), 'row')} ({listed(design.gaps.counts, 12)}), taken as "
        "missing at random, were imputed within the sampler, given the response, from a joint normal model of the "
        "predictors.",
    ]
    return [fact for fact in facts if fact]


def _dependence_fact(dependence: Dependence) -> str:
    order = "the order of the file" if dependence.clock is None else listed([dependence.time_order])
    serial = f"errors are serially correlated (AR(1)) along {order}."
    if dependence.cluster is None:
        return f"The {serial}"
    clusters = f"The rows of each {listed([dependence.cluster])} ({dependence.n_clusters:,} clusters)"
    return f"{clusters} share a random intercept" + ("." if dependence.times is None else f", and their {serial}")
