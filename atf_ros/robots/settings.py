"""Every margin and time-out on which a robot's safety rests."""

from __future__ import annotations

import math
from dataclasses import dataclass, fields, replace

#: A reference may be this many of the agent's periods old, so that one can be lost.
_REFERENCE_PERIODS = 2.5


@dataclass(frozen=True)
class SafetySettings:
    """Lengths are in m, times in s and rates in 1/s. No setting of the law changes them.

    They hold for any robot. `braking.py` adds what follows from each one's speed and brakes.
    """

    # The control barrier function. A teammate may be closing the same gap, and is seen late.
    teammate_margin: float = 0.05
    obstacle_margin: float = 0.03
    teammate_rate: float = 0.5
    obstacle_rate: float = 1.0
    #: A robot stands while something moves nearby, and for this long after. That is within this
    #: gap, or what it and a walker cover while a 5 Hz scan, the command and the brakes act.
    moving_gap: float = 0.75
    moving_wait: float = 0.7
    walking_speed: float = 1.0
    scan_response: float = 0.35

    #: A robot that has lost its pose, its process or its team commands a stop within this time.
    reaction_time: float = 0.5
    least_lag: float = 0.1  # of a real base, whatever `plant.lag` says
    #: A stop may use up this share of a margin.
    braking_share: float = 0.7

    # The robot's own inputs. An older one is not acted on.
    agent_period: float = 0.05
    pose_timeout: float = 0.35
    reference_timeout: float = 0.35
    scan_timeout: float = 0.7  # allows two lost scans at 5 Hz
    oldest_scan: float = 0.55  # by its stamp, which may be of a sweep's start
    clock_timeout: float = 0.4
    enable_timeout: float = 0.35  # of a dead-man's switch
    #: After a gap, poses whose stamps show them to be old are skipped for at most this long.
    longest_backlog: float = 1.0
    #: A Wi-Fi outage up to this long may have kept the zero command from the base too.
    longest_outage: float = 3.5

    #: A localiser's latched pose may be stale. A new one is waited for this long.
    fresh_pose_wait: float = 4.0

    # The controller's process.
    #: The watchdog stops the base after a stall of this long, and the controller counts on that.
    stall_timeout: float = 0.35
    #: After a longer stall an atf stop may have been missed, so the robot waits for atf go.
    longest_stall: float = 1.0
    watchdog_timeout: float = 0.5  # a watchdog that is silent for longer is not relied on
    watchdog_alert: float = 0.5  # it stays alert after the last motion, in case the zero was lost

    # Teammates.
    teammate_timeout: float = 0.5
    standing_teammate_timeout: float = 1.5  # for a robot whose command is zero anyway
    longest_broadcast_interval: float = 1.0
    keep_alive_interval: float = 0.15  # asked of teammates whose silence would stop the robot
    relay_after: float = 2.5  # others are asked to pass on a teammate that is silent this long
    teammate_lost_after: float = 5.0  # it is then taken to stand still
    silent_teammate_margin: float = 0.2
    fault_travel: float = 0.3  # how far a robot may drive before it finds its fault
    fault_notice_interval: float = 0.2
    request_timeout: float = 1.5  # a request to make way ends unless it is repeated
    #: Of two robots on each other's start marks, one waits this long. If only their poses are
    #: swapped, each then sees motion that is not its own, even where both would drive alike.
    head_start: float = 3.0

    def __post_init__(self) -> None:
        for field in fields(self):
            if not 0.0 < getattr(self, field.name) < math.inf:
                raise ValueError(f"{field.name} must be positive and finite")
        for shorter, times, longer in _ORDER:
            if times * getattr(self, shorter) > getattr(self, longer):
                raise ValueError(f"{longer} must be at least {times:g} times {shorter}")

    def at_rate(self, rate: float) -> SafetySettings:
        """Return the settings of a robot whose agent ticks at this rate, in Hz."""
        period = 1.0 / rate
        timeout = max(self.reference_timeout, _REFERENCE_PERIODS * period)
        return replace(self, agent_period=period, reference_timeout=timeout)


#: Rows of a, k and b, where k a ≤ b must hold.
_ORDER = (
    ("teammate_rate", 2.0, "obstacle_rate"),  # both robots may close the gap
    ("agent_period", _REFERENCE_PERIODS, "reference_timeout"),
    ("pose_timeout", 1.0, "teammate_timeout"),  # a silent teammate has stopped by then
    ("pose_timeout", 1.0, "longest_outage"),
    ("teammate_timeout", 1.0, "reaction_time"),
    ("stall_timeout", 1.0, "reaction_time"),
    ("enable_timeout", 1.0, "reaction_time"),
    ("oldest_scan", 1.0, "scan_timeout"),
    ("stall_timeout", 1.0, "longest_stall"),
    ("keep_alive_interval", 3.0, "teammate_timeout"),  # two messages may be lost
    ("teammate_timeout", 1.0, "standing_teammate_timeout"),
    ("longest_broadcast_interval", 1.5, "standing_teammate_timeout"),
    ("longest_broadcast_interval", 2.5, "relay_after"),
    ("relay_after", 2.0, "teammate_lost_after"),  # leaves time to ask, and to be answered
    ("fault_notice_interval", 2.0, "teammate_timeout"),
)

#: At the default rate. Only `agent_period` and `reference_timeout` differ at another.
SAFETY = SafetySettings()
