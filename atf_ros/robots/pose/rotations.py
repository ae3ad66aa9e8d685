"""Quaternions (w, x, y, z), by transforms3d."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import AtfError
from atf_ros.installing import pip_advice

try:
    from transforms3d.euler import euler2quat
    from transforms3d.quaternions import qmult, quat2mat
except AttributeError as error:  # Before 0.4.2, it uses names that NumPy has since removed.
    advice = pip_advice("--upgrade 'transforms3d>=0.4.2'", in_clone=False)
    raise AtfError(
        f"this transforms3d is too old for NumPy {np.__version__}: {advice}, "
        "or go back to your system's NumPy"
    ) from error

__all__ = ["heading_quaternion", "qmult", "quat2mat"]


def heading_quaternion(heading: float, roll: float = 0.0) -> Array:
    """Return the rotation of a body that faces `heading`, and leans about its x axis, in rad."""
    return euler2quat(roll, 0.0, heading)
