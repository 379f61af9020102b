"""The numeric settings of an analysis, each with a reasonable range about its current value."""

from dataclasses import replace

from varsel_engine.base import USUAL, Caution, Hyperparameter, Remedy, Spread, VarselError, listed, shortened
from varsel_engine.priors import REACHES, Range
from varsel_engine.problem import Problem


def study_ranges(problem: Problem) -> tuple[tuple[Hyperparameter, ...], tuple[Caution, ...]]:
    """The hyperparameters with the ranges that the analysis asks for, and a warning for each range that is unusable.

    An unusable range is no error, because a change of prior or of formula can make it so, and can be taken back.
    """
    chosen = problem.analysis.study
    by_key = {each.key: each for each in ranged_hyperparameters(problem, REACHES[chosen.reach])}
    warnings = []
    for key, wanted in chosen.ranges.items():
        try:
            by_key[key] = _with_range(by_key.get(key), wanted)
        except VarselError as error:
            finding = f"The range {wanted.low:g} to {wanted.high:g} for {shortened(key)} was not used. {error}"
            rest = {name: kept for name, kept in chosen.ranges.items() if name != key}
            remedy = Remedy("Forget this range", {"study.ranges": rest})
            warnings.append(Caution("unused_range", finding, "Correct it in study.ranges, or remove it.", [remedy]))
    return tuple(by_key.values()), tuple(warnings)


def _with_range(hyperparameter: Hyperparameter | None, wanted: Range) -> Hyperparameter:
    if hyperparameter is None:
        raise VarselError("This prior has no such setting to vary.")
    if wanted.units not in (None, hyperparameter.units):
        raise VarselError(f"It is in {listed([wanted.units])}, and {hyperparameter.symbol} no longer is.")
    return hyperparameter.within(wanted.low, wanted.high)


def ranged_hyperparameters(problem: Problem, spread: Spread = USUAL) -> list[Hyperparameter]:
    on_models = problem.analysis.model_prior.hyperparameters(len(problem.space.rules.by_size) - 1)
    on_clusters = problem.analysis.intraclass.hyperparameters() if problem.analysis.cluster else []
    declared = [*problem.prior.hyperparameters(problem.design), *on_models, *on_clusters]
    return [each.ranged(spread) for each in declared if each.scale.holds(each.current)] + _of_noise(problem, spread)


def _of_noise(problem: Problem, spread: Spread) -> list[Hyperparameter]:
    design, noise = problem.design, problem.analysis.noise
    if not (design.family.dispersion and problem.prior.takes_noise):
        return []
    nu, guess = noise.hyperparameters(design)
    nu = replace(nu, low=nu.current / spread.width, high=spread.width * max(2, nu.current))
    return [nu, guess.ranged(spread)] if noise.nu else [nu]
