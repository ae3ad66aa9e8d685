"""A nested document as the dotted keys that users write."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import Any


def dotted_items(node: Mapping[str, Any], prefix: str) -> Iterator[tuple[str, Any]]:
    """Yield each value that is not a mapping, under a key such as `law.alpha1`."""
    for key, value in node.items():
        if isinstance(value, Mapping):
            yield from dotted_items(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
