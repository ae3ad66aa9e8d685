"""Writes and reads the few messages that go out at every tick, as serialised bytes.

rclpy builds a message from nested objects and checks each field as it is set, which takes longer
than the law does. These are the same bytes, in CDR, so no other node can tell the difference.
"""

from __future__ import annotations

from array import array
from collections.abc import Callable
from struct import Struct
from typing import Any, NamedTuple

from geometry_msgs.msg import PointStamped, PoseStamped, Twist
from nav_msgs.msg import Odometry
from rclpy.serialization import deserialize_message
from std_msgs.msg import Float64MultiArray

from atf_ros.robots.pose.rotations import heading_quaternion

#: Plain little-endian CDR. What follows it is aligned as if it began at 0.
_CDR = b"\x00\x01\x00\x00"
_STAMP, _STAMP_AND_LENGTH, _COUNT = Struct("<iI"), Struct("<iII"), Struct("<I")
_POINT, _TWIST, _POSE = Struct("<3d"), Struct("<6d"), Struct("<7d")
_NO_LAYOUT, _NO_COVARIANCE = _CDR + bytes(8), bytes(36 * 8)


def _frames(*names: str) -> bytes:
    """The frames' names that follow a stamp, padded for the numbers after them."""
    packed = b""
    for name in names:
        packed += bytes(-len(packed) % 4) + _COUNT.pack(len(name) + 1) + name.encode() + b"\0"
    return packed + bytes(-len(packed) % 8)


class Packer:
    """Writes planar messages in a frame, and for odometry a child frame. Stamps are in ns."""

    def __init__(self, *frames: str) -> None:
        self._frames = _frames(*frames)

    def point(self, stamp: int, x: float, y: float) -> bytes:
        """Return a PointStamped."""
        return _CDR + _STAMP.pack(*divmod(stamp, 10**9)) + self._frames + _POINT.pack(x, y, 0.0)

    def pose(self, stamp: int, x: float, y: float, heading: float, roll: float = 0.0) -> bytes:
        """Return a PoseStamped."""
        w, *axis = heading_quaternion(heading, roll).tolist()
        pose = _POSE.pack(x, y, 0.0, *axis, w)
        return _CDR + _STAMP.pack(*divmod(stamp, 10**9)) + self._frames + pose

    def odometry(
        self, stamp: int, pose: tuple[float, float, float], forward: float, left: float, turn: float
    ) -> bytes:
        """Return an Odometry, from a pose in m and rad, and speeds in m/s and rad/s."""
        twist = _TWIST.pack(forward, left, 0.0, 0.0, 0.0, turn)
        return self.pose(stamp, *pose) + _NO_COVARIANCE + twist + _NO_COVARIANCE


def pack_numbers(numbers: array[float]) -> bytes:
    """Return a Float64MultiArray with no layout."""
    padding = bytes(4 if numbers else 0)
    return _NO_LAYOUT + _COUNT.pack(len(numbers)) + padding + numbers.tobytes()


class _Vector(NamedTuple):
    x: float
    y: float
    z: float
    w: float = 0.0


class _Stamp(NamedTuple):
    sec: int
    nanosec: int


class _Header(NamedTuple):
    stamp: _Stamp
    frame_id: str


class _Pose(NamedTuple):
    position: _Vector
    orientation: _Vector


class _Twist(NamedTuple):
    linear: _Vector
    angular: _Vector


class _Stamped(NamedTuple):
    header: _Header
    pose: Any = None
    point: _Vector | None = None


class _Numbers(NamedTuple):
    data: array[float]


def _header(data: bytes) -> tuple[_Header, int]:
    """Return the header, and where it ends."""
    sec, nanosec, length = _STAMP_AND_LENGTH.unpack_from(data, 4)
    return _Header(_Stamp(sec, nanosec), data[16 : 15 + length].decode()), 16 + length


def _pose_after(data: bytes, end: int) -> _Pose:
    x, y, z, *quaternion = _POSE.unpack_from(data, end + (4 - end) % 8)
    return _Pose(_Vector(x, y, z), _Vector(*quaternion))


def _point_stamped(data: bytes) -> _Stamped:
    header, end = _header(data)
    return _Stamped(header, None, _Vector(*_POINT.unpack_from(data, end + (4 - end) % 8)))


def _pose_stamped(data: bytes) -> _Stamped:
    header, end = _header(data)
    return _Stamped(header, _pose_after(data, end))


def _odometry(data: bytes) -> _Stamped:
    header, end = _header(data)
    end += -end % 4
    end += 4 + _COUNT.unpack_from(data, end)[0]
    return _Stamped(header, _Stamped(header, _pose_after(data, end)))


def _twist(data: bytes) -> _Twist:
    speeds = _TWIST.unpack_from(data, 4)
    return _Twist(_Vector(*speeds[:3]), _Vector(*speeds[3:]))


def _numbers(data: bytes) -> Any:
    if not data.startswith(_NO_LAYOUT):
        return deserialize_message(data, Float64MultiArray)
    return _Numbers(array("d", data[20 : 20 + 8 * _COUNT.unpack_from(data, 12)[0]]))


_READERS = {
    PointStamped: _point_stamped,
    PoseStamped: _pose_stamped,
    Odometry: _odometry,
    Twist: _twist,
    Float64MultiArray: _numbers,
}


def unpacker(kind: Any) -> Callable[[bytes], Any] | None:
    """Return a reader of this type's bytes, if there is one.

    It gives the message's own attributes, less an Odometry's twist and covariances and an empty
    layout. Any other encoding than the usual one is left to rclpy.
    """
    if (read := _READERS.get(kind)) is None:
        return None
    return lambda data: read(data) if data[:2] == _CDR[:2] else deserialize_message(data, kind)
