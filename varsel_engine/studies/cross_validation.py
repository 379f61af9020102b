"""How well an analysis predicts rows that it has not seen, beside the full and the empty model.

Each split starts again from the table, so levels, centres, scales and standard errors never see the held-out rows.
"""

from collections.abc import Generator
from dataclasses import replace
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from varsel_engine.analysis import Analysis
from varsel_engine.base import Ints, VarselError, settings
from varsel_engine.design import Columns, Dependence, Design, placed, read_formula
from varsel_engine.design.encoder import Encoder
from varsel_engine.design.expressions import references
from varsel_engine.design.gaps.variables import present
from varsel_engine.design.values.interpreter import Interpreter
from varsel_engine.design.values.missing import find_complete
from varsel_engine.families import Outcome
from varsel_engine.posterior import Posterior
from varsel_engine.posterior.classical import classical_fit
from varsel_engine.posterior.prediction import expected, log_predictive, observed
from varsel_engine.problem import build_problem, design_of
from varsel_engine.run import Run
from varsel_engine.table import as_pandas
from varsel_engine.table.marks import needs_rows

MODELS = ("model average", "full model", "no candidates")


class HeldOut(NamedTuple):
    errors: pd.DataFrame
    """For each of `MODELS`: the `error`, its `excess` over the model average's, and that one's `standard_error`."""
    measure: str
    predictions: pd.DataFrame
    """By held-out row: its `split`, the `observed` response, and what each of `MODELS` predicted."""
    notes: list[str]


def cross_validate(table: pd.DataFrame, analysis: Analysis | str, *, folds: int = 5, **changes: Any) -> HeldOut:
    """The error on held-out rows, beside the full and the empty model's. table, analysis and changes are as for `fit`.

    folds: the number of random splits. Clusters are held out whole. With only a time order, or with lags in the
        formula, each split predicts a block of rows from those before it.

    >>> cross_validate(load_sample("hald"), "heat ~ .", folds=3).errors.index.tolist()
    ['model average', 'full model', 'no candidates']
    """
    whole = (analysis if isinstance(analysis, Analysis) else Analysis(analysis)).with_settings(changes)
    *_, result = held_out_steps(as_pandas(table), whole, folds)
    return cast(HeldOut, result)


def held_out_steps(table: pd.DataFrame, analysis: Analysis, folds: int) -> Generator[float | HeldOut, None, None]:
    """Yields the share done after each short turn of work, and finally the result."""
    whole = design_of(table, analysis)
    if whole.unobserved:
        raise needs_rows("Cross-validation", "Judge the models by their probabilities, or get the rows.")
    folds = settings.whole_number("folds", folds, 2, whole.n_rows)
    analysis = replace(analysis, family=whole.family.name, order=whole.family.levels * whole.family.has_order)
    in_order = _has_lags(whole) and not whole.dependence
    parts, doubtful = [], 0
    if whole.dependence:
        splits = _dependent_splits(whole.dependence, whole.rows.positions, folds, analysis.seed)
    else:
        splits = _splits(whole, folds, in_order, analysis.seed)
    for number, (training, testing) in enumerate(splits):
        try:
            run = Run(build_problem(design_of(_training_table(table, whole, training, in_order), analysis), analysis))
            while not run.done:
                run.advance()
                yield float(number + run.progress) / len(splits)
            posterior = run.result()
            parts.append(_predicted(table, whole, posterior, testing).assign(split=number + 1))
        except VarselError as error:
            raise VarselError(f"With split {number + 1} held out, {len(training):,} rows are left. {error}") from None
        doubtful += posterior.agreement.status in ("imprecise", "stuck")
    found = pd.concat(parts).sort_index(kind="stable")
    if len(found) < 2:
        raise VarselError("Nearly every held-out row has a level that the others lack. Merge the rare levels.")
    lost = sum(len(testing) for _, testing in splits) - len(found)
    notes = {
        "The formula has lags, so each split predicts a block of rows from those before it.": in_order,
        "Each split holds out whole clusters, and predicts them as new ones.": whole.reserved.cluster,
        "Each split predicts a later stretch of time from all the rows before it.": (
            whole.reserved.time_order and not whole.reserved.cluster
        ),
        f"Could not predict {lost:,} of the held-out rows: they have a level or a gap that the others lack.": lost,
        f"The sampler was stuck or imprecise in {doubtful} of the splits. Run longer, or try another method.": doubtful,
        "The full model has no classical fit in some split: too few rows, collinear columns or separation.": (
            found[MODELS[1]].isna().any()
        ),
    }
    errors, measure = _errors(whole, found)
    found = found.set_axis(table.index[found.index])[["split", "observed", *MODELS]]
    yield HeldOut(errors, measure, found, [note for note, applies in notes.items() if applies])


def _has_lags(design: Design) -> bool:
    products = design.encode.products.values()
    return any(lag for product in products for factor in product for _, lag in references(factor))


def _splits(design: Design, folds: int, in_order: bool, seed: int) -> list[tuple[Ints, Ints]]:
    """Each split's training and test positions. A row with a frequency is split as that many separate rows."""
    positions = design.rows.positions
    if in_order:
        blocks = np.array_split(np.unique(positions[len(positions) // 2 :]), folds)
        return [(np.arange(block[0]), positions[np.isin(positions, block)]) for block in blocks if len(block)]
    order = np.random.default_rng(seed).permutation(len(positions))
    # Stratified by event or level, so that a rare one is not missing from some split's fit.
    strata = design.y > 0 if design.family.has_event else design.y if design.family.levels else design.event_observed
    order = order[np.argsort(strata[order], kind="stable")]
    blocks = [np.sort(order[fold::folds]) for fold in range(folds)]
    return [(np.delete(positions, block), positions[block]) for block in blocks]


def _dependent_splits(dependence: Dependence, positions: Ints, folds: int, seed: int) -> list[tuple[Ints, Ints]]:
    """Random splits would put a row's near twins into the training rows, and so flatter every model."""
    if dependence.cluster is None:
        ordered = positions[dependence.order]
        blocks = np.array_split(np.arange(len(ordered) // 2, len(ordered)), folds)
        return [(ordered[: block[0]], np.sort(ordered[block])) for block in blocks if len(block)]
    folds = min(folds, dependence.n_clusters)
    fold_of = (np.random.default_rng(seed).permutation(dependence.n_clusters) % folds)[dependence.codes]
    return [(positions[fold_of != fold], positions[fold_of == fold]) for fold in range(folds)]


def _training_table(table: pd.DataFrame, whole: Design, training: Ints, in_order: bool) -> pd.DataFrame:
    if whole.dependence:
        # The other rows stay, without their responses, so that lags and places in the file keep their meaning.
        place, found = Columns(table).names.index(whole.response_columns[0]), table.copy(deep=False)
        found.isetitem(place, table.iloc[:, place].where(np.isin(np.arange(len(table)), training)))
        return found
    found = table.iloc[training]
    if whole.reserved.frequencies and not in_order:
        found = found.copy()
        found.isetitem(Columns(table).names.index(whole.reserved.frequencies), 1)
    return found


def _predicted(table: pd.DataFrame, whole: Design, posterior: Posterior, testing: Ints) -> pd.DataFrame:
    design, columns = posterior.problem.design, Columns(table, posterior.analysis.merge, posterior.analysis.blanks)
    encoder = design.encode
    family, places = design.family, np.searchsorted(whole.rows.positions, _predictable(columns, encoder, testing))
    y = whole.y[places]
    if family.levels:
        # The split's fit may lack a rare level.
        y = pd.Index(family.levels).get_indexer(whole.family.levels)[y.astype(int)].astype(float)
        places, y = places[y >= 0], y[y >= 0]
    positions, weights = whole.rows.positions[places], whole.rows.weights[places]
    coder = Interpreter(columns, positions, encoder.centres)
    rows = placed(design, encoder.rows_at(columns, positions), columns, is_fitted_table=True)
    seen = observed(whole)[places]
    if family.has_units:
        # A centred response takes this split's centre.
        seen = y = coder.numbers(read_formula(columns, posterior.analysis.formula).response[0])
    outcome, found = Outcome(y, whole.trials[places], whole.event_observed[places], weights=weights), {"observed": seen}
    fits = (
        (posterior.sample, posterior.moments),
        (classical_fit(design, True), None),
        (classical_fit(design, False), None),
    )
    for name, (sample, moments) in zip(MODELS, fits, strict=True):
        found[name] = found[f"loss of {name}"] = np.full(len(y), np.nan)
        if sample is not None:
            found[name] = mean = expected(design, sample, moments, rows, np.arange(len(y)))
            if _is_judged_by_density(whole):
                entry = None if whole.entry is None else whole.entry[places]
                found[f"loss of {name}"] = -2 * log_predictive(design, sample, rows, outcome, entry)
            else:
                relative = weights / whole.rows.weights.mean()
                found[f"loss of {name}"] = relative * family.deviance(outcome, family.link.predictor(mean))
    table = pd.DataFrame(found, index=positions)
    if family.is_nominal:
        table["observed"] = y
        for name in ("observed", *MODELS):
            table[name] = table[name].map(dict(enumerate(family.levels)))
    return table


def _is_judged_by_density(design: Design) -> bool:
    """Whether the predicted mean leaves the response's distribution open."""
    return bool(design.family.ancillary or design.family.levels or design.family.has_free_baseline)


def _predictable(columns: Columns, encoder: Encoder, positions: Ints) -> Ints:
    """The rows that can be coded and that have only levels which the fit has seen."""
    terms = (*encoder.terms, *encoder.controls)
    categories = {factor: seen for term in terms for factor, seen in zip(term.factors, term.categories, strict=True)}
    positions = positions[np.isin(positions, find_complete(columns, encoder.required).positions)]
    known = {factor: seen.levels for factor, seen in categories.items() if seen}
    known |= (
        {each.expression: each.levels for each in encoder.filler.variables if each.levels} if encoder.filler else {}
    )
    for factor, levels in known.items():
        has, interpreter = present(Interpreter(columns, positions, encoder.centres), factor)
        found = interpreter.labels(factor)
        positions = np.delete(positions, np.flatnonzero(has)[~np.isin(found.levels, levels)[found.codes]])
    return positions


def _errors(design: Design, found: pd.DataFrame) -> tuple[pd.DataFrame, str]:
    losses = found[[f"loss of {name}" for name in MODELS]].to_numpy().T
    by_density = _is_judged_by_density(design)
    error, measure = losses.mean(axis=1), "mean predictive deviance" if by_density else "mean deviance"
    if design.family.has_closed_form:
        # The delta method, for the root.
        error, measure = np.sqrt(error), "root mean squared error"
        losses = losses / np.maximum(2 * error[:, None], np.finfo(float).tiny)
    # The losses of one cluster, or of one stretch of a series, are alike, so each counts as one observation.
    groups = np.arange(len(found))
    if design.dependence:
        clusters = design.dependence.codes[np.searchsorted(design.rows.positions, found.index)]
        groups = pd.factorize(clusters if design.reserved.cluster else found["split"])[0]
    excess = losses - losses[0]
    totals = np.array([np.bincount(groups, each - each.mean()) for each in excess])
    spread = totals.std(axis=1, ddof=1) * np.sqrt(totals.shape[1]) / len(found)
    columns = {"error": error, "excess": error - error[0], "standard_error": spread}
    return pd.DataFrame(columns, index=pd.Index(MODELS, name="model")), measure
