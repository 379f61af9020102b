"""A Gibbs sampler on the models alone, with the coefficients integrated out."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations, islice
from typing import cast

import numpy as np

from varsel_engine.base import Ints, cached_property
from varsel_engine.design import close_pairs
from varsel_engine.methods.linear.collapsed.mode_jumps import Modes
from varsel_engine.methods.linear.collapsed.moves import SHORTEST_STRIDE, CollapsedState, Model, NoiseState, step
from varsel_engine.methods.linear.collapsed.swept import new_swept
from varsel_engine.methods.linear.collapsed.trial import new_trial
from varsel_engine.methods.linear.collapsed.wide_flips import WideFlips, flips_of
from varsel_engine.methods.linear.conditionals import linear_target
from varsel_engine.methods.sampler import Block, Sampler, move_period
from varsel_engine.methods.starts import dispersed_model, unsupported_sizes
from varsel_engine.models.rules import Rules
from varsel_engine.problem import Problem
from varsel_engine.targets.linear.base import LinearTarget
from varsel_engine.targets.linear.normal import NormalTarget
from varsel_engine.targets.linear.quadrature import widest_step
from varsel_engine.targets.overlap import check_seconds, nested_terms, new_basis

_MOST_TERMS_AT_START, _SETTLING_DRAWS = 100, 80
_MOST_EXPECTED_COLUMNS, _MOST_EXCLUDING_SWAPS, _MOST_STAND_INS = 500, 100, 4
_PILOT_DRAWS, _QUICK_WARM_UP = 30, 48
_MOST_ROWS_FOR_MODE_JUMPS = 300
_LEAST_CHANCE, _SAME_MODE = 0.002, 3
_HELD_MATRICES, _MOST_ROWS_TO_HOLD = 16, 150
_MOST_CHANGED_ROWS = 32
"""Once so many rows have changed, a stored matrix is of no help in judging a proposal."""
_NOTHING_HELD = np.iinfo(np.int64).min
_LOG_GRID_ERROR = math.log(1e-5)


def _target(problem: Problem) -> LinearTarget:
    return cast(LinearTarget, problem.target)


def _expected_rows(problem: Problem) -> float:
    target = _target(problem)
    return min(float(problem.space.implied.inclusion @ np.diff(target.starts)), target.evidence.most_rows)


def unsupported_reason(problem: Problem) -> str | None:
    target = _target(problem)
    if target.has_bounds:
        return "it cannot keep coefficients within bounds"
    is_wide = target.most_columns is None and problem.design.rows.x.shape[1] > target.data.dof
    if is_wide and _expected_rows(problem) > _MOST_EXPECTED_COLUMNS:
        return (
            f"the model prior expects more than {_MOST_EXPECTED_COLUMNS} columns in the model, far more than the "
            "rows can support; set a small expected model size"
        )
    return unsupported_sizes(problem, swaps=True)


def _swaps(problem: Problem) -> Ints:
    """Where terms may rule one another out, only a swap leads from a model with one to a model with the others."""
    overlap, movable = _target(problem).overlap, set(problem.space.rules.movable.tolist())
    excluding = [(one, other) for one in overlap.terms[overlap.suspects] for other in overlap.terms if one != other]
    pairs = [*close_pairs(problem.design).terms, *excluding[:_MOST_EXCLUDING_SWAPS]]
    several = (
        (term, *chosen)
        for count in range(2, _MOST_STAND_INS + 1)
        for term, inside in (nested_terms(problem.design) if excluding else {}).items()
        for chosen in combinations(inside, count)
    )
    swaps = [*sorted({tuple(sorted(pair)) for pair in pairs}), *islice(several, _MOST_EXCLUDING_SWAPS)]
    padded = [[*swap, *[-1] * (_MOST_STAND_INS + 1 - len(swap))] for swap in swaps if movable.issuperset(swap)]
    return np.array(padded, dtype=np.int64).reshape(-1, _MOST_STAND_INS + 1)


def sampler(problem: Problem) -> Sampler:
    target, rules = _target(problem), problem.space.rules
    source, rows, terms = target.source(), int(target.starts[-1]), len(problem.design.terms)
    normal = linear_target(problem) if target.samples_variance else None
    n_nodes, widest = len(source.fixed), int(np.diff(target.starts).max())
    plain_dof = (
        normal.rotated.spare_dof + len(normal.rotated.y) - len(source.extra) + normal.noise.nu if normal else 0.0
    )
    copies = _HELD_MATRICES if normal and rows <= _MOST_ROWS_TO_HOLD else 1
    model = Model(
        target.evidence,
        source,
        target.starts,
        target.offsets,
        _swaps(problem),
        # Where the size is fixed, swaps are the only moves.
        len(rules.movable) if len(problem.space.sizes) == 1 else (len(rules.movable) + 31) // 32,
        widest_step(normal.most_dof / 2, _LOG_GRID_ERROR) if normal else 0.0,
        max(1 if copies > 1 else 8, move_period(widest)),
        # Where the full model fits perfectly there is no estimate of σ² to start from, and it has far to go.
        _SETTLING_DRAWS if normal and target.data.fits_perfectly else 0,
        plain_dof,
        target.overlap,
        flips_of(problem.design, rules.movable) if normal else WideFlips(),
    )
    # A move toggles the rows of two terms or of several that overlap, and those that overlap had left out.
    toggled = 2 * widest + min(len(target.overlap.columns), 2 * target.evidence.most_rows) + 1
    toggled = max(toggled, _MOST_CHANGED_ROWS)

    def init(chain: int, rng: np.random.Generator) -> CollapsedState:
        # A start that nearly interpolates the data is far from any probable model.
        most = _MOST_TERMS_AT_START if rows < target.data.dof else min(_MOST_TERMS_AT_START, target.data.dof // 4 + 1)
        point = math.log(normal.starting_variance(chain)) / model.spacing if normal else 0
        return CollapsedState(
            dispersed_model(problem, chain, rng, most),
            new_swept(source, rows, target.evidence.most_rows, copies),
            new_trial(source, terms, rows if normal else 0),
            np.zeros(2, dtype=np.int64),
            NoiseState(np.array([round(point)]), np.full(1, SHORTEST_STRIDE), np.full(copies, _NOTHING_HELD)),
            np.zeros(max(toggled, rows), dtype=np.int64),
            np.zeros((toggled, toggled + 1)),
            np.zeros((3, n_nodes)),
            new_basis(target.overlap),
            np.zeros(2, dtype=np.int64),
        )

    def take_over(state: CollapsedState, variance: float) -> None:
        state.noise.held[:] = _NOTHING_HELD
        state.noise.point[0] = round(math.log(variance) / model.spacing) if normal else 0

    def seconds_at(terms_in: float, states: Sequence[CollapsedState] = ()) -> float:
        active = max(terms_in * rows / terms, _expected_rows(problem)) + 5
        if states and widest > 1:
            # A category of many levels is usually out, or usually in, whatever the prior expects.
            active = max(terms_in, *(float(state.gamma @ np.diff(target.starts)) for state in states)) + 5
        # Among near-copies most swaps are accepted, so a draw may toggle far more rows than the model has.
        counted = max((state.iteration[1] / max(state.iteration[0], 1) for state in states), default=0)
        moves = max(min(active, terms) / 4, counted) * (2 if normal else 1)
        # The first guess also sets the default number of draws. It overstates the cost of the vectorised nodes.
        nodes = 1 + (n_nodes - 1) / 3 if states else n_nodes
        seconds = 3e-7 + nodes * rows * (9e-8 + moves * 1.5e-10 * (2 * active + len(source.extra)))
        seconds += 1e-7 * nodes * len(model.swaps) + check_seconds(target.overlap) / 4
        # The first guess also overstates what a term of many columns costs.
        per_cell = (8e-10 if normal else 2e-10) * (0.3 if states else 1)
        wide = (width / move_period(width) for width in np.diff(target.starts).tolist() if width > 1)
        return seconds + per_cell * nodes * rows * active * sum(wide)

    seconds = seconds_at(0)
    found = Sampler(init, step, (model, rules), seconds, draws_variance=target.samples_variance)
    found = found._replace(take_over=take_over, seconds_at=seconds_at, variance_spacing=model.spacing)
    if normal and _may_need_mode_jumps(normal):
        found = found._replace(step=ModeJumping(normal, model, init).step)
    quick = normal and model.variance_period == 1 and not model.settling_draws
    return found._replace(warm_up=_QUICK_WARM_UP) if quick else found


def _may_need_mode_jumps(target: NormalTarget) -> bool:
    small = target.starts[-1] <= _MOST_ROWS_FOR_MODE_JUMPS
    return small and target.starting_variance(1) > 10 * target.starting_variance(0)


class ModeJumping:
    """Looks for two modes by short pilot chains from the full and the empty model. Its `step` replaces the kernel's.

    The pilots wait for the first draw, so that setting up is quick.
    """

    def __init__(
        self, target: NormalTarget, model: Model, init: Callable[[int, np.random.Generator], CollapsedState]
    ) -> None:
        self._target, self._model, self._init = target, model, init

    @cached_property
    def _modes(self) -> Modes:
        rules, rng, terms = self._target.space.rules, np.random.default_rng(0), len(self._target.offsets)
        chances, log_variances = [], []
        for chain in (1, 0):
            shape, state = (_PILOT_DRAWS // 3, terms), self._init(chain, rng)
            blocks = []
            for _ in range(3):
                block = Block(np.zeros(shape, dtype=bool), np.zeros(shape), np.zeros((shape[0], 0)), np.zeros(shape[0]))
                step(self._model._replace(variance_period=1), rules, state, rng, block)
                # The chain from the empty model has found its own way to the full model's σ².
                if chain == 1 and block.variance.min() < _SAME_MODE * self._target.starting_variance(0):
                    return Modes()
                blocks.append(block)
            chances.append(np.mean([block.chance[:, rules.movable] for block in blocks[1:]], axis=(0, 1)))
            log_variances.append(np.log([block.variance for block in blocks[1:]]).ravel())
        centre = np.mean(log_variances, axis=1)
        spread = 1.3 * np.maximum(np.std(log_variances, axis=1), math.sqrt(2 / self._target.dof))
        if np.ptp(centre) < 2 * spread.sum():
            return Modes()
        return Modes(np.clip(chances, _LEAST_CHANCE, 1 - _LEAST_CHANCE), centre, spread)

    def step(self, model: Model, rules: Rules, state: CollapsedState, rng: np.random.Generator, block: Block) -> None:
        step(model._replace(modes=self._modes) if len(block.gamma) else model, rules, state, rng, block)
