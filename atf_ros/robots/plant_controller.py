"""Decides when a user's own plant is given its agent's input, and when the last one is held."""

from __future__ import annotations

import math

import numpy as np

from atf_ros.core.arrays import Array
from atf_ros.robots.enable_switch import EnableSwitch
from atf_ros.robots.settings import SafetySettings
from atf_ros.robots.state_feed import StateFeed
from atf_ros.robots.supervisor import Cause, Standstill, Supervisor


class PlantController:
    """Stands where a `Robot` does, for a plant of which only x and u are known.

    It has no safety filter, and cannot stop the plant: it can only keep u from changing. Times are
    in s on any steady clock. The agent's thread calls `on_input`, and the controller's the rest.
    """

    team = None  # It keeps no distance from its teammates, so it has no link to them.

    def __init__(self, name: str, feed: StateFeed, settings: SafetySettings) -> None:
        self.name, self.feed, self.settings = name, feed, settings
        self.supervisor = Supervisor(settings)
        #: A real plant's host sets this, if the scenario names one.
        self.switch: EnableSwitch | None = None
        #: What the plant was last given. It is given nothing before it first runs.
        self.input: Array | None = None
        # The agent sets these, as it does a `Robot`'s.
        self.agent_standstill: Standstill | None = None
        self.agent_lacks: Standstill | None = None
        self.law_fault: str | None = None
        self._input_at = -math.inf

    def notice(self) -> str:
        """Nothing is known of the plant that would call for a look, short of holding its input."""
        return ""

    def supervise(self, disconnection: Standstill | None, now: float) -> None:
        """Update the supervisor, given what the host lacks: a clock, or a taker of the input."""
        found = self._lack(disconnection, now)
        if found is not None:
            self._input_at = now  # No input is due meanwhile, so the agent's time counts from here.
        elif self.supervisor.is_released and now - self._input_at > self.settings.reference_timeout:
            found = Standstill(Cause.NO_INPUT)
        self.supervisor.update(found)

    def is_held(self, now: float) -> bool:
        """Whether u must stay as it is. This does not wait for the next `supervise`."""
        supervisor = self.supervisor
        is_stopped = supervisor.standstill is not None or supervisor.has_just_stalled
        return is_stopped or not self.feed.has_pose(now)

    def on_input(self, u: Array | None, now: float) -> Array | None:
        """Take the agent's u, or None if it sat this tick out. Return what to send, if anything."""
        if u is not None and np.isfinite(u).all():
            self._input_at = now
            if not self.is_held(now):
                self.input = u.copy()
        return self.input

    def _lack(self, disconnection: Standstill | None, now: float) -> Standstill | None:
        if disconnection is not None and disconnection.cause is Cause.NO_CLOCK:
            return disconnection
        if self.supervisor.has_just_stalled:
            return Standstill(Cause.STALLED)
        if why := self.feed.problem(now):
            return Standstill(Cause.NO_STATE, why)
        switch = self.switch if self.supervisor.is_released else None
        return disconnection or self.agent_lacks or (switch.standstill(now) if switch else None)
