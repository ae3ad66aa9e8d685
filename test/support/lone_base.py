"""A stand-in Burger in a process of its own: NAME Y. It prints each time it starts or stops."""

import sys

import rclpy

from support.stand_ins import Burger

if __name__ == "__main__":
    rclpy.init()
    node = rclpy.create_node("base", namespace=sys.argv[1])
    base, was_moving = Burger(node, sys.argv[1], [0, float(sys.argv[2]), 0]), False
    while True:
        rclpy.spin_once(node)
        if base.moving != was_moving:
            was_moving = base.moving
            print("moving" if was_moving else "stopped", flush=True)
