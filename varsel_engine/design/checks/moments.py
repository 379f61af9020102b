"""What means, standard deviations and correlations determine: a linear model, in the variables or in sums of them."""

import math
from collections.abc import Mapping

import numpy as np

from varsel_engine.base import Caution, Floats, VarselError, in_code, listed
from varsel_engine.design.expressions import (
    CONDITIONS,
    Call,
    Chain,
    Column,
    Expression,
    Product,
    columns_used,
    factors_of,
    spell,
)
from varsel_engine.design.formula import Formula
from varsel_engine.design.values.columns import Columns
from varsel_engine.families import Family
from varsel_engine.table.marks import Unobserved, needs_rows

_TRIALS, _TELLING_T, _NOTICEABLE_T = 40, 4.0, 0.25


def require_determined(
    mark: Unobserved, columns: Columns, formula: Formula, family: Family | None, settings: Mapping[str, object]
) -> None:
    """Refuses an analysis that needs the rows. `settings` holds the settings that do, by their keys."""
    if given := [key for key, value in settings.items() if value]:
        raise needs_rows(f"The setting {listed(given)}", "Remove it.")
    if family and not family.has_closed_form:
        raise needs_rows(f"The {family} family", f"Choose the Gaussian family{in_code('gaussian')}.")
    products: dict[str, Product] = {spell(formula.response[0]): formula.response, **formula.terms}
    if curved := [name for name, product in products.items() if sum(map(_degree, product)) > 1]:
        raise needs_rows(
            f"A transform, interaction, lag or category, such as {listed(curved, 3)},",
            "Take it out of the formula, or add it to the matrix as a variable of its own.",
        )
    used = columns_used(factors_of(products.values()))
    if changed := [name for name in used if not mark.holds(name, columns[name])]:
        raise VarselError(
            f"This table's rows were made up to match a correlation matrix, and {listed(changed)} no longer "
            f"match{'es' * (len(changed) == 1)} it: rows were dropped, or cells were added or changed. "
            "Use the table as it was made, or make it again from another matrix."
        )


def _degree(expression: Expression) -> float:
    """The expression's degree as a polynomial in the columns; infinite if it is not a polynomial."""
    match expression:
        case Column():
            return 1
        case Call("-" | "I" | "center" | "scale", argument):
            return _degree(argument)
        case Call(_, argument):
            return math.inf if _degree(argument) else 0
        case Chain(operators, operands):
            degrees = [_degree(operand) for operand in operands]
            if operators[0] in CONDITIONS:
                return math.inf if any(degrees) else 0
            if operators[0] in "+-":
                return max(degrees)
            divides = any(sign == "/" and degree for sign, degree in zip(operators, degrees[1:], strict=True))
            return math.inf if divides or (operators[0] == "**" and any(degrees)) else sum(degrees)
    return 0


def rounding_warnings(mark: Unobserved, columns: Columns, formula: Formula) -> list[Caution]:
    """Whether other correlations that round to the same would change the full model's t statistics where it matters."""
    response = columns_used(formula.response)
    names = [name for name in columns_used(factors_of(formula.terms.values())) if name not in response]
    if mark.decimals is None or not names:
        return []
    matrix = np.corrcoef([columns[name] for name in (*names, response[0])])
    rng, half, moved = np.random.default_rng(0), 0.5 * 10.0**-mark.decimals, []
    for _ in range(_TRIALS):
        errors = np.tril(rng.uniform(-half, half, matrix.shape), -1)
        moved.append(_t_statistics(matrix + errors + errors.T, columns.n_rows))
    sizes = np.minimum(np.abs([_t_statistics(matrix, columns.n_rows), *moved]), _TELLING_T)
    shift = np.sqrt(np.mean((sizes[1:] - sizes[0]) ** 2, axis=0))
    if (shift <= _NOTICEABLE_T).all():
        return []
    affected = [name for name, own in zip(names, shift, strict=True) if not own <= _NOTICEABLE_T]
    how = (
        "some matrices that round to the same are not even possible"
        if np.isnan(shift).any()
        else f"that alone can move a t statistic by about {shift.max():.1f}"
    )
    finding = (
        f"The correlations are rounded to {mark.decimals} decimals, and {how}. "
        f"So the original rows may give another answer for {listed(affected)}."
    )
    return [Caution("rounded_correlations", finding, "Give more decimals if you can.")]


def _t_statistics(matrix: Floats, n: int) -> Floats:
    """The t statistics of the last variable's regression on the others. NaN unless the matrix is positive definite."""
    try:
        root = np.linalg.inv(np.linalg.cholesky(matrix))
    except np.linalg.LinAlgError:
        return np.full(len(matrix) - 1, np.nan)
    spread = np.linalg.norm(root, axis=0)
    partial = -root[-1, :-1] / spread[:-1]
    return partial * np.sqrt((n - len(matrix)) / (1 - partial**2))
