"""Quality of service.

Publishers are reliable and subscribers best effort, because that pair matches any peer. Between
two of our nodes it gives best effort: on bad Wi-Fi the next message beats a resent one.
"""

from __future__ import annotations

from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

RELIABLE = QoSProfile(depth=10)
#: For cmd_vel. Fast DDS asks for acknowledgement when the history is full, and else only every 3 s.
COMMANDS = QoSProfile(depth=1)
NEWEST = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
#: Several entries may come on one topic, one after another.
SENSOR = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
#: For a topic that the whole team publishes on.
FROM_EVERYONE = QoSProfile(depth=1000, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
