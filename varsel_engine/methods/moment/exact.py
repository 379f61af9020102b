"""A model's exact evidence under the product moment prior.

It needs the posterior mean of Q₁⋯Qₙ, where Qⱼ is term j's mean β²/(τσ²). By polarization, that product is the average
over all signs s of s₁⋯sₙ (Σ sⱼQⱼ)ⁿ / n!. Each such sum is a quadratic form in normal variables, whose moments follow
from its generating function, with σ² integrated out. So a model of n terms takes 2ⁿ⁻¹ small matrix computations.
"""

import math
from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Caution, Flags, Floats, Ints
from varsel_engine.methods.moment.sampler import new_chain, step
from varsel_engine.methods.sampler import Sampler, draw_block
from varsel_engine.numerics.jit import inline, kernel, routine
from varsel_engine.numerics.linear import dot
from varsel_engine.targets.base import Parameters
from varsel_engine.targets.linear.moment import MomentTarget, Ridge, RidgeData, add_column, new_ridge, ridge_residual

_WARM_UP, _THINNING = 20, 2
_TRACES, _FORMS = range(2)


class Scratch(NamedTuple):
    groups: Ints
    """For each of the model's columns, its term's place among the model's terms."""
    scale: Floats
    """Each column's factor in the quadratic form, which gives every Q a mean of 1, and carries its sign."""
    powers: Floats
    vectors: Floats
    series: Floats


class MomentModels:
    """A `Simulator` whose estimates have no error. Coefficients are drawn by the sampler, with the model held fixed."""

    warnings: tuple[Caution, ...] = ()

    def __init__(self, target: MomentTarget) -> None:
        self._target, space = target, target.space
        # Nearly all of the time goes to the models that hold about two thirds of the terms.
        forced, movable = int(space.forced.sum()), len(space.rules.movable)
        terms = min(forced + 2 * movable / 3, int(space.sizes[-1]) + space.rules.uncounted)
        columns = terms * float(np.diff(target.starts)[space.largest].sum()) / max(int(space.largest.sum()), 1)
        signs = math.exp(min(forced * math.log(2) + movable * math.log(1.5), terms * math.log(2), 600)) / 2
        self.seconds_per_model = 1e-6 + signs * (2e-7 + (terms + 2) * columns**2 * (2e-9 + 1e-10 * columns))

    def log_evidence(self, gammas: Flags, rngs: Iterable[np.random.Generator]) -> Floats:
        data, most = self._target.ridge, int((gammas @ np.diff(self._target.starts)).max())
        arrays = np.zeros(most), np.zeros((2, most, most)), np.zeros((2, most)), np.zeros((4, most + 2))
        scratch, found = Scratch(np.zeros(most, dtype=np.int64), *arrays), np.zeros(len(gammas))
        _log_evidence(data, new_ridge(data), scratch, np.array(gammas), self._target.space.size(gammas), found)
        return np.repeat(found[:, None], 2, axis=1)

    def draw(self, gammas: Flags, counts: Ints, rng: np.random.Generator) -> Parameters:
        target, no_terms = self._target, np.zeros(0, dtype=np.int64)
        fixed = (target.ridge, target.space.rules._replace(movable=no_terms), no_terms.reshape(0, 2))
        held = Sampler(lambda *_: None, step, fixed, 0, int(target.starts[-1]))
        blocks = [
            draw_block(held, new_chain(target, gamma), rng, gamma, _WARM_UP + _THINNING * count)
            for gamma, count in zip(gammas, counts, strict=True)
        ]
        kept = slice(_WARM_UP, None, _THINNING)
        beta, variance = np.vstack([b.beta[kept] for b in blocks]), np.concatenate([b.variance[kept] for b in blocks])
        return target.parameters(gammas, beta, variance, rng)


@inline
def _traces_and_forms(ridge: Ridge, scratch: Scratch, terms: int) -> None:
    """With S = diag(scale), V = inverse and m = mean: tr (SV)ʳ and m′(SV)ʳ⁻¹Sm, for r from 1 to `terms`."""
    count, inverse, series = ridge.columns[-1], ridge.inverse, scratch.series
    scale, vector, scaled = scratch.scale[:count], scratch.vectors[0, :count], scratch.vectors[1, :count]
    for i in range(count):
        vector[i] = ridge.mean[i]
    for r in range(1, terms + 1, 2):
        for i in range(count):
            scaled[i] = scale[i] * vector[i]
        series[_FORMS, r] = dot(scaled, vector)
        for i in range(count):
            vector[i] = dot(scaled, inverse[i])
        series[_FORMS, r + 1] = dot(scaled, vector)
    # `power` is the symmetric V(SV)ᵃ⁻¹. A trace of a product is a sum of products, so half of the powers are enough.
    power, weighted, series[_TRACES, 1] = scratch.powers[0], scratch.powers[1], 0.0
    for i in range(count):
        series[_TRACES, 1] += scale[i] * inverse[i, i]
        for j in range(count):
            power[i, j] = inverse[i, j]
    for r in range(2, terms + 1, 2):
        even = odd = 0.0
        for i in range(count):
            for j in range(count):
                weighted[i, j] = power[i, j] * scale[j]
            even += scale[i] * dot(weighted[i, :count], power[i])
        if r < terms:
            for i in range(count):
                for j in range(i + 1):
                    power[i, j] = power[j, i] = dot(weighted[i, :count], inverse[j])
            for i in range(count):
                odd += scale[i] * dot(weighted[i, :count], power[i])
        series[_TRACES, r], series[_TRACES, r + 1] = even, odd


@routine
def _scaled_moment(ridge: Ridge, scratch: Scratch, terms: int, shape: float, rate: float) -> float:
    """E (β′Sβ/σ²)ⁿ / n!, for n terms and a gamma posterior of 1/σ². It is the generating function's n-th coefficient.

    That function's log is Σ 2ʳ⁻¹ tr (SV)ʳ tʳ / r − shape · log(1 − Σ 2ʳ⁻¹ m′(SV)ʳ⁻¹Sm tʳ / rate).
    """
    _traces_and_forms(ridge, scratch, terms)
    traces, forms, log, series = scratch.series[0], scratch.series[1], scratch.series[2], scratch.series[3]
    series[0], doubling = 1.0, 1.0
    for r in range(1, terms + 1):
        # `log` gets the coefficients of −log(1 − Σ ...), and `traces` those of the whole log, each times its r.
        forms[r] *= doubling / rate
        log[r] = r * forms[r]
        for j in range(1, r):
            log[r] += log[j] * forms[r - j]
        traces[r], total = doubling * traces[r] + shape * log[r], 0.0
        for j in range(1, r + 1):
            total += traces[j] * series[r - j]
        series[r], doubling = total / r, 2 * doubling
    return series[terms]


@kernel
def _log_evidence(data: RidgeData, ridge: Ridge, scratch: Scratch, gammas: Flags, sizes: Ints, out: Floats) -> None:
    groups, scale, shape = scratch.groups, scratch.scale, data.dof / 2
    for model in range(len(gammas)):
        total, terms, ridge.columns[-1] = data.noise.constant[sizes[model]] + math.lgamma(shape), 0, 0
        for term in range(gammas.shape[1]):
            for column in range(data.starts[term], data.starts[term + 1] if gammas[model, term] else 0):
                groups[ridge.columns[-1]] = terms
                # With a vast σ², the Bayes factor is the determinant's part alone.
                total += add_column(data, ridge, column, 1e300, 0.0)
            terms += gammas[model, term]
        count, first = ridge.columns[-1], 0
        rate = (ridge_residual(data, ridge, np.bool_(False)) + data.noise.squares[sizes[model]]) / 2
        for last in range(count):
            if last + 1 == count or groups[last + 1] != groups[last]:
                expected = 0.0
                for i in range(first, last + 1):
                    expected += ridge.mean[i] ** 2 * shape / rate + ridge.inverse[i, i]
                for i in range(first, last + 1):
                    scale[i] = 1 / expected
                total, first = total + math.log(expected / ((last + 1 - first) * data.tau)), last + 1
        # The last term's sign stays positive, since turning all signs changes nothing.
        patterns, moment = 1 << max(terms - 1, 0), 0.0
        for pattern in range(patterns if terms else 0):
            parity = 1.0
            for group in range(terms):
                parity = -parity if pattern >> group & 1 else parity
            for i in range(count):
                scale[i] = -abs(scale[i]) if pattern >> groups[i] & 1 else abs(scale[i])
            moment += parity * _scaled_moment(ridge, scratch, terms, shape, rate)
        out[model] = total - shape * math.log(rate) + (math.log(moment / patterns) if terms else 0.0)
