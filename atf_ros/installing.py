"""Words the advice to install something with pip, for the Python that is running."""

from __future__ import annotations

import sys
import sysconfig
from pathlib import Path


def pip_advice(arguments: str, in_clone: bool = True) -> str:
    """Say how to run `pip install` with these arguments, where pip would allow it."""
    command, place = f"pip install {arguments}", "in the clone, " * in_clone
    is_system = sys.prefix == sys.base_prefix
    if not (is_system and Path(sysconfig.get_path("stdlib"), "EXTERNALLY-MANAGED").exists()):
        return f"{place}run {command}"
    # What colcon builds runs on the Python that ran colcon, whichever environment is active later.
    return (
        f"pip will not change the system's Python, so {place}run python3 -m venv "
        f"--system-site-packages ~/atf_venv && . ~/atf_venv/bin/activate && {command}; if you "
        "use colcon, then build again with python -m colcon build"
    )
