"""The ground's altitude."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from atf_ros.core.arrays import EVERY, Array, as_complex, as_points

_UNDERFLOW = np.array(-200.0)
#: With this many crevasses, a large team is taken in patches of this many points, and a crevasse
#: whose exponent is below this all over a patch is left out.
_MANY_CREVASSES, _PATCH, _NEGLIGIBLE = 30, 128, -40.0


class Terrain(Protocol):
    """A smooth altitude over the plane."""

    def altitude(self, points: Array) -> Array:
        """Return the altitude in m at each point: (n, 2) to (n,)."""

    def slope(self, points: Array) -> Array:
        """Return the altitude's gradient at each point: (n, 2) to (n, 2)."""


class Hills:
    """The paper's terrain: alt(ℓ) = -a cos(ρℓ₁) sin(ρℓ₂) - Σ_g a_g exp(-‖ℓ - μ_g‖²/s_g).

    `amplitude` is a in m and `frequency` ρ in rad/m. Each crevasse has a `depth` a_g in m, a
    `spread` s_g in m² and a `center` μ_g.
    """

    def __init__(
        self,
        amplitude: float = 0.0,
        frequency: float = 0.0,
        crevasses: Sequence[Mapping[str, Any]] = (),
    ) -> None:
        self.amplitude = float(amplitude)
        self.frequency = float(frequency)
        # The hills are two plane waves, as cos a sin b = (sin(a + b) - sin(a - b))/2.
        self._wave_vectors = self.frequency * np.array([[1.0, 1.0], [1.0, -1.0]])
        self._wave_heights = self.amplitude * np.array([-0.5, 0.5])
        self._wave_slopes = (self._wave_vectors * self._wave_heights).T.copy()
        rows = [(pit["depth"], pit["spread"], *pit["center"]) for pit in crevasses]
        self._depth, spread, east, north = np.array(rows, dtype=float).reshape(-1, 4).T
        # Each is (crevasses, 1), so that the long axis of the products is the contiguous one.
        self._centres, self._decay = (east + 1j * north)[:, None], (-1.0 / spread)[:, None]
        self._steepness = 2.0 * self._depth / spread + 0j

    def altitude(self, points: Array) -> Array:
        altitude = np.sin(points.dot(self._wave_vectors)).dot(self._wave_heights)
        for rows, pits in self._patches(points):
            altitude[rows] -= self._depth[pits].dot(self._bells(points[rows], pits)[1])
        return altitude

    def slope(self, points: Array) -> Array:
        slope = np.cos(points.dot(self._wave_vectors)).dot(self._wave_slopes)
        for rows, pits in self._patches(points):
            offsets, bells = self._bells(points[rows], pits)
            offsets *= bells
            slope[rows] += self._steepness[pits].dot(offsets)[:, None].view(float)
        return slope

    def _patches(self, points: Array) -> list[tuple[Any, Any]]:
        """Group points that are near each other, with the crevasses that reach each group."""
        if len(self._depth) < _MANY_CREVASSES or len(points) <= _PATCH:
            return [(EVERY, EVERY)] if len(self._depth) else []
        side = math.ceil(math.sqrt(len(points) / _PATCH))
        centres, patches = as_points(self._centres[:, 0]), []
        for strip in np.array_split(points[:, 0].argsort(), side):
            for rows in np.array_split(strip[points[strip, 1].argsort()], side):
                nearest = np.clip(centres, points[rows].min(axis=0), points[rows].max(axis=0))
                exponent = self._decay[:, 0] * ((centres - nearest) ** 2).sum(axis=1)
                patches.append((rows, np.flatnonzero(~(exponent < _NEGLIGIBLE))))
        return patches

    def _bells(self, points: Array, pits: Any) -> tuple[Array, Array]:
        """Return each point's offset from each crevasse, as x + iy, and the Gaussian there."""
        offsets = as_complex(points) - self._centres[pits]
        exponent = self._decay[pits] * (offsets * offsets.conj()).real
        # exp is many times slower where it underflows, and exp(-200) is as good as zero.
        return offsets, np.exp(np.maximum(exponent, _UNDERFLOW))


class Layers:
    """The sum of several terrains."""

    def __init__(self, *layers: Terrain) -> None:
        self.layers = layers

    def altitude(self, points: Array) -> Array:
        return np.sum([layer.altitude(points) for layer in self.layers], axis=0)

    def slope(self, points: Array) -> Array:
        return np.sum([layer.slope(points) for layer in self.layers], axis=0)
