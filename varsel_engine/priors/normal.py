"""What the priors built from normal densities share."""

from varsel_engine.design import Design
from varsel_engine.priors.base import Context, Prior, Target
from varsel_engine.priors.normal_columns import NormalColumns
from varsel_engine.priors.normal_target import NormalTarget


class NormalPrior(Prior):
    def columns(self, design: Design) -> NormalColumns:
        raise NotImplementedError

    def bind(self, context: Context) -> Target:
        return NormalTarget(context, self.columns(context.design))
