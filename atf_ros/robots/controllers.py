"""From a pose and a reference to a command, in three stages: navigation, steering, the barrier."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.barrier.barrier import allowed_share
from atf_ros.robots.barrier.surroundings import Surroundings
from atf_ros.robots.navigation.navigation import Navigation
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.steering import Steering
from atf_ros.robots.wheels import Command


class Controllers:
    """Runs the stages for n robots. Without `surroundings`, none has a safety filter."""

    def __init__(
        self,
        steering: Steering,
        surroundings: Surroundings | None,
        navigation: Navigation | None,
        settings: SafetySettings,
    ) -> None:
        self.steering, self.navigation = steering, navigation
        self._surroundings, self._settings = surroundings, settings
        #: Whether navigation or the barrier changed each robot's last command.
        self.constrained: Mask = np.zeros_like(steering.saturated)

    def command(self, position: Array, heading: Array, reference: Array, rows: Mask) -> Command:
        """Steer from poses, (n, 2) and (n,), to references (n, 2). Only the `rows` count."""
        if self._surroundings is None:
            return self.steering.command(position, heading, reference)
        here, facing, lead = self.steering.aim(position, heading, reference)
        ramp, constrained = self.steering.ramp, np.zeros_like(rows)
        view = self._surroundings.look(here, np.inf if ramp is None else ramp.fastest_next)
        if self.navigation is not None:
            lead, constrained = self.navigation.course(here, lead, view, rows)
        forward, turn, left = wanted = self.steering.along(lead, facing, view.sees_only_ahead)
        turning = turn if ramp is None else np.maximum(np.abs(turn), np.abs(ramp.speeds.turn))
        spin = turning * self.steering.wheels.half_track
        share = allowed_share(view, facing * wanted.velocity, turn, spin, self._settings)
        if share is not None:
            forward, left = share * forward, None if left is None else share * left
            constrained = constrained | (share < 1.0)
            if self.navigation is not None:
                self.navigation.note_braking(share, rows)
        self.constrained = np.where(rows, constrained, self.constrained)
        command = Command(forward, turn, left)
        if ramp is not None:  # The barrier may have left the wheels less to spare for turning.
            command = command._replace(turn=ramp.smooth(command).turn)
        return self.steering.wheels.avoid_creeping(command)
