import math
import subprocess
import sys
from dataclasses import fields, replace

import pytest

from atf_ros.robots.settings import SAFETY


@pytest.mark.parametrize("value", [0.0, -1.0, math.inf, math.nan])
def test_no_margin_or_timeout_can_be_switched_off(value):
    for field in fields(SAFETY):
        with pytest.raises(ValueError, match=field.name):
            replace(SAFETY, **{field.name: value})


@pytest.mark.parametrize(
    "change",
    [
        {"teammate_lost_after": 0.5},
        {"agent_period": 0.5},
        {"keep_alive_interval": 0.3},
        {"stall_timeout": 2.0},
        {"teammate_rate": 1.0},
    ],
)
def test_settings_that_do_not_fit_each_other_are_refused(change):
    with pytest.raises(ValueError, match=next(iter(change))):
        replace(SAFETY, **change)


@pytest.mark.parametrize("rate", [1e-3, 0.3, 1, 7, 20, 1000])
def test_the_rate_changes_only_how_old_a_reference_may_be(rate):
    settings = SAFETY.at_rate(rate)
    assert settings.reference_timeout > 2 / rate
    assert replace(settings, agent_period=0.05, reference_timeout=0.35) == SAFETY


def test_a_transforms3d_that_is_too_old_for_numpy_is_explained_in_one_line(tmp_path):
    # What 0.3.1 does as it is imported.
    (tmp_path / "transforms3d").mkdir()
    (tmp_path / "transforms3d/__init__.py").write_text("import numpy\nnumpy.no_such_name\n")
    atf = [sys.executable, "-m", "atf_ros"]
    subprocess.run([*atf, "sim", "lab", "--set=duration=1", "--out=run"], check=False, timeout=60)
    told = subprocess.run([*atf, "report", "run"], capture_output=True, text=True, timeout=60)
    (line,) = told.stderr.splitlines()
    assert told.returncode and "pip install --upgrade 'transforms3d>=0.4.2'" in line
