"""What is copied to a host loads there as the same team, and a host is only ever a name."""

import base64
import shutil
import sys
from pathlib import Path

import pytest

from atf_ros import InputError
from atf_ros.cli.deploy.bundle import pack, place_of
from atf_ros.cli.deploy.user_files import reads_noted
from atf_ros.cli.main import main
from atf_ros.nodes.messages.fingerprint import team_fingerprint
from atf_ros.results.run_folder import create_run_folder
from atf_ros.scenario.loading import load_scenario
from support import own_plants
from support.cases import ROOT
from support.live import write_scenario

GAINS = {"alpha1": 0.3, "alpha2": 0.3}
LAW = """
from pathlib import Path
from atf_ros import Law
from deployed_parts.steps import STEP

class Mine(Law):
    scale = float(Path(__file__).with_name("scale.txt").read_text())
    token = Path(__file__).with_name(".token").read_text()

    def step(self, agent, dt):
        agent.u = agent.u - STEP * self.scale * dt * agent.gradients(agent.phi())[0]
"""


def copied(source, overrides=()):
    """Pack a scenario and unpack it in host/. Return its fingerprint, and the files' names."""
    with reads_noted() as opened:
        scenario = load_scenario(source, overrides)
    files = pack(create_run_folder(scenario, Path("run"), "monitor"), opened)
    for name, content in files.items():
        Path("host", name).parent.mkdir(parents=True, exist_ok=True)
        Path("host", name).write_bytes(base64.b64decode(content))
    shutil.rmtree("run")
    return team_fingerprint(scenario), set(files)


def team(**keys):
    return {"law": GAINS, "robots": [{"name": "tb", "start": [0, 0], "intruder": [1, 1], **keys}]}


def test_a_map_a_table_and_overrides_arrive_as_the_same_team():
    shutil.copytree(ROOT / "config/maps", "desk")
    Path("desk/team.csv").write_text("name,x,y,intruder_x,intruder_y,host\ntb,0.6,0.6,1,4,me@tb\n")
    keys = {"law": GAINS, "map": {"file": "offices.yaml"}, "robots": {"file": "team.csv"}}
    keys["plant"] = {"model": "burger"}
    here, _ = copied(write_scenario(keys, "desk/lab.json"), ["problem.gamma2=0.7"])
    shutil.rmtree("desk")
    there = load_scenario("host/scenario.yaml")
    assert team_fingerprint(there) == here
    assert there.interfaces[0].host == "me@tb" and there.document["problem"]["gamma2"] == 0.7


def test_classes_arrive_with_the_modules_and_data_that_they_use_and_no_more(monkeypatch):
    desk = Path("desk").resolve()
    (desk / "deployed_parts").mkdir(parents=True)
    used = {"law.py": LAW, "scale.txt": "2", "deployed_parts/steps.py": "STEP = 0.1"}
    used |= {"deployed_parts/__init__.py": "", "drone.py": Path(own_plants.__file__).read_text()}
    used["other.py"] = used["drone.py"]
    for name, text in {**used, "notes.py": "", ".token": ""}.items():
        (desk / name).write_text(text)
    keys = own_plants.drones(plant={"model": "drone.py:Drone"}, law={"type": "law.py:Mine"})
    keys["robots"][1]["plant"] = {"model": "other.py:Drone"}
    here, files = copied(write_scenario(keys, "desk/lab.json"))
    assert files == {"scenario.yaml", *(place_of(desk / name) for name in used)}
    shutil.rmtree(desk)
    Path("host", place_of(desk / ".token")).touch()
    for module in "deployed_parts", "deployed_parts.steps":
        monkeypatch.delitem(sys.modules, module)
    assert team_fingerprint(load_scenario("host/scenario.yaml")) == here


def test_a_host_is_no_part_of_the_fingerprint():
    hosts = "tb.local", "me@10.0.0.5", "ssh://me@tb:2222", "fd00::1"
    teams = [team(), *(team(host=host) for host in hosts)]
    assert len({team_fingerprint(load_scenario(each)) for each in teams}) == 1


@pytest.mark.parametrize(
    "host",
    ["-oProxyCommand=id", "me@-Fx", "tb; id", "$(id)", "`id`", "tb id", "tb\nid", "%h"],
)
def test_a_host_that_could_be_an_option_or_code_is_refused(host):
    with pytest.raises(InputError, match=r"host: .* is not valid"):
        load_scenario(team(host=host))


def test_a_line_end_after_a_host_is_dropped():
    assert load_scenario(team(host="tb\n")).interfaces[0].host == "tb"


def test_a_team_with_no_host_is_told_how_to_give_one(capsys):
    assert main(["deploy", str(write_scenario(team()))]) == 2
    assert "host: ubuntu@tb1.local" in capsys.readouterr().err
