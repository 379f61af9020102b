"""One set of draws for several priors on model size, by multiple importance sampling.

Given its size, a model's posterior is the same under all of them. So chains that run under a few of the priors (the
anchors) are pooled by size, with normalising constants from Geyer's reverse logistic regression. Errors come from a
jackknife over batches. A prior that the anchors cover poorly becomes an anchor itself.
"""

import math
from collections.abc import Generator
from copy import deepcopy
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, workers
from varsel_engine.methods.clock import TURN_SECONDS
from varsel_engine.methods.monte_carlo import is_stuck
from varsel_engine.methods.sampler import Sampler, draw_block, with_rules
from varsel_engine.models.rules import Rules
from varsel_engine.models.space import ModelSpace

_CHAINS, _BATCHES = 2, 8
_MOVE_DRAWS, _FEWEST_DRAWS, _MOST_CELLS = 24, 64, 2**24
_ASSURED_ANCHORS, _MOST_ANCHORS, _POOR_OVERLAP = 3, 8, 0.3
_OVERTIME, OVERTIME_TO_COVER = 3, 5
"""How many times its usual time a run may take to bring its errors down to a tolerable size, and to add anchors."""
_GRACE = 1.4
_CHAINS_APART = 2.7
USELESS_ERROR = 0.25
"""With so large an error a term could be on either side of 0.5, and overtime would not bring it down far enough."""


class Pooled(NamedTuple):
    """The estimates under each prior. The events are each term's being in, and then each group's having a member in."""

    probability: Floats
    mcse: Floats
    stuck: Flags
    weights: Floats
    """Priors by sizes: the importance weight of one draw."""
    anchor_shares: Floats
    effective_draws: Floats
    unseen: Floats
    """The part of the error that allows for what was never visited."""


class _Sums(NamedTuple):
    """An anchor's sums in each batch of draws, with the first chain's batches first."""

    sizes: slice
    counts: Floats
    """The number of draws of each model size."""
    events: Floats
    """The number of draws with each size and event."""
    control: Floats
    """By event, the mean of its conditional probability less its indicator, which has expectation 0."""
    switches: Floats

    @property
    def squares(self) -> Floats:
        """By event, the sum of its indicator's squared deviations from their mean."""
        times = self.events.sum(axis=(0, 1), dtype=float)
        return np.asarray(times * (1 - times / self.counts.sum()))


class _Anchor:
    """Two chains, descended from the full and the empty model. The first tenth of their draws is not used."""

    def __init__(self, sampler: Sampler, rules: Rules, states: list[Any], seed: list[int], warm_up: int) -> None:
        self._sampler, self.states, self._warm_up = with_rules(sampler, rules), states, warm_up
        self._rngs = np.random.default_rng(seed).spawn(_CHAINS)
        self._gamma = np.zeros((_CHAINS, 0, len(rules.log_odds)), dtype=bool)
        self._chance = np.zeros(self._gamma.shape, dtype=np.float32)
        self._beta = np.zeros((_CHAINS, 0, sampler.beta_width), dtype=np.float32)
        self._variance = np.zeros((_CHAINS, 0))
        self.taken = self.kept = 0
        self.seconds_per_draw = sampler.seconds_per_draw
        """The sampler's own estimate of a draw's time, for models as large as those drawn so far."""

    @property
    def gamma(self) -> Flags:
        return self._gamma[:, self.taken - self.kept :]

    @property
    def parameters(self) -> tuple[Floats, Floats]:
        """The sampler's own β and σ² for the kept draws, with the chains end to end."""
        kept = slice(self.taken - self.kept, None)
        return np.concatenate(self._beta[:, kept]), self._variance[:, kept].ravel()

    def extend(self, draws: float, forced: Flags) -> Generator[None, None, None]:
        """Runs each chain on until it has about so many kept draws."""
        sampler, self.kept = self._sampler, _BATCHES * math.ceil(draws / _BATCHES)
        more = self.kept + max(self._warm_up, self.kept // 9) - self.taken
        gamma, chance = np.empty((_CHAINS, more, len(forced)), dtype=bool), np.empty((_CHAINS, more, len(forced)))
        beta, variance = np.empty((_CHAINS, more, sampler.beta_width)), np.empty((_CHAINS, more))
        turn = max(1, min(int(TURN_SECONDS / _CHAINS / self.seconds_per_draw), 2048))

        def draw(start: int, chain: int) -> None:
            block = draw_block(sampler, self.states[chain], self._rngs[chain], forced, min(turn, more - start))
            for whole, part in zip((gamma, chance, beta, variance), block, strict=True):
                whole[chain, start : start + turn] = part

        for start in range(0, more, turn):
            workers.run_each(partial(draw, start), range(_CHAINS))
            yield None
        self._gamma, self.taken = np.concatenate([self._gamma, gamma], axis=1), self.taken + more
        if sampler.seconds_at:
            terms_in = np.count_nonzero(self._gamma) / (_CHAINS * self.taken)
            self.seconds_per_draw = sampler.seconds_at(terms_in, self.states)
        self._chance = np.concatenate([self._chance, chance], axis=1, dtype=np.float32)
        self._beta = np.concatenate([self._beta, beta], axis=1, dtype=np.float32)
        self._variance = np.concatenate([self._variance, variance], axis=1)

    def sums(self, space: ModelSpace, groups: Flags) -> _Sums:
        shape = (_CHAINS * _BATCHES, self.kept // _BATCHES, -1)
        gamma, chance = self.gamma.reshape(shape), self._chance[:, self.taken - self.kept :].reshape(shape)
        events, sizes = np.concatenate([gamma, gamma @ groups.T], axis=2), space.size(gamma)
        # Counts are exact in single precision, so the answer does not depend on the order of the sums.
        least = int(sizes.min())
        by_size = (sizes[:, None, :] == np.arange(least, sizes.max() + 1)[:, None]).astype(np.float32)
        totals, control = by_size @ events.astype(np.float32), np.zeros((len(events), events.shape[2]))
        terms = gamma.shape[2]
        control[:, :terms] = (chance.sum(axis=1, dtype=float) - totals.sum(axis=1)[:, :terms]) / shape[1]
        switches = np.count_nonzero(events[:, 1:] != events[:, :-1], axis=(0, 1)) * self.kept / (self.kept - _BATCHES)
        return _Sums(slice(least, least + by_size.shape[1]), by_size.sum(axis=2), totals, control, switches)


class Pool:
    """`priors` has a row of log weights by size for each prior, in the place of the space's own."""

    def __init__(self, sampler: Sampler, space: ModelSpace, priors: Floats, groups: Flags, seed: int) -> None:
        self._sampler, self._space, self._priors, self._groups, self._seed = sampler, space, priors, groups, seed
        self._anchors: dict[int, _Anchor] = {}
        self._sums: dict[int, _Sums] = {}

    @property
    def seconds(self) -> float:
        """The time spent, by the sampler's own estimate, which is the same on any machine."""
        return _CHAINS * sum(anchor.taken * anchor.seconds_per_draw for anchor in self._anchors.values())

    @property
    def gamma(self) -> Flags:
        return np.vstack([chain for anchor in self._anchors.values() for chain in anchor.gamma])

    @property
    def first_gamma(self) -> Flags:
        """The models drawn under the first prior, with the two chains end to end."""
        return np.concatenate(self._anchors[0].gamma)

    @property
    def seconds_per_draw(self) -> float:
        """The time for a draw under the first prior."""
        return self._anchors[0].seconds_per_draw

    @property
    def parameters(self) -> tuple[Floats | None, Floats | None]:
        """β and σ² for each row of `gamma`, in working units. None stands for one that the sampler integrates out."""
        beta, variance = map(np.concatenate, zip(*(each.parameters for each in self._anchors.values()), strict=True))
        return beta if self._sampler.beta_width else None, variance if self._sampler.draws_variance else None

    def lengthen(self, draws: float) -> Generator[None, None, None]:
        """Gives the first prior's chains at least so many draws each."""
        if draws > self._anchors[0].kept + _BATCHES:
            yield from self._extend(0, draws)

    def count_again(self, groups: Flags) -> Pooled:
        """The estimates from the same draws, with the events of other groups."""
        self._groups = groups
        self._sums = {place: anchor.sums(self._space, groups) for place, anchor in self._anchors.items()}
        return self._pooled()

    def run(self, error: float, tolerable: float, seconds: float) -> Generator[None, None, Pooled]:
        """Samples until every probability has at most that error, or the seconds are spent.

        Errors that are then above `tolerable` get more time.
        """
        most = _MOST_CELLS // (_CHAINS * len(self._space.forced))
        # Where draws are costly, several short anchors cover the priors better than one long one.
        affordable = max(seconds / _CHAINS / self._sampler.seconds_per_draw, _FEWEST_DRAWS)
        first = int(min(2 * _BATCHES * (self._sampler.warm_up // _BATCHES), affordable, most))
        if not self._anchors:
            yield from self._add_anchor(0, first)
        while True:
            pooled = self._pooled()
            errors = pooled.mcse.max(axis=1)
            total = _CHAINS * sum(anchor.kept for anchor in self._anchors.values())
            covered = pooled.effective_draws >= _POOR_OVERLAP * total / math.sqrt(len(self._anchors))
            covered &= pooled.unseen < 0.6 * errors
            covered[list(self._anchors)] = True
            wanting = np.flatnonzero(~covered & (errors > error))
            # A prior that no anchor covers has no usable answer at all, and a new anchor mends that at once.
            is_uncovered = errors[wanting].max(initial=0) > tolerable and not pooled.stuck[list(self._anchors)].any()
            has_time = self.seconds < seconds * (OVERTIME_TO_COVER if is_uncovered else 1)
            is_assured = is_uncovered and len(self._anchors) < _ASSURED_ANCHORS
            if len(wanting) and len(self._anchors) < _MOST_ANCHORS and (has_time or is_assured):
                yield from self._add_anchor(int(wanting[pooled.unseen[wanting].argmax()]), first)
                continue
            worst, sizes = int(errors.argmax()), [anchor.kept for anchor in self._anchors.values()]
            place = list(self._anchors)[int((pooled.anchor_shares[worst] / sizes).argmax())]
            place = worst if worst in self._anchors else place
            allowed = _allowed_seconds(seconds, self.seconds * errors[worst] ** 2, error, tolerable)
            anchor = self._anchors[place]
            kept, left = anchor.kept, (allowed - self.seconds) / _CHAINS / anchor.seconds_per_draw
            more = min(kept * min(max(1.2 * (errors[worst] / error) ** 2 - 1, 0.3), 1.5), left, most - kept)
            is_hopeless = pooled.stuck[worst] or np.median(errors) >= USELESS_ERROR
            if errors[worst] <= error or more < kept / 8 or (is_hopeless and self.seconds > seconds):
                return pooled
            yield from self._extend(place, kept + more)

    def _add_anchor(self, place: int, draws: int) -> Generator[None, None, None]:
        seed, rules = [self._seed, len(self._anchors)], self._space.rules._replace(by_size=self._priors[place])
        if self._anchors:
            states, warm_up = deepcopy(next(iter(self._anchors.values())).states), _MOVE_DRAWS
        else:
            rng = np.random.default_rng(self._seed)
            states, warm_up = [self._sampler.init(chain, rng) for chain in range(_CHAINS)], self._sampler.warm_up
        self._anchors[place] = _Anchor(self._sampler, rules, states, seed, warm_up)
        yield from self._extend(place, draws)

    def _extend(self, place: int, draws: float) -> Generator[None, None, None]:
        yield from self._anchors[place].extend(draws, self._space.forced)
        self._sums[place] = self._anchors[place].sums(self._space, self._groups)

    def _pooled(self) -> Pooled:
        parts, batches = list(self._sums.values()), _CHAINS * _BATCHES
        width = max(part.sizes.stop for part in parts) + 1
        counts, events = np.zeros((batches, width)), np.zeros((batches, width, parts[0].events.shape[2]))
        for part in parts:
            counts[:, part.sizes] += part.counts
            events[:, part.sizes] += part.events
        visited = np.flatnonzero(counts.any(axis=0))
        seen = np.intersect1d([visited - 1, visited, visited + 1], self._space.sizes)
        # The subsets of batches: all, each chain's, and all but one.
        subsets = np.vstack([np.ones(batches), np.repeat(np.eye(_CHAINS), _BATCHES, axis=1), 1 - np.eye(batches)])
        counts, events = subsets @ counts[:, seen], np.tensordot(subsets, events[:, seen], 1)
        logs = self._priors[:, seen] - self._priors[list(self._anchors)][:, seen].mean(axis=0)
        priors = np.exp(np.maximum(logs - logs.max(axis=1, keepdims=True), -300))
        draws = np.array([anchor.kept for anchor in self._anchors.values()], dtype=float)
        mixture = _mixture(priors[list(self._anchors)], draws, counts)
        density = mixture.sum(axis=1)
        weights = priors / density[:, None]
        weights /= (weights * counts[:, None]).sum(axis=2, keepdims=True)
        by_size = weights * counts[:, None]
        shares = by_size @ (mixture / density[:, None]).swapaxes(1, 2)
        control = np.einsum("sb,abe->sae", subsets / subsets.sum(axis=1, keepdims=True), [p.control for p in parts])
        found = weights @ events + shares @ control
        effective = 1 / (weights[0] * by_size[0]).sum(axis=1)
        chance, gap = np.clip(found[0], 0, 1), np.abs(found[1] - found[2])
        errors = math.sqrt(batches - 1) * found[1 + _CHAINS :].std(axis=0)
        errors = np.where(gap / 2 > _CHAINS_APART * errors, gap / 2, errors)

        # A jackknife misses a state that is kept for longer than a batch, and one that was never visited.
        switches, overall = sum(part.switches for part in parts), events[0].sum(axis=0) / counts[0].sum()
        memory = 4 * overall * (1 - overall) * counts[0].sum() / np.maximum(switches, 1)
        sticky = np.sqrt(chance * (1 - chance) * np.maximum(memory - 4, 0) / effective[:, None])
        # One more visit, to the size where it would weigh most, could add this much. Its length is judged within
        # anchors, since a term may be in under one prior and out under another without any chain being slow.
        visit = 4 * sum(part.squares for part in parts) / np.maximum(switches, 1)
        unseen = max(visit.max(), 1) * weights[0].max(axis=1)
        errors = np.minimum(np.hypot(np.maximum(errors, sticky), unseen[:, None]), 0.5)
        fixed = np.ones(len(self._space.forced), dtype=bool)
        fixed[self._space.rules.movable] = False
        errors[:, np.flatnonzero(fixed)] = 0
        one_draw = np.zeros(self._priors.shape)
        one_draw[:, seen] = weights[0]
        stuck = np.asarray(is_stuck(gap, np.divide(switches, _CHAINS)).any(axis=1))
        return Pooled(chance, errors, stuck, one_draw, shares[0], effective, unseen)


def _allowed_seconds(usual: float, unit_variance: float, wanted: float, tolerable: float) -> float:
    """The usual time, or a little more if that reaches the wanted error, or much more to reach the tolerable one.

    `unit_variance` is the variance of the estimate after one second of sampling.
    """
    to_wanted, to_tolerable = (unit_variance / error**2 for error in (wanted, tolerable))
    if to_wanted <= _GRACE * usual:
        return 1.2 * _GRACE * usual
    return min(max(1.4 * to_tolerable, usual), _OVERTIME * usual)


def _mixture(anchors: Floats, draws: Floats, counts: Floats) -> Floats:
    """Subsets by anchors by sizes: each anchor's share of the draws, times its prior over its normalising constant."""
    shares, constants = draws / draws.sum(), np.ones((len(counts), len(anchors)))
    for _ in range(500 if len(anchors) > 1 else 0):
        before, constants = constants, counts / (shares / constants @ anchors) @ anchors.T
        constants /= constants[:, :1]
        if np.abs(constants[0] / before[0] - 1).max() < 1e-5:
            break
    return (shares / constants)[:, :, None] * anchors
