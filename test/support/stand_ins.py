"""Stand-ins for real bases and pose sources, from the vendors' descriptions.

They import nothing from atf_ros, so they cannot share the simulator's mistakes.
"""

import cmath
import math
import time
from array import array
from collections import deque

from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped, Twist, TwistStamped
from nav_msgs.msg import Odometry
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy
from sensor_msgs.msg import LaserScan
from std_srvs.srv import Empty

from support.scanners import as_reported, sweep_of

RELIABLE = QoSProfile(depth=10)
BEST_EFFORT = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)
LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
MONTH = 30 * 86400.0


def fill(pose, place, heading):
    pose.position.x, pose.position.y = place.real, place.imag
    pose.orientation.z, pose.orientation.w = math.sin(heading / 2), math.cos(heading / 2)


class Base:
    """A differential drive whose odometry began somewhere else. Places are complex numbers."""

    command_qos = odometry_qos = RELIABLE

    def __init__(
        self, node, name, start, stamped=False, clock_offset=0.0, odometry_qos=None, pace=1.0
    ):
        self.place, self.heading = complex(*start[:2]), start[2]
        self.odometry_place, self.odometry_heading = 3.0 - 7.0j, 2.5
        self.odometry_scale = 1.0
        self.publishing = self.motors_on = True
        self.frozen_odometry = None
        self.driven = 0.0  # m
        self.path = deque([(time.monotonic(), self.place, self.heading)], maxlen=200)
        self.published_at = -math.inf
        self.commands = []  # arrival time, v, ω
        self.speeds = 0.0, 0.0
        self._clock_offset, self._moved_at = clock_offset, time.monotonic()
        self._node, self._topic = node, f"/{name}/cmd_vel"
        self.listen(stamped)
        qos = odometry_qos or self.odometry_qos
        self._odometry = node.create_publisher(Odometry, f"/{name}/odom", qos)
        self._pace = pace  # of its time, against the real
        node.create_timer(0.05 / pace, self._report)

    def listen(self, stamped):
        kind = TwistStamped if stamped else Twist
        self.subscription = self._node.create_subscription(
            kind, self._topic, self._on_command, self.command_qos
        )

    @property
    def moving(self):
        return any(self.speeds)

    def clock(self):
        return time.time() + self._clock_offset

    def stamp(self, ago=0.0):
        whole, part = divmod(self.clock() - ago, 1.0)
        return Time(sec=int(whole), nanosec=int(part * 1e9))

    def advance(self):
        now = time.monotonic()
        travel, turned = (
            speed * self.motors_on * (now - self._moved_at) * self._pace for speed in self.speeds
        )
        self.driven += abs(travel)
        self._moved_at = now
        self.place += cmath.rect(travel, self.heading + turned / 2)
        seen = travel * self.odometry_scale
        self.odometry_place += cmath.rect(seen, self.odometry_heading + turned / 2)
        self.heading += turned
        self.odometry_heading += turned
        self.path.append((now, self.place, self.heading))

    def _on_command(self, message):
        twist = getattr(message, "twist", message)
        self.advance()
        self.commands.append((time.monotonic(), twist.linear.x, twist.angular.z))
        self.obey(twist.linear.x, twist.angular.z, getattr(message, "header", None))

    def _report(self):
        self.advance()
        if self.publishing:
            message = Odometry()
            message.header.stamp = self.stamp()
            fill(
                message.pose.pose,
                *self.frozen_odometry or (self.odometry_place, self.odometry_heading),
            )
            self._odometry.publish(message)
            self.published_at = time.monotonic()


class Burger(Base):
    """Keeps its last command for ever, and ignores one that is too fast."""

    radius, track, wheel_limit = 0.124, 0.16, 0.2097

    def obey(self, v, w, header):
        v, w = int(100 * v) / 100, int(100 * w) / 100
        if abs(v) + abs(w) * self.track / 2 <= self.wheel_limit:
            self.speeds = v, w


class Waffle(Burger):
    radius, track, wheel_limit = 0.238, 0.287, 0.26


class Create3(Base):
    """Listens best effort, drops old stamps, refuses to reverse, and stops by itself."""

    radius, track, wheel_limit = 0.175, 0.233, 0.306
    command_qos = odometry_qos = BEST_EFFORT
    _obeyed_at = -math.inf

    def obey(self, v, w, header):
        stamp = 0.0 if header is None else header.stamp.sec + 1e-9 * header.stamp.nanosec
        if not stamp or self.clock() - stamp < 0.5:
            self.speeds, self._obeyed_at = (v, w) if v >= 0 else (0.0, 0.0), time.monotonic()

    def advance(self):
        if time.monotonic() - self._obeyed_at > 0.5:
            self.speeds = 0.0, 0.0
        super().advance()


class MotionCapture:
    """Publishes a base's true pose best effort, with its `up` axis as given."""

    def __init__(self, node, base, topic, up="z"):
        self.error, self.publishing = 0.0, True
        self.see = lambda: (base.place + self.error, base.heading)
        self._base, self._up = base, up
        self._publisher = node.create_publisher(PoseStamped, topic, BEST_EFFORT)
        node.create_timer(0.02, self._report)

    def _report(self):
        self._base.advance()
        message = PoseStamped()
        message.header.frame_id, message.header.stamp = "world", self._base.stamp()
        fill(message.pose, *self.see())
        if self._up == "y":
            p, q = message.pose.position, message.pose.orientation
            p.y, p.z, q.y, q.z = 0.19, -p.y, q.z, 0.0
        if self.publishing:
            self._publisher.publish(message)


class Amcl:
    """Latches a pose at first. Then it updates when asked, or at a 5 Hz scan once the odometry
    has moved 0.25 m along an axis, or 0.2 rad. An update takes 0.1 s."""

    def __init__(self, node, base, name, serves=True):
        self._base, self._last, self._under_way, self._ticks = base, None, None, 0
        self.poses = 0
        topic = f"/{name}/amcl_pose"
        self._publisher = node.create_publisher(PoseWithCovarianceStamped, topic, LATCHED)
        node.create_timer(0.1, self._report)
        if serves:
            node.create_service(Empty, f"/{name}/request_nomotion_update", self._force_update)

    def _force_update(self, _, response):
        self._last = None
        return response

    def _report(self):
        base, self._ticks = self._base, self._ticks + 1
        if self._under_way is not None:
            self._publisher.publish(self._under_way)
            self._under_way, self.poses = None, self.poses + 1
        base.advance()
        now = base.odometry_place.real, base.odometry_place.imag, base.odometry_heading
        moved = zip(now, self._last or (math.inf,) * 3, (0.25, 0.25, 0.2), strict=True)
        if self._ticks % 2 and any(abs(new - old) > least for new, old, least in moved):
            self._last, self._under_way = now, PoseWithCovarianceStamped()
            self._under_way.header.frame_id, self._under_way.header.stamp = "map", base.stamp()
            fill(self._under_way.pose.pose, base.place, base.heading)


class Lidar:
    """Sweeps discs and walls along a base's true track, as one of `scanners.SCANNERS` does."""

    def __init__(self, node, base, name, scanner, discs, walls=()):
        self.publishing, self.blank = True, False
        self.places = []
        self._base, self._scanner, self._room = base, scanner, (discs, walls)
        self._publisher = node.create_publisher(LaserScan, f"/{name}/scan", BEST_EFFORT)
        node.create_timer(scanner.period, self._report)

    def _report(self):
        base, scanner = self._base, self._scanner
        base.advance()
        self.places.append(base.place)
        end = base.path[-1][0]
        ranges, stamp = sweep_of(scanner, list(base.path), end, *self._room, len(self.places))
        if self.publishing:
            ranges = as_reported(scanner, ranges + (math.inf if self.blank else 0.0))
            self._publisher.publish(
                laser_scan(scanner, ranges, base.stamp(time.monotonic() - stamp))
            )


def laser_scan(scanner, ranges, stamp):
    message = LaserScan(angle_min=scanner.first, angle_increment=math.tau / len(ranges))
    message.range_min, message.range_max = scanner.stated
    message.scan_time, message.time_increment = scanner.period, scanner.period / len(ranges)
    message.header.stamp, message.ranges = stamp, array("f", ranges)
    return message
