"""Run one peer: `python -m peers NAME SCENARIO.toml...`, from `benchmarks/`. It prints lines of JSON.

Its `seconds` are CPU time from reading the case to the answer, and leave out starting Python and importing libraries.
"""

import importlib
import json
import sys
import time
from pathlib import Path

from .case import read_case
from .catalogue import parse


def _say(start: float, **figures: float) -> None:
    now = time.process_time()
    print(json.dumps({**figures, "seconds": now - start, "clock": now}), flush=True)


def main(name: str, *scenarios: str) -> None:
    peer, step = parse(name)
    # OR-Tools carries its own HiGHS, which cannot share a process with highspy's.
    solve = getattr(importlib.import_module(f".{peer.module}", __package__), peer.function)
    for scenario in scenarios:
        start = time.process_time()
        _say(start, at_least=0.0)
        figures = solve(read_case(Path(scenario)), step, lambda least, start=start: _say(start, at_least=least))
        _say(start, **figures)


main(*sys.argv[1:])
