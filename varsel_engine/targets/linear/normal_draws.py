"""Draws of the coefficients under a normal prior, given the model and σ²."""

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.targets.linear.batches import by_width, least_squares, solve
from varsel_engine.targets.linear.rotated import RotatedPrior


def coefficients(rotated: RotatedPrior, chosen: Flags, variance: Floats, rng: np.random.Generator) -> Floats:
    """`chosen` is draws by columns. The slab's part is drawn first, and then the spike's given that."""
    prior = rotated.prior
    if prior.correlation is not None and prior.spike.any():
        return _correlated_mixture(rotated, chosen, variance, rng)
    beta = np.zeros(chosen.shape)
    sd = np.sqrt(variance[:, None] + rotated.extra)
    for draws, columns in by_width(chosen, len(rotated.y)):
        if prior.correlation is None:
            whitening = np.broadcast_to(np.eye(columns.shape[1]), (*columns.shape, columns.shape[1]))
        else:
            correlation = prior.correlation[columns[:, :, None], columns[:, None, :]]
            whitening = np.linalg.inv(np.linalg.cholesky(correlation))
        x = (rotated.x.T[columns] * rotated.added[columns, None]).swapaxes(1, 2) / sd[draws, :, None]
        centre = (whitening @ (prior.mean / prior.slab)[columns, None])[..., 0]
        u = _posterior_draw(np.hstack([x, whitening]), np.hstack([rotated.y / sd[draws], centre]), rng)
        beta[draws[:, None], columns] = u * rotated.added[columns]
    if prior.spike.any():
        # Draw the spike and the noise from their prior, and correct by the gap to the data (Matheron's rule).
        spike = prior.spike * rng.standard_normal(beta.shape)
        gap = rotated.y - (beta + spike) @ rotated.x.T - _noise(rotated, variance, rng)
        beta += spike + (gap / sd**2) @ rotated.x * prior.spike**2
    return beta


def _noise(rotated: RotatedPrior, variance: Floats, rng: np.random.Generator) -> Floats:
    errors = np.sqrt(variance)[:, None] * rng.standard_normal((len(variance), len(rotated.y)))
    return errors + np.outer(rng.standard_normal(len(variance)), rotated.intercept)


def _correlated_mixture(rotated: RotatedPrior, chosen: Flags, variance: Floats, rng: np.random.Generator) -> Floats:
    prior, beta = rotated.prior, np.zeros(chosen.shape)
    assert prior.correlation is not None
    root, size = np.linalg.cholesky(prior.correlation), np.linalg.norm(rotated.intercept)
    direction = rotated.intercept / (size or 1)
    for draws, _ in by_width(np.ones_like(chosen), len(rotated.y)):
        spread = np.where(chosen[draws], prior.slab, prior.spike)[:, :, None] * root
        # Whiten the noise, which is σ² in every direction but the intercept's.
        excess = 1 - np.sqrt(variance[draws] / (variance[draws] + size**2))
        whitening = np.eye(len(direction)) - excess[:, None, None] * np.outer(direction, direction)
        whitening /= np.sqrt(variance[draws])[:, None, None]
        x = np.hstack([whitening @ rotated.x @ spread, np.broadcast_to(np.eye(len(root)), spread.shape)])
        y = np.hstack([whitening @ rotated.y, np.zeros((len(draws), len(root)))])
        beta[draws] = (spread @ _posterior_draw(x, y, rng)[..., None])[..., 0]
    return beta


def _posterior_draw(x: Floats, y: Floats, rng: np.random.Generator) -> Floats:
    factor, fitted, _ = least_squares(x, y)
    return solve(factor, fitted + rng.standard_normal(fitted.shape))
