"""Coefficients as people read them: in the data's units, with categories as differences between named levels."""

import numpy as np
import pandas as pd
from scipy import sparse

from varsel_engine.design import Design
from varsel_engine.methods.estimate import Moments, Sample


def readout(design: Design) -> tuple[list[str], sparse.csr_array]:
    """The reported coefficients' names, and the linear map to them from (intercept, controls, β)."""
    terms = (*design.controls, *design.terms)
    labels = [label for term in terms for label in term.labels]
    # The intercept is read at each category's first level, from which the differences are taken.
    intercept = np.concatenate([[1.0], *(term.baseline for term in terms)])
    slopes = sparse.block_diag([np.zeros((0, 1)), *(term.readout for term in terms)])
    name = "(Intercept)" if "Intercept" in labels else "Intercept"
    return [name, *labels], sparse.csr_array(sparse.vstack([intercept[None], slopes]))


def coefficient_table(design: Design, sample: Sample, moments: Moments | None) -> pd.DataFrame:
    labels, to_reported = readout(design)
    draws = to_reported @ np.hstack([sample.parameters.base, sample.parameters.beta]).T
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=1)
    if moments is None:
        mean, sd = draws.mean(axis=1), draws.std(axis=1)
    else:
        mean = to_reported @ moments.mean
        sd = np.sqrt(np.maximum(np.diag(to_reported @ (to_reported @ moments.covariance).T), 0))
    columns = {"mean": mean, "sd": sd, "lower": lower, "upper": upper}
    return pd.DataFrame(columns, index=pd.Index(labels, name="coefficient"))
