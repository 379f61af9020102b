"""The priors with which varsel gives another program's answer for a linear regression."""

from typing import Any, NamedTuple

from varsel_engine.base import Caution, settings
from varsel_engine.design import Design
from varsel_engine.families import GAUSSIAN
from varsel_engine.models import BetaBinomial, ModelPrior
from varsel_engine.priors.base import Noise, Prior
from varsel_engine.priors.g_priors import GPrior, Robust, ZellnerSiow


class Program(NamedTuple):
    prior: Prior
    reproduces: str
    """The call or the analysis of that program whose answer the preset gives."""


PROGRAMS = {
    "BAS": Program(ZellnerSiow(), 'bas.lm(prior = "JZS", force.heredity = TRUE), which is not BAS\'s default'),
    "JASP": Program(ZellnerSiow(0.354), "JASP's Bayesian linear regression with its default priors"),
    "BayesVarSel": Program(Robust(), "Bvs() with its default priors, apart from heredity"),
    "BMS": Program(GPrior(), "bms() with its default priors, apart from heredity"),
}
MODEL_PRIOR = BetaBinomial(1, 1)
"""All four programs make every model size equally likely."""


def preset(program: str) -> dict[str, Any]:
    """The settings that give another program's answer for the linear model.

    program: "BAS", "JASP", "BayesVarSel" or "BMS". The last three are those programs' default priors. "BAS" is
    `bas.lm(prior = "JZS", force.heredity = TRUE)`; BAS's own default approximates that prior and has no heredity.

    >>> Analysis("y ~ .", **preset("JASP")).prior
    ZellnerSiow(r=0.354)
    """
    prior = PROGRAMS[settings.choice("program", program, PROGRAMS)].prior
    return {"prior": prior, "model_prior": MODEL_PRIOR, "noise": Noise(), "intercept_sd": None}


def program_with(prior: Prior | None, model_prior: ModelPrior | None) -> str | None:
    """The program whose preset sets just these two priors, if there is one."""
    matching = (name for name, program in PROGRAMS.items() if (program.prior, MODEL_PRIOR) == (prior, model_prior))
    return next(matching, None)


def preset_warnings(design: Design, prior: Prior, model_prior: ModelPrior) -> list[Caution]:
    """Outside linear regression the programs use other priors, or fit no such model."""
    if design.family is GAUSSIAN or not (program := program_with(prior, model_prior)):
        return []
    finding = (
        f"These priors give {program}'s answer for a linear regression only. The response here has the {design.family} "
        f"family, so the probabilities are valid under these priors, but are not those that {program} would report."
    )
    return [Caution("preset_family", finding)]
