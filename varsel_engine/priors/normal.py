"""What the priors built from normal densities share."""

from typing import ClassVar

from varsel_engine.design import FAMILIES, Design
from varsel_engine.priors.base import Context, Prior, Target
from varsel_engine.priors.glm_target import GlmTarget
from varsel_engine.priors.normal_columns import NormalColumns
from varsel_engine.priors.normal_target import NormalTarget


class NormalPrior(Prior):
    families: ClassVar[tuple[str, ...]] = FAMILIES

    def columns(self, design: Design) -> NormalColumns:
        raise NotImplementedError

    def bind(self, context: Context) -> Target:
        target = NormalTarget if context.design.family == "gaussian" else GlmTarget
        return target(context, self.columns(context.design))
