"""The simulator node: starts a simulated swarm, plays its events and steps its physics."""

from __future__ import annotations

import os
import time
from array import array

import numpy as np
from std_msgs.msg import Float64MultiArray, MultiArrayDimension, String

from atf_ros.exceptions import InputError
from atf_ros.nodes.hosting import name_locks
from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.hosting.settings import Settings
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.messages.changes import SCRIPTED
from atf_ros.nodes.simulator.bases import SimulatedBases
from atf_ros.nodes.simulator.physics import Physics
from atf_ros.nodes.simulator.plants import SimulatedPlants
from atf_ros.nodes.simulator.sensors import SimulatedSensors
from atf_ros.robots.pose_feed import POSE_PERIOD
from atf_ros.scenario.timeline import Timeline

SETTINGS = Settings

#: Before the swarm starts, discovery gets this long, in s, to reveal real bases of the same names:
#: on localhost, and on a network. The lookout then goes on, with this period.
_LOCAL_LOOKOUT, _NETWORK_LOOKOUT, _LOOKOUT_PERIOD = 0.5, 5.0, 0.5
#: The swarm starts without the missing robots, or the monitor, this long after the last came, in s.
_ROBOT_WAIT, _MONITOR_WAIT = 15.0, 5.0
#: On a busy machine simulated time slows down, rather than leap by more than this many periods.
_LONGEST_STEP = 1.5


def build(host: Host) -> list[list[AtfNode]]:
    """Make the simulator node."""
    if not host.settings.simulated:
        raise InputError("parameter swarm is missing: give the robots and the simulator one word")
    name_locks.lock_names(host.scenario.names, simulated=True)
    return [[SimulatorNode(host)]]


class SimulatorNode(AtfNode):
    """Steps every base or plant, and publishes the true states for the monitor."""

    def __init__(self, host: Host) -> None:
        super().__init__("atf_simulator", host)
        scenario = self.scenario
        self._period = min(1.0 / float(scenario.rates.max()), POSE_PERIOD)
        self._physics: Physics = (
            SimulatedBases(self, self._period) if scenario.plants is None else SimulatedPlants(self)
        )
        self._truths = self.create_publisher(Float64MultiArray, topics.TRUTH, qos.RELIABLE)
        self._truth = Float64MultiArray()
        self._truth.layout.dim = [MultiArrayDimension(label=host.settings.swarm)]
        self._starts = self.create_publisher(String, topics.START, qos.LATCHED)
        self._made_at = self._progress_at = time.monotonic()
        local = os.environ.get("ROS_AUTOMATIC_DISCOVERY_RANGE") == "LOCALHOST"
        self._lookout = _LOCAL_LOOKOUT if local else _NETWORK_LOOKOUT
        self._present = 0
        self._timeline = Timeline(scenario)
        self._changes, self._sensors = ChangeLink(self), SimulatedSensors(self, self._timeline)
        self._orders = self.create_publisher(String, topics.COMMAND, qos.RELIABLE)
        self._started: float | None = None
        self._last_step = self._looked_at = 0.0
        self.every(self._period, self._tick)

    def _tick(self) -> None:
        if self._started is None or self.now() - self._looked_at >= _LOOKOUT_PERIOD:
            self._looked_at = self.now()
            self._refuse_namesakes()
        if self._started is None and not self._start():
            return
        assert self._started is not None
        now = self.now()
        duration = min(max(now - self._last_step, 0.0), _LONGEST_STEP * self._period)
        self._last_step = now
        self._play_events(elapsed := now - self._started)
        physics = self._physics
        physics.step(duration, elapsed, now)
        self._sensors.publish(self._changes.current[1], physics.x, elapsed)
        truth = [elapsed, *physics.gaps(elapsed)], physics.x.ravel(), physics.heading
        self._truth.data = array("d", np.concatenate(truth).tobytes())
        self._truths.publish(self._truth)

    def _play_events(self, elapsed: float) -> None:
        for event in self._timeline.advance(elapsed):
            self._physics.apply(event)
            if event.action == "set":
                self._changes.play(list(event.overrides), SCRIPTED)
            if event.action == "go":
                order = reports.Order("go", repr(event), [self.scenario.names[event.robots[0]]])
                self._orders.publish(String(data=reports.encode(order)))

    def _refuse_namesakes(self) -> None:
        """End the swarm if another base has one of its names, since it would be driven too."""
        topic = self._physics.measurement_topic
        publishers = {n: self.count_publishers(topics.of(n, topic)) for n in self.scenario.names}
        name_locks.refuse_if_any([name for name, count in publishers.items() if count > 1])

    def _start(self) -> bool:
        """Start once the robots are there, unless their names are already in use."""
        names, waited = self.scenario.names, time.monotonic()
        missing = [
            name
            for name, publisher in zip(names, self._physics.measurements, strict=True)
            if not publisher.get_subscription_count()
            or not self.count_publishers(topics.of(name, self._physics.command_topic))
        ]
        if len(names) - len(missing) > self._present:
            self._present, self._progress_at = len(names) - len(missing), waited
        idle = waited - self._progress_at
        # The monitor should see the start, but no robot needs it.
        monitor_due = not self._truths.get_subscription_count() and idle < _MONITOR_WAIT
        if (
            waited - self._made_at < self._lookout
            or (missing and idle < _ROBOT_WAIT)
            or monitor_due
        ):
            return False
        if missing:
            self.complain("missing", f"starting without {', '.join(missing[:10])}")
        self._started = self._last_step = self.now()
        start = reports.Start(self.host.settings.swarm, self._started)
        self._starts.publish(String(data=reports.encode(start)))
        return True
