"""Bumpless transfer: the input that keeps a user's plant where it is."""

from __future__ import annotations

from atf_ros.core.arrays import Array
from atf_ros.robots.plant import Plants


def nearest_input(plant: Plants, x: Array, guess: Array) -> Array:
    """Return the u whose steady state is nearest x, for one plant. All three are padded rows."""
    from scipy.optimize import least_squares

    size, u = int(plant.input_sizes[0]), guess.copy()

    def miss(inputs: Array) -> Array:
        u[0, :size] = inputs
        return (plant.steady_state(u, x) - x)[0]  # A free coordinate stays where it is.

    u[0, :size] = least_squares(miss, guess[0, :size]).x
    return u
