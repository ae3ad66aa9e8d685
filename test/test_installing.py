"""The advice to install something is one that pip will take."""

import sys
import sysconfig

import pytest

from atf_ros.installing import pip_advice


@pytest.mark.parametrize(
    ("is_marked", "in_venv", "needs_venv"),
    [(True, False, True), (True, True, False), (False, False, False)],
)
def test_only_a_python_that_the_system_manages_is_sent_to_a_venv(
    is_marked, in_venv, needs_venv, tmp_path, monkeypatch
):
    if is_marked:
        (tmp_path / "EXTERNALLY-MANAGED").touch()
    monkeypatch.setattr(sysconfig, "get_path", lambda name: str(tmp_path))
    monkeypatch.setattr(sys, "prefix", "venv" if in_venv else sys.base_prefix)
    advice = pip_advice("'.[view]'")
    assert "pip install '.[view]'" in advice
    assert ("venv --system-site-packages" in advice) == needs_venv
