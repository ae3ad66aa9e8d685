"""Names what could have made a pose disagree with the commands."""

from __future__ import annotations

import cmath
import math

from atf_ros.robots.pose.motion_check import Mismatch

ZEROS = "the pose arrives as zeros: have the cameras lost the rigid body?"
#: A single step of this much, in m or rad, is a jump.
_JUMP = 0.12, 0.9
#: A smaller share of the commanded motion is as good as none.
_STILL = 0.4
#: A pose that has agreed with the commands for this far, in m, has the right frame and unit.
_PROVEN = 0.15
#: Backing up by this much, in m, is no noise: of odometry, and of motion capture.
_BACKING = 0.003, 0.012
_OVERRULED = "did a bump reflex, another controller or a push move the robot?"


def diagnose(
    found: Mismatch, is_captured: bool, wheels_moved: tuple[float, float] | None = None
) -> str:
    """Give the figures, and ask about each cause that they leave open.

    `wheels_moved` is the odometry's account beside motion capture, in m and rad.
    """
    told, seen = abs(found.told), abs(found.seen)
    # Only a rigid body can be defined wrongly, and then it never agrees with the commands.
    may_be_misdefined = is_captured and found.proven < _PROVEN
    jumped = f"the pose jumped by {found.step:.2f} m and {found.step_turn:.2f} rad"
    if found.restarted:
        return (
            f"the odometry jumped by {found.step:.2f} m and {found.step_turn:.2f} rad, back to "
            "zero: has the base restarted? The robot is taken to be where it was before"
        )
    if found.step > _JUMP[0] + told or found.step_turn > _JUMP[1] + abs(found.told_turn):
        if not is_captured:
            return f"{jumped}: did the base send a bad sample, or was its odometry reset?"
        if 900.0 < found.scale < 1100.0:
            return f"{jumped}: is it in millimetres?"
        unit = ", or is the pose in millimetres" if may_be_misdefined and told else ""
        return f"{jumped}: was the robot moved, or were two bodies swapped{unit}?"
    # A radian counts as the 0.1 m that a wheel covers in it.
    turning = 0.1 * abs(found.told_turn - found.seen_turn) > abs(found.told - found.seen)
    if turning:
        asked, made = found.told_turn + 0j, found.seen_turn + 0j
        figures = f"was told to turn {asked.real:.2f} rad, and the pose turned {made.real:.2f} rad"
    else:
        asked, made = found.told, found.seen
        figures = f"was told to drive {told:.2f} m, and the pose moved {seen:.2f} m"
    is_as_far = _STILL * abs(asked) <= abs(made) < abs(asked) / _STILL
    if may_be_misdefined and is_as_far and abs(angle := cmath.phase(made / asked)) > 0.5:
        if turning:
            return f"{figures}: is pose.up wrong, or are two bodies swapped?"
        if abs(angle) > 0.75 * math.pi:
            return f"{figures} backward: is the rigid body turned round, or was the robot pushed?"
        turn = f"{abs(math.degrees(angle)):.0f}°"
        return f"{figures} sideways: is the rigid body turned by {turn}, or was the robot carried?"
    was_sent_ahead = found.told.real >= 0.0 and not found.told.imag
    if found.lately < -_BACKING[is_captured] and was_sent_ahead and not may_be_misdefined:
        return f"{figures}, and lately backward: {_OVERRULED}"
    if abs(made) < _STILL * abs(asked):
        by_wheels = None if wheels_moved is None else wheels_moved[turning] / abs(asked)
        return f"{figures}{_why_still(by_wheels)}"
    if is_captured:
        return f"{figures}: was the robot pushed or carried, or are two bodies swapped?"
    return f"{figures}: {_OVERRULED}"


def _why_still(by_wheels: float | None) -> str:
    if by_wheels is None:
        return (
            ": is the pose frozen, or do the wheels not turn because the motors are off, or the "
            "base is blocked?"
        )
    if by_wheels < _STILL:
        return ", and the wheels did not turn: are the motors off, or is the base blocked?"
    return (
        " though the wheels turned: is the pose frozen or another robot's, or do the wheels spin "
        "in place?"
    )
