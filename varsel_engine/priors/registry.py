"""Every kind of prior on coefficients, by its name in the analysis file."""

from varsel_engine.priors.base import Prior
from varsel_engine.priors.g_priors import BIC, EBLocal, GPrior, HyperG, HyperGN, Robust, ZellnerSiow
from varsel_engine.priors.intrinsic import Intrinsic
from varsel_engine.priors.mixture import NormalMixture
from varsel_engine.priors.moment import Moment
from varsel_engine.priors.slab import SpikeSlab

PRIORS: dict[str, type[Prior]] = {
    prior.kind: prior
    for prior in (
        NormalMixture,
        SpikeSlab,
        Moment,
        Intrinsic,
        GPrior,
        HyperG,
        HyperGN,
        ZellnerSiow,
        Robust,
        EBLocal,
        BIC,
    )
}
