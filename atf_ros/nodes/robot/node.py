"""What a robot's agent and controller share."""

from __future__ import annotations

import math
import time

from std_msgs.msg import String

from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot.parts import RobotParts
from atf_ros.robots.supervisor import FAULT, HOLDING, WAITING

#: Discovery takes a moment, so a want is only logged once it has lasted this long, in s.
_LOG_AFTER = 2.0


class RobotNode(AtfNode):
    """A node in one robot's namespace, which reports its state."""

    def __init__(self, name: str, host: Host, parts: RobotParts) -> None:
        self.parts, self.robot = parts, parts.robot
        self.robot_name = host.scenario.names[self.robot]
        super().__init__(name, host, namespace=f"/{self.robot_name}")
        self.period = 1.0 / float(self.scenario.rates[self.robot])
        #: The fields with which every report starts: who sends it.
        self.sender = self.robot_name, parts.group
        self._status = self.create_publisher(String, topics.STATUS, qos.RELIABLE)
        self._log_state = parts.gate(self._log_want)
        self._wanting_since: float | None = None
        self._complained = False
        # A little early, so that a report is not held over for one more turn.
        self._quiet_period = 0.9 * min(parts.quiet_period, self.scenario.lost_after / 5.0)
        self._gist: object = None
        self._sent_at = -math.inf

    def wake(self) -> None:
        """Call before taking in anything that a stall of this process could have made stale."""

    def send_report(self, report: reports.Report, details: object) -> bool:
        """Publish the node's state, and log its reason if it stands still for want of something.

        While the state, the reason and the `details` stay the same, it goes out only once in a
        quiet period. Return whether it did.
        """
        self._log_state(report)
        gist, now = (report.state, report.reason, details), time.monotonic()
        if gist == self._gist and now - self._sent_at < self._quiet_period:
            return False
        self._gist, self._sent_at = gist, now
        self._status.publish(String(data=reports.encode(report)))
        return True

    def _log_want(self, report: reports.Report) -> None:
        if report.state not in (WAITING, HOLDING, FAULT) or self.parts.schedule.absence:
            if self._complained:
                self.get_logger().info(f"now {report.state}")
            self._wanting_since, self._complained = None, False
            return
        now = time.monotonic()
        self._wanting_since = now if self._wanting_since is None else self._wanting_since
        if now - self._wanting_since >= _LOG_AFTER or report.state == FAULT:
            self._complained = True
            self.complain(report.reason[:24], f"{report.state}: {report.reason}")
