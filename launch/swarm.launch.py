"""A simulated swarm, as atf up runs it."""

from launch import LaunchDescription

from atf_ros.nodes.launching import SWARM_ARGUMENTS, describe, swarm_actions


def generate_launch_description() -> LaunchDescription:
    return describe(SWARM_ARGUMENTS, swarm_actions)
