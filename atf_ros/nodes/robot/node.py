"""A mobile robot's node, as its inputs and outputs see it."""

from __future__ import annotations

from atf_ros.nodes.robot.member import MemberNode
from atf_ros.nodes.robot.parts import RobotParts
from atf_ros.robots.robot import Robot


class RobotNode(MemberNode):
    """A node that has a `Robot`, a base and a watchdog."""

    parts: RobotParts
    robot: Robot

    def wake(self) -> None:
        if (steady_time := self.parts.watchdog.steady_time()) is not None:
            self.parts.batch.on_wake(steady_time, self.now())
