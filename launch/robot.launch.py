"""One real robot's agent and controller, to run on the robot."""

from launch import LaunchDescription

from atf_ros.nodes.launching import ROBOT_ARGUMENTS, describe, robot_actions


def generate_launch_description() -> LaunchDescription:
    return describe(ROBOT_ARGUMENTS, robot_actions)
