"""The robots' names, and references to them."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property

from atf_ros.core.arrays import Indices
from atf_ros.scenario.draft import Draft
from atf_ros.scenario.text.mistakes import MOST_SHOWN, listed, shown, suggestion
from atf_ros.scenario.text.tree import KeyPath


@dataclass(frozen=True)
class Team:
    """Who is in the team. `is_whole` is false if any name is missing, wrong or used twice."""

    names: tuple[str, ...]
    is_drawn: bool
    is_whole: bool

    def __len__(self) -> int:
        return len(self.names)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: number for number, name in enumerate(self.names)}

    def find(self, draft: Draft, path: KeyPath) -> int | None:
        """Return the robot that the name at `path` refers to, or report that there is none."""
        name = draft.get(*path)
        if name is None or not self.names:
            return None
        if name not in self._index and "" not in self._index:
            # Comparing names is slow, and only the first few mistakes are shown.
            few = len(draft.mistakes) < MOST_SHOWN
            advice = suggestion(name, self.names, 8) if few else "name one under robots"
            draft.mistakes.add(path, f"there is no robot named {shown(name)}; {advice}")
        return self._index.get(name)

    def describe(self, robots: Indices) -> str:
        """Name some robots, for a message."""
        return listed([self.names[robot] for robot in robots])


def read_team(draft: Draft) -> Team:
    """Return the names, with "" for a robot that has none. It is empty if `robots` is wrong."""
    robots = draft.peek("robots")
    if not isinstance(robots, list):
        count = draft.get("robots", "count") or 0
        return Team(tuple(f"r{number + 1}" for number in range(count)), True, count > 0)
    names, first_use = [], dict[str, int]()
    for robot in range(len(robots)):
        path = ("robots", robot, "name")
        name = draft.peek(*path)
        names.append(name if isinstance(name, str) else "")
        if draft.get(*path) is None:
            continue
        if name == "atf":
            draft.mistakes.add(path, "atf is taken by the team's /atf topics; choose another name")
        elif first_use.setdefault(name, robot) != robot:
            message = f"{name} is used twice, here and by robots.{first_use[name]}; rename one"
            draft.mistakes.add(path, message)
    return Team(tuple(names), False, 0 < len(robots) == len(first_use))
