"""The ground's altitude."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from atf_ros.core.arrays import Array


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
        # Each is (crevasses, 1), so that the long axis of the products is the contiguous one.
        self._depth, spread, self._east, self._north = (
            np.array(rows, dtype=float).reshape(-1, 4).T[:, :, None]
        )
        self._decay = -1.0 / spread
        self._steepness = 2.0 * self._depth[:, 0] / spread[:, 0]

    def altitude(self, points: Array) -> Array:
        waves = np.sin(points.dot(self._wave_vectors)).dot(self._wave_heights)
        return waves - self._depth[:, 0].dot(self._bells(points)[2])

    def slope(self, points: Array) -> Array:
        slope = np.cos(points.dot(self._wave_vectors)).dot(self._wave_slopes)
        east, north, bells = self._bells(points)
        slope[:, 0] += self._steepness.dot(bells * east)
        slope[:, 1] += self._steepness.dot(bells * north)
        return slope

    def _bells(self, points: Array) -> tuple[Array, Array, Array]:
        east, north = points[:, 0] - self._east, points[:, 1] - self._north
        exponent = self._decay * (east * east + north * north)
        # exp is many times slower where it underflows, and exp(-200) is as good as zero.
        return east, north, np.exp(np.maximum(exponent, -200.0))


class Layers:
    """The sum of several terrains."""

    def __init__(self, *layers: Terrain) -> None:
        self.layers = layers

    def altitude(self, points: Array) -> Array:
        return np.sum([layer.altitude(points) for layer in self.layers], axis=0)

    def slope(self, points: Array) -> Array:
        return np.sum([layer.slope(points) for layer in self.layers], axis=0)
