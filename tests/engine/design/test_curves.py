"""spline(), and the bases that R users type."""

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import CubicSpline

from varsel_engine import fit
from varsel_engine.base.errors import VarselError
from varsel_engine.design import build_design
from varsel_engine.design.gaps.program import new_stack, run_program
from varsel_engine.posterior.coefficients import reported


@pytest.fixture(scope="module")
def bent():
    rng = np.random.default_rng(0)
    a, b, noise, c = rng.normal(size=(4, 150))
    return pd.DataFrame({"a": a, "b": b, "c": c, "g": ["u", "v", "w"] * 50, "y": np.hypot(1, 2 * a) + b + noise / 2})


def test_a_spline_is_the_curved_part_of_a_natural_spline(bent):
    design = build_design(bent, "y ~ spline(a)")
    assert design.names == ["a", "spline(a)"]
    both = np.column_stack([np.ones(150), design.rows.x])
    np.testing.assert_allclose(both.T @ both[:, 2:] / 149, np.eye(4)[:, 2:], atol=1e-12)
    knots, grid = np.quantile(bent.a, [0.05, 0.35, 0.65, 0.95]), np.linspace(-6, 6, 101)
    natural = CubicSpline(knots, design.encode(pd.DataFrame({"a": knots})).x[:, 1:], bc_type="natural")
    inside = grid.clip(knots[0], knots[-1])
    expected = natural(inside) + natural(inside, 1) * (grid - inside)[:, None]
    np.testing.assert_allclose(design.encode(pd.DataFrame({"a": grid})).x[:, 1:], expected, atol=1e-10)


@pytest.mark.parametrize("prior", [None, "g_prior", "spike_slab"])
def test_each_predictor_is_absent_straight_or_curved_in_any_units(bent, prior):
    formula = "y ~ spline(a) + spline(b) + spline(c)"
    posterior = fit(bent, formula, prior=prior, heredity=False, method="exact")
    found = posterior.inclusion["probability"]
    assert found["a"] >= found["spline(a)"] > 0.99
    assert found["b"] > 0.99
    assert max(found["spline(b)"], found["c"]) < 0.3
    moved = fit(bent.assign(a=1e6 - 1e3 * bent.a), formula, prior=prior, heredity=False, method="exact")
    np.testing.assert_allclose(moved.inclusion["probability"], found, atol=1e-6)


def test_what_a_spline_brings_in(bent):
    def requirements(right, **more):
        return {term.name: term.requires for term in build_design(bent, f"y ~ {right}", **more).terms}

    assert requirements("scale(a) + spline(a)") == {"scale(a)": (), "spline(a)": ("scale(a)",)}
    assert requirements("spline(a + b)")["spline(a + b)"] == ("I(a + b)",)
    assert requirements("spline(a)*g")["spline(a):g"] == ("a:g",)
    assert requirements("a + b", controls=["spline(a)"]) == {"b": ()}
    assert requirements("spline(a)", controls=["a"]) == {"spline(a)": ()}


@pytest.mark.parametrize(("values", "width"), [([0] * 147 + [1, 2, 9], 2), ([1, 2, 4] * 50, 1), ([0, 1] * 75, 0)])
def test_a_spline_of_few_values(bent, values, width):
    design = build_design(bent.assign(a=values), "y ~ spline(a)")
    assert design.rows.x.shape[1] == np.linalg.matrix_rank(design.rows.x) == 1 + width
    assert ("constant_terms" in [each.kind for each in design.warnings]) == (width == 0)


X = np.array([1, 2, 4, 5, 7, 8, 11, 12, 15, 19, 24, 30.0])
SMALL = pd.DataFrame({"x": X, "y": np.sin(X / 5) + X % 3})


# From R 4.2: the coefficients of lm(y ~ TERM), and its prediction at x = 40.
@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("poly(x, 3)", [1.322465, -3.380247, -0.4279986, 1.968363, 8.763482]),
        ("poly(x, 2, raw = TRUE)", [2.395135, -0.06292851, -0.001684599, -2.817363]),
        ("ns(x, df = 4)", [1.510118, 1.002908, -3.057586, -1.16857, -2.462548, 0.3318664]),
        (
            "ns(x, knots = c(6, 13), Boundary.knots = c(2, 25))",
            [1.754501, -2.427547, -0.6495317, -3.025597, -0.8168022],
        ),
        ("bs(x, 5)", [1.488374, 0.4779747, 1.876193, -1.761455, -2.711578, -1.818803, 2.988916]),
        ("bs(x, knots = c(10), degree = 1)", [2.017578, -0.02419751, -3.21624, -2.794684]),
    ],
)
def test_least_squares_gives_the_coefficients_of_r(term, expected):
    design = build_design(SMALL, f"y ~ splines::{term}".replace("splines::poly", "poly"))
    assert design.names == [term]
    theta = np.linalg.lstsq(np.column_stack([np.ones(12), design.rows.x]), design.y, rcond=None)[0]
    beyond = theta[0] + design.encode(pd.DataFrame({"x": [40.0]})).x @ theta[1:]
    np.testing.assert_allclose([*reported(design, theta), *beyond], expected, rtol=1e-6)


@pytest.mark.parametrize(
    ("right", "message"),
    [
        ("log(spline(x))", "several columns"),
        ("poly(I(x > 3), 2)", "2 different values"),
        ("ns(x, knots = 99)", "between 1 and 30"),
        ("ns(x, degree = 2)", "cannot take 'degree'"),
        ("spline(x, 1)", "straight line"),
        ("poly(x, 99)", "whole number"),
    ],
)
def test_refusals(right, message):
    with pytest.raises(VarselError, match=message):
        build_design(SMALL, f"y ~ {right}")


@pytest.mark.slow
def test_gaps_are_filled_inside_curves_and_conditions(bent):
    right = "spline(a):g + bs(b, 5) + scale(c) + I(a > 0 & b <= c | c < -1) + I(a >= b) + I(g == 'u')"
    gappy = bent.assign(a=bent.a.mask(bent.index % 9 == 0))
    design = build_design(gappy, f"y ~ {right}", missing="impute")
    program, rebuilt = design.gaps.filler.program, np.empty(design.rows.x.shape)
    run_program(program, design.gaps.values, new_stack(program), rebuilt)
    np.testing.assert_allclose(rebuilt, design.rows.x, atol=1e-10)
