"""Trackers: how (w, z) evolves on a real network. docs/network.md explains each."""

from atf_ros.core.trackers.flow import FlowTracker
from atf_ros.core.trackers.plain import PlainTracker
from atf_ros.core.trackers.ratio import RatioTracker
from atf_ros.core.trackers.tracker import Tracker

#: In order of preference: `auto` takes the first that is exact under loss and suits the graph.
TRACKERS: dict[str, type[Tracker]] = {
    "flow": FlowTracker,
    "ratio": RatioTracker,
    "plain": PlainTracker,
}
