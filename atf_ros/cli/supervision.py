"""Runs a list of processes under a live display, for atf up, atf monitor and atf deploy."""

from __future__ import annotations

import json
import math
import re
import time
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from queue import Empty
from typing import Any, Protocol, TextIO

from rich.console import Console, Group
from rich.live import Live
from rich.table import Table
from rich.text import Text

from atf_ros.cli.browser import open_on_desktop
from atf_ros.cli.children import Child, Children
from atf_ros.cli.outcome import announce
from atf_ros.exceptions import AtfError, InputError, MiddlewareError
from atf_ros.nodes.launching.processes import Process
from atf_ros.results.run_folder import SUMMARY_FILE
from atf_ros.results.states import MISSING, Condition, Severity, exit_status_of
from atf_ros.signals import stop_requests
from atf_ros.views.live.address import ANNOUNCEMENT

LOG_FILE = "nodes.log"
WARNINGS = "[WARN]", "[ERROR]"
_PROGRESS = '{"team": '
_MOST_ROWS, _MOST_ERROR_LINES = 16, 6
#: Where there is no terminal to redraw, a line is printed this often, in s.
_PLAIN_PERIOD = 5.0


class Display:
    """Shows the monitor's progress lines, with the nodes' warnings scrolling above.

    With `lists_robots`, a pipe or a file gets a line for each change in a robot's row of the table.
    """

    def __init__(self, lists_robots: bool = False) -> None:
        self._lists_robots = lists_robots
        self._listed: dict[str, tuple[str, str]] = {}
        self._console = Console(stderr=True, highlight=False)
        self._live = Live(console=self._console, auto_refresh=False, transient=True)
        self._printed_at = -math.inf

    def __enter__(self) -> Display:
        if self._console.is_terminal:
            self._live.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._live.stop()

    def say(self, text: str, style: str = "") -> None:
        """Print a line that stays. Names and messages are text, and never markup."""
        text = "".join(each if each.isprintable() or each == "\n" else " " for each in text)
        self._console.print(Text(text, style), soft_wrap=True)

    def show(self, progress: Mapping[str, Any]) -> None:
        """Show the team's newest state."""
        team = progress["team"]
        figures = [f"{key} {value}" for key, value in team["values"].items()]
        condition = Condition(team["state"], Severity(team["level"]), team.get("reason", ""))
        words = [condition.state, *figures, condition.reason]
        headline = Text("   ".join(filter(None, words)), condition.severity.terminal_colour)
        missing = {row[0] for row in progress["robots"] if row[2] == MISSING}
        levels = progress.get("batteries", {})
        batteries = {name: f"{levels[name]:.0%}" for name in levels.keys() - missing}
        if self._console.is_terminal:
            table = _table(progress["robots"], progress["axes"], batteries)
            self._live.update(Group(headline, table), refresh=True)
            return
        if self._lists_robots:
            self._list_changes(progress["robots"], batteries)
        if figures and time.monotonic() - self._printed_at >= _PLAIN_PERIOD:
            self._printed_at = time.monotonic()
            self._console.print(headline, soft_wrap=True)

    def _list_changes(self, robots: list[list[Any]], batteries: Mapping[str, str]) -> None:
        for name, _, state, reason, *_ in robots:
            text, battery = f"{state}: {reason}" if reason else state, batteries.get(name, "")
            # A figure in a reason, such as the length of a silence, changes all the time.
            gist = re.sub(r"\d", "", text), battery[:-2]
            if self._listed.get(name) != gist:
                self._listed[name] = gist
                self.say(f"{name}: {text}" + (f"; battery {battery}" if battery else ""))


class Robots(Protocol):
    """Robots that are not children of this process, and that end with the run."""

    def follow(self, display: Display) -> bool:
        """Show their news, and return whether the run goes on."""

    def halt(self) -> None:
        """Begin to end them."""

    def finish(self, display: Display) -> None:
        """Wait for their ends."""


def _table(robots: list[list[Any]], axes: list[str], batteries: Mapping[str, str]) -> Table:
    table = Table(box=None, header_style="dim")
    table.add_column("robot", no_wrap=True)
    for axis in axes:
        table.add_column(axis, justify="right", no_wrap=True)
    if batteries:
        table.add_column("battery", justify="right", no_wrap=True)
    table.add_column("state")
    if len(robots) > _MOST_ROWS:
        table.caption = f"and {len(robots) - _MOST_ROWS} more"
        robots = sorted(robots, key=lambda row: -row[1])[:_MOST_ROWS]
    for name, level, state, reason, *x in robots:
        text = Text(f"{state}: {reason}" if reason else state, Severity(level).terminal_colour)
        cells = [f"{value:.3f}" for value in x] + [""] * (len(axes) - len(x))
        cells += [batteries.get(name, "")] if batteries else []
        table.add_row(Text(name), *cells, text)
    return table


def supervise(
    processes: Sequence[Process],
    viewers: Mapping[str, Sequence[str]],
    environment: Mapping[str, str],
    folder: Path,
    as_json: bool,
    open_page: bool = False,
    robots: Robots | None = None,
) -> int:
    """Run until the monitor, which comes first, has its verdict, or Ctrl-C, or a crash."""
    children, ended = Children(environment), None
    with stop_requests() as stop, Display(lists_robots=robots is not None) as display:
        relay = _Relay(children, display, (folder / LOG_FILE).open("w", 1, "utf-8"), open_page)
        try:
            for process in processes:
                children.start(process.label, process.command())
            for label, command in viewers.items():
                children.start(label, command, essential=False)
            if robots is None:
                display.say(f"Started {len(children.all)} processes. Ctrl-C ends them.", "dim")
            while not stop.is_set() and (ended := children.first_ended()) is None:
                relay.pass_on(timeout=0.1)
                if robots is not None and not robots.follow(display):
                    break
        finally:
            if robots is not None:
                robots.halt()
            children.end()
            relay.close()
            if robots is not None:
                robots.finish(display)
    path = folder / SUMMARY_FILE
    summary = json.loads(path.read_text("utf-8")) if path.exists() else None
    crashed = _crashed_child(ended, children.all[0], summary)
    if crashed is not None and crashed.process.returncode == InputError.exit_status:
        raise InputError(error_message(crashed.last_output))
    status = 0
    if summary is not None:
        status = announce(summary, folder, as_json)
    elif crashed is None:
        display.say("Interrupted before the run began.")
        if as_json:
            print(json.dumps({"format": 1, "status": "interrupted", "time": 0.0, "robots": {}}))
    if crashed is not None:
        text = f": {error_message(crashed.last_output)}" if crashed.last_output else ""
        raise AtfError(
            f"{crashed.label} {crashed.describe_exit()}{text}\nThe log is {folder / LOG_FILE}"
        )
    return status


def _crashed_child(
    first_ended: Child | None, monitor: Child, summary: Mapping[str, Any] | None
) -> Child | None:
    """Return the process whose failure is to be reported, once all have ended."""
    if first_ended is not None and (first_ended is not monitor or summary is None):
        return first_ended
    # A monitor writes its summary after an error too, and can fail as it is ended. A signal's
    # status is negative, and by now means only that it was slow to start or to end.
    expected = 0 if summary is None else exit_status_of(summary)
    return monitor if monitor.process.returncode > expected else None


def error_message(output: Iterable[str]) -> str:
    """Return a process's own error message, or else its last output, less any traceback.

    DDS gives its reasons on lines of its own, before Python raises an error that says little.
    """
    lines = [line for line in output if MiddlewareError.WORDS not in line]
    ours = [number for number, line in enumerate(lines) if line.startswith("atf: ")]
    if ours:
        return "\n".join(lines[ours[-1] :]).removeprefix("atf: ")
    unindented = [line for line in lines if not line.startswith((" ", "Traceback", ">>>", "<<<"))]
    return "\n".join(list(dict.fromkeys(unindented))[-_MOST_ERROR_LINES:])


class _Relay:
    """Logs every line of the children's, and shows their progress and warnings."""

    def __init__(self, children: Children, display: Display, log: TextIO, open_page: bool) -> None:
        self._open_page = open_page
        self._children, self._display, self._log = children, display, log
        self._exits_reported: set[str] = set()

    def pass_on(self, timeout: float) -> None:
        with suppress(Empty):
            self._take(*self._children.lines.get(timeout=timeout))
        for child in self._children.all:
            if (
                not child.essential
                and child.label not in self._exits_reported
                and child.process.poll()
            ):
                self._exits_reported.add(child.label)
                text = f"{child.label} {child.describe_exit()}: {error_message(child.last_output)}"
                self._display.say(text, "yellow")

    def close(self) -> None:
        while not self._children.lines.empty():
            self._take(*self._children.lines.get())
        with suppress(OSError):
            self._log.close()

    def _take(self, child: Child, line: str) -> None:
        if line.startswith(_PROGRESS):
            with suppress(ValueError):
                self._display.show(json.loads(line))
            return
        # A full disk is the monitor's to report.
        with suppress(OSError):
            self._log.write(f"[{child.label}] {line}\n")
        if line.startswith(ANNOUNCEMENT):
            self._display.say(line, "bold")
            if self._open_page:
                open_on_desktop(line.removeprefix(ANNOUNCEMENT).split()[0])
        elif line.startswith(WARNINGS) and child.essential:
            self._display.say(line, "yellow")
        elif line.strip() and not line.startswith("[INFO]"):
            child.last_output = [*child.last_output[-80:], line]
