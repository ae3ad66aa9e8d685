"""What a robot's agent and controller share."""

from __future__ import annotations

from std_msgs.msg import String

from atf_ros.nodes import qos, reports, topics
from atf_ros.nodes.base import AtfNode, Host

#: A pose or a reference older than this, in s, is not acted on.
STALE_AFTER = 0.35
#: Discovery takes a moment, so a want is only logged once it has lasted this long, in s.
_PATIENCE = 2.0


class RobotNode(AtfNode):
    """A node in one robot's namespace, which reports its state."""

    def __init__(self, name: str, host: Host, robot: int) -> None:
        self.robot = robot
        self.robot_name = host.scenario.names[robot]
        super().__init__(name, host, namespace=f"/{self.robot_name}")
        self.simulated = host.settings.simulated
        self.period = 1.0 / float(self.scenario.rates[robot])
        self.stale_after = max(STALE_AFTER, 2.5 * self.period) if self.simulated else STALE_AFTER
        #: When a simulated swarm's time began. Until then, its nodes drive nothing.
        self.swarm_started: float | None = None
        if self.simulated:
            self.listen(String, topics.START, self._on_start, qos.LATCHED)
        self._status = self.create_publisher(String, topics.STATUS, qos.RELIABLE)
        self._wanting_since: float | None = None
        self._complained = False

    @property
    def awaits_simulator(self) -> bool:
        """Whether this is a simulated robot whose own simulator has yet to start."""
        return self.simulated and self.swarm_started is None

    def _on_start(self, message: String) -> None:
        start = reports.decode(message.data, reports.Start)
        if start is not None and start.swarm == self.host.settings.swarm:
            self.swarm_started = start.time

    def send_report(self, report: reports.Report) -> None:
        """Publish the node's state, and log its reason if it stands still for want of something."""
        self._status.publish(String(data=reports.encode(report)))
        if report.state not in (reports.WAITING, reports.HOLDING, reports.FAULT):
            if self._complained:
                self.get_logger().info(f"now {report.state}")
            self._wanting_since, self._complained = None, False
        elif not self.awaits_simulator:
            now = self.now()
            self._wanting_since = now if self._wanting_since is None else self._wanting_since
            if now - self._wanting_since >= _PATIENCE or report.state == reports.FAULT:
                self._complained = True
                self.complain(report.reason[:24], f"{report.state}: {report.reason}")
