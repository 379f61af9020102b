import sys

import pytest

# Two workers begin by compiling different kernels, which each then finds in the cache. The slow browser tests come
# next, so that neither is left with one at the end.
FIRST = ("engine/methods/test_targets", "engine/glm/test_posteriors", "engine/glm/", "browser/")


def pytest_collection_modifyitems(items):
    items.sort(key=lambda item: next((rank for rank, part in enumerate(FIRST) if part in item.nodeid), len(FIRST)))


@pytest.fixture(autouse=True)
def keep_the_main_module(monkeypatch):
    """Streamlit's AppTest leaves its page as `__main__`, which a spawned process would then run."""
    monkeypatch.setitem(sys.modules, "__main__", sys.modules["__main__"])
