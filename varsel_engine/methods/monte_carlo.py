"""Pools the chains' records, with Monte Carlo errors that grow when the chains disagree or seldom move."""

from collections.abc import Sequence

import numpy as np

from varsel_engine.base import Flags, Floats
from varsel_engine.methods.estimate import LISTED_MODELS, ChainSummary, ModelList
from varsel_engine.methods.tally import Record

_STUCK_GAP, _STUCK_SWITCHES, _DRAWS_TO_JUDGE = 0.25, 5, 100
_LEAST_ERROR_WHEN_STUCK, _FEW_SWITCHES = 0.05, 50


def standard_error(batch_means: Floats) -> Floats:
    """The standard error of the mean of chains by batches by terms, from Geyer's initial monotone sequence.

    Deviations are from the mean of all chains, so a chain that stays apart adds autocorrelation at every lag.
    """
    chains, batches, terms = batch_means.shape
    deviations = batch_means - batch_means.mean(axis=(0, 1))
    count = chains * batches

    def covariance(lag: int, values: Floats) -> Floats:
        return np.einsum("cbt,cbt->t", values[:, : max(batches - lag, 0)], values[:, lag:]) / count

    at_zero = covariance(0, deviations)
    total, last, unfinished = -at_zero, np.full(terms, np.inf), np.arange(terms)
    for lag in range(0, batches, 2):
        last = np.minimum(covariance(lag, deviations) + covariance(lag + 1, deviations), last)
        unfinished, deviations, last = unfinished[last > 0], deviations[:, :, last > 0], last[last > 0]
        total[unfinished] += 2 * last
        if not len(unfinished):
            break
    total = np.maximum(total, at_zero)
    # Estimating the mean costs one effective observation.
    independent = count * at_zero / np.maximum(total, 1e-300)
    return np.sqrt(total / count * independent / np.maximum(independent - 1, independent / 2 + 1e-300))


def is_stuck(gap: Floats, switches_per_chain: Floats) -> Flags:
    """Whether chains whose estimates are so far apart also switch too seldom ever to agree."""
    return (gap > _STUCK_GAP) & (switches_per_chain < _STUCK_SWITCHES)


def stuck_terms(records: Sequence[Record]) -> Flags:
    means = np.array([record.total / record.draws for record in records])
    switches = np.array([record.switches for record in records])
    frozen_apart = ((switches == 0) & (np.abs(means - np.median(means, axis=0)) > _STUCK_GAP)).any(axis=0)
    stuck = is_stuck(np.ptp(means, axis=0), switches.mean(axis=0)) | frozen_apart
    return stuck & (records[0].draws >= _DRAWS_TO_JUDGE)


def inclusion_errors(records: Sequence[Record], with_extra_chain: Sequence[Record], stuck: Flags) -> Floats:
    draws = records[0].draws * len(records)
    errors = standard_error(np.array([record.batches / record.batch_size for record in records]))
    # One more visit to a term's rarer state would move its estimate by the length of a typical visit.
    times_in, switches = sum(record.times_in for record in records), sum(record.switches for record in records)
    visit = np.minimum(times_in, draws - times_in) / np.maximum(np.asarray(switches) / 2, 1)
    # A term that has seldom switched may have missed a visit as long as any other term's.
    visit = np.where(np.asarray(switches) < _FEW_SWITCHES, visit[~stuck].max(initial=1), visit)
    errors = np.maximum(errors, np.maximum(visit, 1) / draws)
    gaps = np.ptp([record.total / record.draws for record in with_extra_chain], axis=0)
    if len(records) == 1:
        # A single chain cannot see a mode that it never left, but its distance from the extra chain can.
        errors = np.maximum(errors, gaps / 2)
    if stuck.any():
        errors = np.maximum(errors, np.where(stuck, gaps / 2, _LEAST_ERROR_WHEN_STUCK))
    return np.minimum(errors, 0.5)


def chain_summary(records: Sequence[Record], stuck: Flags) -> ChainSummary:
    first = records[0]
    running_draws = first.batch_size * np.arange(1, len(first.batches) + 1)
    return ChainSummary(
        np.array([record.total / record.draws for record in records]),
        np.array([record.switches for record in records]),
        stuck,
        running_draws,
        np.cumsum([record.batches for record in records], axis=1) / running_draws[:, None],
        1 + first.thinning * np.arange(len(first.thinned.gamma)),
    )


def model_list(records: Sequence[Record], least_error: float) -> ModelList:
    keys, words, counts, arrivals = map(np.concatenate, zip(*(record.visits for record in records), strict=True))
    chain = np.repeat(np.arange(len(records)), [len(record.visits.keys) for record in records])
    _, first, model = np.unique(keys, return_index=True, return_inverse=True)
    totals, draws = np.bincount(model, counts), records[0].draws * len(records)
    best = np.argsort(-totals, kind="stable")[:LISTED_MODELS]
    probability, stay = totals[best] / draws, totals[best] / np.bincount(model, arrivals)[best]
    # As for a two-state chain with these lengths of stay, unless the chains differ by more.
    variance = probability * (1 - probability) * np.maximum(2 * stay * (1 - probability) - 1, 1) / draws
    if len(records) > 1:
        by_chain = np.zeros((len(records), len(totals)))
        by_chain[chain, model] = counts / records[0].draws
        variance = np.maximum(variance, by_chain[:, best].var(axis=0, ddof=1) / len(records))
    bits = np.unpackbits(words[first[best]].astype("<i8").view(np.uint8), axis=1, bitorder="little")
    return ModelList(
        bits[:, : len(records[0].total)].astype(bool),
        probability,
        np.maximum(np.sqrt(variance), least_error),
        len(totals),
        int((totals == 1).sum()),
        all(record.complete for record in records),
    )
