"""The values that a prior's settings offer, the same in the sidebar and in a run on Compare."""

from varsel_ui.controls.bound import log_grid

RATIOS = (1.1, *log_grid(1.2, 10_000))
TAILS = (2.01, 2.1, 2.25, 2.5, 2.75, 3, 3.5, 4, 5, 6, 8, 10)
CHANCES = (0.001, 0.002, 0.005, 0.01, 0.02, *(step / 20 for step in range(1, 20)), 0.99)
UNIT_WORDS = {"standard_error": "standard errors", "standardized": "standardized", "raw": "raw units"}
CORRELATIONS = {"identity": "Independent (R = I)", "design": "Like the estimates (R ∝ (X′X)⁻¹)"}
TRAINING = {"closed_form": "Closed form", "average": "Average over training samples"}


def g_values(rows: float) -> list[float]:
    return [*log_grid(1, max(1e5, 10 * rows)), rows]


def beta_weights(terms: int) -> list[float]:
    return log_grid(0.1, max(100, 2 * terms))
