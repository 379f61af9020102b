"""The spikes of a wide table, as no more standard normal variables than η has entries, which move η just as they do."""

from typing import NamedTuple

import numpy as np

from varsel_engine.base import Floats, require_room


class Spikes(NamedTuple):
    sd: Floats
    columns: Floats
    """How each variable moves η."""
    loadings: Floats
    """The standardized spikes by the variables. The columns are orthonormal."""

    def given(self, variables: Floats, rng: np.random.Generator) -> Floats:
        """Draws the spikes. In the directions that do not move η, they keep their prior."""
        spikes = rng.standard_normal((len(variables), len(self.sd)))
        return self.sd * (spikes + (variables - spikes @ self.loadings) @ self.loadings.T)


def spikes_of(columns: Floats, sd: Floats) -> Spikes:
    if not sd.any():
        return Spikes(sd, np.zeros((0, columns.shape[1])), np.zeros((len(sd), 0)))
    require_room(4 * columns.nbytes, "so wide a table", "use fewer terms or rows", under_way=True)
    scaled = columns * sd[:, None]
    sizes, directions = np.linalg.eigh(scaled.T @ scaled)
    kept = sizes > 1e-12 * sizes[-1]
    roots, directions = np.sqrt(sizes[kept]), directions[:, kept]
    return Spikes(sd, np.ascontiguousarray((directions * roots).T), scaled @ (directions / roots))
