"""The works that the Methods, the Results and the table of priors cite."""

import re

from varsel_engine.priors import Prior
from varsel_engine.priors.g_priors import GPriorBase
from varsel_engine.studies.conclusions import Conclusions
from varsel_engine.studies.effects import leading_version
from varsel_engine.studies.sensitivity import Study

BOUNDS = (
    "Corani, G. and Mignatti, A. (2015). Credal model averaging for classification: representing prior ignorance and "
    "expert opinions. International Journal of Approximate Reasoning 56, 264–277."
)
GLM_G_PRIORS = (
    "Li, Y. and Clyde, M. A. (2018). Mixtures of g-priors in generalized linear models. Journal of the American "
    "Statistical Association 113, 1828–1845."
)
POOLING = (
    "Buta, E. and Doss, H. (2011). Computational approaches for empirical Bayes methods and Bayesian sensitivity "
    "analysis. Annals of Statistics 39, 2658–2685."
)
CONFOUNDERS = (
    "Wang, C., Parmigiani, G. and Dominici, F. (2012). Bayesian effect estimation accounting for adjustment "
    "uncertainty. Biometrics 68, 661–671."
)
ROBUSTNESS = (
    "Cinelli, C. and Hazlett, C. (2020). Making sense of sensitivity: extending omitted variable bias. Journal of the "
    "Royal Statistical Society, Series B 82, 39–67."
)


def references(found: Conclusions) -> list[str]:
    study, design = leading_version(found).study, found.study.problem.design
    wanted = {
        BOUNDS: True,
        POOLING: any(cell.method != "exact" for cell in study.cells),
        GLM_G_PRIORS: any(rests_on_information(study, prior) for prior in kinds_tried(study)),
        CONFOUNDERS: design.focus is not None,
        ROBUSTNESS: design.focus is not None and design.family.has_closed_form,
    }
    cited = {prior.reference for prior in kinds_tried(study)} | {work for work, is_used in wanted.items() if is_used}
    return sorted(cited - {""})


def kinds_tried(study: Study) -> list[Prior]:
    """The priors on coefficients, with the study's own first."""
    others = (other.changes.get("prior") for point in study.tried for other in point.others)
    return [study.problem.prior, *dict.fromkeys(filter(None, others))]


def rests_on_information(study: Study, prior: Prior) -> bool:
    """Whether the prior is a g-prior that uses each model's observed information in place of X′X."""
    design = study.problem.design
    return isinstance(prior, GPriorBase) and not (design.family.has_closed_form or design.gaps)


def citation(reference: str) -> str:
    """Such as "Li and Clyde 2018". Empty for an empty reference."""
    if not reference:
        return ""
    authors, year = re.split(r" \((\d{4})\)", reference)[:2]
    names = re.findall(r"([^\W\d][\w-]+), [^\W\d]\.", authors)
    return f"{f'{names[0]} et al.' if names[2:] else ' and '.join(names)} {year}"
