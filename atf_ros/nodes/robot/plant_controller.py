"""The controller node of a user's own plant: its states and orders in, and its reports out."""

from __future__ import annotations

from std_msgs.msg import Float64MultiArray

from atf_ros.nodes.hosting.node import Host
from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot import plant_wiring
from atf_ros.nodes.robot.battery_input import BatteryInput
from atf_ros.nodes.robot.enable_input import EnableInput
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.nodes.robot.orders import Orders
from atf_ros.nodes.robot.parts import PlantParts
from atf_ros.robots.plant_controller import PlantController
from atf_ros.robots.supervisor import Cause, Standstill, state_and_reason


class PlantControllerNode(MemberNode):
    """Supervises at each state and by a timer, so that it goes on answering if the agent hangs."""

    parts: PlantParts
    robot: PlantController

    def __init__(self, host: Host, parts: PlantParts) -> None:
        super().__init__("atf_controller", host, parts)
        self.follow_changes()
        self._state_topic = self.resolve_topic_name(topics.STATE)
        self._input_topic = self.resolve_topic_name(topics.INPUT)
        self._battery = BatteryInput(self)
        switch = self.robot.switch
        self._enable = None if switch is None else EnableInput(self, switch, self._supervise)
        self._looks = 0
        self._look_for_plant()
        self.orders = Orders(self, self.robot.supervisor.on_order, self._review)
        self.listen(Float64MultiArray, topics.STATE, parts.gate(self._on_state), qos.NEWEST)
        self.every(parts.watch_period, self._watch, steady=True)

    def wake(self) -> None:
        if self.parts.steady_time is not None:
            self.robot.supervisor.on_wake(self.parts.steady_time())

    def _on_state(self, message: Float64MultiArray) -> None:
        self.wake()
        self.robot.feed.on_state(message.data, self.now())
        self._supervise()

    def _supervise(self) -> None:
        self.robot.supervise(self.clock_trouble() or self._no_subscriber, self.now())

    def _look_for_plant(self) -> None:
        why = plant_wiring.why_no_subscriber(self, self._input_topic)
        self._no_subscriber = None if why is None else Standstill(Cause.NO_BASE, why)

    def _review(self) -> Standstill | None:
        """Supervise, and return the standstill with what only the ROS graph can tell of it."""
        self._supervise()
        standstill = self.standstill()
        if standstill is not None and standstill.cause is Cause.NO_STATE:
            why = plant_wiring.why_no_publisher(self, self._state_topic)
            detail = standstill.detail.replace(self.robot.feed.topic, self._state_topic)
            return standstill._replace(detail=why or detail)
        return standstill

    def _watch(self) -> None:
        self.wake()
        self._looks += 1
        parts, feed = self.parts, self.robot.feed
        if self._no_subscriber or self._looks % (parts.looks_a_report * parts.reports_a_look) == 0:
            self._look_for_plant()
        if self._looks % parts.looks_a_report:
            self._supervise()
            return
        if self._enable is not None:
            self._enable.look()
        report = reports.ControllerReport(
            *self.sender,
            *state_and_reason(self._review()),
            pose=feed.x[: feed.size].tolist() if feed.has_been_measured else None,
            pose_age=round(self.now() - feed.measured_at, 3),
            constrained=False,
            saturated=False,
            battery=self._battery.charge(),
        )
        self.send_report(report, report.pose)
