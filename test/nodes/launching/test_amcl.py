"""What amcl.launch.py starts, against the frames and topics of a TurtleBot3's own bringup."""

from pathlib import Path

import pytest

from atf_ros.exceptions import InputError
from atf_ros.nodes.launching.amcl import amcl_nodes
from atf_ros.scenario.loading import load_scenario
from atf_ros.scenario.maps import read_map
from support.cases import ROOT

MAP = {"map": {"file": str(ROOT / "config/maps/offices.yaml")}}


def lab(room=MAP, model="burger", **own):
    own = {"pose": {"source": "amcl"}, **own}
    robots = [
        {"name": name, "start": [x, 0.6, 0], "intruder": [x, 1], **own}
        for name, x in (("tb1", 0.6), ("tb2", 1.3))
    ]
    law = {"alpha1": 0.3, "alpha2": 0.5}
    return load_scenario({"plant": {"model": model}, "law": law, "robots": robots, **room})


def test_each_amcl_has_its_own_robots_frames_and_its_own_link_to_either_label_of_a_scan(tmp_path):
    scenario, statics = lab(scan_mount=[0.1, 0, 1.5, 3.1416]), set()
    for name in scenario.names:
        namespace, (server, amcl, manager, *frames) = amcl_nodes(scenario, name, tmp_path)
        assert namespace == f"/{name}" and amcl.parameters["scan_topic"] == f"/{name}/scan"
        assert amcl.parameters["odom_frame_id"] == f"{name}/odom"
        assert manager.parameters["node_names"] == [server.name, amcl.name]
        remapped = dict(amcl.remappings)
        assert "/tf" not in remapped
        statics.add(remapped["/tf_static"])
        options = [dict(zip(f.arguments[::2], f.arguments[1::2], strict=True)) for f in frames]
        assert {each["--child-frame-id"] for each in options} == {"base_scan", f"{name}/base_scan"}
        for frame, each in zip(frames, options, strict=True):
            assert dict(frame.remappings)["/tf_static"] == remapped["/tf_static"]
            assert each["--frame-id"] == amcl.parameters["base_frame_id"]
            assert each["--frame-id"] == f"{name}/base_footprint"
            assert [float(each[key]) for key in ("--x", "--yaw", "--roll")] == [0.1, 1.5, 3.1416]
    assert len(statics) == 2
    served = read_map(Path(server.parameters["yaml_filename"]))[0]
    assert (served.cells == scenario.workspace.floor.cells).all()


@pytest.mark.parametrize(
    ("keys", "words"),
    [
        ({"room": {}}, "needs a map"),
        ({"model": "turtlebot4"}, "turtlebot4_navigation"),
        ({"pose": {"source": "odom"}}, "source: amcl"),
    ],
)
def test_a_robot_that_it_cannot_serve_is_refused(keys, words, tmp_path):
    with pytest.raises(InputError, match=words):
        amcl_nodes(lab(**keys), "tb1", tmp_path)
