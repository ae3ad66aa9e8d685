"""Decides when going round a limit has proved to be no use."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask

#: A robot gives up after wasting this much travel, and tries again after making up some, in m.
MOST_WASTE, RECOVERY = 20.0, 0.5
#: It also gives up once it has gone this far round its own post, in rad.
MOST_WINDING = 1.5 * np.pi
#: Travel is counted in strides of this length, in m, so that pose noise adds nothing to it.
STRIDE = 0.05


class Patience:
    """Counts, for n robots, the travel that has brought each no nearer to its post.

    A stride wastes its length less twice its progress. Heading for the post pays the debt off,
    but any closed loop adds its whole length, so no robot wanders for ever.
    """

    def __init__(self, count: int) -> None:
        self.given_up: Mask = np.zeros(count, dtype=bool)
        self.counting: Mask = np.zeros(count, dtype=bool)
        self.waste: Array = np.zeros(count)
        self._winding: Array = np.zeros(count)
        self._position: Array = np.zeros(count, dtype=complex)
        self._direction: Array = np.zeros(count, dtype=complex)

    def follow(self, position: Array, direction: Array, closed: Mask) -> None:
        """Take complex positions and unit directions to the references, (n,), zero for none.

        Counting starts when a robot's way is `closed`, and ends when its debt is paid or it
        has nowhere to go.
        """
        stride = position - self._position
        length = np.abs(stride)
        strode = self.counting & (length > STRIDE)
        counting = (self.counting | closed) & (direction != 0.0)
        changed = strode | (counting != self.counting)
        if not changed.any():
            return
        waste = self.waste + strode * (length - 2.0 * (stride * direction.conj()).real)
        winding = self._winding + strode * np.angle(direction * self._direction.conj())
        self.counting = counting & (closed | (waste > 0.0))
        circled = np.abs(winding) > MOST_WINDING
        self.waste = self.counting * np.where(circled, MOST_WASTE, np.clip(waste, 0, MOST_WASTE))
        self._winding = winding * (self.counting & ~circled)
        self.given_up = self.waste >= MOST_WASTE - RECOVERY * self.given_up
        self._position = np.where(changed, position, self._position)
        self._direction = np.where(changed, direction, self._direction)
