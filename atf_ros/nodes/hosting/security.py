"""What a process needs to know of SROS 2. It is free of ROS."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import pairwise

ENABLE, ENCLAVE = "ROS_SECURITY_ENABLE", "ROS_SECURITY_ENCLAVE_OVERRIDE"


def is_secure(environment: Mapping[str, str]) -> bool:
    """Whether ROS looks for keys. It takes no other spelling."""
    return environment.get(ENABLE) == "true"


def inherited_enclave(arguments: Sequence[str], environment: Mapping[str, str]) -> dict[str, str]:
    """Return the variable that gives children, such as the watchdog, this process's keys.

    As in ROS, the last `--enclave` counts, unless the variable is set already.
    """
    enclave, is_for_ros = "", False
    for word, following in pairwise(arguments):
        is_for_ros = word == "--ros-args" or (is_for_ros and word != "--")
        if is_for_ros and word in ("-e", "--enclave"):
            enclave = following
    return {ENCLAVE: enclave} if enclave and not environment.get(ENCLAVE) else {}
