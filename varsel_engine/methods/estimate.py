"""What every method returns, as plain arrays, and the interface that every method has."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, Protocol

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.targets.base import Parameters

LISTED_MODELS = 1000
EXACT_DRAWS = 8000


class ModelList(NamedTuple):
    """The most probable models, best first."""

    gamma: Flags
    """Models by terms, for up to `LISTED_MODELS` models."""
    probability: Floats
    mcse: Floats
    visited: int
    """How many different models were visited or enumerated."""
    visited_once: int | None
    """How many models were visited just once, or None for an enumeration."""
    complete: bool = True
    """False once rare models were dropped to save memory; both counts are then those of the models kept."""


class ChainSummary(NamedTuple):
    inclusion: Floats
    """Chains by terms."""
    switches: Ints
    """Chains by terms: how often each indicator changed after the warm-up."""
    stuck: Flags
    """By term: chains from different starts disagree, and hardly move."""
    running_draws: Ints
    running_inclusion: Floats
    """Chains by `running_draws` by terms: each chain's estimate so far."""
    thinned_draws: Ints
    """The numbers of the draws that `Sample` holds."""


class Sample(NamedTuple):
    """Equally weighted posterior draws: thinned chains end to end, or independent draws from an exact posterior."""

    chains: int
    gamma: Flags
    parameters: Parameters


class Moments(NamedTuple):
    """The posterior mean and covariance of (intercept, controls, β), in the data's own units."""

    mean: Floats
    covariance: Floats
    joint_inclusion: Floats
    """Terms by terms: the probability that both are in."""


@dataclass(frozen=True, eq=False)
class Estimate:
    """The costly parts are functions, which `Posterior` calls at most once."""

    inclusion: Floats
    mcse: Floats
    sizes: Floats
    """The posterior probability of each number of free terms."""
    models: Callable[[], ModelList]
    sample: Callable[[], Sample]
    moments: Callable[[], Moments] | None = None
    """Where they are known without sampling."""
    chains: ChainSummary | None = None
    draws: int = 0
    """Kept per chain."""
    log_evidence: float | None = None
    """The log marginal likelihood, up to a constant that depends on the design and on which priors are improper."""
    warnings: tuple[Caution, ...] = ()


class Computation(Protocol):
    """A method's run on a problem, advanced in short time slices."""

    seconds: float
    """Time spent computing, without compiling."""
    cpu_seconds: float

    @property
    def progress(self) -> float:
        """The share of the work done, which is exactly 1 when finished."""

    def advance(self, draws: int | None = None) -> None:
        """Work for a few hundredths of a second. A sampler adds at most `draws` to each chain."""

    def estimate(self) -> Estimate | None:
        """The answer so far, or None while there is none."""
