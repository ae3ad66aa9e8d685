"""A robot's place on its host, which holds one process at most, with its files and its log."""

from __future__ import annotations

import base64
import fcntl
import os
import shutil
import signal
import socket
import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path, PurePath
from typing import TextIO

from atf_ros.cli.children import LOG_VARIABLES
from atf_ros.cli.deploy.protocol import GRACE, Launch
from atf_ros.exceptions import AtfError
from atf_ros.results.run_folder import SCENARIO_FILE

_REPLACED = " replaced"


class Slot:
    """Starts `atf robot` in place of any that an earlier atf deploy started under that name.

    The robot holds a lock on the file that has its process id. So the id counts only while the
    robot lives, and a process that has since been given the same one is never signalled.
    """

    def __init__(self, name: str, launch: Launch) -> None:
        home = Path(os.environ.get("ROS_HOME") or Path.home() / ".ros").absolute()
        # Several computers may share one home folder.
        self._folder = _inside(home / "atf" / "deploy" / socket.gethostname(), name)
        self._folder.mkdir(parents=True, exist_ok=True)
        self.name, self._pid_file = name, self._folder / "pid"
        self._pid_file.touch()
        with (self._folder / "starting").open("w") as turn, self._pid_file.open() as lock:
            fcntl.flock(turn, fcntl.LOCK_EX)
            self._end_earlier(lock)
            self._start(launch, lock)

    @property
    def was_replaced(self) -> bool:
        """Whether a later atf deploy has taken this place."""
        with suppress(OSError):
            return self._pid_file.read_text() != str(self.process.pid)
        return False

    def _end_earlier(self, lock: TextIO) -> None:
        if _takes(lock, 0.0):
            return
        pid = int(self._pid_file.read_text().removesuffix(_REPLACED))
        self._pid_file.write_text(f"{pid}{_REPLACED}")
        for number in signal.SIGTERM, signal.SIGKILL:
            with suppress(ProcessLookupError):
                os.killpg(pid, number)
                os.killpg(pid, signal.SIGCONT)
            if _takes(lock, GRACE):
                return
        raise AtfError(f"the earlier process of {self.name}, {pid}, does not end")

    def _start(self, launch: Launch, lock: TextIO) -> None:
        files, log = self._folder / "team", self._folder / "robot.log"
        shutil.rmtree(files, ignore_errors=True)
        for name, content in launch.files.items():
            path = _inside(files, name)
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(base64.b64decode(content))
        directory = _inside(files, launch.directory)
        directory.mkdir(parents=True, exist_ok=True)
        with suppress(FileNotFoundError):
            log.replace(log.with_name("previous.log"))
        words = "robot", *launch.flags, "--", str(files / SCENARIO_FILE), self.name
        # Into a file, since a pipe to a stalled connection would fill, and block the controller.
        with log.open("wb") as output:
            self.process = subprocess.Popen(
                [sys.executable, "-m", "atf_ros", *words],
                cwd=directory,
                env={**os.environ, **launch.environment, **LOG_VARIABLES},
                stdin=subprocess.DEVNULL,
                stdout=output,
                stderr=subprocess.STDOUT,
                pass_fds=[lock.fileno()],
                start_new_session=True,
            )
        try:
            self._pid_file.write_text(str(self.process.pid))
            self.log = log.open(encoding="utf-8", errors="replace")
        except OSError:
            self.process.kill()
            raise


def _takes(lock: TextIO, patience: float) -> bool:
    deadline = time.monotonic() + patience
    while True:
        with suppress(BlockingIOError):
            fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            return True
        if time.monotonic() >= deadline:
            return False
        time.sleep(0.05)


def _inside(folder: Path, name: str) -> Path:
    if PurePath(name).is_absolute() or ".." in PurePath(name).parts:
        raise AtfError(f"{name!r} is outside {folder}")
    return folder / name
