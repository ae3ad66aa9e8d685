"""Topic names. docs/architecture.md lists the public ones; those described here are internal."""

from __future__ import annotations

WORLD_FRAME = "map"

# Under each robot's namespace.
ODOM = "odom"
SCAN = "scan"
AMCL_POSE = "amcl_pose"
CMD_VEL = "cmd_vel"
BATTERY = "battery_state"
STATE, INPUT = "state", "atf/input"  # of a user's own plant
POSE = "atf/pose"
ESTIMATES = "atf/estimates"
REFERENCE = "atf/reference"
TARGET = "atf/target"
RELEASED = "atf/released"  # whether the robot may move, from its controller to its agent
TEAMMATES = "atf/teammates"  # positions for teammates, more often the nearer they are

# Shared by the team.
STATUS = "/atf/status"  # reports to the monitor
COMMAND = "/atf/command"  # atf go, atf stop and the page's Stop
ANSWER = "/atf/answer"  # the robots' answers to those
CHANGES = "/atf/changes"  # the changes made to a team so far, and atf set's questions
FAULTS = "/atf/faults"  # a robot's notice of its fault, so that teammates near it hold still
REQUESTS = "/atf/requests"  # the route and priority of a robot in a narrow place
BEACONS = "/atf/beacons"  # positions, for links by range
CLOCK = "/clock"
START = "/atf/start"  # the simulator has started, so its robots may send commands
TRUTH = "/atf/truth"  # the simulator's true poses
E_OPT, E_WZ, COST = "/atf/e_opt", "/atf/e_wz", "/atf/cost"
MARKERS, TERRAIN = "/atf/markers", "/atf/terrain"
MAP = "/atf/map"
CLICKED_POINT = "/clicked_point"
DIAGNOSTICS, DIAGNOSTICS_AGG = "/diagnostics", "/diagnostics_agg"


def of(robot: str, topic: str) -> str:
    """Return the full name of a topic, which is under the robot's namespace if it is relative."""
    return topic if topic.startswith("/") else f"/{robot}/{topic}"
