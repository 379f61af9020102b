"""What every likelihood provides. It is a function of η = offset + θ · columns, in working units."""

import math
from dataclasses import dataclass, replace
from typing import Any, ClassVar, Self

import numpy as np

from varsel_engine.base import Flags, Floats, Ints, cached_property
from varsel_engine.design import Design
from varsel_engine.families import Family, Outcome
from varsel_engine.likelihoods.compiled import CompiledLikelihood
from varsel_engine.likelihoods.layout import Layout, layout_of
from varsel_engine.numerics.addresses import address_of

_DIFFERENCE = 1e-4


@dataclass(frozen=True, eq=False)
class Likelihood:
    """The value, score and information here all come from `kernel`, so a subclass need only supply that.

    η has an entry for each row, then the ancillary parameters, and last the raw intercept divided by its prior
    standard deviation, which is 0 if that prior is flat.
    """

    is_row_sum: ClassVar[bool] = False
    """Whether each row adds a term that depends on its own η alone. Only then can a row's gaps be redrawn by
    themselves, and only then is the information X′ diag(w) X. Otherwise it is found from differences of the score."""
    layout: Layout
    columns: Floats
    """Entries of θ by entries of η."""
    offset: Floats
    outcome: Outcome
    """A row that the design repeats is here once, with its count."""
    places: Ints
    """The rows' positions in the design."""
    runs: Ints
    """Where each group of rows starts, and last their number. What makes a group is up to the kernel."""

    @classmethod
    def serves(cls, design: Design) -> bool:
        raise NotImplementedError

    @classmethod
    def sample_size(cls, design: Design) -> float:
        """The n of BIC and of the g-priors. Trials are counted, so that grouping yes/no rows changes nothing."""
        return float(design.trials.sum())

    @classmethod
    def groups(cls, design: Design) -> Floats | Ints | None:
        """A value for each of the design's rows, by which the kernel needs them sorted and grouped."""
        return None

    @classmethod
    def of(cls, design: Design, intercept_sd: float | None) -> Self:
        layout, rows, extra, groups = layout_of(design), design.rows, len(design.family.ancillary), cls.groups(design)
        _, places, counts = np.unique(rows.positions, return_index=True, return_counts=True)
        runs = np.array([0, len(places)])
        if groups is not None:
            order = np.lexsort((design.y[places] * design.family.groups_rows, groups[places]))
            places, counts = places[order], counts[order]
            runs = np.append(np.unique(groups[places], return_index=True)[1], len(places))
        centre, scale = layout.units.centre, layout.units.scale
        columns, offset = np.zeros((layout.size, len(places) + extra + 1)), np.pad(rows.offset[places], (0, extra + 1))
        columns[0, : len(places)], columns[1 : 1 + extra, len(places) : -1] = 1, np.eye(extra)
        for place, column in enumerate([*rows.controls.T, *rows.x.T]):
            columns[layout.first_slope + place, : len(places)] = (column[places] - centre[place]) / scale[place]
        if intercept_sd is not None:
            columns[:, -1] = np.concatenate([[1], np.zeros(extra), -(centre / scale)[:-1]]) / intercept_sd * scale[-1]
            offset[-1] = centre[-1] / intercept_sd
        y, weights = (design.y[places] - centre[-1]) / scale[-1], rows.weights[places] / layout.units.mean_weight
        outcome = Outcome(y, design.trials[places], design.event_observed[places], counts.astype(float), weights)
        return cls(layout, columns, offset, outcome, places, runs.astype(np.int64))

    @property
    def family(self) -> Family:
        return self.layout.family

    @property
    def kernel(self) -> Any:
        """The compiled log likelihood, as `families/compiled.py` describes it."""
        return self.family.compiled

    def response(self) -> Floats:
        """The kernel's first argument, with a column for each of `places`."""
        return np.array([*self.outcome, self.family.row_constant(self.outcome.y)])

    def kernel_arguments(self) -> tuple[Floats, Ints]:
        return self.response(), self.runs

    @cached_property
    def compiled(self) -> CompiledLikelihood:
        response, runs = self.kernel_arguments()
        address = address_of(self.kernel, response, runs, self.offset, response[:0])
        is_concave = self.is_row_sum and self.family.is_concave
        return CompiledLikelihood(address, self.columns, self.offset, response, runs, self.is_row_sum, is_concave)

    def restricted(self, chosen: Flags | Ints) -> Self:
        """The likelihood of these entries of θ, with the others at 0."""
        return replace(self, columns=self.columns[chosen])

    def measured_from(self, origin: Floats) -> Self:
        """The likelihood of θ − origin."""
        return replace(self, offset=self.offset + origin @ self.columns)

    def pass_seconds(self, columns: float) -> float:
        """A rough time to form η from so many columns and evaluate the likelihood."""
        return 1e-7 + len(self.places) * (4e-9 * self.family.cost + 1.5e-10 * columns)

    def at(self, theta: Floats) -> tuple[Outcome, Floats, Floats]:
        """The response, the rows' η and the ancillary parameters, which are the arguments of a family's methods."""
        eta = self.offset + theta @ self.columns
        return self.outcome, eta[: len(self.places)], eta[len(self.places) : -1]

    def null_start(self) -> Floats:
        """A θ that gives every row the same rate."""
        start = self.family.null_parameters(self.outcome, self.offset[: len(self.places)])
        return np.pad(start, (0, len(self.columns) - len(start)))

    def deviance(self, theta: Floats) -> float:
        """Twice the distance of the log likelihood below `log_saturated`."""
        response, eta = self.compiled.response, self.offset + theta @ self.columns
        value = self.kernel(response, self.compiled.runs, eta, response[:0])
        return 2 * (self.log_saturated - value) if math.isfinite(value) else math.inf

    @property
    def log_saturated(self) -> float:
        return self.outcome.total(self.family.log_saturated(self.outcome))

    def half_deviance(self, theta: Floats) -> float:
        """Minus the log likelihood, up to a constant, with the intercept's prior."""
        return float(self.deviance(theta) + (self.offset[-1] + theta @ self.columns[:, -1]) ** 2) / 2

    def log_likelihood(self, theta: Floats) -> float:
        """The log density of the response in its own units, with all constants."""
        constants = self.outcome.total(self.family.log_constant(self.outcome) - math.log(self.layout.units.scale[-1]))
        return constants + self.log_saturated - self.deviance(theta) / 2

    def row_derivatives(self, theta: Floats) -> tuple[Floats, Floats]:
        """By row, over all its repeats: the slope in η, and the negated curvature or a positive guess at it."""
        slope, weight = self._derivatives(self.offset + theta @ self.columns)[:2, : len(self.places)]
        return slope, weight

    def score_and_information(self, theta: Floats, least_weight: float = 0.0) -> tuple[Floats, Floats]:
        """Both include the intercept's prior. A row with less information than `least_weight` may count as none."""
        eta, last = self.offset + theta @ self.columns, self.columns[:, -1]
        steps = (_DIFFERENCE * column for column in self.columns)
        changes = [self._derivatives(eta - step)[0] - self._derivatives(eta + step)[0] for step in steps]
        information = self.columns @ np.transpose(changes) / (2 * _DIFFERENCE)
        score = self.columns @ self._derivatives(eta)[0] - last * eta[-1]
        return score, (information + information.T) / 2 + np.outer(last, last)

    def information_root(self, theta: Floats) -> Floats:
        """A matrix R with a column for each entry of θ, where R′R is the information at fixed ancillary parameters."""
        is_coefficient = self.layout.by_role(1, 0, 1)
        information = self.score_and_information(theta)[1] * np.outer(is_coefficient, is_coefficient)
        sizes, directions = np.linalg.eigh(information)
        return np.asarray((directions * np.sqrt(np.maximum(sizes, 0))).T)

    def _derivatives(self, eta: Floats) -> Floats:
        derivatives = np.zeros((1 + len(eta) - len(self.places), len(eta)))
        self.kernel(self.compiled.response, self.compiled.runs, eta, derivatives)
        return derivatives
