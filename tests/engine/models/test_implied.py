import numpy as np
import pytest

from tests.engine.reference import model_prior, small_table
from varsel_engine.api import problem_of
from varsel_engine.models import implied

TERMS = ["a", "b", "c", "a:b", "a:c", "b:c"]
MODEL_PRIORS = [
    {"p": 0.3},
    {"p": 0.6, "conditional": True},
    {"p": {"a": 0.9, "b:c": 0.2, "*": 0.4}},
    {"kind": "beta_binomial", "a": 2, "b": 1},
    {"kind": "size_weights", "weights": [1, 2, 3, 4]},
    {"kind": "geometric", "ratio": 0.6},
]


def both(settings):
    space, truth = problem_of(small_table(), f"y ~ {' + '.join(TERMS)}", **settings).space, model_prior(TERMS, settings)
    gamma = np.array([[term in model for term in TERMS] for model in truth.index])
    sizes = np.bincount(gamma.sum(axis=1) - len(settings.get("always", [])), truth, len(space.rules.by_size))
    return space, truth.to_numpy() @ gamma, sizes, len(truth)


@pytest.mark.parametrize("prior", MODEL_PRIORS)
@pytest.mark.parametrize("more", [{}, {"heredity": False}, {"always": ["a:b"]}, {"requires": {"a": ["b:c"]}}])
def test_implied_prior_by_term_and_size(prior, more):
    space, inclusion, sizes, count = both({"model_prior": prior} | more)
    assert space.implied.inclusion == pytest.approx(inclusion)
    assert space.implied.sizes == pytest.approx(sizes)
    assert np.exp(space.log_count) == pytest.approx(count)
    assert len(space.every_model()) == count


def test_a_prior_too_tangled_to_sum_is_sampled_and_says_so(monkeypatch):
    monkeypatch.setattr(implied, "_MOST_CELLS", 1)
    space, inclusion, sizes, _ = both({"model_prior": {"p": 0.6, "conditional": True}})
    assert space.implied.inclusion == pytest.approx(inclusion, abs=0.005)
    assert space.implied.sizes == pytest.approx(sizes, abs=0.005)
    assert space.implied.warnings[0].kind == "sampled_prior"


def test_gewekes_prior_treats_the_last_lag_like_the_others_and_the_conditional_one_does_not():
    def orders(prior):
        lags = {"b": ["a"], "c": ["b"]}
        return problem_of(small_table(), "y ~ a + b + c", model_prior=prior, requires=lags).space.implied.sizes

    assert orders({"kind": "geometric", "ratio": 0.5}) == pytest.approx(np.array([8, 4, 2, 1]) / 15)
    assert orders({"p": 0.5, "conditional": True}) == pytest.approx(np.array([4, 2, 1, 1]) / 8)
