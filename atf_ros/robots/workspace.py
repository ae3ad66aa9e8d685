"""Where robots may drive."""

from __future__ import annotations

from dataclasses import dataclass, field

import numpy as np

from atf_ros.core.arrays import Array


@dataclass(frozen=True)
class Workspace:
    """An optional rectangular arena, with round obstacles. Lengths are in m."""

    arena: Array | None = None  # [[x_min, y_min], [x_max, y_max]]
    obstacles: Array = field(default_factory=lambda: np.zeros((0, 3)))  # rows of x, y, radius
