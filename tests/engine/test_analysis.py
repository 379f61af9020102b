import contextlib
import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.engine.reference import small_table
from varsel_engine import Analysis, NormalMixture, VarselError, fit
from varsel_engine.priors import PRIORS

FULL = {
    "formula": "y ~ a * b + c",
    "prior": {"kind": "spike_slab", "sd": {"a": 2, "*": 1}, "units": "raw", "mean": 0.1, "lower": {"a": 0}},
    "noise": {"nu": 3, "lambda": [2, 1]},
    "intercept_sd": 10,
    "model_prior": {"kind": "bernoulli", "p": {"c": 0.2}, "conditional": True},
    "always": ["a"],
    "controls": ["group"],
    "requires": {"c": ["b"]},
    "method": "geweke",
    "draws": 50,
    "chains": 2,
    "seed": 5,
    "sweep": {"prior.sd": [1, 2]},
    "study": {"reach": "far", "ranges": {"prior.sd": [1, 4]}, "leave_out": ["bic"]},
}
WORDS = st.sampled_from(["a", "b", "group", "*", "kind", "raw", "design", "n", "exact", "", "y ~ .", *PRIORS])
NUMBERS = st.floats() | st.integers(-3, 5) | st.sampled_from([1e-25, 1e-9, 1e9, 1e25, 1e99, 10**400])
JUNK = st.recursive(
    st.none() | st.booleans() | NUMBERS | WORDS,
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(WORDS, inner),
)
PLACES = [*FULL, *(f"{part}.{key}" for part in ("prior", "noise", "model_prior") for key in FULL[part]), "prior.upper"]


def test_an_analysis_is_a_value_that_survives_its_file():
    analysis = Analysis.from_dict(FULL)
    again = Analysis.from_json(analysis.to_json())
    assert again == analysis
    assert len({again, analysis, analysis.with_settings({"prior.sd": 3})}) == 2
    assert json.loads(analysis.to_json())["noise"] == FULL["noise"]


@pytest.mark.parametrize("name", Analysis.field_names())
def test_every_field_can_be_changed_and_is_checked(name):
    analysis = Analysis.from_dict(FULL)
    assert analysis.with_settings({name: getattr(analysis, name)}) == analysis
    with pytest.raises(VarselError, match=name):
        analysis.with_settings({name: object()})
    with pytest.raises(VarselError, match=name):
        Analysis(**{"formula": "y ~ .", name: object()})


def test_changing_one_setting_keeps_the_rest():
    analysis = Analysis("y ~ .", prior=NormalMixture(0.3, 10, "raw")).with_settings({"prior.c": 5})
    assert analysis.prior == NormalMixture(0.3, 5, "raw")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('{"formula": "y ~ .", "version": 2}', "format version 2.*Update varsel"),
        ('{"formula": "y ~ .", "prior": {"kind": "g_prior", "tau": 1}}', "Unknown key 'tau' in prior 'g_prior'"),
        ('{"formula": "y ~ .",}', "not valid JSON"),
        ("{}", "needs a formula"),
        ("[" * 100_000, "not readable JSON"),
        (json.dumps({"formula": "y ~ .", "sweep": {"prior.c": [2] * 200, "prior.tau": [1] * 200}}), "10,000 cells"),
    ],
    ids=range(6),
)
def test_a_bad_file_is_refused(text, message):
    with pytest.raises(VarselError, match=message):
        Analysis.from_json(text)


@pytest.mark.slow
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_a_damaged_analysis_gives_a_finite_result_or_our_own_error():
    answered = set()

    @settings(max_examples=600, deadline=None, derandomize=True, database=None)
    @given(st.sampled_from(PLACES), JUNK | NUMBERS, st.sampled_from(["geweke", "exact"]))
    def attempt(place, junk, method):
        document = json.loads(json.dumps(FULL | {"method": method}))
        part, _, key = place.partition(".")
        (document[part] if key else document)[key or part] = junk
        with contextlib.suppress(VarselError):
            analysis = Analysis.from_json(json.dumps(document))
            assert fit(small_table(), analysis, draws=20).inclusion.notna().all(axis=None)
            answered.add(place)

    attempt()
    assert len(PLACES) / 3 < len(answered) < len(PLACES)
