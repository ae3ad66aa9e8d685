"""atf sweep --cluster, on a real scheduler and workers on loopback."""

import json
import os
import shutil
import signal
import socket
import sys
from pathlib import Path

import pytest

from atf_ros.cli.main import main
from atf_ros.studies.sweep.bundle import FileBundle, files_read
from support.browser import require
from support.live import ATF, Running, is_alive, until

PROBLEM = """
import os, time
from pathlib import Path
import numpy as np
from atf_ros import Problem
from sweep_helper import WEIGHT

class Goal(Problem):
    def __init__(self, trouble=""):
        self.goal = np.loadtxt(Path(__file__).with_name("goal.txt"))
        print("a class may print")
        if os.environ.get("IS_WORKER") and trouble == "crash":
            os._exit(7)
        if os.environ.get("IS_WORKER") and trouble == "hang":
            Path(os.environ["IS_WORKER"], f"busy-{os.getpid()}-{os.getppid()}").touch()
            while not Path(os.environ["IS_WORKER"], "go-on").exists():
                time.sleep(0.02)

    def gradients(self, x, sigma, robot):
        return WEIGHT * (x - self.goal), 0.1 * sigma
"""


class Cluster:
    def __init__(self, folder):
        self.folder, self.started = folder, []
        file = folder / "scheduler.json"
        self.scheduler = self.start(
            "scheduler", "--port", "0", "--dashboard-address", "127.0.0.1:0",
            "--scheduler-file", file,
        )  # fmt: skip
        until(lambda: file.exists() and file.read_text().endswith("}"), 60)
        self.address = json.loads(file.read_text())["address"]

    def start(self, *words):
        log = self.folder / f"dask{len(self.started)}"
        command = [sys.executable, "-m", "dask", *words, "--host", "127.0.0.1", "--no-dashboard"]
        self.started.append(Running(command, log, IS_WORKER=str(self.folder)))
        return self.started[-1]

    def add_worker(self):
        return self.start(
            "worker", self.address, "--nthreads", "2", "--no-nanny",
            "--dashboard-address", "127.0.0.1:0", "--local-directory", self.folder / "scratch",
        )  # fmt: skip

    def sweep(self, *words):
        command = [*ATF, "sweep", *words, "--cluster", self.address, "--out", "far"]
        self.started.append(Running(command, self.folder / f"sweep{len(self.started)}"))
        return self.started[-1]

    def busy(self):
        """The process that makes each run that hangs, and its worker's."""
        return [tuple(map(int, file.name.split("-")[1:])) for file in self.folder.glob("busy-*")]


@pytest.fixture
def cluster(tmp_path):
    require("distributed")
    (tmp_path / "cluster").mkdir()
    cluster = Cluster(tmp_path / "cluster")
    yield cluster
    for process in reversed(cluster.started):
        process.end()


@pytest.fixture
def study():
    """A scenario whose class has a module and data of its own, with its team in tables."""
    Path("study").mkdir()
    Path("tables").mkdir()
    Path("study/goal.py").write_text(PROBLEM)
    Path("study/sweep_helper.py").write_text("WEIGHT = 2.0")
    Path("study/goal.txt").write_text("3 4")
    Path("tables/robots.csv").write_text("name,x,y\na,0,0\nb,1,0\nc,0,2\n")
    Path("study/linked").symlink_to(Path("tables").resolve())
    Path("tables/ring.csv").write_text("0,1,1\n1,0,1\n1,1,0\n")
    Path("tables/path.csv").write_text("0,1,0\n1,0,1\n0,1,0\n")
    Path("study/team.yaml").write_text(
        "problem: {type: 'goal.py:Goal'}\nplant: {model: integrator}\nduration: 3\n"
        f"robots: {{file: linked/robots.csv}}\ngraph:\n  adjacency: {Path.cwd()}/tables/ring.csv\n"
    )
    return "study/team.yaml"


def local_table(*words):
    assert main(["sweep", *words, "--jobs", "1", "--out", "near"]) in (0, 1)
    return Path("near/sweep.csv").read_text()


@pytest.mark.slow
def test_workers_without_the_files_give_the_rows_of_a_local_sweep(cluster, study):
    graphs = f"graph.adjacency=tables/path.csv,{Path.cwd()}/tables/ring.csv"
    words = [study, "--vary", graphs, "--vary", "network.loss=0,0.3", "--seeds", "2"]
    sweep = cluster.sweep(*words)
    expected = local_table(*words)
    sweep.says("Waiting for a worker")
    shutil.rmtree("study")
    shutil.rmtree("tables")
    cluster.add_worker()
    assert sweep.wait(90) == 0, sweep.err
    assert Path("far/sweep.csv").read_text() == expected
    assert expected.count("unsettled") == 8
    assert not list(cluster.folder.glob("scratch/**/goal.py"))


@pytest.mark.slow
def test_the_runs_of_a_worker_that_is_killed_are_made_by_another(cluster, study):
    words = [study, "--set", "problem.trouble=hang", "--vary", "law.alpha1=0.1:0.5:6"]
    doomed, sweep = cluster.add_worker(), cluster.sweep(*words)
    until(lambda: len(cluster.busy()) == 2, 90, lambda: sweep.err)
    orphans = [runner for runner, _ in cluster.busy()]
    doomed.kill()
    until(lambda: not any(map(is_alive, orphans)))
    (cluster.folder / "go-on").touch()
    cluster.add_worker()
    assert sweep.wait(90) == 0, sweep.err
    assert Path("far/sweep.csv").read_text() == local_table(*words)


@pytest.mark.slow
def test_a_crash_spoils_one_row_and_a_changed_module_is_not_stale(cluster, study):
    cluster.add_worker()
    sweep = cluster.sweep(study, "--vary", "problem.trouble=none,crash")
    assert sweep.wait(90) == 1
    assert "1 unsettled" in sweep.out and "run 2: its process ended with status 7" in sweep.err
    before = Path("far/sweep.csv").read_text().splitlines()[1]
    shutil.rmtree("far")
    Path("study/sweep_helper.py").write_text("WEIGHT = 0.125")
    assert cluster.sweep(study, "--vary", "problem.trouble=none").wait(90) == 0
    assert Path("far/sweep.csv").read_text().splitlines()[1] != before


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["ctrl-c", "the scheduler dies"])
def test_a_sweep_that_is_cut_short_keeps_its_rows_and_frees_the_workers(cluster, study, ending):
    cluster.add_worker()
    sweep = cluster.sweep(study, "--vary", "problem.trouble=none,hang")
    table = Path("far/sweep.csv")
    until(lambda: cluster.busy() and "unsettled" in table.read_text(), 90, lambda: sweep.err)
    if ending == "ctrl-c":
        sweep.send_signal(signal.SIGINT)
        assert sweep.wait(30) == 0 and "Interrupted after 1 of 2 runs" in sweep.out
    else:
        cluster.scheduler.kill()
        assert sweep.wait(60) == 1 and "the scheduler was lost" in sweep.err
    assert "Traceback" not in sweep.err and "unsettled" in table.read_text()
    until(lambda: not any(is_alive(runner) for runner, _ in cluster.busy()), 60)


@pytest.mark.parametrize(
    ("words", "complaint"),
    [
        (["--cluster", "nonsense://127.0.0.1:1"], "no Dask scheduler answers"),
        (["--cluster", " "], "needs a scheduler's address"),
        (["--cluster", "tcp://127.0.0.1:1", "--jobs", "2"], "not both"),
    ],
)
def test_a_bad_cluster_is_refused_before_anything_is_written(words, complaint, capsys):
    require("distributed")
    assert main(["sweep", "quadratic", "--seeds", "2", *words]) == 2
    assert complaint in capsys.readouterr().err
    assert not list(Path().iterdir())


@pytest.mark.slow
def test_a_port_with_no_scheduler_is_named(capsys):
    require("distributed")
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        address = f"tcp://127.0.0.1:{unheard.getsockname()[1]}"
        assert main(["sweep", "quadratic", "--seeds", "2", "--cluster", address]) == 2
    assert f"--cluster {address}: no Dask scheduler answers" in capsys.readouterr().err


def test_without_dask_the_extra_is_named(monkeypatch, capsys):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert main(["sweep", "quadratic", "--seeds", "2", "--cluster", "tcp://127.0.0.1:1"]) == 2
    assert capsys.readouterr().err.count("pip install '.[cluster]'\n") == 1


def test_only_the_users_own_files_are_packed():
    Path(".keys").mkdir()
    for name in ("team.yaml", "hill.asc", "hill.prj", "unread.csv", ".keys/token"):
        Path(name).write_text("1")
    with files_read() as read:
        for name in ("team.yaml", "hill.asc", ".keys/token", os.__file__, pytest.__file__):
            Path(name).read_bytes()
        Path("written.log").write_text("1")
    packed = FileBundle.of(read, Path("team.yaml")).files
    assert sorted(path.name for path in packed) == ["hill.asc", "hill.prj", "team.yaml"]
