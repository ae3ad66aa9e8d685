import numpy as np
import pytest

from atf_ros.core.impairments import LossyLinks


def traffic(period=0.05, loss=0.0, burst=0.0, delay=0.0, jitter=0.0):
    """Whether each of 1000 messages on 100 links passed, and how late."""
    links = LossyLinks(100, np.random.RandomState(0), loss, burst, delay, jitter)
    sent = [links.send(np.arange(100), tick * period) for tick in range(1000)]
    return tuple(map(np.array, zip(*sent, strict=True)))


@pytest.mark.parametrize("burst", [0.0, 0.5])
@pytest.mark.parametrize("loss", [0.0, 0.3, 1.0])
def test_the_share_lost_is_as_asked(loss, burst):
    assert 1 - traffic(loss=loss, burst=burst)[0].mean() == pytest.approx(loss, abs=0.015)


@pytest.mark.parametrize("period", [0.01, 0.03])
def test_bursts_last_as_long_as_asked_at_any_rate(period):
    passed, _ = traffic(period, loss=0.3, burst=0.5)
    bursts = (~passed[:-1] & passed[1:]).sum()
    assert (~passed).sum() * period / bursts == pytest.approx(0.5, rel=0.1)


def test_delay_is_fixed_plus_uniform():
    _, delays = traffic(delay=0.1, jitter=0.4)
    assert np.quantile(delays, [0, 0.5, 1]) == pytest.approx([0.1, 0.3, 0.5], abs=0.005)
