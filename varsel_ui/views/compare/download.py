"""The comparison as one table to download: a row for each term and answer, with the settings behind the answer."""

import json
from collections.abc import Sequence
from dataclasses import replace

import pandas as pd

from varsel_engine.studies.classical import Selection
from varsel_engine.studies.comparison import RunStatus
from varsel_ui.views.compare.grids import verdict


def comparison_table(
    selections: Sequence[Selection], statuses: Sequence[RunStatus], names: Sequence[str], level: float, file: str | None
) -> pd.DataFrame:
    """The table to download. `level` is that of the classical tests, and `file` names data that are no sample."""
    classical = [
        pd.DataFrame(
            {"answer": each.procedure, "term": names, "kept": each.kept, "p_value": each.p_values, "level": level}
        )
        for each in selections
    ]
    return pd.concat([*(_run_rows(status, names, file) for status in statuses), *classical], ignore_index=True)


def _run_rows(status: RunStatus, names: Sequence[str], file: str | None) -> pd.DataFrame:
    posterior = status.posterior
    analysis = replace(posterior.analysis, data=file, draws=posterior.draws or None)
    prior = posterior.problem.prior
    rows = pd.DataFrame(
        {
            "answer": status.label,
            "term": names,
            "probability": posterior.estimate.inclusion,
            "monte_carlo_error": posterior.estimate.mcse,
            "verdict": verdict(status).text,
            "prior": ", ".join([prior.title, *prior.summary()]),
            "model_prior": analysis.model_prior.summary(),
            "method": posterior.method,
        }
    )
    if posterior.draws:
        sampling = {"draws": posterior.draws, "chains": analysis.chains, "seed": analysis.seed}
        rows = rows.assign(**sampling).astype(dict.fromkeys(sampling, object))
    # The whole analysis can be long, so only the run's first row holds it.
    return rows.assign(analysis_file=pd.Series([json.dumps(analysis.to_dict(), ensure_ascii=False)]))
