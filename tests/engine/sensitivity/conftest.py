import pytest

from varsel_ui.samples import load_sample


@pytest.fixture(scope="session")
def hald():
    """With George & McCulloch's names, x1 to x4."""
    table = load_sample("hald")
    return table.rename(columns={name: f"x{k + 1}" for k, name in enumerate(table.columns.drop("heat"))})


@pytest.fixture(scope="session")
def diabetes():
    return load_sample("diabetes").head(80)


@pytest.fixture(scope="session")
def pima():
    return load_sample("pima")[["diabetes", "glucose", "bmi", "blood_pressure"]].head(80)
