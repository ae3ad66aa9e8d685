"""Nav2's AMCL for one TurtleBot3 in a namespace, on the scenario's map."""

from launch import LaunchDescription

from atf_ros.nodes.launching import AMCL_ARGUMENTS, amcl_actions, describe


def generate_launch_description() -> LaunchDescription:
    return describe(AMCL_ARGUMENTS, amcl_actions)
