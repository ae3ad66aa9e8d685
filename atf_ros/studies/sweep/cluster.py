"""Runs a sweep on the workers of a Dask scheduler."""

from __future__ import annotations

import itertools
import json
import logging
import secrets
import shutil
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from atf_ros.exceptions import AtfError, InputError
from atf_ros.studies.sweep.bundle import FileBundle, under
from atf_ros.studies.sweep.runner import Runner
from atf_ros.studies.sweep.running import POLL, Job, Sweep, failed_row
from atf_ros.studies.sweep.table import Row
from atf_ros.version import __version__

_CONNECTION_TIMEOUT = 10  # s
#: The scheduler is given this many runs at a time.
_MOST_SUBMITTED = 2000
_INSTALL = f"the scheduler and every worker need atf_ros {__version__}, with its [cluster] extra"


class _SweepPlugin(WorkerPlugin):
    """A sweep's files and processes on one worker. The scheduler gives it to late workers too."""

    def __init__(self, sweep: Sweep, bundle: FileBundle) -> None:
        self.name = f"atf-sweep-{secrets.token_hex(6)}"
        self._sweep, self._bundle, self._version = sweep, bundle, __version__

    def setup(self, worker: Any) -> None:
        if self._version != __version__:
            raise AtfError(f"worker {worker.name} has atf_ros {__version__}")
        self._root = root = Path(tempfile.mkdtemp("", "atf-", worker.local_directory)).resolve()
        self._all: list[Runner] = []
        self._idle: list[Runner] = []
        bundle, sweep = self._bundle, self._sweep
        bundle.unpack(root)
        is_file = isinstance(sweep.source, str)
        text, *overrides = self._redirected(
            [str(sweep.source) if is_file else json.dumps(sweep.source), *sweep.overrides]
        )
        source = text if is_file else json.loads(text)
        self._copied_sweep = replace(sweep, source=source, overrides=overrides)

    def teardown(self, worker: Any) -> None:
        if hasattr(self, "_root"):
            for runner in self._all:
                runner.kill()
            shutil.rmtree(self._root, ignore_errors=True)

    def run(self, job: Job) -> Row:
        root, bundle = self._root, self._bundle
        try:
            runner = self._idle.pop()
        except IndexError:
            paths = [under(root, folder) for folder in bundle.import_path]
            self._all.append(runner := Runner(under(root, bundle.working_folder), paths))
        row = runner.run(self._copied_sweep, job._replace(cell=self._redirected(job.cell)))
        self._idle.append(runner)
        if "error" in row.measures:
            return failed_row(job, row.measures["error"].replace(str(root), ""))
        return row._replace(cell=job.cell)

    def _redirected(self, texts: Sequence[str]) -> tuple[str, ...]:
        return tuple(self._bundle.redirect(text, self._root) for text in texts)


def _run_on_worker(plugin: str, job: Job) -> Row:
    return get_worker().plugins[plugin].run(job)  # type: ignore[attr-defined]


class Cluster:
    """A scheduler whose workers hold a sweep's files."""

    def __init__(self, client: Client, plugin: str, sweep: Sweep) -> None:
        self._client, self._plugin, self._sweep = client, plugin, sweep

    def threads(self) -> int:
        """Return how many runs the workers can make at once."""
        return sum(self._client.nthreads().values())

    def run(
        self, first_seed: int, on_row: Callable[[Row], None], interrupted: Callable[[], bool]
    ) -> None:
        """Report each run as it ends. Dask repeats those of a worker that dies."""
        client, waiting = self._client, self._sweep.jobs(first_seed)
        running: dict[Any, Job] = {}
        while not interrupted():
            if client.status != "running" or any(future.cancelled() for future in running):
                raise AtfError(
                    "the scheduler was lost, or cancelled the sweep. The runs that ended are kept."
                )
            for job in itertools.islice(waiting, _MOST_SUBMITTED - len(running)):
                key = f"{self._plugin}-{job.number}"
                running[client.submit(_run_on_worker, self._plugin, job, key=key, retries=1)] = job
            if not running:
                return
            for future in [future for future in running if future.done()]:
                if (row := _row_of(future, running[future])) is not None:
                    del running[future]
                    on_row(row)
            time.sleep(POLL)


def _row_of(future: Any, job: Job) -> Row | None:
    """Return a run's row, or None if it has been lost since it ended."""
    try:
        return future.result(timeout=2.0)
    except KilledWorker:
        return failed_row(job, "each worker that took this run died, perhaps for lack of memory")
    except AtfError as error:
        return failed_row(job, str(error))
    except Exception as error:
        if future.status != "error":
            return None
        return failed_row(job, f"its worker failed with {error!r}; {_INSTALL}")


@contextmanager
def connect(address: str, sweep: Sweep, bundle: FileBundle) -> Iterator[Cluster]:
    """Send the files to the scheduler's workers, and remove them afterwards."""
    # Dask would log a traceback for each failure that is explained here.
    for logger in ("distributed", "distributed.client", "tornado", "asyncio"):
        logging.getLogger(logger).setLevel(logging.CRITICAL)
    try:
        client = Client(address, timeout=_CONNECTION_TIMEOUT, set_as_default=False)
    except Exception as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error}). "
            "Give the address that dask scheduler prints, as in tcp://HOST:8786"
        ) from error
    plugin = _SweepPlugin(sweep, bundle)
    try:
        try:
            client.register_plugin(plugin)
        except Exception as error:
            raise AtfError(f"the cluster cannot take the sweep: {error}; {_INSTALL}") from error
        yield Cluster(client, plugin.name, sweep)
    finally:
        if client.status == "running":
            with suppress(Exception):
                client.unregister_worker_plugin(plugin.name)
        with suppress(Exception):
            client.close(timeout=2)
