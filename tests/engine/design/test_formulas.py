import ast
import contextlib
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from varsel_engine import Analysis
from varsel_engine import design as package
from varsel_engine.base.errors import VarselError
from varsel_engine.design import build_design, find_term, formula_terms, quote, write_formula
from varsel_engine.problem import design_of

SEEDED = settings(max_examples=200, derandomize=True, database=None, deadline=None)


@pytest.mark.parametrize(
    ("right", "names"),
    [
        (".", "a b c g k"),
        (". - g - k", "a b c"),
        ("1 + a + a", "a"),
        ("a*b", "a b a:b"),
        ("a:b + b:a + c", "c a:b"),
        ("a*b*c - a:b:c", "a b c a:b a:c b:c"),
        ("(a + b + c)**2", "a b c a:b a:c b:c"),
        ("(a + b)^2", "a b a:b"),
        ("(a + b):g", "a:g b:g"),
        ("`a` + C( k ) + I(a ^ 2)", "a C(k) I(a**2)"),
        ("factor(k) + C(k) + as.factor(g)", "factor(k) as.factor(g)"),
    ],
)
def test_expansion(table, right, names):
    assert build_design(table, f"y ~ {right}").names == names.split()


@pytest.mark.parametrize(
    ("term", "expected"),
    [
        ("log(a)", lambda t: np.log(t.a)),
        ("log2(a + 1)", lambda t: np.log2(t.a + 1)),
        ("log10(a)", lambda t: np.log10(t.a)),
        ("sqrt(a)", lambda t: t.a**0.5),
        ("exp(-a)", lambda t: np.exp(-t.a)),
        ("abs(a - b)", lambda t: abs(t.a - t.b)),
        ("I(center(a)**2)", lambda t: (t.a - t.a.mean()) ** 2),
        ("I(-a**2 + b/c/2 - (a - 1e-1)*3)", lambda t: -(t.a**2) + t.b / t.c / 2 - (t.a - 0.1) * 3),
        ("I(a**b**0.5)", lambda t: t.a ** (t.b**0.5)),
        ("a:b:log(c)", lambda t: t.a * t.b * np.log(t.c)),
        ("k", lambda t: t.k),
        ("scale(a)", lambda t: (t.a - t.a.mean()) / t.a.std()),
        ("I(a > 3)", lambda t: t.a > 3),
        ("I((a <= b)*c + (k != 2))", lambda t: (t.a <= t.b) * t.c + (t.k != 2)),
        ("I(g == 'low' | !a >= 2 & b < 4)", lambda t: (t.g == "low") | ((t.a < 2) & (t.b < 4))),
        ('I(g %in% c("mid", "hi\\"gh"))', lambda t: t.g == "mid"),
        ("lag(y)", lambda t: t.y.shift(1)),
        ("lag(log(lag(a, 2)), 3)", lambda t: np.log(t.a.shift(5))),
    ],
)
def test_values(table, term, expected):
    values = expected(table).dropna()
    (text,) = (found.text for found in formula_terms(table, f"y ~ {term}").terms)
    for spelling in (term, text):
        design = build_design(table, f"y ~ {spelling}")
        np.testing.assert_allclose(design.rows.x[:, 0], values)
        np.testing.assert_array_equal(design.y, table.y[values.index])


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("", "ends where it needs"),
        ("~ a", "no response"),
        ("y a", "needs '~'"),
        ("y ~ a +", "ends where"),
        ("y ~ (a", r"needs '\)'"),
        ("y ~ a - 1", "intercept cannot be removed"),
        ("y ~ 0 + a", "intercept cannot be removed"),
        ("y ~ 1", "no candidate terms"),
        ("y ~ a**2", r"write I\(a\*\*2\)"),
        ("y ~ a/b", r"inside I\(\)"),
        ("y ~ a + (1 | g)", "character"),
        ("y ~ aa", "no column 'aa'. Did you mean 'a'"),
        ("y ~ a + log(y)", "uses the response"),
        ("y ~ I(3)", "uses no column"),
        ("y ~ lag(a, -1)", "whole number"),
        ("y ~ log(g)", "holds labels"),
        ("y ~ log(k - 1)", "rows 1, 5, .* zero or negative"),
        ("y ~ I(a/(k - 2))", "rows 2, 6, .* divides by zero"),
        ("y ~ C(a)", "24 levels in 24 rows"),
        ("y ~ __import__('os').getcwd()", "cannot use the function '__import__'"),
        ("y ~ np.log(a)", "cannot use the function 'np.log'"),
        ("y ~ I(a.__class__)", "no column"),
        ("y ~ I(a[0])", "character"),
        ("y ~ {print(1)}", "character"),
        ("y ~ I(lambda: 1)", "character"),
        ("y ~ C(g, print(1))", "character"),
        ("y ~ I(a**9**9**9)", "cannot be computed"),
        ("y ~ " + "(" * 5_000 + "a", "nested"),
        ("y ~ I(" + "-" * 5_000 + "a)", "nested"),
        ("y ~ " + "a + " * 70_000 + "a", "the limit is 250,000"),
        (None, "A formula is text"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_refusals(table, formula, message):
    with pytest.raises(VarselError, match=message):
        build_design(table, formula)


@pytest.mark.parametrize(
    ("formula", "plain", "settings"),
    [
        ("Surv(t, s) ~ a", "t ~ a", {"status": "s", "event": ("higher",)}),
        ("survival::Surv(t/7, event = s == 2)~a", "I(t/7) ~a", {"status": "s", "event": ("2",)}),
        ("Surv(t, s %in% c('dead', 'ill')) ~ .", "t ~ .", {"event": ("dead", "ill")}),
        ("cbind(yes, n - yes) ~ a", "yes + I(n - yes) ~ a", {}),
        ("y ~ offset(log(`at risk`)) + a", "y ~ a", {"exposure": "at risk"}),
        ("y ~ a + offset(log(t)) + (b + I(a > 1 | b > 1))**2", "y ~ a + (b + I(a > 1 | b > 1))**2", {"exposure": "t"}),
        ("y ~ `(1 | g)` + offset", "y ~ `(1 | g)` + offset", {"exposure": None}),
    ],
)
def test_settings_move_out_of_the_formula(formula, plain, settings):
    for analysis in (Analysis(formula), Analysis("z ~ .").with_settings({"formula": formula})):
        assert analysis.formula == plain
        assert {key: getattr(analysis, key) for key in settings} == settings


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("Surv(t, other) ~ a", "disagree"),
        ("Surv(t, s, type = 'left') ~ a", "right censoring"),
        ("Surv(t, s + u) ~ a", "one column"),
        ("t ~ a + strata(g)", "control"),
        ("t ~ a + (a | g)", "random slopes"),
        ("t ~ a + (1 | g/h)", "nesting"),
        ("t ~ (1 | g) + (1 | h)", "one random intercept"),
        ("t ~ a + offset(u)", "log of an exposure"),
    ],
)
def test_settings_that_a_formula_cannot_give(formula, message):
    with pytest.raises(VarselError, match=message):
        Analysis(formula, status="s")


@pytest.mark.parametrize(
    ("codes", "status", "events"),
    [([1, 2], "s", 12), ([0, 1, 2], "s > 0", 16), ([0, 1, 2], "s != 2", 16), ([True, False, False], "s == TRUE", 8)],
)
def test_surv_reads_a_status_as_r_does(table, codes, status, events):
    design = design_of(table.assign(s=np.resize(codes, 24)), Analysis(f"Surv(y, {status}) ~ a"))
    assert design.outcome.total(design.outcome[2]) == events
    assert design.outcome[2][1] == (codes[1] is not False)


def test_the_package_has_no_way_to_run_text():
    for path in Path(package.__file__).parent.rglob("*.py"):
        nodes = list(ast.walk(ast.parse(path.read_text(encoding="utf-8"))))
        assert not {node.id for node in nodes if isinstance(node, ast.Name)} & {"eval", "exec", "compile", "__import__"}
        assert not {node.attr for node in nodes if isinstance(node, ast.Attribute)} & {"eval", "query"}


def test_a_name_that_looks_like_code_is_only_a_name(table, tmp_path):
    name = f"open({str(tmp_path / 'made')!r}, 'w')"
    renamed = table[["y", "a"]].rename(columns={"a": name})
    for formula in ("y ~ .", f"y ~ {quote(name)}"):
        assert build_design(renamed, formula).names == [name]
    assert not list(tmp_path.iterdir())


@SEEDED
@given(st.lists(st.text(max_size=6) | st.text("`.:~+a1( ", max_size=4), min_size=3, max_size=3, unique=True))
def test_any_name_can_be_quoted(names):
    values = np.random.default_rng(0).normal(size=(5, 3))
    response, *others = map(quote, names)
    design = build_design(pd.DataFrame(values, columns=names), write_formula(response, others))
    assert (design.response, design.names) == (names[0], names[1:])
    np.testing.assert_array_equal(design.rows.x, values[:, 1:])


def test_random_formulas_give_finite_numbers_or_a_refusal(table):
    rng = np.random.default_rng(0)
    operands = ["a", "b", "g", "k", ".", "2", "0", "1e308", "`", "'"]
    signs = ["+", "-", "*", ":", "**", "/", ",", "~", ">", "==", "|"]
    functions = ["", "", "I", "C", "log", "exp", "lag", "center", "sqrt", "spline", "ns", "scale"]

    def formula(depth):
        if depth == 0 or rng.random() < 0.3:
            return rng.choice(operands[: rng.choice([4, 10])])
        if rng.random() < 0.5:
            return f"{rng.choice(functions)}({formula(depth - 1)})"
        return formula(depth - 1) + rng.choice(signs[: rng.choice([4, 11])]) + formula(depth - 1)

    built = 0
    for _ in range(800):
        with contextlib.suppress(VarselError):
            design = build_design(table, f"y ~ {formula(4)}")
            assert np.isfinite(design.rows.x).all()
            np.testing.assert_allclose(design.encode(table).x[-3:], design.rows.x[-3:])
            built += 1
    assert built > 200


@pytest.mark.parametrize(
    "right", ["(.)**9", ".*.*.*.*.", "*".join(f"x{i}" for i in range(40)), "+".join([".:."] * 999)], ids=len
)
def test_a_short_formula_that_expands_to_something_huge(right):
    wide = pd.DataFrame(np.eye(61), columns=["y", *(f"x{i}" for i in range(60))])
    with pytest.raises(VarselError, match="too many terms"):
        build_design(wide, f"y ~ {right}")


def test_crossed_categories_that_need_too_many_columns():
    levels = np.arange(400) % 200
    with pytest.raises(VarselError, match="39,601 columns"):
        build_design(pd.DataFrame({"y": np.arange(400), "a": levels, "b": levels}), "y ~ C(a):C(b)")


@pytest.mark.parametrize(
    ("right", "lower"),
    [
        ("a*b*c", {"a": "", "a:b": "a b", "a:b:c": "a b c a:b a:c b:c"}),
        ("a + I(a**2) + I(a**3) + b", {"I(a**2)": "a", "I(a**3)": "a I(a**2)", "b": ""}),
        ("a + b + I(center(a)**2) + I(a*b)", {"I(center(a)**2)": "a", "I(a*b)": "a b"}),
        (
            "a + log(a) + I(a/b) + lag(a) + log(a):g",
            {"log(a)": "", "I(a/b)": "", "lag(a, 1)": "", "log(a):g": "log(a)"},
        ),
        ("C(k)*a", {"C(k):a": "C(k) a"}),
    ],
)
def test_lower_orders(table, right, lower):
    found = {term.name: " ".join(term.lower_order) for term in build_design(table, f"y ~ {right}").terms}
    assert {name: found[name] for name in lower} == lower


def test_names_that_contain_each_other(table):
    renamed = table.rename(columns={"a": "x1", "b": "x10", "c": "x1:x10"})
    design = build_design(renamed, "y ~ x1 + x10 + `x1:x10` + x1:x10 + x10:k")
    assert [term.lower_order for term in design.terms] == [(), (), (), ("x1", "x10"), ("x10",)]
    spellings = ["x1", "`x10`", "`x1:x10`", "x10 : x1", "k:x10"]
    assert [find_term(design, name) for name in spellings] == [0, 1, 2, 3, 4]
    np.testing.assert_array_equal(design.rows.x[:, 2:4].T, [table.c, table.a * table.b])
    with pytest.raises(VarselError, match="no candidate term 'x100'"):
        find_term(design, "x100")
