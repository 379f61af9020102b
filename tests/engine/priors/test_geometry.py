import numpy as np
import pytest
from scipy import stats

from tests.engine.reference import small_table
from varsel_engine import VarselError, crossing, thresholds, xi
from varsel_engine.api import problem_of
from varsel_engine.likelihoods.fit import full_fit
from varsel_engine.priors.geometry import sd_from_changes, tau_from_changes


def test_xi_at_the_papers_values_of_c():
    assert xi([10, 100, 1000, 10_000, 100_000]) == pytest.approx([2.16, 3.04, 3.72, 4.29, 4.80], abs=0.006)


@pytest.mark.parametrize("c", [1.0001, 4, 500])
def test_spike_and_slab_are_equal_at_the_crossing(c):
    at = crossing(0.3, c)
    assert stats.norm.pdf(at, scale=0.3) == pytest.approx(stats.norm.pdf(at, scale=0.3 * c), rel=1e-9)


@pytest.mark.parametrize(
    ("se_over_tau", "c", "t", "r"),
    [(1, 5, 2.36, 3.6), (1, 10, 2.83, 7.1), (10, 100, 2.17, 10.0), (10, 500, 2.81, 49.8)],
)
def test_thresholds_of_the_four_presets(se_over_tau, c, t, r):
    found = thresholds(se_over_tau, c)
    assert found == (pytest.approx(t, abs=0.006), pytest.approx(r, abs=0.05))
    narrow, wide = (stats.norm(scale=np.hypot(1, scale / se_over_tau)) for scale in (1, c))
    assert narrow.pdf(found[0]) == pytest.approx(wide.pdf(found[0]))


def test_c_must_exceed_one():
    with pytest.raises(VarselError, match="greater than 1"):
        xi(1)


def test_scales_from_changes_that_matter():
    assert tau_from_changes(6, [1, 4]) == pytest.approx([2, 0.5])
    assert sd_from_changes(6, [1, 4]) == pytest.approx([6, 1.5])


def test_default_priors_have_the_densities_they_are_known_by():
    grid = np.linspace(-5, 5, 11)
    normal, cauchy = (problem_of(small_table(), "y ~ .", prior=prior) for prior in ("g_prior", "zellner_siow"))
    scale = np.sqrt(24) * full_fit(normal.design).standard_error[1]
    assert normal.target.slab_density(1, grid) == pytest.approx(stats.norm.pdf(grid, scale=scale))
    assert cauchy.target.slab_density(1, grid) == pytest.approx(stats.cauchy.pdf(grid, scale=scale), rel=1e-4)
