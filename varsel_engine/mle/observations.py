"""A generalised linear model's data in working units. Its parameters θ are (intercept, ancillary, controls, β)."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base.arrays import Flags, Floats, Ints
from varsel_engine.design.derived import per_design
from varsel_engine.design.design import Design
from varsel_engine.design.reduced import by_column, column_starts, scales
from varsel_engine.families import Family, Outcome

_BLOCK_CELLS = 2**19


class Observations(NamedTuple):
    """η = offset + θ · columns. After the rows it holds the ancillary parameters, and last the raw intercept over that
    one's prior sd, which is 0 if the prior is flat."""

    family: Family
    columns: Floats
    """Entries of θ by entries of η."""
    offset: Floats
    outcome: Outcome
    """A row that the design repeats is here once, with its count."""
    places: Ints
    """The rows' places in the design."""

    def split(self, eta: Floats) -> tuple[Outcome, Floats, Floats]:
        """The arguments of a family's methods."""
        return self.outcome, eta[: len(self.places)], eta[len(self.places) : -1]

    def at(self, theta: Floats) -> tuple[Outcome, Floats, Floats]:
        return self.split(self.offset + theta @ self.columns)


@per_design
def observations(design: Design, intercept_sd: float | None) -> Observations:
    units, rows, extra = scales(design), design.rows, len(design.family.ancillary)
    _, places, counts = np.unique(rows.positions, return_index=True, return_counts=True)
    if design.family.groups_rows:
        order = np.argsort(design.y[places], kind="stable")
        places, counts = places[order], counts[order]
    columns = np.zeros((len(units.scale) + extra, len(places) + extra + 1))
    columns[0, : len(places)], columns[1 : 1 + extra, len(places) : -1] = 1, np.eye(extra)
    for place, column in enumerate([*rows.controls.T, *rows.x.T]):
        columns[place + 1 + extra, : len(places)] = (column[places] - units.centre[place]) / units.scale[place]
    if intercept_sd is not None:
        columns[:, -1] = np.concatenate([[1], np.zeros(extra), -(units.centre / units.scale)[:-1]]) / intercept_sd
    outcome = Outcome(design.y[places], design.trials[places], design.ended[places], counts.astype(float))
    return Observations(design.family, columns, np.pad(rows.offset[places], (0, extra + 1)), outcome, places)


def base_width(design: Design) -> int:
    """The number of entries of θ that are in every model."""
    return 1 + len(design.family.ancillary) + design.rows.controls.shape[1]


def can_interpolate(design: Design, share: float = 1.0) -> bool:
    """Whether this share of the uncensored rows is at most the number of coefficients, in a family with a free scale.

    As a model nears a perfect fit its scale goes to 0 and its likelihood to infinity, so the mode is no guide to it.
    """
    coefficients = 1 + design.rows.controls.shape[1] + design.rows.x.shape[1]
    return design.family.has_free_scale and coefficients >= share * int(design.ended.sum())


def term_starts(design: Design) -> Ints:
    """Term j has the entries of θ from starts[j] up to starts[j + 1]."""
    return column_starts(design) + base_width(design)


def in_model(design: Design, gamma: Flags) -> Flags:
    """By entry of θ."""
    return np.concatenate([np.ones(base_width(design), dtype=bool), by_column(design, np.asarray(gamma, dtype=bool))])


def by_role(design: Design, flat: float, ancillary: float, slope: float) -> Floats:
    """A value for each entry of θ: the first for the intercept and the controls."""
    counts = [1, len(design.family.ancillary), design.rows.controls.shape[1], design.rows.x.shape[1]]
    return np.repeat(np.array([flat, ancillary, flat, slope], dtype=float), counts)


def restricted(data: Observations, chosen: Flags | Ints) -> Observations:
    return data._replace(columns=data.columns[chosen])


def to_raw(design: Design, theta: Floats) -> Floats:
    """Into the data's own units, along the last axis."""
    units, first = scales(design), 1 + len(design.family.ancillary)
    raw = theta / np.append(np.ones(first), units.scale[:-1])
    raw[..., 0] -= raw[..., first:] @ units.centre[:-1]
    return raw


def flat_start(data: Observations) -> Floats:
    """Parameters that give every row the same rate."""
    start = data.family.null_parameters(data.outcome, data.offset[: len(data.places)])
    return np.pad(start, (0, len(data.columns) - len(start)))


def half_deviance(data: Observations, theta: Floats) -> float:
    """Minus the log likelihood, up to a constant, with the intercept's prior."""
    eta = data.offset + theta @ data.columns
    return float(data.outcome.total(data.family.deviance(*data.split(eta))) + eta[-1] ** 2) / 2


def height_at(data: Observations, theta: Floats) -> float:
    """What the compiled `log_likelihood` gives."""
    return data.outcome.total(data.family.log_saturated(data.outcome)) - half_deviance(data, theta)


def score_and_information(data: Observations, theta: Floats, least_weight: float = 0.0) -> tuple[Floats, Floats]:
    """Rows with less than `least_weight` of information are taken to have none."""
    eta, rows = data.offset + theta @ data.columns, len(data.places)
    slope, weight = data.family.derivatives(*data.split(eta))
    root = np.concatenate([np.sqrt(data.outcome.repeats * weight * (weight > least_weight)), 0 * eta[rows:-1], [1]])
    information, step = np.zeros((len(theta), len(theta))), max(_BLOCK_CELLS // len(theta), len(theta))
    for start in range(0, len(root), step):
        block = data.columns[:, start : start + step] * root[start : start + step]
        information += block @ block.T
    score = data.columns[:, :rows] @ (data.outcome.repeats * slope) - data.columns[:, -1] * eta[-1]
    if data.family.ancillary:
        own, found = slice(1, len(eta) - rows), data.family.ancillary_derivatives(*data.split(eta))
        information[own] = found.with_rows @ data.columns[:, :rows].T
        information[:, own] = information[own].T
        score[own], information[own, own] = found.score, found.information
    return score, information
