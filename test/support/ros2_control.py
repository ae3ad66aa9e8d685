"""Stand-ins for bases under ros2_control, from its controllers' source. None of it is ours."""

import cmath
import math
import time

import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import TwistStamped
from nav_msgs.msg import Odometry

from support.stand_ins import BEST_EFFORT, RELIABLE, fill


class DiffDrive:
    """Judges a command by its stamp, on the base's own clock, and ramps each speed on its own.

    A stamp of zero is now. One that is too old is ignored, and the last command lasts until its
    own stamp is too old. Odometry comes at 50 Hz, from zero.
    """

    command_qos, slides = RELIABLE, False

    def __init__(self, node, topics, start, plant, clock_offset=0.0):
        self.place, self.heading = complex(*start[:2]), start[2]
        self.radius, self._timeout = plant["radius"], plant["timeout"]
        self._gain = plant["acceleration"] * np.array([1, 1, 2 / plant["track"]])
        self.velocity, self._wanted, self._stamp = np.zeros(3), np.zeros(3), -math.inf
        self.commands, self.ages, self.path = [], [], []  # v, v_left and ω; s; places
        self.publishing = True
        self._start, self._clock_offset, self._moved_at = start, clock_offset, time.monotonic()
        node.create_subscription(TwistStamped, topics[0], self._on_command, self.command_qos)
        self._odometry = node.create_publisher(Odometry, topics[1], RELIABLE)
        node.create_timer(0.02, self._update)

    @property
    def speed(self):
        return math.hypot(*self.velocity[:2])

    def _clock(self):
        return time.time() + self._clock_offset

    def _on_command(self, message):
        stamp = message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec or self._clock()
        twist = message.twist
        self.commands.append((twist.linear.x, twist.linear.y, twist.angular.z))
        self.ages.append(self._clock() - stamp)
        if self.ages[-1] < self._timeout:
            self._wanted, self._stamp = np.array(self.commands[-1]) * [1, self.slides, 1], stamp
        else:
            self._on_stale_command()

    def _on_stale_command(self):
        pass

    def _update(self):
        seconds, self._moved_at = time.monotonic() - self._moved_at, time.monotonic()
        wanted = self._wanted * (self._clock() - self._stamp <= self._timeout)
        before, most = self.velocity, self._gain * seconds
        self.velocity = before + np.clip(wanted - before, -most, most)
        forward, left, turn = (before + self.velocity) / 2 * seconds
        self.place += complex(forward, left) * cmath.rect(1, self.heading + turn / 2)
        self.heading += turn
        self.path.append(self.place)
        if self.publishing:
            message, (x, y, heading) = Odometry(), self._start
            whole, part = divmod(self._clock(), 1.0)
            message.header.stamp = Time(sec=int(whole), nanosec=int(part * 1e9))
            seen = (self.place - complex(x, y)) * cmath.rect(1, -heading)
            fill(message.pose.pose, seen, self.heading - heading)
            self._odometry.publish(message)


class Mecanum(DiffDrive):
    """Listens best effort, moves sideways too, and drops its last command on one that is stale."""

    command_qos, slides = BEST_EFFORT, True

    def _on_stale_command(self):
        self._wanted = np.zeros(3)
