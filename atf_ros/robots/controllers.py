"""From a pose and a reference to a command, in three stages: navigation, steering, the barrier."""

from __future__ import annotations

import numpy as np

from atf_ros.core.arrays import Array, Mask
from atf_ros.robots.barrier.barrier import allowed_share
from atf_ros.robots.barrier.surroundings import Surroundings
from atf_ros.robots.navigation.navigation import Navigation
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.steering import Command, Steering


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
        view, constrained = self._surroundings.look(here), np.zeros_like(rows)
        if self.navigation is not None:
            lead, constrained = self.navigation.course(here, lead, view, rows)
        forward, turn, left = self.steering.along(lead, facing)
        velocity = facing * (forward if left is None else forward + 1j * left)
        if (share := allowed_share(view, velocity, turn, self._settings)) is not None:
            forward, left = share * forward, None if left is None else share * left
            constrained = constrained | (share < 1.0)
            if self.navigation is not None:
                self.navigation.note_braking(share, rows)
        self.constrained = np.where(rows, constrained, self.constrained)
        return Command(forward, self.steering.wheels.avoid_creeping(forward, turn), left)
