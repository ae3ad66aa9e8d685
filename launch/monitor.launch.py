"""The monitor of a real team, for the workstation."""

from launch import LaunchDescription

from atf_ros.nodes.launching import MONITOR_ARGUMENTS, describe, monitor_actions


def generate_launch_description() -> LaunchDescription:
    return describe(MONITOR_ARGUMENTS, monitor_actions)
