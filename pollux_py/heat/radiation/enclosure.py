"""Grey, diffuse radiation between the free surfaces of all bodies, and to the ambient."""

from collections.abc import Sequence

import numpy as np

from pollux_py.arrays import Array, Mask
from pollux_py.heat.radiation.view_factors import RAYS, view_factors

STEFAN_BOLTZMANN = 5.670374419e-11  # mW/(mm^2 K^4)

# A closed cavity of perfect reflectors would leave its irradiation undetermined.
_MAX_REFLECTIVITY = 1 - 1e-12
# Edges share a patch only if their emissivities round to the same multiple of this.
_EMISSIVITY_STEP = 0.1


class Enclosure:
    """The radiation between bodies of fixed shape and position, for any temperatures.

    boundaries: each body's counter-clockwise (k, 2) polygon, mm; edge i starts at point i.
    radiating: (k,) the free edges; the others only cast shadows. emissivities: (k,) of the edges.
    """

    def __init__(
        self,
        boundaries: Sequence[Array],
        radiating: Sequence[Mask],
        emissivities: Sequence[Array],
        rays: int = RAYS,
    ) -> None:
        labels = [np.rint(values / _EMISSIVITY_STEP).astype(int) for values in emissivities]
        view = view_factors(boundaries, radiating, labels, rays)
        self._splits = np.cumsum([len(boundary) for boundary in boundaries])[:-1]
        self._edges = np.flatnonzero(view.patches >= 0)
        self._patches = view.patches[self._edges]
        shares = view.edge_areas[self._edges] / view.areas[self._patches]
        self._emitting = shares * np.concatenate(emissivities)[self._edges]
        if len(self._edges):
            reflected = np.minimum(
                1 - np.bincount(self._patches, self._emitting), _MAX_REFLECTIVITY
            )
            # From what the patches emit to what falls on them, after any number of reflections.
            self._incidence = np.linalg.solve(
                np.eye(len(reflected)) - view.factors * reflected, view.factors
            )

    def irradiation(self, temperatures: Sequence[Array], ambient: float) -> list[Array]:
        """The flux H that falls on each edge, mW/mm^2, from the edges' temperatures in K.

        An edge loses e (STEFAN_BOLTZMANN T^4 - H). One that does not radiate gets the H with which
        it loses nothing. Counted from the ambient's black flux, H = F (e sigma T^4 + (1 - e) H).
        """
        black = STEFAN_BOLTZMANN * np.concatenate(temperatures, dtype=float) ** 4
        return np.split(self.incident(black, ambient), self._splits)

    def incident(self, black: Array, ambient: float) -> Array:
        """The same for the edges of one body after another, from their STEFAN_BOLTZMANN T^4."""
        flux = black.copy()
        if len(self._edges):
            background = STEFAN_BOLTZMANN * float(ambient) ** 4
            emitted = np.bincount(self._patches, self._emitting * (flux[self._edges] - background))
            incident = self._incidence @ emitted
            flux[self._edges] = background + incident[self._patches]
        return flux
