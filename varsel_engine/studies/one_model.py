"""The posterior given one model, for those who must report a single equation."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from varsel_engine.base import Caution, Flags, VarselError, listed, settings
from varsel_engine.models import Bernoulli
from varsel_engine.models.per_term import positions
from varsel_engine.posterior import Posterior
from varsel_engine.problem import Problem, build_problem
from varsel_engine.run import Run

ONE_MODEL = Caution(
    "one_model",
    "These figures take one model as true. They leave out the doubt about which terms belong, so if the same data "
    "chose the model, its effects tend to be too large and its intervals too narrow.",
)


def given_model(posterior: Posterior, model: str | Sequence[str] = "best") -> Posterior:
    """The posterior if one model is true, under the same prior. Read its `coefficients`, `covariance` and `predict`.

    model: "best" for the most probable, "median" for the median-probability model, or a list of terms.
        Terms that are in every model need not be listed.

    >>> given_model(fit(load_sample("hald"), "heat ~ .", prior="g_prior"), "best").median_model
    ('tricalcium_aluminate', 'tricalcium_silicate')
    """
    return Run(chosen_problem(posterior, model)).result()


def chosen_problem(posterior: Posterior, model: str | Sequence[str]) -> Problem:
    problem = posterior.problem
    if isinstance(model, str) and model not in ("best", "median"):
        raise settings.refuse("model", model, "'best', 'median' or a list of terms")
    if isinstance(model, str):
        model = posterior.median_model if model == "median" else posterior.models["terms"].iloc[0]
    gamma, names = problem.space.forced.copy(), problem.design.names
    gamma[positions(problem.design, "model", settings.names("model", model))] = True
    for term in np.flatnonzero(gamma):
        if absent := [names[parent] for parent in problem.space.parents[term] if not gamma[parent]]:
            raise VarselError(f"{listed([names[term]])} requires {listed(absent)}. Add that to the model.")
    alone = only_model(problem, gamma)
    # What was said of the data and the prior still holds, and so does any doubt about the run that chose the model.
    doubt = [posterior.agreement.message] if isinstance(posterior.agreement.message, Caution) else []
    chosen_by = [Caution("doubtful_choice", f"In the run over all models: {each.finding}") for each in doubt]
    return replace(alone, warnings=(ONE_MODEL, *chosen_by, *dict.fromkeys((*problem.warnings, *alone.warnings))))


def only_model(problem: Problem, gamma: Flags) -> Problem:
    """The problem with all of the prior probability on one model."""
    held = {name: 1.0 for name, is_in in zip(problem.design.names, gamma, strict=True) if is_in}
    certain = Bernoulli({"*": 0.0} | held)
    analysis = replace(problem.analysis, model_prior=certain, method="auto", pseudoprior=None, sweep={})
    return build_problem(problem.design, analysis)
