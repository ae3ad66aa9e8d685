"""A battery's charge, as different bases report it."""

import math

import pytest

from atf_ros.robots.battery import LOW, Battery


@pytest.mark.parametrize(
    ("readings", "is_present", "charge"),
    [
        ([0.2], True, 0.2),
        ([0.2], False, 0.2),
        ([1.02], True, 1.0),
        ([111.1], True, 1.0),
        ([40.0, 1.0], True, 0.01),
        ([math.nan], True, None),
        ([0.0], False, None),
    ],
)
def test_shares_and_per_cents_are_both_understood(readings, is_present, charge):
    battery = Battery()
    for minute, reading in enumerate(readings):
        battery.on_reading(reading, is_present, 60.0 * minute)
    assert battery.charge(60.0 * minute) == charge


def test_a_dip_is_not_low_and_an_old_reading_is_forgotten():
    battery = Battery()
    for tick, reading in enumerate([45.0] * 5 + [20.0] * 10):
        battery.on_reading(reading, True, tick / 20)
    assert LOW < battery.charge(1.0) < 0.45 and battery.charge(40.0) is None
