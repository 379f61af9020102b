"""The parts of an elliptical slice step (Murray, Adams and MacKay, 2010), which has nothing to tune and always moves.

The samplers take it under a t distribution about an approximate posterior (Nishihara, Murray and Adams, 2014).
"""

import math

import numpy as np

from varsel_engine.base import Floats
from varsel_engine.numerics.jit import inline
from varsel_engine.numerics.linear import dot

MOST_SHRINKS = 60
T_DOF = 10.0
Bracket = tuple[float, float, float]
"""The angle to try, and the least and greatest angles that remain."""


@inline
def first_bracket(rng: np.random.Generator) -> Bracket:
    angle = 2 * math.pi * rng.random()
    return angle, angle - 2 * math.pi, angle


@inline
def shrunk(bracket: Bracket, rng: np.random.Generator) -> Bracket:
    """After its angle is refused, the bracket closes in on the current point, at the angle 0."""
    angle, low, high = bracket
    low, high = (angle, high) if angle < 0 else (low, angle)
    return low + (high - low) * rng.random(), low, high


@inline
def point_on_ellipse(u: Floats, across: Floats, bracket: Bracket, out: Floats) -> None:
    cosine, sine = math.cos(bracket[0]), math.sin(bracket[0])
    for i in range(len(u)):
        out[i] = cosine * u[i] + sine * across[i]


@inline
def normal_over_t(u: Floats) -> float:
    """The log ratio of the normal density to the t density, without their constants."""
    squares = dot(u, u)
    return 0.5 * ((T_DOF + len(u)) * math.log1p(squares / T_DOF) - squares)


@inline
def draw_across(u: Floats, across: Floats, rng: np.random.Generator) -> None:
    """The second axis of the ellipse through u."""
    scale = math.sqrt(0.5 * (T_DOF + dot(u, u)) / rng.standard_gamma(0.5 * (T_DOF + len(u))))
    for i in range(len(u)):
        across[i] = scale * rng.standard_normal()
