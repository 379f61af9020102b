"""Checks that run on every registered family and prior. A new one gets them without a line of test code."""

from functools import cache

import numpy as np
import pytest

from varsel_engine import Analysis, fit
from varsel_engine.families import LINKS
from varsel_engine.families.registry import EVERY_FAMILY
from varsel_engine.methods.registry import methods_for
from varsel_engine.preparation import example_table
from varsel_engine.priors import PRIORS

CASES = [
    pytest.param(
        family, kind, id=f"{family.regression}, {kind}", marks=[] if family.has_closed_form else pytest.mark.slow
    )
    for family in EVERY_FAMILY
    for kind, prior in PRIORS.items()
    if prior.serves(family)
]
every_case = pytest.mark.parametrize(("family", "kind"), CASES)


def fitted(table, family, kind, **settings):
    link = next((name for name, own in LINKS.items() if own is family), None)
    return fit(table, Analysis("y ~ a + b + c", family.name, link=link, prior=kind), **{"method": "exact"} | settings)


@cache
def exact(family, kind):
    return fitted(example_table(family), family, kind)


def assert_same_inclusion(one, other, errors=5):
    one, other = one.inclusion, other.inclusion
    allowed = errors * np.hypot(one["mcse"], other["mcse"]) + 2e-4
    assert ((one["probability"] - other["probability"]).abs() <= allowed).all(), (one, other)


@every_case
def test_units_origins_and_row_order_change_nothing(family, kind):
    table = example_table(family).sample(frac=1, random_state=0).eval("a = 1000 * a + 1e6").eval("b = b / 500 - 3")
    # Only a response on a continuous scale has units. Where effects are ratios, its zero is fixed.
    unit = 1000 if family.has_units or family.has_free_scale or family.is_time else 1
    if unit > 1:
        table["y"] = unit * table["y"] + 5e4 * family.has_units
    before, after = exact(family, kind), fitted(table, family, kind)
    assert_same_inclusion(before, after)
    own = before.coefficients.index.str.match(r"a\b")
    expected = before.coefficients[own] / 1000 * (unit if family.has_units else 1)
    assert ((after.coefficients["mean"][own] - expected["mean"]).abs() < 0.1 * expected["sd"]).all()


@every_case
def test_frequencies_are_repeated_rows(family, kind):
    table = example_table(family).assign(times=lambda rows: 1 + (rows.index % 4 == 0))
    repeated = table.loc[table.index.repeat(table["times"])].reset_index(drop=True)
    assert_same_inclusion(fitted(table, family, kind, frequencies="times"), fitted(repeated, family, kind))


@every_case
def test_every_sampler_agrees_with_the_exact_answer(family, kind):
    truth = exact(family, kind)
    samplers = [name for name in methods_for(truth.problem) if name != "exact"]
    assert samplers
    for name in samplers:
        assert_same_inclusion(truth, fitted(example_table(family), family, kind, method=name, draws=1500))
