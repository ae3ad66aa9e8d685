"""Each robot's low-level controller: one in a robot's node, the whole team in the simulator."""

from __future__ import annotations

import math

import numpy as np

from atf_ros.core.arrays import Array, Indices, Mask, as_complex
from atf_ros.robots.barrier.filter import SafetyFilter
from atf_ros.robots.barrier.surroundings import FAR
from atf_ros.robots.models import Fleet, Workspace
from atf_ros.robots.steering import (
    Command,
    Wheels,
    in_body_frame,
    steer_forward,
    steer_integrator,
    steer_unicycle,
)

#: A robot ignores a reference within this share of its hold distance. While it rests, its
#: reference is an earlier pose, whose bearing is only noise.
DEAD_ZONE = 0.5


class Controllers:
    """Turns references into commands for the robots held here."""

    def __init__(self, team: Fleet, held: Indices, workspace: Workspace) -> None:
        """Take the whole team's models, and which of its robots are held here."""
        fleet = team.select(held)
        self._gain = fleet.column("gain")
        self._holonomic = fleet.column("holonomic")
        self._any_holonomic = bool(self._holonomic.any())
        self._top_speed = fleet.column("top_speed")
        self._dead_zone = DEAD_ZONE * fleet.column("hold")
        real, guarded = fleet.column("has_limits"), fleet.column("safety")
        # The filter plans for robots that face the way they go.
        self._forward_only = real | (guarded & ~self._holonomic)
        self._all_forward_only = bool(self._forward_only.all())
        self._follows_paper = not (real.any() or guarded.any() or self._dead_zone.any())
        self._guarded, self._team_size = guarded, len(team)
        self._wheels = Wheels(fleet)
        #: Takes scans and plans routes, if any robot has its safety filter on.
        self.filter = SafetyFilter(team, held, workspace) if guarded.any() else None
        #: Whether the last command was changed by the safety filter, and cut by the wheel limit.
        self.constrained: Mask = np.zeros(len(held), dtype=bool)
        self.saturated: Mask = np.zeros(len(held), dtype=bool)

    def command(
        self, position: Array, heading: Array, reference: Array, team_positions: Array | None = None
    ) -> Command:
        """Steer from measured poses, (n, 2) and (n,), to references (n, 2).

        `team_positions` is (N, 2): where every robot of the team was last seen. A robot whose
        input is not finite is told to stand still, and so is one with a filter that cannot
        tell where a teammate is.
        """
        if self._follows_paper:
            return self._command_ideal(position, heading, reference)
        here, there = as_complex(position), as_complex(reference)
        sound = np.maximum(np.maximum(np.abs(here), np.abs(there)), np.abs(heading)) < FAR
        team = None if team_positions is None else as_complex(team_positions)
        if team is None and self._team_size == 1:
            team = here
        if self.filter is not None and (team is None or not np.abs(team).max() < FAR):
            sound &= ~self._guarded
            team = np.zeros(self._team_size, dtype=complex)
        if not sound.all():
            here, there, heading = (np.where(sound, given, 0.0) for given in (here, there, heading))
        lead = there - here
        lead *= np.abs(lead) > self._dead_zone
        if self.filter is not None and team is not None:
            lead, self.constrained = self.filter.divert(here, lead, team)
        return self._drive(lead, np.exp(1j * heading))

    def _command_ideal(self, position: Array, heading: Array, reference: Array) -> Command:
        command = self._steer_ideal(*in_body_frame(reference - position, heading))
        # Whatever spoils the sideways part spoils the forward part too.
        if math.isfinite(command.forward.dot(command.turn)):
            return command
        return command.only(np.isfinite(command.forward) & np.isfinite(command.turn))

    def _steer_ideal(self, ahead: Array, left: Array) -> Command:
        command = steer_unicycle(ahead, left, self._gain)
        if self._any_holonomic:
            sliding = steer_integrator(ahead, left, self._gain)
            turn = np.where(self._holonomic, sliding.turn, command.turn)
            command = Command(command.forward, turn, sliding.left * self._holonomic)
        return command

    def _steer(self, ahead: Array, left: Array) -> Command:
        command = steer_forward(ahead, left, self._gain, self._top_speed)
        if self._all_forward_only:
            return command
        ideal = self._steer_ideal(ahead, left)
        forward, turn = np.where(self._forward_only, command[:2], ideal[:2])
        return Command(forward, turn, ideal.left)

    def _drive(self, lead: Array, facing: Array) -> Command:
        """Steer along offsets (n,) within the wheels' limits and the barrier."""
        seen = lead * facing.conj()
        forward, turn, left = self._steer(seen.real, seen.imag)
        forward, turn, self.saturated = self._wheels.limit(forward, turn)
        if self.filter is not None:
            velocity = facing * (forward if left is None else forward + 1j * left)
            if (share := self.filter.allowed_share(velocity, turn)) is not None:
                forward, left = share * forward, None if left is None else share * left
                self.constrained = self.constrained | (share < 1.0)
        return Command(forward, self._wheels.avoid_creeping(forward, turn), left)
