"""Each robot's low-level controller: one in a robot's node, the whole team in the simulator."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask
from atf_ros.robots.models import Fleet
from atf_ros.robots.steering import Command, in_body_frame, steer_integrator, steer_unicycle
from atf_ros.robots.workspace import Workspace


class Controllers:
    """Turns references into commands for the robots held here."""

    def __init__(self, team: Fleet, held: Indices, workspace: Workspace) -> None:
        """Take the whole team's models, and which of its robots are held here."""
        fleet = team.select(held)
        self._gain = fleet.column("gain")
        self._holonomic = fleet.column("holonomic")
        self._any_holonomic = bool(self._holonomic.any())
        #: Whether `command` needs the positions of the whole team.
        self.watches_team = bool(fleet.column("safety").any())
        #: Whether the last command was cut by the safety filter, and by the wheel limit.
        self.constrained: Mask = np.zeros(len(held), dtype=bool)
        self.saturated: Mask = np.zeros(len(held), dtype=bool)

    def command(
        self, position: Array, heading: Array, reference: Array, team_positions: Array | None = None
    ) -> Command:
        """Steer from measured poses, (n, 2) and (n,), to references (n, 2).

        `team_positions` is (N, 2): where every robot of the team was last seen.
        """
        ahead, left = in_body_frame(reference - position, heading)
        command = steer_unicycle(ahead, left, self._gain)
        if self._any_holonomic:
            sliding = steer_integrator(ahead, left, self._gain)
            turn = np.where(self._holonomic, sliding.turn, command.turn)
            command = Command(command.forward, turn, sliding.left * self._holonomic)
        return command
