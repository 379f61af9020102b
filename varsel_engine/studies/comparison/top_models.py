"""The models that some run favours, with their probability and rank in every run."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from varsel_engine.base import Flags, Floats, Ints
from varsel_engine.posterior import Posterior


class ModelRanks(NamedTuple):
    """One run's figures for each model. A model not on its list has rank and probability 0, and a wide `mcse`."""

    probability: Floats
    mcse: Floats
    rank: Ints


def leading_models(posteriors: Sequence[Posterior], most: int = 8) -> Flags:
    """Every run's best model, then its second best, and so on. They are ordered by their mean probability."""
    lists = [posterior.model_list.gamma for posterior in posteriors]
    by_rank = {bytes(found[rank]): found[rank] for rank in range(most) for found in lists if rank < len(found)}
    models = np.array(list(by_rank.values())[:most])
    total = np.sum([model_ranks(posterior, models).probability for posterior in posteriors], axis=0)
    return models[np.argsort(-total, kind="stable")]


def model_ranks(posterior: Posterior, models: Flags) -> ModelRanks:
    found = posterior.model_list
    ranks = {bytes(model): rank for rank, model in enumerate(np.ascontiguousarray(found.gamma), 1)}
    rank = np.array([ranks.get(bytes(model), 0) for model in models], dtype=np.int64)
    cut_short = found.visited > len(found.gamma)
    unlisted_error = max(found.probability[-1] * cut_short, found.mcse.max())
    return ModelRanks(np.append(0, found.probability)[rank], np.append(unlisted_error, found.mcse)[rank], rank)


def ranks_are_noise(posterior: Posterior) -> bool:
    """Whether even the best model was seen too seldom for its probability to be known."""
    found = posterior.model_list
    return bool(found.mcse[0] > found.probability[0] / 4)
