"""Finds the candidates that predict the focus, so that the model for the response is slow to drop them.

Selecting on the response alone drops a confounder that predicts the focus strongly and the response weakly, which
biases the effect under every prior. So the candidates are also selected in a linear model for the focus, under the
g-prior with g = n. A category is a multivariate response there, with a column for each level but one.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import expit, logit

from varsel_engine.base import Caution, Flags, Floats, Ints, Remedy, listed
from varsel_engine.design import Design, by_column, column_starts, per_design
from varsel_engine.design.expressions import references
from varsel_engine.design.reduced import reduced
from varsel_engine.models.priors import default_chance

CERTAIN = 0.99
"""A candidate with this probability in the model for the focus is kept in every model for the response."""
_NEGLIGIBLE_LOG_FACTOR = 0.1
_STEPS = 1500
_WARM_UP = 150
_MOST_COLUMNS = 300
_LEAST_PIVOT = 1e-8
_LEAST_UNEXPLAINED = 0.01


class FocusModel(NamedTuple):
    """The result of the selection in the model for the focus."""

    inclusion: Floats
    """Each candidate's probability of being in that model."""
    unexplained: float
    """The posterior mean share of the focus's variance that the model leaves, in its best explained contrast."""


def log_odds_factors(design: Design) -> Floats:
    """By term, what a focus adds to the prior log odds. It is infinite for a term that is to be kept in.

    The factor takes the default chance p to p + (1 − p) q, for a term with the probability q in the model for the
    focus. Every prior on models gets this same factor, so priors that differ only by size still share their work.
    """
    if design.focus is None:
        return np.zeros(len(design.terms))
    q = focus_model(design).inclusion
    p = default_chance(len(design.terms), design.n_rows)
    factors = np.log1p(q / (p * (1 - np.minimum(q, CERTAIN))))
    return np.where(q >= CERTAIN, np.inf, np.where(factors < _NEGLIGIBLE_LOG_FACTOR, 0.0, factors))


def focus_warnings(design: Design) -> list[Caution]:
    if design.focus is None:
        return []
    names, focus, found = np.array(design.names, dtype=object), listed([design.focus.name]), []
    if len(products := names[made_from_focus(design)]):
        finding = (
            f"{listed(products)} also {'use' if len(products) > 1 else 'uses'} {focus}, so the focus has no single "
            "effect. The effect that is reported holds only where those terms are 0."
        )
        found.append(Caution("focus_in_other_terms", finding, "For one overall effect, leave those terms out."))
    model = focus_model(design)
    if model.unexplained < _LEAST_UNEXPLAINED:
        causes = tuple(names[model.inclusion > 0.5])
        finding = (
            f"{focus} is almost determined by {listed(causes) or 'the other terms'}, so the data can hardly tell its "
            "effect from theirs, and the estimate rests on the prior."
        )
        advice = "Leave out any column that only restates the focus, or that was measured after it."
        remedies = [Remedy(f"Leave out {listed([name])}", leave_out=(name,)) for name in causes[:3]]
        found.append(Caution("focus_determined", finding, advice, remedies))
    return found


def made_from_focus(design: Design) -> Flags:
    """By candidate: whether it is computed from the focus, as an interaction or a power is. A lag is not."""
    assert design.focus is not None
    products = design.encode.products

    def uses(name: str) -> set[object]:
        return {use for factor in products[name] for use in references(factor)}

    own = uses(design.focus.name)
    return np.array([own <= uses(name) for name in design.names])


def focus_model(design: Design) -> FocusModel:
    # The centred form is used for both forms of a design, so that no prior on coefficients changes the selection.
    return _focus_model(design.with_centring(True))


@per_design
def _focus_model(design: Design) -> FocusModel:
    x, focus = _residual_columns(design)
    starts, inclusion = column_starts(design), np.zeros(len(design.terms))
    widths, usable = np.diff(starts), ~made_from_focus(design)
    # Among very many candidates, only those most correlated with the focus are searched.
    order = np.argsort(-np.add.reduceat(((x.T @ focus) ** 2).sum(axis=1), starts[:-1]) / widths, kind="stable")
    order = order[usable[order] & (widths[order] <= _MOST_COLUMNS)]
    searched = np.isin(range(len(widths)), order[np.cumsum(widths[order]) <= _MOST_COLUMNS])
    if not searched.any():
        return FocusModel(inclusion, 1.0)
    both = np.hstack([x[:, by_column(design, searched)], focus])
    dof = reduced(design).dof + focus.shape[1]
    prior_log_odds = float(logit(default_chance(len(design.terms), design.n_rows)))
    search = _Search(both.T @ both, widths[searched], design.n_rows, dof, prior_log_odds)
    inclusion[searched], unexplained = search.run()
    return FocusModel(inclusion, unexplained)


def _residual_columns(design: Design) -> tuple[Floats, Floats]:
    """The candidates' columns and the focus's, without their part that the intercept and other controls explain.

    Both come from the design's triangular factor. The candidates' have a length of 1, and the focus's are orthonormal.
    """
    assert design.focus is not None
    data = reduced(design)
    base = len(data.base_rows)
    factor = np.vstack([data.base_rows[:, :-1], np.hstack([np.zeros((len(data.x), base)), data.x])])
    own = 1 + np.arange(base - 1)[design.focus.columns]
    others = np.linalg.qr(np.delete(factor[:, :base], own, axis=1)).Q
    factor = factor - others @ (others.T @ factor)
    lengths = np.linalg.norm(factor[:, base:], axis=0)
    return factor[:, base:] / np.where(lengths**2 > data.least_pivot, lengths, np.inf), np.linalg.qr(factor[:, own]).Q


class _Search:
    """Tempered Gibbs sampling of models (Zanella and Roberts 2019), on a cross-product matrix that is swept.

    Each step needs every term's conditional probability, which is one vectorised calculation. So the search needs no
    compiled code, and can run while a problem is being set up.
    """

    def __init__(self, products: Floats, widths: Ints, g: float, dof: int, prior_log_odds: float) -> None:
        self._swept, self._g, self._dof = products, g, dof
        self._starts = np.append(0, np.cumsum(widths))
        self._focus = slice(self._starts[-1], None)
        self._identity = np.eye(len(products) - self._starts[-1])
        self._entry_log_odds = prior_log_odds - widths * len(self._identity) * math.log1p(g) / 2
        self._gamma = np.zeros(len(widths), dtype=bool)
        by_width = (np.flatnonzero(widths == width) for width in np.unique(widths))
        self._groups = [(terms, self._starts[terms, None] + np.arange(widths[terms[0]])) for terms in by_width]

    def run(self) -> tuple[Floats, float]:
        """Each term's probability, and the mean of the least share of the focus that is left unexplained."""
        rng, sums, total = np.random.default_rng(0), np.zeros(len(self._gamma) + 1), 0.0
        for step in range(_STEPS):
            flips = self._flip_log_odds()
            chances = expit(np.where(self._gamma, -flips, flips))
            # A term is picked more often if it is likely to be in, and if its present state is unlikely.
            rates = (chances + 2 / len(flips)) * (1 + np.exp(np.minimum(flips, 500))) * np.isfinite(flips)
            if not rates.any():
                return chances, 1.0
            if step >= _WARM_UP:
                left = np.linalg.eigvalsh(self._swept[self._focus, self._focus])[0]
                sums += np.append(chances, left) / rates.sum()
                total += 1 / rates.sum()
            self._flip(int(np.searchsorted(np.cumsum(rates), rng.random() * rates.sum(), "right")))
        return sums[:-1] / total, float(sums[-1] / total)

    def _flip_log_odds(self) -> Floats:
        """By term, the log posterior odds of the model with that term flipped against the present model."""
        swept, found = self._swept, np.where(self._gamma, -1, 1) * self._entry_log_odds
        residual = self._identity + self._g * swept[self._focus, self._focus]
        present = np.linalg.slogdet(residual)[1]
        for terms, columns in self._groups:
            # The pivots of a term that is in are negative, so one formula serves for entering and for leaving.
            pivots, directions = np.linalg.eigh(swept[columns[:, :, None], columns[:, None, :]])
            singular = np.abs(pivots).min(axis=1) < _LEAST_PIVOT
            pivots[singular] = np.inf
            cross = directions.swapaxes(1, 2) @ swept[columns, self._focus]
            change = cross.swapaxes(1, 2) @ (cross / pivots[:, :, None])
            found[terms] -= self._dof / 2 * (np.linalg.slogdet(residual - self._g * change)[1] - present)
            found[terms[singular]] = -np.inf
        return found

    def _flip(self, term: int) -> None:
        swept, own = self._swept, slice(self._starts[term], self._starts[term + 1])
        inverse = np.linalg.inv(swept[own, own])
        slopes = inverse @ swept[own]
        swept -= swept[:, own] @ slopes
        swept[own] = -slopes if self._gamma[term] else slopes
        swept[:, own] = swept[own].T
        swept[own, own] = -inverse
        self._gamma[term] ^= True
