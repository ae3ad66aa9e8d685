"""Where each named value lies in a row of numbers that grows as a law uses new names."""

from __future__ import annotations

import hashlib
import math
from functools import lru_cache
from typing import NamedTuple

#: The most names, and the most numbers in all, of one kind.
MOST_KEYS, MOST_NUMBERS = 64, 4000
_LONGEST_KEY = 64


class Entry(NamedTuple):
    """One value's place. It counts from the row's end, since a row grows at its start."""

    shape: tuple[int, ...]
    columns: slice
    flag: int  # the column that is 1 once the value has been set, in a layout that has flags


@lru_cache(maxsize=1024)
def key_number(key: str) -> int:
    """Hash a name into 48 bits, which a message can hold as one number."""
    if not (isinstance(key, str) and key.isprintable() and 0 < len(key) <= _LONGEST_KEY):
        raise ValueError(f"a key is text of up to {_LONGEST_KEY} characters, not {key!r}")
    return int.from_bytes(hashlib.sha256(key.encode()).digest()[:6], "big")


class Layout:
    """Entries by `key_number`, in the order in which they were added."""

    def __init__(self, has_flags: bool) -> None:
        self.entries: dict[int, Entry] = {}
        self.width = 0
        self.has_flags = has_flags

    def add(self, number: int, shape: tuple[int, ...]) -> int:
        """Make room for a value, and return how many columns that puts before the others."""
        size = math.prod(shape)
        if not size:
            raise ValueError("the value is empty")
        if len(self.entries) >= MOST_KEYS or self.width + size > MOST_NUMBERS:
            raise ValueError(f"a law may use {MOST_KEYS} keys, of {MOST_NUMBERS:,} numbers in all")
        columns = slice(-self.width - size, -self.width or None)
        self.width += size + self.has_flags
        self.entries[number] = Entry(shape, columns, -self.width)
        return size + self.has_flags
