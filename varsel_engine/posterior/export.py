"""A posterior in forms that other programs read."""

import math
from typing import Any

import numpy as np
import pandas as pd

from varsel_engine.design import Design
from varsel_engine.methods.estimate import Sample
from varsel_engine.posterior.coefficients import Draws

_MODELS_IN_JSON = 100


def json_tables(
    design: Design, inclusion: pd.DataFrame, models: pd.DataFrame, coefficients: pd.DataFrame
) -> dict[str, Any]:
    models = models.head(_MODELS_IN_JSON)
    return {
        "rows": design.n_rows,
        "family": design.family.name,
        **({} if design.event is None else {"event": design.event}),
        **({"order": list(design.family.levels)} if design.family.has_order else {}),
        **({"levels": list(design.family.levels)} if design.family.is_nominal else {}),
        **({"censored": int((design.event_observed == 0).sum())} if design.reserved.status else {}),
        "inclusion": inclusion["probability"].to_dict(),
        "mcse": inclusion["mcse"].to_dict(),
        "prior_inclusion": inclusion["prior"].to_dict(),
        "models": [
            {"terms": list(terms), "probability": probability}
            for terms, probability in zip(models["terms"], models["probability"], strict=True)
        ],
        "coefficients": {
            name: {key: value if math.isfinite(value) else None for key, value in row.items()}
            for name, row in coefficients[["mean", "sd"]].to_dict("index").items()
        },
    }


def arviz_arguments(design: Design, sample: Sample, draws: Draws) -> dict[str, Any]:
    variables: dict[str, np.ndarray] = {"beta": draws.values.copy(), "gamma": sample.gamma.astype(np.int8)}
    if not design.has_means:
        variables["beta"][:, 0] = np.nan
    if design.family.dispersion:
        variables["sigma"] = np.sqrt(sample.parameters.variance)
    return {
        "posterior": {name: values.reshape(sample.chains, -1, *values.shape[1:]) for name, values in variables.items()},
        "coords": {"coefficient": list(draws.labels), "term": design.names},
        "dims": {"beta": ["coefficient"], "gamma": ["term"]},
    }
