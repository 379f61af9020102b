"""The bases of spline(), poly(), ns() and bs(), fitted to the rows used and kept as piecewise polynomials.

A design holds every basis as orthonormal columns with mean 0, so that a prior treats all shapes of one size alike.
Coefficients are converted back for the report, where those of poly(), ns() and bs() are the ones that R gives.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.polynomial import Polynomial

from varsel_engine.base import Floats, VarselError, listed
from varsel_engine.design.expressions import Call, spell

SPLINE_DF = 3
"""The degrees of freedom of x and spline(x) together."""
_OUTER_QUANTILE = 0.05
"""spline() is straight beyond this share of the rows at each end, so that a few far values cannot bend it."""
_RANK_TOLERANCE = 1e-7


@dataclass(frozen=True, eq=False)
class Pieces:
    """Piecewise polynomials of x. Piece 0 lies below the first knot, and piece j starts at knot j - 1."""

    knots: Floats
    unit: float
    coefficients: Floats
    """Pieces by powers by functions, for powers of (x - knot) / unit. Piece 0 is also measured from the first knot."""

    def __call__(self, x: Floats) -> Floats:
        piece = np.searchsorted(self.knots, x, side="right")
        distance = ((x - self.knots[np.maximum(piece - 1, 0)]) / self.unit)[:, None]
        values = np.zeros((len(x), self.coefficients.shape[2]))
        with np.errstate(over="ignore", invalid="ignore"):
            for power in reversed(range(self.coefficients.shape[1])):
                values = values * distance + self.coefficients[piece, power]
        return values

    def combined(self, matrix: Floats, shift: Floats | float = 0.0) -> "Pieces":
        """The functions `self(x) @ matrix + shift`."""
        coefficients = self.coefficients @ matrix
        coefficients[:, 0] += shift
        return replace(self, coefficients=coefficients)


@dataclass(frozen=True, eq=False)
class Curve:
    columns: Pieces
    readout: Floats
    """Converts the coefficients of the columns to those that are reported."""
    baseline: Floats
    """The columns' values where the reported basis is 0."""

    @property
    def width(self) -> int:
        return len(self.baseline)

    @property
    def labels(self) -> list[str]:
        return [f"part {place + 1}" for place in range(self.width)]


def fit_curve(call: Call, x: Floats) -> Curve | None:
    """The basis for these values, which must vary. None for a spline() of values that no curve could bend through."""
    options = dict(call.options)
    if call.function == "spline":
        return curved_part(x, options.get("df", SPLINE_DF))
    if call.function == "poly":
        curve = _polynomial(x, options.get("degree", 1), options.get("raw", False))
    else:
        curve = _orthonormal(_regression_spline(call, x, options), x)
    if curve is None:
        raise VarselError(
            f"{listed([spell(call)])} asks for a more flexible curve than the {len(np.unique(x)):,} different values "
            f"of {listed([spell(call.argument)])} can determine. Ask for fewer degrees of freedom or knots."
        )
    return curve


def curved_part(x: Floats, df: int = SPLINE_DF) -> Curve | None:
    """What a natural spline adds to a straight line: first a single bend, then an S shape, and so on."""
    distinct = np.unique(x)
    for count in range(min(df + 1, len(distinct)), 2, -1):
        shares = np.linspace(_OUTER_QUANTILE, 1 - _OUTER_QUANTILE, count)
        knots = np.quantile(x, shares)
        if not np.diff(knots).min() > _RANK_TOLERANCE * np.ptp(knots):
            knots = np.quantile(distinct, shares)
        # These splines pass through the powers 1, 2, ... of x at the knots, so the first of them is the straight line.
        splines = _natural_splines(knots, with_constant=True)
        powers = np.vander((knots - knots.mean()) / np.ptp(knots), increasing=True)[:, 1:]
        if curve := _orthonormal(splines.combined(np.linalg.solve(splines(knots), powers)), x):
            return Curve(curve.columns.combined(np.eye(count - 1)[:, 1:]), np.eye(count - 2), np.zeros(count - 2))
    return None


def _polynomial(x: Floats, degree: int, raw: bool) -> Curve | None:
    centre, unit = float(x.mean()), float(x.std())
    curve = _orthonormal(Pieces(np.array([centre]), unit, np.tile(np.eye(degree + 1)[:, 1:], (2, 1, 1))), x)
    if curve is None:
        return None
    if not raw:
        return Curve(curve.columns, np.sqrt(len(x) - 1) * np.eye(degree), np.zeros(degree))
    in_powers_of_x = np.zeros((degree + 1, degree))
    for column, own in enumerate(curve.columns.coefficients[0].T):
        expanded = Polynomial(own)(Polynomial([-centre / unit, 1 / unit])).coef
        in_powers_of_x[: len(expanded), column] = expanded
    return Curve(curve.columns, in_powers_of_x[1:], in_powers_of_x[0])


def _regression_spline(call: Call, x: Floats, options: dict[str, Any]) -> Pieces:
    """The basis of ns() or bs(). Knots that ties in the data put in one place count once."""
    degree, is_natural = options.get("degree", 3), call.function == "ns"
    ends = np.unique(options.get("Boundary.knots", (x.min(), x.max())))
    inside = x[(x >= ends[0]) & (x <= ends[-1])]
    if len(ends) != 2 or not len(inside):
        raise VarselError(f"The boundary knots of {listed([spell(call)])} must be two numbers with data between them.")
    if "knots" in options:
        inner = np.array(options["knots"])
        if inner.min() <= ends[0] or inner.max() >= ends[1]:
            raise VarselError(
                f"The knots of {listed([spell(call)])} must lie between {ends[0]:g} and {ends[1]:g}. Move them."
            )
    else:
        count = max(options.get("df", 0) - (1 if is_natural else degree), 0)
        inner = np.quantile(inside, np.linspace(0, 1, count + 2)[1:-1])
    knots = np.unique([*ends, *inner])
    if is_natural:
        return _natural_splines(knots, with_constant=False)
    splines = _b_splines(knots, degree)
    return replace(splines, coefficients=splines.coefficients[:, :, 1:])


def _b_splines(knots: Floats, degree: int) -> Pieces:
    """The Cox-de Boor recursion, applied to each piece's polynomial. The outer pieces continue their neighbours."""
    unit, count = float(np.ptp(knots)), len(knots)
    padded = np.pad((knots - knots[0]) / unit, degree, mode="edge")
    pieces = np.arange(count + 1)
    origins = padded[degree + np.maximum(pieces - 1, 0), None, None]
    splines = np.zeros((count + 1, degree + 1, len(padded) - 1))
    splines[pieces, 0, degree + np.clip(pieces - 1, 0, count - 2)] = 1
    for order in range(1, degree + 1):
        spans = padded[order:] - padded[:-order]
        rising = (np.roll(splines, 1, axis=1) + (origins - padded[:-order]) * splines) / np.where(spans > 0, spans, 1)
        splines = rising[:, :, :-1] + (splines - rising)[:, :, 1:]
    return Pieces(knots, unit, splines)


def _natural_splines(knots: Floats, with_constant: bool) -> Pieces:
    """The cubic splines that have no curvature at the outer knots, and are straight beyond them."""
    splines = _b_splines(knots, 3)
    coefficients = splines.coefficients[:, :, int(not with_constant) :]
    coefficients = coefficients @ np.linalg.qr(coefficients[[0, -1], 2].T, mode="complete")[0][:, 2:]
    coefficients[[0, -1], 2:] = 0
    return replace(splines, coefficients=coefficients)


def _orthonormal(basis: Pieces, x: Floats) -> Curve | None:
    """Gram-Schmidt on the centred functions, to a variance of 1. None if they are collinear at these values."""
    values = basis(x)
    means = values.mean(axis=0)
    factor = np.linalg.qr(values - means, mode="r")
    if len(x) <= len(means) or not (np.abs(np.diag(factor)) > _RANK_TOLERANCE * np.linalg.norm(values, axis=0)).all():
        return None
    readout = np.linalg.inv(factor) * np.sign(np.diag(factor)) * np.sqrt(len(x) - 1)
    return Curve(basis.combined(readout, -means @ readout), readout, -means @ readout)
