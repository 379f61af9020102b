"""Which settings the answer varies with, from an additive regression over the joint sample."""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np
import pandas as pd

from varsel_engine.base import Floats
from varsel_engine.studies.sensitivity.points import Point

REST = "Settings in combination"


def variation_shares(points: Sequence[Point], inclusion: Floats) -> pd.Series:
    """Each factor's share of the sum of squares, over all terms, when it is added last. The shares add up to 1.

    A setting enters as a quadratic on its scale, centred within the kinds that have it.
    """
    columns: dict[str, dict[str, Floats]] = defaultdict(dict)
    for row, point in enumerate(points):
        for other in point.others:
            columns[other.factor].setdefault(other.name, np.zeros(len(points)))[row] = 1
        for each, value in point.settings:
            places = columns[each.title].setdefault(each.key, np.full(len(points), np.nan))
            places[row] = each.scale.stretch(value) - each.scale.stretch(each.current)
    blocks = {factor: np.column_stack([*map(_coded, parts.values())]) for factor, parts in columns.items()}

    def residual(without: str = "") -> float:
        x = np.column_stack([np.ones(len(points)), *(block for name, block in blocks.items() if name != without)])
        return float(((inclusion - x @ np.linalg.lstsq(x, inclusion, rcond=None)[0]) ** 2).sum())

    if len(points) < 2 or not np.ptp(inclusion, axis=0).any():
        return pd.Series([], pd.Index([], name="setting"), float, "share")
    rest = residual()
    squares = pd.Series({name: max(residual(name) - rest, 0) for name in blocks}).sort_values(ascending=False)
    squares[REST] = rest
    return (squares / squares.sum()).rename("share").rename_axis("setting")


def _coded(values: Floats) -> Floats:
    powers = np.column_stack([values, values**2])
    return np.nan_to_num(powers - np.nanmean(powers, axis=0))
