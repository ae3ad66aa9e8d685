"""Passes atf go and atf stop to a controller, and answers them."""

from __future__ import annotations

from collections.abc import Callable

from std_msgs.msg import String

from atf_ros.nodes.messages import qos, reports, topics
from atf_ros.nodes.robot import wiring
from atf_ros.nodes.robot.member import MemberNode
from atf_ros.robots.supervisor import Standstill, state_and_reason


class Orders:
    """`take` returns whether an order counted, and `review` acts on it and returns the outcome."""

    def __init__(
        self,
        node: MemberNode,
        take: Callable[[bool, str], bool],
        review: Callable[[], Standstill | None],
    ) -> None:
        self._node, self._take, self._review = node, take, review
        self._last_go = ""
        self._answers = node.create_publisher(String, topics.ANSWER, qos.RELIABLE)
        node.listen(String, topics.COMMAND, self._on_order, qos.RELIABLE)
        take(node.parts.released, "start")
        if node.sim_clock is not None:
            node.sim_clock.on_jump = node.robot.supervisor.doubt
        if not node.parts.released:
            node.get_logger().info("waiting for atf go")

    def obey(self, go: bool, order_id: str) -> None:
        """Pass on one order, and answer with the state that follows."""
        node, robot = self._node, self._node.robot
        node.wake()
        was_released = robot.supervisor.is_released
        if not self._take(go, order_id):
            return
        if go and order_id != self._last_go:
            self._last_go, robot.law_fault = order_id, None
        if robot.supervisor.is_released != was_released:
            node.get_logger().info("released" if go else "halted by atf stop")
        state, reason = state_and_reason(self._review() or robot.agent_standstill)
        names = list(node.scenario.names)
        reason = wiring.with_discovery_cause(node, names, state, reason)
        answer = reports.Answer(*node.sender, state, reason, order_id, names, robot.notice())
        self._answers.publish(String(data=reports.encode(answer)))

    def _on_order(self, message: String) -> None:
        order = reports.decode(message.data, reports.Order)
        if order is not None and (order.robots is None or self._node.robot.name in order.robots):
            self.obey(order.action == "go", order.id)
