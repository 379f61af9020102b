"""The figures of Geweke (1994), "Variable selection and model comparison in regression"."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from varsel_engine import Analysis, Bernoulli, Geometric, Noise, SpikeSlab
from varsel_ui.samples import sample_analysis
from varsel_ui.views.learn.published import bank
from varsel_ui.views.learn.published.column import (
    Column,
    Model,
    PublishedTable,
    inclusion_entry,
    model_entries,
    model_entry,
    model_label,
    numbered,
)
from varsel_ui.views.learn.published.george_mcculloch import HAPPINESS_TERMS

PAPER = "Geweke (1994)"
NOTE = (
    "Geweke labels his columns by the prior chance of exclusion, here 1 − p. His rows that never reach 0.001 are left "
    "out, as is the fitness example, whose data cannot be shipped. Nor can the bank's, so its tables use "
    "`sample_data/bank_synthetic.csv`, whose cross-products follow from the printed regression."
)
EXCLUSION, SCALES = (0.2, 0.5, 0.8), (0.5, 1, 2)
"""The prior chance of being out, 1 − p. Each table has a column for every pair, with the scale fastest."""

Rows = Mapping[Model, Sequence[float | None]]
_TABLE_2: Rows = {
    (3,): (0.0074, 0.0257, 0.0789, 0.0767, 0.1704, 0.3513, 0.3387, 0.4948, 0.7077),
    (1, 3): (0.0186, 0.0310, 0.0459, 0.0469, 0.0499, 0.0521, 0.0505, 0.0387, 0.0255),
    (3, 4): (0.1822, 0.3289, 0.4668, 0.4699, 0.5454, 0.4831, 0.4943, 0.4170, 0.2488),
    (1, 2, 3): (0.0174, 0.0150, 0.0113, 0.0112, 0.0060, 0.0037, 0.0029, 0.0010, 0.0004),
    (1, 3, 4): (0.4780, 0.4266, 0.3015, 0.3019, 0.1777, 0.0831, 0.0868, 0.0343, 0.0102),
    (2, 3, 4): (0.0770, 0.0695, 0.0505, 0.0501, 0.0290, 0.0131, 0.0131, 0.0057, 0.0016),
    (1, 2, 3, 4): (0.2152, 0.0970, 0.0348, 0.0337, 0.0098, 0.0020, 0.0025, 0.0006, None),
}
_TABLE_3: Rows = {
    (3,): (0.0025, 0.0098, 0.0317, 0.0271, 0.0893, 0.1867, 0.1763, 0.3394, 0.5368),
    (1, 3): (0.0013, 0.0247, 0.0352, 0.0315, 0.0552, 0.0574, 0.0554, 0.0455, 0.0377),
    (2, 3): (0.0007, 0.0013, 0.0021, 0.0018, 0.0027, 0.0033, 0.0033, 0.0027, 0.0021),
    (3, 4): (0.1230, 0.2561, 0.4318, 0.4130, 0.5556, 0.6212, 0.6309, 0.5693, 0.4296),
    (1, 2, 3): (0.0024, 0.0024, 0.0015, 0.0014, 0.0013, 0.0007, 0.0007, 0.0003, 0.0001),
    (1, 3, 4): (0.6079, 0.5815, 0.4691, 0.4709, 0.3109, 0.1706, 0.1708, 0.0812, 0.0302),
    (2, 3, 4): (0.0617, 0.0591, 0.0048, 0.0494, 0.0309, 0.0173, 0.0178, 0.0089, 0.0032),
    (1, 2, 3, 4): (0.1887, 0.0911, 0.0370, 0.0381, 0.0120, 0.0034, 0.0036, 0.0008, 0.0001),
}
_TABLE_5: Rows = {
    (1, 2): (0.0936, 0.2018, 0.2882, 0.4468, 0.5881, 0.5834, 0.8007, 0.8589, 0.7469),
    (1, 4): (None, 0.0043, 0.0497, None, 0.0146, 0.1317, 0.0001, 0.0084, 0.1660),
    (1, 2, 3): (0.1969, 0.1873, 0.1301, 0.2306, 0.1359, 0.0062, 0.1079, 0.0505, 0.0212),
    (1, 2, 4): (0.1504, 0.2748, 0.3097, 0.1746, 0.1967, 0.1605, 0.0749, 0.0755, 0.0514),
    (1, 3, 4): (0.0001, 0.0065, 0.0052, None, 0.0057, 0.0381, None, 0.0008, 0.0119),
    (1, 2, 3, 4): (0.5590, 0.3252, 0.1664, 0.1480, 0.0589, 0.0191, 0.0165, 0.0059, 0.0017),
}
_TABLE_6: Rows = {
    (1, 2): (0.0406, 0.1325, 0.3002, 0.2842, 0.5411, 0.7647, 0.7110, 0.8618, 0.9363),
    (1, 2, 3): (0.1512, 0.2242, 0.2441, 0.2719, 0.2299, 0.1591, 0.1713, 0.9024, 0.0479),
    (1, 2, 4): (0.0648, 0.0750, 0.0798, 0.1164, 0.0782, 0.0464, 0.0682, 0.0323, 0.0139),
    (1, 2, 3, 4): (0.7434, 0.5683, 0.3758, 0.3275, 0.1508, 0.0297, 0.0494, 0.0133, 0.0018),
}
# By table, model and column from 0: what the table's own subtotals leave for a figure that is at odds with them.
_IMPLIED: dict[tuple[int, Model, int], float] = {
    (3, (1, 3), 0): 0.0130,
    (3, (2, 3, 4), 2): 0.0469,
    **{(3, (3, 4), 1 + k): v for k, v in enumerate((0.2301, 0.3765, 0.3797, 0.4977, 0.5605, 0.5722, 0.5211, 0.3898))},
    (5, (1, 2, 3), 5): 0.0661,
    (5, (1, 3, 4), 2): 0.0552,
    (6, (1, 2, 3), 7): 0.0925,
    (12, (1, 2, 3, 4), 1): 0.0952,
}


def setting_of(exclusion: float, scale: float) -> str:
    return f"1 − p = {exclusion:g}, {scale:g}τ*"


def _flaw(table: int, model: Model, position: int) -> str:
    implied = _IMPLIED.get((table, model, position))
    return f"the table's own sums give {implied:.3f}" if implied else ""


def column_at(table: PublishedTable, exclusion: float, scale: float) -> Column:
    """A printed column, or else the same models with no printed figures."""
    columns = {column.setting: column for column in table.columns}
    base, setting = columns[setting_of(0.5, 1)], setting_of(exclusion, scale)
    unprinted = [entry._replace(printed=None, flaw="") for entry in base.entries]
    return columns.get(setting) or Column(setting, _varied(base.analysis, exclusion, scale), unprinted)


def _varied(base: Analysis, exclusion: float, scale: float) -> Analysis:
    assert isinstance(base.prior, SpikeSlab)
    assert isinstance(base.prior.sd, Mapping)
    changes = {
        "prior.sd": {term: scale * value for term, value in base.prior.sd.items()},
        "model_prior": Bernoulli(round(1 - exclusion, 2)),
        "intercept_sd": 40 * scale if base.sample == "hald" else 9,
    }
    return base.with_settings(changes)


def _columns(table: int, rows: Rows, sample: str, sd: Mapping[str, float], names: Sequence[str]) -> list[Column]:
    base = replace(
        sample_analysis(sample),
        prior=SpikeSlab(sd, "raw", lower=0 if table in (3, 6) else None),
        noise=Noise(0.01, 6.25),
        method="geweke",
        draws=250_000 if sample == "hald" else 25_000,
    )
    columns = []
    for position, (exclusion, scale) in enumerate(product(EXCLUSION, SCALES)):
        entries = [
            model_entry(model, printed[position], model_label(model, names), _flaw(table, model, position))
            for model, printed in rows.items()
        ]
        columns.append(Column(setting_of(exclusion, scale), _varied(base, exclusion, scale), entries))
    return columns


_HAPPINESS_SD = dict(zip(HAPPINESS_TERMS, (0.08, 8, 4, 2), strict=True))
_HALD_SD = {
    "tricalcium_aluminate": 2,
    "tricalcium_silicate": 0.89,
    "tetracalcium_aluminoferrite": 2.1,
    "dicalcium_silicate": 0.74,
}
_SAMPLED = "The printed figures are themselves sampled, with Monte Carlo errors of up to about 0.02."
_INTERCEPT = (
    "The paper omits the intercept's prior. We use N(0, 40²), scaled with τ, which was inferred from Table 5, so the "
    "match is no independent check. The paper's sampler also moves slowly on these data."
)
HAPPINESS, HAPPINESS_POSITIVE, HALD, HALD_POSITIVE = (
    PublishedTable(f"Table {table}: {title}", _columns(table, rows, sample, sd, names), why, within)
    for table, title, rows, sample, sd, names, why, within in (
        (2, "happiness, normal slabs", _TABLE_2, "happiness", _HAPPINESS_SD, HAPPINESS_TERMS, _SAMPLED, 0.025),
        (3, "happiness, half-normal slabs", _TABLE_3, "happiness", _HAPPINESS_SD, HAPPINESS_TERMS, _SAMPLED, 0.025),
        (5, "Hald, normal slabs", _TABLE_5, "hald", _HALD_SD, numbered(4), _INTERCEPT, 0.04),
        (6, "Hald, half-normal slabs", _TABLE_6, "hald", _HALD_SD, numbered(4), _INTERCEPT, 0.04),
    )
)

_BANK_SD = (0.05, 100, 800, 800, 800, 0.025, 0.1, 0.04, 0.667, 0.008, 0.33, 0.05, 0.017, 0.667, 0.033)
_TABLE_9 = (0.417, 0.667, 0.896, 0.163, 0.185, 0.998, 0.523, 0.940, 1, 0.399, 0.555, 0.085, 0.761, 1, 0.912)
# Each model by the terms that it leaves out.
_TABLE_10: dict[Model, float] = {
    (4, 5, 10, 11, 12): 0.1188,
    (1, 4, 5, 7, 12): 0.0516,
    (1, 4, 5, 10, 11, 12): 0.0434,
    (1, 4, 5, 7, 10, 11, 12): 0.0325,
    (5, 10, 11, 12): 0.0234,
    (1, 2, 4, 5, 10, 11, 12): 0.0234,
    (1, 2, 4, 5, 7, 12): 0.0192,
    (4, 10, 11, 12): 0.0191,
    (4, 5, 11, 12): 0.0180,
    (1, 2, 4, 5, 7, 10, 12, 13): 0.0168,
    (1, 2, 4, 5, 7, 12, 13): 0.0149,
    (4, 5, 10, 12): 0.0147,
    (1, 4, 5, 7, 12, 13): 0.0144,
    (4, 5, 12): 0.0128,
    (1, 4, 5, 7, 10, 12): 0.0127,
    (3, 4, 10, 11, 12): 0.0126,
    (1, 2, 5, 7, 10, 12, 13): 0.0122,
    (1, 4, 5, 7, 10, 12, 13): 0.0115,
    (2, 4, 5, 10, 11, 12): 0.0114,
    (1, 4, 5, 7, 12, 15): 0.0110,
}
_BANK = Analysis(
    "new_accounts ~ .",
    sample="bank_synthetic",
    prior=SpikeSlab(dict(zip(bank.TERMS, _BANK_SD, strict=True)), "raw"),
    method="geweke",
    draws=100_000,
)
_BANK_WHY = f"{bank.SYNTHETIC} The printed figures have Monte Carlo errors of up to about 0.01."
BANK_TERMS = PublishedTable(
    "Table 9: bank branches, terms",
    [
        Column(
            setting_of(0.5, 1),
            _BANK,
            [
                inclusion_entry(term, printed, f"{number}. {term}")
                for number, term, printed in zip(bank.NUMBERS, bank.TERMS, _TABLE_9, strict=True)
            ],
        )
    ],
    f"{_BANK_WHY} The column is headed as the chance of being out, but holds that of being in.",
    within=0.025,
)
BANK_MODELS = PublishedTable(
    "Table 10: bank branches, models",
    [
        Column(
            setting_of(0.5, 1),
            _BANK,
            model_entries({bank.without(*out): printed for out, printed in _TABLE_10.items()}, bank.NUMBERS),
            bank.NUMBERS,
        )
    ],
    _BANK_WHY,
    within=0.015,
)


def _lag_column(position: int, first_sd: float, stop: float, printed: Sequence[float]) -> Column:
    base = sample_analysis("real_gnp")
    lags = base.formula.partition(" ~ ")[2].split(" + ")
    slab = SpikeSlab(dict(zip(lags, np.geomspace(first_sd, 0.1, 8).tolist(), strict=True)), "raw", {lags[0]: 1, "*": 0})
    analysis = replace(base, prior=slab, model_prior=Geometric(1 - stop), draws=250_000)
    models = [tuple(range(1, order + 1)) for order in range(1, 9)]
    entries = [
        model_entry(model, value, f"Order {len(model)}", _flaw(12, model, position))
        for model, value in zip(models, printed, strict=True)
    ]
    return Column(f"Prior {position + 1}", analysis, entries)


LAGS = PublishedTable(
    "Table 12: the lag order of real GNP",
    [
        _lag_column(0, 0.5, 0.1822, (0.0516, 0.4310, 0.2869, 0.1393, 0.0519, 0.0218, 0.0098, 0.0077)),
        _lag_column(1, 1.0, 0.25, (0.1286, 0.4878, 0.2246, 0.0592, 0.0420, 0.0153, 0.0032, 0.0033)),
    ],
    "Under the paper's prior on orders, the likeliest order, 2, reproduces. Order 3 has half its printed probability, "
    "and we have not found why. The data are the same: from 1918, where the paper starts, all eight of its AIC values "
    "reproduce, and our start in 1917 moves no order by more than 0.02. Its formula for the slabs' widths disagrees "
    "with the end values that it gives, which we follow; six other readings leave order 3 below 0.18. The paper rates "
    "its run at 300 independent draws, an error of about 0.03, which is too small to account for the gap.",
)
