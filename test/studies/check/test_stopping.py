"""atf check says how far each robot needs to stop."""

from atf_ros.cli.main import main
from support.live import write_scenario

FAST = {"model": "differential", "radius": 0.33, "top_speed": 2, "acceleration": 2}


def check(capsys, *plants):
    robots = [
        {"name": f"r{i}", "start": [3 * i, 0, 0], "intruder": [3 * i, 0.1], "plant": plant}
        for i, plant in enumerate(plants)
    ]
    assert main(["check", str(write_scenario({"robots": robots}))]) == 0
    return " ".join(capsys.readouterr().out.split())


def test_each_robot_has_its_own_distance(capsys):
    said = check(capsys, FAST, {"model": "burger"}, {"model": "burger"}, {**FAST, "timeout": 1})
    # 0.6 s at the top speed, and then v²/2a.
    assert "of r0 is 2.20 m, from 2 m/s" in said and "of r1 and r2 is 0.13 m" in said
    assert said.count("it drives on") == 2 and "reach the base, it is 3.20 m" in said
    assert "lidar" not in said


def test_a_short_lidar_is_named_with_the_speed_that_it_allows(capsys):
    assert "sees 2 m holds r0 to 0.99 m/s" in check(capsys, {**FAST, "lidar_range": 2})
