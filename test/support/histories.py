"""Random teams, each with a random history of faults that ends with the team whole."""

import numpy as np

#: No event comes later than this, in s.
LAST_FAULT = 25.0


def random_history(seed, one_way):
    """A scenario, as a mapping. Its cost is strongly convex, so it has one optimum."""
    random = np.random.RandomState([seed, one_way])
    names = [f"r{number}" for number in range(random.randint(2, 9))]
    edges = random_edges(random, names, one_way)
    return {
        "format": 1,
        "seed": seed,
        "duration": 3000,
        "tolerance": 1e-6,
        "law": {"tracker": "ratio" if one_way else "flow"},
        "graph": {"edges": edges, "directed": one_way},
        "problem": {
            "type": "surveillance",
            "gamma2": random.uniform(0.1, 0.6),
            "terrain": {"amplitude": 10, "frequency": 0.02},
        },
        "robots": _robots(random, names),
        "network": {
            key: random.uniform(0, most) * random.randint(2)
            for key, most in {"loss": 0.5, "burst": 0.5, "delay": 0.25, "jitter": 0.25}.items()
        },
        "events": random_events(random, names, edges),
    }


def random_edges(random, names, one_way):
    """A random cycle or tree through everyone, and some more links. One-way ones are unbalanced."""
    count = len(names)
    if one_way:
        pairs = {(i, (i + 1) % count) for i in range(count)}
    else:
        pairs = {(random.randint(i), i) for i in range(1, count)}
    for _ in range(random.randint(count + 1)):
        pair = random.choice(count, 2, replace=False).tolist()
        pairs.add(tuple(pair if one_way else sorted(pair)))
    return [[names[i], names[j], random.uniform(0.5, 2.0)] for i, j in sorted(pairs)]


def _robots(random, names):
    rates = [20] if random.randint(2) else [10, 13, 20]
    return [
        {
            "name": name,
            "start": [*random.uniform(0, 100, 2).tolist(), random.uniform(-3, 3)],
            "intruder": random.uniform(0, 100, 2).tolist(),
            "beta": random.uniform(0.1, 1.0),
            "rate": int(random.choice(rates)),
        }
        for name in names
    ]


def random_events(random, names, edges):
    """Outages of robots and of links, from one tick to past `lost_after`, which may overlap."""
    events = []
    for name in names:
        for begin, end in _outages(random, chance=0.4):
            events += [{"at": begin, "stop": name}, {"at": end, "start": name}]
    for *ends, _ in edges:
        for begin, end in _outages(random, chance=0.25):
            way = {"one_way": bool(random.randint(2))}
            events += [{"at": begin, "cut": ends, **way}, {"at": end, "restore": ends, **way}]
    return sorted(events, key=lambda event: event["at"])


def _outages(random, chance):
    now = random.uniform(0, 10)
    while random.rand() < chance:
        length, pause = (0.05 * 240 ** random.rand(2)).tolist()
        if now + length > LAST_FAULT:
            return
        yield now, now + length
        now += length + pause
