import os
import sys

import pytest

# The tests compile what they need themselves.
os.environ.setdefault("VARSEL_COMPILE_AHEAD", "0")

# Two workers begin by compiling different kernels, which each then finds in the cache. The slow browser tests come
# next, so that neither is left with one at the end.
FIRST = ("engine/methods/test_targets", "engine/glm/test_posteriors", "engine/glm/", "browser/")
SLOW = (
    *("browser/", "test_targets", "test_posteriors", "test_awkward", "test_hard_problems", "test_calibration"),
    *("test_formats", "test_round_trip", "test_installed", "test_learn", "test_executors", "test_chains"),
    *("test_study", "test_bounds", "test_pooling", "test_assess", "test_rank", "saved/test_defaults", "_page.py"),
    *("test_explore", "ui/test_compare", "test_confirmation", "results_report", "test_samplers_agree"),
    *("test_quadrature", "test_published", "test_prepar", "test_memory", "test_kernel_cache"),
    *("test_outcomes", "test_g_priors", "test_rows", "test_gaps"),
    *("test_docs", "ui/test_carry_over", "test_refusals", "test_subtrees", "test_invariance", "test_paper_settings"),
    *("test_samples", "test_centring", "test_effects", "test_new_prior", "dependence/test_prediction"),
)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    for item in items:
        if any(part in item.nodeid.partition("::")[0] for part in SLOW):
            item.add_marker("slow")
    items.sort(key=lambda item: next((rank for rank, part in enumerate(FIRST) if part in item.nodeid), len(FIRST)))


@pytest.fixture(autouse=True)
def keep_the_main_module(monkeypatch):
    """Streamlit's AppTest leaves its page as `__main__`, which a spawned process would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
