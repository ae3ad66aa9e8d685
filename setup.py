"""Builds atf_ros with colcon or with pip."""

import re
from glob import glob
from pathlib import Path

from setuptools import find_packages, setup

MESSAGES = ("std", "geometry", "nav", "sensor", "visualization", "diagnostic")
# rasterio needs affine, whose version 3 accepts Ubuntu's attrs and then fails with it.
GEO = ["attrs>=23.2", "rasterio>=1.3"]


def ros_wheels(rclpy: str, messages: str) -> list[str]:
    """Name the wheels that stand in for an installed ROS."""
    packages = ["ros-std-srvs", *(f"ros-{name}-msgs" for name in MESSAGES)]
    return [f"ros-rclpy[fastrtps]=={rclpy}", *(f"{name}=={messages}" for name in packages)]


setup(
    name="atf_ros",
    version=re.findall(r'__version__ = "(.+)"', Path("atf_ros/version.py").read_text("utf-8"))[0],
    description="Aggregative Tracking Feedback: distributed optimisation for ROS 2 robot teams",
    license="Apache-2.0",
    python_requires=">=3.10",
    packages=find_packages(include=["atf_ros", "atf_ros.*"]),
    package_data={"": ["py.typed", "*.json", "*.j2", "*.xml", "*.js", "*.css"]},
    data_files=[
        ("share/ament_index/resource_index/packages", ["resource/atf_ros"]),
        ("share/atf_ros", ["package.xml"]),
        # colcon puts executables in lib/atf_ros; this hook, named in colcon.pkg, adds it to PATH.
        ("share/atf_ros/hook", ["resource/atf_path.dsv"]),
        ("share/atf_ros/launch", glob("launch/*.launch.py")),
        ("share/atf_ros/config", glob("config/*.*")),
        ("share/atf_ros/config/maps", glob("config/maps/*")),
    ],
    install_requires=[
        "jinja2",
        "jsonschema>=3.2",
        "matplotlib>=3.5",
        "networkx",
        "numpy>=1.21",
        "pillow",
        "rich",
        "ruamel.yaml",
        "ruamel.yaml.clib",
        "scipy>=1.8",
        "transforms3d",
    ],
    extras_require={
        "cluster": ["distributed>=2024.1"],
        "geo": GEO,
        # Some releases of rotorpy 2 require torch.
        "physics": ["mujoco", "rotorpy>=3,<4"],
        "ros": ros_wheels("7.1.6", "5.3.6"),
        "ros-kilted": ros_wheels("9.1.2", "5.5.1"),
        "test": [
            "pandas",
            "playwright",
            "pytest",
            "pytest-timeout",
            "pytest-xdist>=2.5",
            *GEO,
        ],
        # The page's guard against other sites depends on how viser starts its server.
        "view": ["viser>=1.1.1,<1.2"],
    },
    entry_points={
        "console_scripts": [
            "atf = atf_ros.cli.main:main",
            "atf_monitor = atf_ros.nodes.main:monitor",
            "atf_robots = atf_ros.nodes.main:robots",
            "atf_simulator = atf_ros.nodes.main:simulator",
        ]
    },
)
