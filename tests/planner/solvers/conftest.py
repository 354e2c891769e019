"""Small towns with times in them. Every time is a whole number of steps, so method `exact` finds the optimum."""

import numpy as np
import pandas as pd
import pytest

import laneflow


def _network(rows, **options):
    columns = ["from", "to", "capacity", "transit_time", "lanes"][: len(rows[0])]
    return laneflow.read_network(pd.DataFrame(rows, columns=columns), **({"time_unit": "step"} | options))


@pytest.fixture
def roads():
    return _network


@pytest.fixture
def random_town():
    def town(seed, *, groups=1, mode="none", size=9):
        """The network, and the keys of a scenario."""
        random = np.random.default_rng(seed)
        pairs = {(int(random.integers(at)), at) for at in range(1, size)}
        pairs |= {tuple(sorted(random.choice(size, 2, replace=False).tolist())) for _ in range(size // 2)}
        rows = [
            (str(a), str(b), lanes * int(random.integers(1, 3)), int(random.integers(1, 5)), lanes)
            for pair in sorted(pairs)
            for a, b in (pair, pair[::-1])
            for lanes in [int(random.integers(1, 3))]
        ]

        def curve():
            times = np.sort(random.integers(0, 14, random.integers(1, 4))).tolist()
            return [
                [time, share]
                for time, share in zip(
                    times, [*np.sort(random.random(len(times) - 1)).round(2).tolist(), 1], strict=True
                )
            ]

        demand = [
            {
                "from": str(origin),
                "to": str(at % groups),
                "vehicles": int(random.integers(5, 40)),
                "order_at": int(random.integers(0, 6)),
                "mobilisation": curve(),
            }
            | ({"deadline": int(random.integers(12, 40))} if random.random() < 0.15 else {})
            for at, origin in enumerate(random.choice(np.arange(2, size), 4, replace=False))
        ]
        closures = [
            {"road": str(road + 1), "at": int(random.integers(4, 35)), "factor": 0.5 * (random.random() < 0.25)}
            for road in random.choice(len(rows), int(random.integers(0, len(rows) // 2)), replace=False)
        ]
        reversal = {"mode": mode, "setup_time": int(random.integers(0, 12))}
        return _network(rows), {"demand": demand, "closures": closures, "reversal": reversal}

    return town


@pytest.fixture
def solve():
    return lambda network, **keys: laneflow.solve(network, laneflow.Scenario(**keys))
