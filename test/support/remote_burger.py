"""A stand-in Burger, with a battery, on another host. It prints when it sets off and stops."""

import sys

import rclpy
from sensor_msgs.msg import BatteryState

from support.stand_ins import Burger


class Telling(Burger):
    def obey(self, v, w, header):
        was_moving = self.moving
        super().obey(v, w, header)
        if self.moving != was_moving:
            print("moving" if self.moving else "still", flush=True)


if __name__ == "__main__":
    rclpy.init()
    node, name = rclpy.create_node("base"), sys.argv[1]
    Telling(node, name, [float(word) for word in sys.argv[2:]])
    battery = node.create_publisher(BatteryState, f"/{name}/battery_state", 10)
    state = BatteryState(voltage=12.0, percentage=0.75, present=True)
    node.create_timer(0.5, lambda: battery.publish(state))
    rclpy.spin(node)
