"""The process that makes a sweep's runs one after another, here or for a cluster's worker.

Threads would share one interpreter lock, one working folder and one copy of each of the user's
modules. Here a run has its own, and can be killed. Unlike multiprocessing's, this process does not
import the caller's script again.
"""

from __future__ import annotations

import os
import pickle
import signal
import subprocess
import sys
from collections.abc import Callable, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty, SimpleQueue
from threading import Thread
from typing import Any

from atf_ros.exceptions import AtfError
from atf_ros.studies.sweep.running import POLL, Job, Sweep, failed_row, run_one
from atf_ros.studies.sweep.table import Row


class Runner:
    """A child process that works in `folder`."""

    def __init__(self, folder: Path, import_path: Sequence[Path]) -> None:
        paths = [*map(str, import_path), *filter(None, sys.path)]
        self._process = subprocess.Popen(
            [sys.executable, "-c", f"import {__name__} as runner; runner.serve()"],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            cwd=folder,
            env={"OPENBLAS_NUM_THREADS": "1", **os.environ, "PYTHONPATH": os.pathsep.join(paths)},
        )

    def run(self, sweep: Sweep, job: Job) -> Row:
        """Make one run, and wait for it."""
        jobs, rows = self._process.stdin, self._process.stdout
        assert jobs is not None and rows is not None
        try:
            pickle.dump((sweep, job), jobs)
            jobs.flush()
            return pickle.load(rows)
        except (OSError, ValueError, EOFError, pickle.UnpicklingError):
            self.kill()
            raise AtfError(
                f"its process ended with status {self._process.returncode}, perhaps for lack of "
                "memory; see its output, or the worker's log"
            ) from None

    def kill(self) -> None:
        """End the process, whatever it is doing."""
        self._process.kill()
        self._process.wait()
        for pipe in (self._process.stdout, self._process.stdin):
            with suppress(OSError):
                assert pipe is not None
                pipe.close()


def usable_cores() -> int:
    """Return how many cores this process may run on."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_here(
    sweep: Sweep,
    first_seed: int,
    jobs: int,
    on_row: Callable[[Row], None],
    interrupted: Callable[[], bool],
) -> None:
    """Report each run as it ends. Once `interrupted`, drop those that are under way."""
    waiting, runners = sweep.jobs(first_seed), []
    ended: SimpleQueue[tuple[Runner | None, Row]] = SimpleQueue()

    def make(runner: Runner, job: Job) -> None:
        try:
            ended.put((runner, runner.run(sweep, job)))
        except AtfError as error:
            ended.put((None, failed_row(job, str(error))))

    def start_next(runner: Runner | None) -> None:
        if (job := next(waiting, None)) is not None:
            if runner is None:
                runners.append(runner := _runner_deaf_to_ctrl_c())
            Thread(target=make, args=(runner, job), daemon=True).start()

    try:
        for _ in range(min(jobs, left := sweep.size)):
            start_next(None)
        while left and not interrupted():
            with suppress(Empty):
                runner, row = ended.get(timeout=POLL)
                if runner is not None or not interrupted():
                    start_next(runner)
                    on_row(row)
                    left -= 1
    finally:
        # They hold nothing worth saving, and the user's code may never return.
        for runner in runners:
            runner.kill()


def _runner_deaf_to_ctrl_c() -> Runner:
    """A child inherits the mask, and so leaves Ctrl-C to this process."""
    former = signal.pthread_sigmask(signal.SIG_BLOCK, {signal.SIGINT})
    try:
        return Runner(Path.cwd(), [])
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, former)


def serve() -> None:
    """Answer each job on standard input with a row on standard output."""
    asked, rows = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    # The user's class may print, or read.
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    jobs: SimpleQueue[Any] = SimpleQueue()

    def read_until_the_worker_ends() -> None:
        try:
            while True:
                jobs.put(pickle.load(asked))
        finally:
            os._exit(0)

    Thread(target=read_until_the_worker_ends, daemon=True).start()
    while True:
        pickle.dump(run_one(*jobs.get()), rows)
        rows.flush()
