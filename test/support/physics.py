"""Burgers in a furnished room, on MuJoCo's wheels, contacts and rays. Nothing is the product's."""

import math
import time
from collections import deque

import mujoco
import numpy as np
from builtin_interfaces.msg import Time
from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from sensor_msgs.msg import LaserScan

from support.scanners import SCANNERS, as_reported, bearings_of
from support.stand_ins import BEST_EFFORT, RELIABLE, fill, laser_scan

STEP, WHEEL, TRACK, LIDAR = 0.002, 0.033, 0.16, SCANNERS["lds01"]._replace(ahead=-0.032)
#: Rays are cast in this many fans through a sweep.
FANS = 20

ROBOT = """
<body name="{name}" pos="{x} {y} 0.033" euler="0 0 {yaw}">
  <freejoint/>
  <geom name="{name} hull" type="box" pos="-0.032 0 0.06" size="0.069 0.069 0.065" mass="0.85"/>
  <geom name="{name} turret" type="cylinder" pos="-0.032 0 0.145" size="0.045 0.02" mass="0.11"/>
  <geom name="{name} caster" type="sphere" pos="-0.081 0 -0.025" size="0.008" condim="1"
        priority="1"/>
  <site name="{name} lidar" pos="-0.032 0 0.149"/>
  {wheels}
</body>"""
WHEELS = """
<body pos="0 {y} 0">
  <joint name="{name} {side}" axis="0 1 0" armature="0.0005"/>
  <geom name="{name} {side}" type="ellipsoid" size="0.033 0.009 0.033" mass="0.03"/>
</body>"""


def model_of(starts, boxes, legs):
    """`boxes` are x0, y0, x1 and y1, and `legs` are x, y and a radius."""
    parts, motors = ['<geom name="floor" type="plane" size="20 20 1"/>'], []
    for number, (x0, y0, x1, y1) in enumerate(boxes):
        place, size = (
            f"{(x0 + x1) / 2} {(y0 + y1) / 2} 0.25",
            f"{(x1 - x0) / 2} {(y1 - y0) / 2} 0.25",
        )
        parts.append(f'<geom name="box {number}" type="box" pos="{place}" size="{size}"/>')
    for number, (x, y, radius) in enumerate(legs):
        parts.append(
            f'<geom name="leg {number}" type="cylinder" pos="{x} {y} 0.2" size="{radius} 0.2"/>'
        )
    for name, (x, y, yaw) in starts.items():
        sides = {"left": TRACK / 2, "right": -TRACK / 2}
        wheels = "".join(WHEELS.format(name=name, side=side, y=y) for side, y in sides.items())
        parts.append(ROBOT.format(name=name, x=x, y=y, yaw=yaw, wheels=wheels))
        motors += [
            f'<velocity name="{name} {side}" joint="{name} {side}" kv="0.2" forcerange="-.08 .08"/>'
            for side in sides
        ]
    return mujoco.MjModel.from_xml_string(
        f'<mujoco><compiler angle="radian"/><option timestep="{STEP}" integrator="implicitfast"/>'
        f"<worldbody>{''.join(parts)}</worldbody><actuator>{''.join(motors)}</actuator></mujoco>"
    )


class World:
    """Keeps pace with the wall clock. `touched` has every contact but those with the floor."""

    def __init__(self, node, starts, boxes, legs):
        self.model = model_of(starts, boxes, legs)
        self.data, self.touched = mujoco.MjData(self.model), set()
        mujoco.mj_forward(self.model, self.data)
        self.robots = {name: Burger(self, node, name) for name in starts}
        self._began, self._epoch, self._steps = time.monotonic(), time.time(), 0
        node.create_timer(0.01, self._catch_up)

    def stamp(self):
        whole, part = divmod(self._epoch + self.data.time, 1.0)
        return Time(sec=int(whole), nanosec=int(part * 1e9))

    def _catch_up(self):
        while self.data.time < time.monotonic() - self._began:
            mujoco.mj_step(self.model, self.data)
            self._steps += 1
            pairs = self.data.contact.geom
            for pair in pairs[pairs.min(axis=1) > 0].tolist():
                self.touched.add(tuple(self.model.geom(geom).name for geom in pair))
            for robot in self.robots.values():
                if self._steps % round(LIDAR.period / FANS / STEP) == 0:
                    robot.cast_a_fan()
                if self._steps % 25 == 0:
                    robot.report_odometry()


class Burger:
    """Odometry from the wheels' angles and a gyro, as a TurtleBot3 has; a clockwise LDS-01."""

    def __init__(self, world, node, name):
        self._world, self._name, self._fans = world, name, deque()
        self._body, self._wheels = world.data.body(name), [f"{name} left", f"{name} right"]
        self._place, self._rolled, self._heading = 0j, 0.0, 0.0
        self._first_heading, self._random = self.heading, np.random.RandomState(len(name))
        node.create_subscription(Twist, f"/{name}/cmd_vel", self._on_command, RELIABLE)
        self._odometry = node.create_publisher(Odometry, f"/{name}/odom", RELIABLE)
        self._scans = node.create_publisher(LaserScan, f"/{name}/scan", BEST_EFFORT)

    @property
    def place(self):
        return complex(*self._body.xpos[:2])

    @property
    def heading(self):
        return math.atan2(self._body.xmat[3], self._body.xmat[0])

    def _on_command(self, twist):
        for wheel, side in zip(self._wheels, (-1, 1), strict=True):
            speed = twist.linear.x + side * twist.angular.z * TRACK / 2
            self._world.data.actuator(wheel).ctrl = speed / WHEEL

    def report_odometry(self):
        rolled = WHEEL * np.mean([self._world.data.joint(wheel).qpos for wheel in self._wheels])
        turned = math.remainder(self.heading - self._first_heading - self._heading, math.tau)
        self._place += (rolled - self._rolled) * np.exp(1j * (self._heading + turned / 2))
        self._rolled, self._heading, message = rolled, self._heading + turned, Odometry()
        message.header.stamp = self._world.stamp()
        fill(message.pose.pose, complex(self._place), self._heading)
        self._odometry.publish(message)

    def cast_a_fan(self):
        world, site = self._world, self._world.data.site(f"{self._name} lidar")
        bearings = np.split(bearings_of(LIDAR, 0), FANS)[FANS - 1 - len(self._fans)]
        rays = np.column_stack((np.cos(bearings), np.sin(bearings), 0 * bearings))
        hit, body = np.zeros(1, dtype=np.int32), world.model.body(self._name).id
        rays = rays @ site.xmat.reshape(3, 3).T
        self._fans.appendleft(
            [
                mujoco.mj_ray(world.model, world.data, site.xpos, ray, None, 1, body, hit)
                for ray in rays
            ]
        )
        if len(self._fans) == FANS:
            ranges = np.concatenate(self._fans) + 0.004 * self._random.standard_normal(360)
            self._scans.publish(laser_scan(LIDAR, as_reported(LIDAR, ranges), world.stamp()))
            self._fans.clear()
