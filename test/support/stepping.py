"""Runs scenarios through the simulator, without a run folder."""

from atf_ros.scenario.loading import load_scenario
from atf_ros.sim.run import make_engine, run

ONE_WAY_RING = {"type": "ring", "directed": True}


def engine_for(source, *overrides, continuous=False):
    return make_engine(load_scenario(source, overrides), continuous)


def state_at(engine, time):
    engine.advance_to(time)
    return engine.state()


def run_to_verdict(source, *overrides, continuous=False):
    """The summary, and every sample."""
    scenario, samples = load_scenario(source, overrides), []
    return run(scenario, make_engine(scenario, continuous), samples.append), samples
