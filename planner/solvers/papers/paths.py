"""A flow on links as a sum of paths, with its cycles removed: step 3 of the contraflow papers."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from ...model.arrays import Floats, Ints


def decompose(
    tail: Ints, head: Ints, flow: Floats, source: int, sink: int, noise: float
) -> Iterator[tuple[Ints, float]]:
    """Each path's links and amount. Amounts up to `noise` are a solver's rounding, and are dropped."""
    used = np.flatnonzero(flow > noise)
    heads, left = head[used].tolist(), flow[used].tolist()
    leaving: defaultdict[int, list[int]] = defaultdict(list)
    for link, node in reversed(list(enumerate(tail[used].tolist()))):
        leaving[node].append(link)

    def take(links: list[int]) -> float:
        amount = min(left[link] for link in links)
        for link in links:
            left[link] -= amount
        return amount

    path: list[int] = []
    reached = {source: 0}
    while True:
        node = heads[path[-1]] if path else source
        onward = leaving[node]
        while onward and left[onward[-1]] <= noise:
            onward.pop()
        if node == sink:
            yield used[path], take(path)
            path, reached = [], {source: 0}
        elif not onward:
            if not path:
                return
            left[path.pop()] = 0.0
            del reached[node]
        elif (ahead := heads[onward[-1]]) in reached:
            cycle = path[reached[ahead] :]
            take([*cycle, onward[-1]])
            del path[reached[ahead] :]
            for link in cycle:
                del reached[heads[link]]
        else:
            path.append(onward[-1])
            reached[ahead] = len(path)
