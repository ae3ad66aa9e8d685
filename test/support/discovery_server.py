"""Runs Fast DDS's own Discovery Server on loopback."""

import os
import shutil
import socket
import sys
import sysconfig
from pathlib import Path

import pytest

from atf_ros.nodes.hosting.distro import ros_distro


def start_server(start, number):
    """Start the server with this id, and return its place in ROS_DISCOVERY_SERVER."""
    folders = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    program = shutil.which("fast-discovery-server", path=folders)
    if os.environ.get("ROS_DISTRO") and (
        program is None or "cyclone" in os.environ.get("RMW_IMPLEMENTATION", "")
    ):
        pytest.skip("this ROS has no Discovery Server")
    # The wheels' program does not know where its libraries are.
    packages = Path(sysconfig.get_paths()["platlib"])
    libraries = [Path(sys.prefix) / "lib", *packages.glob("ros_fast*.libs")]
    libraries += filter(None, [os.environ.get("LD_LIBRARY_PATH")])
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    words = "-i", number, "-l", "127.0.0.1", "-p", port
    if ros_distro() not in ("humble", "jazzy"):
        words = 42, *words  # From Fast DDS 3, this number chooses the plain server.
    server = start(program, *words, LD_LIBRARY_PATH=os.pathsep.join(map(str, libraries)))
    server.says("GUID prefix")
    return f"127.0.0.1:{port}"
