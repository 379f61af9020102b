import numpy as np
import pandas as pd
import pytest


@pytest.fixture
def table():
    rng = np.random.default_rng(0)
    numbers = {name: rng.uniform(1, 5, 24) for name in "yabc"}
    return pd.DataFrame({**numbers, "g": ["low", "mid", "high"] * 8, "k": [1, 2, 10, 10] * 6}, index=range(1, 25))
