"""Topic names. docs/architecture.md lists their types and purposes."""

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
RELEASED = "atf/released"
TEAMMATES = "atf/teammates"

# Shared by the team.
STATUS = "/atf/status"
COMMAND = "/atf/command"
ANSWER = "/atf/answer"
CHANGES = "/atf/changes"
FAULTS = "/atf/faults"
REQUESTS = "/atf/requests"
BEACONS = "/atf/beacons"
CLOCK = "/clock"
START = "/atf/start"
TRUTH = "/atf/truth"
E_OPT, E_WZ, COST = "/atf/e_opt", "/atf/e_wz", "/atf/cost"
MARKERS, TERRAIN = "/atf/markers", "/atf/terrain"
MAP = "/atf/map"
CLICKED_POINT = "/clicked_point"
DIAGNOSTICS, DIAGNOSTICS_AGG = "/diagnostics", "/diagnostics_agg"


def of(robot: str, topic: str) -> str:
    """Return the full name of a topic, which is under the robot's namespace if it is relative."""
    return topic if topic.startswith("/") else f"/{robot}/{topic}"
