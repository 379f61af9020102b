"""Finds the cluster and the time of rows that are to be predicted."""

from dataclasses import replace

import numpy as np
import pandas as pd

from varsel_engine.base import VarselError, listed
from varsel_engine.design.dependence.times import places_in_file
from varsel_engine.design.design import Design
from varsel_engine.design.encoder import Rows
from varsel_engine.design.values.columns import Columns


def placed(design: Design, rows: Rows, columns: Columns, is_fitted_table: bool = False) -> Rows:
    """The rows, which were coded from `columns`, with their clusters and times.

    A cluster that is blank, absent or unseen counts as new. A row's place in the order of the file is known only if
    it is a row of the fitted table.
    """
    if (dependence := design.dependence) is None:
        return rows
    codes = clusters = np.full(columns.n_rows, 0 if dependence.cluster is None else -1)
    if dependence.cluster is not None and dependence.cluster in columns:
        codes, labels = columns.labels(dependence.cluster)
        clusters = np.append(pd.Index(dependence.labels).get_indexer(labels), -1)[codes]
    times = np.full(columns.n_rows, np.nan)
    if dependence.clock and (name := str(dependence.time_order)) in columns:
        times = dependence.clock.read(columns.series(name))
        if (unread := np.isnan(times) & (columns.labels(name).codes >= 0)).any():
            raise VarselError(
                f"{listed([name])} cannot be read as times in {columns.describe_rows(np.flatnonzero(unread))}. "
                "Write them as the fitted table does, or leave them blank."
            )
    elif dependence.time_order and not dependence.clock and is_fitted_table:
        times = places_in_file(codes)
    return replace(rows, clusters=clusters[rows.positions], times=times[rows.positions] / dependence.step)
