"""The peers by name. `max-flow:10` is that peer at a step of 10 seconds."""

from typing import NamedTuple


class Peer(NamedTuple):
    module: str
    function: str
    title: str
    modes: tuple[str, ...] = ("none",)
    one_group: bool = False
    has_step: bool = True


PEERS = {
    "max-flow": Peer("max_flow", "solve", "OR-Tools max flow", one_group=True),
    "lp": Peer("linear_program", "solve", "HiGHS LP", modes=("none", "capacity")),
    "ccrp": Peer("ccrp", "solve", "CCRP"),
    "shortest": Peer("shortest", "solve", "Shortest routes", has_step=False),
    "timed-flow": Peer("timed_flow", "solve", "OR-Tools max flow, with times", one_group=True),
    "earliest": Peer("max_flow", "least_mean_arrival", "OR-Tools min-cost flow", one_group=True),
}


def parse(name: str) -> tuple[Peer, float]:
    kind, _, step = name.partition(":")
    if kind not in PEERS:
        raise ValueError(f"no peer is called {kind!r}; there are {', '.join(PEERS)}")
    if PEERS[kind].has_step != bool(step) or not float(step or 1) > 0:
        raise ValueError(f"write {kind}:SECONDS, with a step above zero" if PEERS[kind].has_step else f"write {kind}")
    return PEERS[kind], float(step or 0)
