"""Limits far above real use, past which a scenario is refused at once."""

from atf_ros.core.graph import MOST_LINKS

FILE_BYTES = 16_000_000
NESTING = 32
#: Values that aliases may add to a file, and values in a mapping passed from Python.
ALIASED_VALUES = 500_000
VALUES = 5_000_000
ROBOTS = 1_000_000
ROBOT_TABLE_BYTES = 400_000_000
LINKS = MOST_LINKS
#: Duration times the fastest rate.
STEPS = 1_000_000_000
#: Robots times crevasses, which is the size of the terrain's working arrays.
CREVASSE_PAIRS = 20_000_000
GRID_BYTES = 100_000_000
GRID_VALUES = 17_000_000
MAP_FILE_BYTES = 1_000_000
MAP_CELLS = 64_000_000
#: Points on the border of a map's free space.
MAP_OUTLINE = 5_000_000
