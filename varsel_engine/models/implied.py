"""What a model prior implies for each term and each size, after requirements and size caps.

The terms that others require are enumerated. Given those, the rest (the leaves) are summed in closed form.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import expit

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.models.priors import log_choose
from varsel_engine.models.rules import Rules, sample_prior

_MOST_CELLS = 4_000_000
_SAMPLED_FLIPS = 4_000_000


class Implied(NamedTuple):
    inclusion: Floats
    sizes: Floats
    log_total: float | None
    """The log of the sum of the prior's weights; None where the prior was sampled."""
    warnings: tuple[Caution, ...] = ()


def subsets(rules: Rules, forced: Flags, terms: Ints, most_cells: float = np.inf) -> Flags | None:
    """Every way to add some of these terms that respects requirements and the size cap; None if there are too many."""
    models, cap = forced[None], np.flatnonzero(np.isfinite(rules.by_size))[-1] + rules.uncounted
    for term in terms:
        larger = models[_available(rules, models, term) & (models.sum(axis=1) < cap)]
        larger[:, term] = True
        models = np.vstack([models, larger])
        if models.size > most_cells:
            return None
    return models


def implied_prior(rules: Rules, forced: Flags, start: Flags) -> Implied:
    return _summed(rules, forced) or _sampled(rules, forced, start)


def log_count(rules: Rules, forced: Flags) -> float:
    zeros = np.zeros(len(forced))
    flat = rules._replace(log_odds=zeros, stay_out=zeros, by_size=np.where(np.isfinite(rules.by_size), 0.0, -np.inf))
    unlinked = np.zeros(len(forced) + 1, dtype=np.int64)
    summed = _summed(flat, forced) or _summed(flat._replace(parent_starts=unlinked, child_starts=unlinked), forced)
    assert summed is not None
    assert summed.log_total is not None
    return summed.log_total


def _available(rules: Rules, models: Flags, term: int) -> Flags:
    required = rules.parents[rules.parent_starts[term] : rules.parent_starts[term + 1]]
    return np.asarray(models[:, required].all(axis=1))


def _summed(rules: Rules, forced: Flags) -> Implied | None:
    required = np.diff(rules.child_starts)[rules.movable] > 0
    cores = subsets(rules, forced, rules.movable[required], _MOST_CELLS)
    if cores is None:
        return None
    leaves = rules.movable[~required]
    available = np.ones(cores.shape, dtype=bool)
    for term in np.flatnonzero(np.diff(rules.parent_starts)).tolist():
        available[:, term] = _available(rules, cores, term)
    core_sizes = cores.sum(axis=1) - rules.uncounted
    by_leaves = _unequal_leaves if rules.log_odds.any() else _equal_leaves
    if rules.log_odds.any() and rules.by_size[np.isfinite(rules.by_size)].any() | _caps_size(rules, forced):
        by_leaves = _unequal_leaves_by_size
        if len(cores) * len(leaves) * np.count_nonzero(rules.log_odds) > _MOST_CELLS:
            return None
    log_weights, chances, counts = by_leaves(rules, leaves, available[:, leaves], core_sizes)
    log_weights = log_weights + cores @ rules.log_odds + available @ rules.stay_out
    log_total = float(np.logaddexp.reduce(log_weights))
    weights = np.exp(log_weights - log_total)
    inclusion = weights @ cores
    inclusion[leaves] = weights @ (chances * available[:, leaves])
    inclusion[forced] = 1
    sizes = core_sizes[:, None] + np.arange(len(leaves) + 1)
    by_size = np.bincount(sizes.ravel(), (weights[:, None] * counts).ravel(), len(rules.by_size))
    return Implied(np.minimum(inclusion, 1), by_size[: len(rules.by_size)].astype(float), log_total)


def _equal_leaves(rules: Rules, leaves: Ints, available: Flags, core_sizes: Ints) -> tuple[Floats, Floats, Floats]:
    """For each core: the leaves' total log weight, an available leaf's chance, and the distribution of their number."""
    kinds, kind = np.unique(np.column_stack([core_sizes, available.sum(axis=1)]), axis=0, return_inverse=True)
    counts, (size, n_open) = np.arange(len(leaves) + 1), kinds.T[:, :, None]
    possible = np.minimum(counts, n_open)
    weights = np.where(counts <= n_open, log_choose(n_open, possible) + rules.by_size[size + possible], -np.inf)
    totals = np.logaddexp.reduce(weights, axis=1)
    shares = np.exp(weights - np.where(np.isfinite(totals), totals, 0)[:, None])
    chance = (shares @ counts)[:, None] / np.maximum(n_open, 1)
    return totals[kind.ravel()], chance[kind.ravel()], shares[kind.ravel()]


def _unequal_leaves(rules: Rules, leaves: Ints, available: Flags, _: Ints) -> tuple[Floats, Floats, Floats]:
    """The results of `_equal_leaves` for a prior with odds by term and no weights by size."""
    chances = expit(rules.log_odds[leaves])
    shares = np.zeros((len(available), len(leaves) + 1))
    shares[:, 0] = 1
    for done, chance in enumerate((available * chances).T):
        entering = shares[:, : done + 1] * chance[:, None]
        shares[:, : done + 1] -= entering
        shares[:, 1 : done + 2] += entering
    return available.astype(float) @ np.logaddexp(0, rules.log_odds[leaves]), chances, shares


def _caps_size(rules: Rules, forced: Flags) -> bool:
    least = int(forced.sum()) - rules.uncounted
    return not np.isfinite(rules.by_size[least : least + len(rules.movable) + 1]).all()


def _unequal_leaves_by_size(
    rules: Rules, leaves: Ints, available: Flags, core_sizes: Ints
) -> tuple[Floats, Floats, Floats]:
    """The results of `_equal_leaves` where a focus has raised some terms' odds, and there are weights by size.

    The raised leaves are added one at a time to the log weights of each count. A pass back gives their chances.
    """
    odds = np.where(available, rules.log_odds[leaves], -np.inf)
    raised, counts = np.flatnonzero(rules.log_odds[leaves]), np.arange(len(leaves) + 1)
    n_plain = np.delete(available, raised, axis=1).sum(axis=1, keepdims=True)
    ways = [np.where(counts <= n_plain, log_choose(n_plain, np.minimum(counts, n_plain)), -np.inf)]
    for leaf in raised:
        ways.append(ways[-1].copy())
        ways[-1][:, 1:] = np.logaddexp(ways[-2][:, 1:], ways[-2][:, :-1] + odds[:, leaf, None])
    ahead = rules.by_size.take(core_sizes[:, None] + counts, mode="clip")
    totals = np.logaddexp.reduce(ways[-1] + ahead, axis=1)
    scale = np.where(np.isfinite(totals), totals, 0)[:, None]
    shares, chances = np.exp(ways.pop() + ahead - scale), np.zeros(available.shape)
    for leaf in raised[::-1]:
        entered = ahead[:, 1:] + odds[:, leaf, None]
        chances[:, leaf] = np.exp(ways.pop()[:, :-1] + entered - scale).sum(axis=1)
        ahead[:, :-1] = np.logaddexp(ahead[:, :-1], entered)
    plain = (shares @ counts - chances.sum(axis=1))[:, None] / np.maximum(n_plain, 1)
    return totals, np.where(rules.log_odds[leaves] == 0, np.maximum(plain, 0), chances), shares


def _sampled(rules: Rules, forced: Flags, start: Flags) -> Implied:
    gamma, rng, sweeps = start.copy(), np.random.default_rng(0), _SAMPLED_FLIPS // len(rules.movable)
    for length in (sweeps // 4, sweeps):
        ins, sizes = np.zeros(len(gamma)), np.zeros(len(rules.by_size))
        sample_prior(rules, gamma, rng, length, ins, sizes)
    warning = (
        "The requirements between terms are too many to sum over, so the prior probabilities shown, and the Bayes "
        "factors built on them, are rough estimates. The posterior probabilities are not affected."
    )
    return Implied(ins / sweeps + forced, sizes / sweeps, None, (Caution("sampled_prior", warning),))
