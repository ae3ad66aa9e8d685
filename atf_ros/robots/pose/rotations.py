"""Quaternions (w, x, y, z), by transforms3d."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.exceptions import AtfError

try:
    from transforms3d.euler import euler2quat
    from transforms3d.quaternions import qmult, quat2mat
except AttributeError as error:  # Before 0.4.2, it uses names that NumPy has since removed.
    raise AtfError(
        f"this transforms3d is too old for NumPy {np.__version__}: run "
        "pip install --upgrade 'transforms3d>=0.4.2', or go back to your system's NumPy"
    ) from error

__all__ = ["heading_quaternion", "qmult", "quat2mat"]


def heading_quaternion(heading: float, roll: float = 0.0) -> Array:
    """Return the rotation of a body that faces `heading`, and leans about its x axis, in rad."""
    return euler2quat(roll, 0.0, heading)
