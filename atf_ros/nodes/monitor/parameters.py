"""The values that can change while a team runs, as ROS parameters of the monitor."""

from __future__ import annotations

from array import array
from typing import Any

from rcl_interfaces.msg import ParameterDescriptor, SetParametersResult
from rclpy.node import Node
from rclpy.parameter import Parameter

from atf_ros.exceptions import AtfError
from atf_ros.nodes.hosting.change_link import ChangeLink
from atf_ros.scenario.changes import as_override, changeable_values
from atf_ros.scenario.model import Scenario

_DESCRIPTION = (
    "The scenario's key of this name. Setting it changes the whole team, as atf set does."
)


class TeamParameters:
    """A value that the scenario would refuse is refused, with the same words."""

    def __init__(self, node: Node, link: ChangeLink) -> None:
        self._node, self._link, self._is_following = node, link, False
        self._keys: set[str] = set()
        self.follow(link.current[1])
        node.add_on_set_parameters_callback(self._on_set)

    def follow(self, scenario: Scenario) -> None:
        """Show the values of this scenario."""
        self._is_following = True
        try:
            for key, value in changeable_values(scenario).items():
                if (value := _of_one_type(value)) is None:
                    continue
                if key in self._keys:
                    self._node.set_parameters([Parameter(key, value=value)])
                else:
                    descriptor = ParameterDescriptor(description=_DESCRIPTION, dynamic_typing=True)
                    self._node.declare_parameter(key, value, descriptor, ignore_override=True)
                    self._keys.add(key)
        finally:
            self._is_following = False

    def _on_set(self, parameters: list[Parameter]) -> SetParametersResult:
        mine = [each for each in parameters if each.name in self._keys]
        if mine and not self._is_following:
            try:
                self._link.change([as_override(each.name, _plain(each.value)) for each in mine])
            except (AtfError, ValueError, TypeError) as error:
                return SetParametersResult(successful=False, reason=str(error))
        return SetParametersResult(successful=True)


def _of_one_type(value: Any) -> Any:
    """ROS has no list of mixed types, and a file's 3 is as a rule a real number."""
    items = value if isinstance(value, list) else [value]
    if all(type(item) in (int, float) for item in items):
        return [float(item) for item in items] if isinstance(value, list) else float(value)
    return value if len(set(map(type, items))) == 1 else None


def _plain(value: Any) -> Any:
    if value is None:
        raise ValueError("a key of the scenario cannot be unset")
    return value.tolist() if isinstance(value, array) else value
