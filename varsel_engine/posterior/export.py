"""A posterior in forms that other programs read."""

import math
from typing import TYPE_CHECKING, Any

import numpy as np

if TYPE_CHECKING:
    from varsel_engine.posterior.posterior import Posterior

_MODELS_IN_JSON = 100


def json_result(posterior: "Posterior") -> dict[str, Any]:
    models, design = posterior.models.head(_MODELS_IN_JSON), posterior.problem.design
    return {
        "method": posterior.method,
        "rows": posterior.rows,
        "family": design.family,
        **({} if design.event is None else {"event": design.event}),
        "inclusion": posterior.inclusion["probability"].to_dict(),
        "mcse": posterior.inclusion["mcse"].to_dict(),
        "prior_inclusion": posterior.inclusion["prior"].to_dict(),
        "models": [
            {"terms": list(terms), "probability": probability}
            for terms, probability in zip(models["terms"], models["probability"], strict=True)
        ],
        "coefficients": {
            name: {key: value if math.isfinite(value) else None for key, value in row.items()}
            for name, row in posterior.coefficients[["mean", "sd"]].to_dict("index").items()
        },
        "warnings": posterior.warnings,
        "seconds": posterior.seconds,
    }


def arviz_arguments(posterior: "Posterior") -> dict[str, Any]:
    design, sample, draws = posterior.problem.design, posterior.sample, posterior.coefficient_draws
    variables: dict[str, np.ndarray] = {"beta": draws.values.copy(), "gamma": sample.gamma.astype(np.int8)}
    if design.family == "gaussian":
        variables["sigma"] = np.sqrt(sample.parameters.variance)
    return {
        "posterior": {name: values.reshape(sample.chains, -1, *values.shape[1:]) for name, values in variables.items()},
        "coords": {"coefficient": list(draws.labels), "term": design.names},
        "dims": {"beta": ["coefficient"], "gamma": ["term"]},
    }
