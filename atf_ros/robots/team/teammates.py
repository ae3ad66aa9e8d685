"""Where robots last heard their teammates to be, and whether that is recent enough to drive on."""

from __future__ import annotations

from typing import Any

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.braking import Stopping
from atf_ros.robots.models import FAR, Team
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.supervisor import Cause, Standstill

#: A robot that stays within this distance, in m, is standing still.
_STILL = 0.08


class Teammates:
    """A table with a row for each robot held here, and a column for each that it listens to.

    `who` (n, K) names the columns, among which is the robot itself. They are the whole team in
    order, unless `listen_to` has chosen others. Points are x + iy, in m. A teammate that has never
    been heard is taken to be on its start mark.
    """

    def __init__(
        self, team: Team, held: Indices, settings: SafetySettings, who: Indices | None = None
    ) -> None:
        self._team, self._held, self._settings = team, held, settings
        self.stopping = Stopping(team.fleet, settings)
        self._name_columns(np.tile(np.arange(team.size), (len(held), 1)) if who is None else who)
        self.positions: Array = team.marks[self.who, 0] + 1j * team.marks[self.who, 1]
        self._reported = self.positions.copy()
        self.heard_at: Array = np.full(self.who.shape, -np.inf)
        #: How far each may have driven since it was heard, in m, before saying so.
        self.leeway: Array = np.zeros(self.who.shape)
        #: Whether each has told of a fault since it was last heard.
        self.faulted: Mask = np.zeros(self.who.shape, dtype=bool)
        self.still_since: Array = np.zeros(self.who.shape)
        self._still_at: Array = np.full(self.who.shape, np.inf, dtype=complex)
        #: When each robot's agent last heard a neighbour, which shows that the network is up.
        self.estimates_heard_at: Array = np.full(len(held), -np.inf)
        #: Whether each robot's command is zero anyway. It then need not hear so often.
        self.standing: Mask = np.zeros(len(held), dtype=bool)
        self.listening_since: Array = np.full(len(held), np.inf)

    def _name_columns(self, who: Indices) -> None:
        radius = self._team.fleet.column("radius")
        self.who = who
        self.is_other: Mask = who != self._held[:, None]
        #: The distance between centres at which footprints touch, and each teammate's top speed.
        self.touching: Array = radius[who] + radius[self._held, None]
        self.top_speed: Array = self._team.fleet.column("top_speed")[who]
        self._is_filtered: Mask = self._team.fleet.column("safety")[self._held]

    def listen_to(self, who: Indices, positions: Array, heard_at: Array) -> None:
        """Change the columns. A new teammate begins with its entry of the two arrays (N,)."""
        same = who[:, :, None] == self.who[:, None, :]
        kept, column = same.any(axis=2), same.argmax(axis=2)
        fresh: dict[str, Any] = {
            "positions": positions[who],
            "_reported": positions[who],
            "heard_at": heard_at[who],
        }
        fresh |= {"leeway": 0.0, "faulted": False, "still_since": 0.0, "_still_at": np.inf}
        for name, value in fresh.items():
            former = np.take_along_axis(getattr(self, name), column, axis=1)
            setattr(self, name, np.where(kept, former, value))
        self._name_columns(who)

    def heard(self, cells: Any, position: Any, now: float, leeway: float = 0.0) -> None:
        """Note the position of a teammate at a (row, column), or of several under a mask."""
        self.positions[cells] = self._reported[cells] = position
        self.heard_at[cells], self.leeway[cells], self.faulted[cells] = now, leeway, False

    def locate(self, here: Array, has_pose: Mask, now: float) -> None:
        """Take the robots' own positions (n,). A lost teammate is as near as its leeway allows."""
        self.positions[~self.is_other] = here
        self.listening_since[has_pose] = np.minimum(self.listening_since[has_pose], now)
        lost = (self.heard_at <= now - self._settings.teammate_lost_after) & (self.leeway > 0.0)
        if lost.any():
            way = (here[:, None] - self._reported)[lost]
            gap = np.abs(way) - self.touching[lost] - self._settings.teammate_margin
            nearer = np.clip(gap, 0.0, self.leeway[lost])
            self.positions[lost] = self._reported[lost] + nearer * np.exp(1j * np.angle(way))

    def note_stillness(self, rows: Mask, now: float) -> None:
        """Bring `still_since` up to date in some rows."""
        moved = ~(np.abs(self.positions - self._still_at) < _STILL) & rows[:, None]
        self._still_at[moved], self.still_since[moved] = self.positions[moved], now

    def by_robot(self, row: int, table: Array, unheard: float = FAR) -> Array:
        """Return a row of one of the tables as an array over the whole team, (N,)."""
        values = np.full(self._team.size, unheard, dtype=table.dtype)
        values[self.who[row]] = table[row]
        return values

    def timeouts(self) -> Array:
        """Return the longest silence that each robot puts up with, (n,) in s."""
        settings = self._settings
        return np.where(
            self.standing, settings.standing_teammate_timeout, settings.teammate_timeout
        )

    def since_anyone(self, now: float) -> Array:
        """Return how long ago any teammate was heard, (n,). Estimates count while poses come."""
        silence = now - self.heard_at.max(axis=1)
        poses_come = silence < self._settings.standing_teammate_timeout
        return np.where(poses_come, np.minimum(silence, now - self.estimates_heard_at), silence)

    def hazards(self, now: float) -> dict[int, Standstill]:
        """Return the rows that must stand still because of a teammate, and why.

        A robot that hears nobody stops, so that the others find it where they last heard it. It
        also stops near a teammate with a fault, and wherever a silent one could have reached it,
        until that one counts as lost.
        """
        settings, timeouts = self._settings, self.timeouts()
        silence = now - np.maximum(self.heard_at, self.listening_since[:, None])
        silent = (silence > timeouts[:, None]) & (silence < settings.teammate_lost_after)
        alone = (self.since_anyone(now) > timeouts) & (self._team.size > 1)
        unsure = (silent | self.faulted) & self.is_other
        if not (unsure.any() or alone.any()):
            return {}
        gap = np.abs(self._reported - self.positions[~self.is_other][:, None]) - self.touching
        overrun = self.stopping.overrun
        gap -= settings.silent_teammate_margin + overrun[self._held, None]
        near = self.faulted & (gap < settings.fault_travel + overrun[self.who] + self.leeway)
        near[silent] |= gap[silent] < self.top_speed[silent] * silence[silent]
        near &= self.is_other
        found = {}
        for row in np.flatnonzero((alone | near.any(axis=1)) & self._is_filtered).tolist():
            newest = np.where(self.is_other[row], np.maximum(self.heard_at[row], -FAR), -np.inf)
            column = near[row].argmax() if near[row].any() else newest.argmax()
            cause = Cause.FAULTY_TEAMMATE if self.faulted[row, column] else Cause.SILENT_TEAMMATE
            found[row] = Standstill(cause, self._team.names[self.who[row, column]])
        return found
