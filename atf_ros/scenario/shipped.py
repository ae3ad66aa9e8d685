"""Finds the files in config/, wherever the package is installed."""

from __future__ import annotations

from pathlib import Path

from atf_ros.exceptions import AtfError


def config_folder() -> Path:
    """Return the checkout's config/, or the share/atf_ros/config of a pip or colcon install."""
    root = Path(__file__).resolve().parents[2]
    if (root / "package.xml").is_file() and (root / "config").is_dir():
        return root / "config"
    for prefix in (root, *root.parents):
        if (folder := prefix / "share" / "atf_ros" / "config").is_dir():
            return folder
    raise AtfError(f"found no share/atf_ros/config above {root}; install atf_ros again")


def shipped_scenarios() -> dict[str, Path]:
    """Return the path of each shipped scenario, by name."""
    return {path.stem: path for path in sorted(config_folder().glob("*.yaml"))}
