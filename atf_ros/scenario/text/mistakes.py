"""Collects a scenario's mistakes, so that all are reported at once."""

from __future__ import annotations

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from itertools import islice
from typing import Any

from atf_ros.exceptions import InputError, UserCodeError
from atf_ros.scenario.text.tree import KeyPath, Place, dotted, place_of

MOST_SHOWN = 50
_MOST_COMPARED = 2000


class Mistakes:
    """Each mistake has a key, a place, what is wrong and how to fix it.

    A value that has a mistake is not `sound`, and later checks pass over it, so that one typo
    gives one message.
    """

    def __init__(self, file: str) -> None:
        self.file = file
        self.tree: Any = None  # what was written, to look places up in
        self._found: dict[tuple[Any, ...], tuple[int, str]] = {}
        self._wrong: set[KeyPath] = set()
        self._holding_wrong: set[KeyPath] = set()
        self._in_user_code = False

    def __len__(self) -> int:
        return len(self._found)

    def add(self, path: KeyPath, message: str, place: Place | None = None) -> None:
        """Report the value at `path`, and mark it as not sound."""
        self.note(path, message, place)
        self.mark_wrong(path)

    def note(self, path: KeyPath, message: str, place: Place | None = None) -> None:
        """Report a mistake that leaves the value at `path` fit for further checks."""
        if place is None:
            place = place_of(self.tree, path)
        where = f"{self.file}:{place}" if isinstance(place, int) else place or self.file
        text = ": ".join(part for part in (where, dotted(path), message) if part)
        # A typo in an anchored value comes back with every alias.
        identity = (place, path[-1:], message) if place else (path, message)
        self._found.setdefault(identity, (place if isinstance(place, int) else 0, text))

    def mark_wrong(self, path: KeyPath) -> None:
        """Mark a value as not sound, without a message of its own."""
        self._wrong.add(path)
        self._holding_wrong.update(path[:length] for length in range(len(path)))

    def covers(self, *path: str | int) -> bool:
        """Whether this value, or one that holds it, is already known to be wrong."""
        wrong = self._wrong
        return bool(wrong) and any(path[:length] in wrong for length in range(1, len(path) + 1))

    def sound(self, *path: str | int) -> bool:
        """Whether nothing is wrong with this value or inside it."""
        return path not in self._holding_wrong and not self.covers(*path)

    @contextmanager
    def at(self, *path: str | int) -> Iterator[None]:
        """Record an InputError raised in the block as a mistake at `path`."""
        try:
            yield
        except InputError as error:
            self._in_user_code |= isinstance(error, UserCodeError)
            self.add(path, str(error))

    def raise_if_any(self) -> None:
        """Raise one error that lists every mistake, in the order of the file."""
        if not self._found:
            return
        lines = [text for _, text in sorted(self._found.values(), key=lambda found: found[0])]
        count = len(lines)
        if count > MOST_SHOWN:
            lines[MOST_SHOWN:] = [f"and {count - MOST_SHOWN} more"]
        if count > 1:
            lines.insert(0, f"{count} mistakes in {self.file}")
        raise (UserCodeError if self._in_user_code else InputError)("\n".join(lines))


def nearest(word: str, choices: Iterable[str], cutoff: float = 0.6) -> str | None:
    """Return the choice that `word` is most likely a typo of."""
    by_lower = {choice.lower(): choice for choice in islice(choices, _MOST_COMPARED)}
    matches = difflib.get_close_matches(word[:100].lower(), by_lower, 1, cutoff)
    return by_lower[matches[0]] if matches else None


def suggestion(word: str, choices: Iterable[str], most: int = 20) -> str:
    """Suggest the nearest choice, or else list them."""
    options = list(islice(choices, _MOST_COMPARED))
    if match := nearest(word, options):
        return f"did you mean {match}?"
    return f"choose from {listed(options, most)}" if options else "leave it out"


def listed(names: Sequence[str], most: int = 8) -> str:
    """Join names, cutting a long list short."""
    rest = f" and {len(names) - most:,} more" if len(names) > most else ""
    return ", ".join(names[:most]) + rest


def shown(value: Any) -> str:
    """Describe a value briefly, for a message."""
    if isinstance(value, dict):
        return "a mapping"
    if isinstance(value, list):
        return "a list"
    if value is None or value == "":
        return "nothing"
    if isinstance(value, str):
        return repr(value if len(value) <= 40 else f"{value[:40]}...")
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.10g}" if abs(value) < 1e308 else "a number this large"
