"""What every agent and controller shares, whatever it drives."""

from __future__ import annotations

import math
import time

from std_msgs.msg import String

from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.nodes.hosting.node import AtfNode, Host
from atf_ros.nodes.hosting.settings import RobotSettings
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot.parts import MemberParts
from atf_ros.nodes.robot.wiring import with_discovery_cause
from atf_ros.robots.supervisor import FAULT, HOLDING, WAITING, Cause, Standstill

#: Discovery takes a moment, so a problem is only logged once it has lasted this long, in s.
_LOG_AFTER = 2.0


class MemberNode(AtfNode):
    """A node in one robot's namespace, which reports its state."""

    def __init__(self, name: str, host: Host, parts: MemberParts) -> None:
        self.parts, self.index, self.robot = parts, parts.index, parts.robot
        super().__init__(name, host, namespace=f"/{self.robot.name}")
        #: The fields with which every report starts: who sends it.
        self.sender = self.robot.name, parts.group
        self._status = self.create_publisher(String, topics.STATUS, qos.RELIABLE)
        self._log_state = parts.gate(self._log_problem)
        self._problem_since: float | None = None
        self._complained = False
        # A little early, so that a report is not held over for one more turn.
        self._quiet_period = 0.9 * min(parts.quiet_period, self.scenario.lost_after / 5.0)
        self._last_sent: object = None
        self._sent_at = -math.inf

    def wake(self) -> None:
        """Call in the controller, before taking in what a stall could have made stale."""

    def follow_changes(self) -> None:
        """Call in a controller. The agents go by the changes, but hear only their neighbours."""
        if self.host.changes is None:
            assert isinstance(self.host.settings, RobotSettings)
            self.host.changes = ChangeLink(self, self.host.settings.names)

    def standstill(self) -> Standstill | None:
        """Return the supervisor's, unless a failed law is what lies behind it."""
        if (why := self.robot.law_fault) and not self.robot.supervisor.has_fault:
            return Standstill(Cause.LAW_FAILED, why)
        return self.robot.supervisor.standstill

    def send_report(self, report: reports.Report, details: object) -> bool:
        """Publish the node's state, and log its reason if something keeps it from driving.

        While the state, the reason and the `details` stay the same, it goes out only once in a
        quiet period. Return whether it did.
        """
        report.reason = with_discovery_cause(self, self.scenario.names, report.state, report.reason)
        self._log_state(report)
        content, now = (report.state, report.reason, details), time.monotonic()
        if content == self._last_sent and now - self._sent_at < self._quiet_period:
            return False
        self._last_sent, self._sent_at = content, now
        self._status.publish(String(data=reports.encode(report)))
        return True

    def _log_problem(self, report: reports.Report) -> None:
        if report.state not in (WAITING, HOLDING, FAULT) or self.parts.schedule.absence:
            if self._complained:
                self.get_logger().info(f"now {report.state}")
            self._problem_since, self._complained = None, False
            return
        now = time.monotonic()
        self._problem_since = now if self._problem_since is None else self._problem_since
        if now - self._problem_since >= _LOG_AFTER or report.state == FAULT:
            self._complained = True
            self.complain(report.reason[:24], f"{report.state}: {report.reason}")
