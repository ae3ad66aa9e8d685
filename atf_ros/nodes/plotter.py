"""Opens rqt_plot once the monitor is up, because it drops a topic that does not exist yet."""

from __future__ import annotations

import os
import time
from contextlib import suppress

from rclpy.node import Node

from atf_ros.nodes import topics
from atf_ros.nodes.hosting import ros_context


def main() -> None:
    """Wait for the monitor's topics, and become rqt_plot."""
    plotted = topics.E_OPT, topics.E_WZ, topics.COST
    with ros_context([]):
        node = Node("atf_plotter")
        try:
            while not all(map(node.count_publishers, plotted)):
                time.sleep(0.1)
        finally:
            node.destroy_node()
    curves = [f"{topic}/data" for topic in plotted]
    os.execvp("ros2", ["ros2", "run", "rqt_plot", "rqt_plot", *curves])


if __name__ == "__main__":
    with suppress(KeyboardInterrupt):
        main()
