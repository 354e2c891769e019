"""Run `laneflow solve` on the benchmark cases beside its peers, and print the figures as Markdown.

    python benchmarks/cases.py --cases kathmandu-core,porto --peers max-flow:10,ccrp:30,shortest --cap 120

Every run has a process of its own. Each row goes to the results file as it finishes, and is not run again, so a
benchmark can be stopped, resumed or built up in parts. The tables cover the whole file. Any list may be ''.
It needs Linux or macOS.

Laneflow's seconds are those of the whole command. A peer's are CPU seconds, without its imports. Where there
are peers to race, Laneflow also runs with looser settings (`--ladder`), and its fastest run within 1% counts.
"""

from __future__ import annotations

import argparse
import csv
import os
import sys
import tempfile
import time
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

from folders import SHARED
from peers.catalogue import parse
from peers.generated import MODES, write_city
from peers.runs import BENCHMARKS, Caps, Results, Row, run_laneflow, run_peer
from peers.tables import GENERATED, LANEFLOW, markdown, race

PEERS = "max-flow:60,max-flow:30,max-flow:10,max-flow:5,lp:10,ccrp:30,shortest"
LADDER = "gap=0.05,time-limit=9"
RACED = ("max-flow", "lp")
LANEFLOW_CAP = 300.0
"""Seconds. It stops by its own time limit, so this only ends a run that hangs."""


def _listed(text: str) -> list[str]:
    return [item.strip() for item in text.split(",") if item.strip()]


def read_arguments() -> argparse.Namespace:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    add = parser.add_argument
    add("--cases", type=_listed, default="all", help="names or folders; default: all")
    add("--modes", type=_listed, default=",".join(MODES), help="default: %(default)s")
    add("--peers", type=_listed, default=PEERS, help="each NAME:STEP, also earliest:STEP; default: %(default)s")
    add("--cap", type=float, default=600, help="seconds at which a peer is cut off (default: %(default)s)")
    add("--memory", type=float, default=8, help="GB at which a run is cut off (default: %(default)s)")
    add("--jobs", type=int, default=1, help="peers to run side by side, one thread each; Laneflow always runs alone")
    add("--ladder", type=_listed, default=LADDER, help="looser settings to race with; default: %(default)s")
    add("--also", type=_listed, default="", help="settings to run on every case, race or not, such as gap=0.05")
    add("--scaling", type=int, default=0, metavar="ROADS", help="solve a generated city, and one ten times the size")
    add("--scaling-gap", default="0.05", help="the gap for both of them (default: %(default)s)")
    add("--no-laneflow", action="store_true", help="run only the peers")
    add("--again", type=_listed, default="", help="run these again, though in the file: laneflow, or a peer's name")
    add("--minutes", type=float, default=float("inf"), help="start no run after this long")
    add("--results", type=Path, default=BENCHMARKS.parent / "build" / "cases.jsonl", help="default: build/cases.jsonl")
    arguments = parser.parse_args()

    if arguments.cases == ["all"]:
        sizes = {table.parent: table.stat().st_size for table in SHARED.glob("cases/*/roads.csv")}
        arguments.cases = sorted(sizes, key=sizes.__getitem__)
        if not sizes:
            print(f"Skipped the cases: there are none in {SHARED / 'cases'}. Set LANEFLOW_SHARED.", file=sys.stderr)
    folders = [Path(case).resolve() if os.sep in str(case) else SHARED / "cases" / case for case in arguments.cases]
    arguments.scenarios = [folder / f"{mode}.toml" for folder in folders for mode in arguments.modes]
    try:
        for name in arguments.peers:
            parse(name)
    except ValueError as error:
        parser.error(str(error))
    if missing := [scenario for scenario in arguments.scenarios if not scenario.exists()]:
        parser.error(f"there is no {missing[0]}")
    return arguments


class Benchmark:
    def __init__(self, arguments: argparse.Namespace, scratch: Path) -> None:
        self.arguments, self.scratch, self.results = arguments, scratch, Results(arguments.results)
        self.deadline = time.monotonic() + 60 * arguments.minutes
        self.warmed: set[str] = set()
        checker = SHARED / "tools" / "check_plan.py"
        self.checker = checker if checker.exists() else None
        cases = {(scenario.parent.name, scenario.stem) for scenario in arguments.scenarios}
        for case, mode, runner in list(self.results.rows):
            is_chosen = (case, mode) in cases or (arguments.scaling and case.startswith(GENERATED))
            if is_chosen and runner.startswith(tuple(arguments.again)):
                del self.results.rows[case, mode, runner]

    def run(self) -> None:
        arguments = self.arguments
        for scenario in arguments.scenarios:
            for setting in ["", *arguments.also]:
                self.laneflow(scenario, setting)
        for roads in (arguments.scaling, 10 * arguments.scaling) if arguments.scaling else ():
            write_city(folder := self.scratch / f"{GENERATED}{roads}", roads)
            for mode in arguments.modes:
                self.laneflow(folder / f"{mode}.toml", f"gap={arguments.scaling_gap}")
        races = [(name, each) for each in arguments.scenarios for name in arguments.peers if _applies(name, each)]
        if races and any(name.startswith("ccrp") for name, _ in races):
            run_peer("ccrp:60", self.small_city() / "none.toml", Caps(LANEFLOW_CAP, arguments.memory))
        with ThreadPoolExecutor(arguments.jobs) as pool:
            list(pool.map(lambda pair: self.peer(*pair), races))
        for scenario in arguments.scenarios:
            self.climb_ladder(scenario)

    def small_city(self) -> Path:
        """A first run on it fills the caches of compiled code and of the disk, which no timed run should pay for."""
        write_city(self.scratch / "warm-up", 600)
        return self.scratch / "warm-up"

    def laneflow(self, scenario: Path, setting: str) -> None:
        options = f"--{setting}".split("=") if setting else []
        runner, caps = " ".join([LANEFLOW, *options]), Caps(LANEFLOW_CAP, self.arguments.memory)
        if self.arguments.no_laneflow or not self.is_due(scenario, runner, caps):
            return
        if scenario.stem not in self.warmed:
            self.warmed.add(scenario.stem)
            run_laneflow(self.small_city() / scenario.name, [], caps, None)
        self.keep(scenario, runner, run_laneflow(scenario, options, caps, self.checker))

    def peer(self, name: str, scenario: Path) -> None:
        caps = Caps(self.arguments.cap, self.arguments.memory)
        if self.is_due(scenario, name, caps):
            self.keep(scenario, name, run_peer(name, scenario, caps))

    def climb_ladder(self, scenario: Path) -> None:
        """Try each rung that could still win a race sooner than the runs so far."""
        peers = [row for kind in RACED for row in self.results.of(scenario.parent.name, scenario.stem, kind)]
        for setting in self.arguments.ladder if peers else ():
            winners = [race(self.results, peer).winner for peer in peers]
            slowest = max(winner["seconds"] if winner else float("inf") for winner in winners)
            option, _, value = setting.partition("=")
            looser_has_won = all(winner and "--gap" in winner["runner"] for winner in winners)
            if float(value) < slowest if option == "time-limit" else not looser_has_won:
                self.laneflow(scenario, setting)

    def is_due(self, scenario: Path, runner: str, caps: Caps) -> bool:
        row = self.results.get(scenario, runner)
        is_open = (
            row is None or row["ended"] == "failed" or (row["ended"] == "time" and row.get("cap", 0) < caps.seconds)
        )
        return is_open and time.monotonic() < self.deadline

    def keep(self, scenario: Path, runner: str, row: Row) -> None:
        self.results.add(scenario, runner, row)
        outcome = (
            f"{row['time']:,.0f}"
            if "time" in row
            else row.get("error", "cut off" if row["ended"] != "done" else "done")
        )
        print(f"{scenario.parent.name} {scenario.stem}, {runner}: {outcome} in {row['seconds']:.1f} s", file=sys.stderr)


def _applies(name: str, scenario: Path) -> bool:
    peer, _ = parse(name)
    with (scenario.parent / "demand.csv").open(newline="", encoding="utf-8") as file:
        groups = {row["to"] for row in csv.DictReader(file)}
    return scenario.stem in peer.modes and not (peer.one_group and len(groups) > 1)


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        benchmark = Benchmark(read_arguments(), Path(scratch))
        try:
            benchmark.run()
        except KeyboardInterrupt:
            print("Stopped. The same command goes on from here.", file=sys.stderr)
    print(markdown(benchmark.results, SHARED / "cases" / "reference.csv"))


if __name__ == "__main__":
    main()
