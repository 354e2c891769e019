"""Run Laneflow or a peer in a process of its own, under caps, and keep what was measured."""

from __future__ import annotations

import json
import os
import select
import signal
import subprocess
import sys
import tempfile
import threading
import time
from concurrent.futures import ProcessPoolExecutor
from contextlib import suppress
from dataclasses import dataclass
from multiprocessing import get_context
from pathlib import Path
from typing import Any

import psutil

Row = dict[str, Any]
BENCHMARKS = Path(__file__).resolve().parents[1]
ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
PARTIAL = 3
"""The exit status of a plan that leaves somebody behind."""
LOOK_EVERY = 0.2
"""Seconds between looks at a process's memory."""


class Results:
    """Rows by case, mode and runner, in a file of JSON lines. A later line replaces an earlier one."""

    def __init__(self, path: Path) -> None:
        self.path, self._lock = path, threading.Lock()
        self.rows: dict[tuple[str, str, str], Row] = {}
        path.parent.mkdir(parents=True, exist_ok=True)
        for line in path.read_text(encoding="utf-8").splitlines() if path.exists() else ():
            row = json.loads(line)
            self.rows[row["case"], row["mode"], row["runner"]] = row

    def add(self, scenario: Path, runner: str, figures: Row) -> None:
        row = {"case": scenario.parent.name, "mode": scenario.stem, "runner": runner, **figures}
        with self._lock, self.path.open("a", encoding="utf-8") as file:
            file.write(json.dumps(row) + "\n")
            self.rows[row["case"], row["mode"], runner] = row

    def get(self, scenario: Path, runner: str) -> Row | None:
        return self.rows.get((scenario.parent.name, scenario.stem, runner))

    def of(self, case: str, mode: str, prefix: str) -> list[Row]:
        return [row for key, row in self.rows.items() if key[:2] == (case, mode) and key[2].startswith(prefix)]


@dataclass(frozen=True)
class Caps:
    seconds: float
    gigabytes: float


def run_peer(name: str, scenario: Path, caps: Caps) -> Row:
    """A peer that was cut off has no `time`, only `at_least`: how far its search had come.

    A peer has one thread, and is timed and cut off by CPU seconds, so that a busy machine does not count against it.
    """
    command = [sys.executable, "-m", "peers", name, str(scenario)]
    measured, output = _measure(command, caps, ONE_THREAD, by_cpu=True)
    figures: Row = {}
    for line in output.splitlines():
        figures |= json.loads(line)
    if measured["ended"] != "done" and figures:
        # Its own clock, which leaves out start-up, ran on from its last report until it was stopped.
        figures["seconds"] += measured["cpu"] - figures["clock"]
    return {**measured, **figures, "cap": caps.seconds}


def run_laneflow(scenario: Path, options: list[str], caps: Caps, checker: Path | None) -> Row:
    """The whole command is timed, from starting Python to writing the plan."""
    with tempfile.TemporaryDirectory() as folder:
        plan = Path(folder) / "plan.json"
        command = [sys.executable, "-m", "laneflow", "solve", str(scenario), "--out", str(plan), *options]
        measured, _ = _measure(command, caps, {}, by_cpu=False)
        if measured["ended"] != "done":
            return measured
        # A child starts with its parent's peak memory, so this process must never hold a plan itself.
        with ProcessPoolExecutor(1, mp_context=get_context("spawn")) as reader:
            figures = reader.submit(_plan_figures, plan).result()
        if checker is not None:
            checked = subprocess.run([sys.executable, checker, scenario, plan], capture_output=True, text=True)
            figures["check"] = "accepted" if checked.returncode == 0 else _last_line(checked.stderr)
    return measured | figures


def _plan_figures(path: Path) -> Row:
    plan = json.loads(path.read_text(encoding="utf-8"))
    routes = plan["routes"]
    return {key: plan[key] for key in ("time", "delivered", "lower_bound", "gap", "time_90", "mean_arrival")} | {
        "solver_seconds": plan["seconds"],
        "reversals": len(plan["reversals"]),
        "corridors": len(plan["corridors"]),
        "km": sum(corridor["length"] or 0.0 for corridor in plan["corridors"]) / 1000,
        "routes_a_demand": len(routes) / len(plan["demands"]),
        "waves_a_route": sum(len(route["departures"]) for route in routes) / len(routes),
    }


def _measure(command: list[str], caps: Caps, environment: dict[str, str], *, by_cpu: bool) -> tuple[Row, str]:
    """Its figures and its standard output. It `ended` as `done`, `failed`, `time` or `memory`."""
    with tempfile.TemporaryFile("w+") as output, tempfile.TemporaryFile("w+") as errors:
        # The child holds the pipe's only writing end, so its exit is seen at once.
        exited, held = os.pipe()
        start, ended = time.monotonic(), "done"
        process = subprocess.Popen(
            command, stdout=output, stderr=errors, cwd=BENCHMARKS, env=os.environ | environment, pass_fds=[held]
        )
        os.close(held)
        try:
            watched = psutil.Process(process.pid)
            while ended == "done" and not select.select([exited], [], [], LOOK_EVERY)[0]:
                if (sum(watched.cpu_times()[:2]) if by_cpu else time.monotonic() - start) > caps.seconds:
                    ended = "time"
                elif watched.memory_info().rss > caps.gigabytes * 1e9:
                    ended = "memory"
        except BaseException:
            ended = "failed"
            raise
        finally:
            finished = time.monotonic()
            if ended != "done":
                with suppress(ProcessLookupError):
                    os.kill(process.pid, signal.SIGKILL)
            _, status, usage = os.wait4(process.pid, 0)
            process.returncode = os.waitstatus_to_exitcode(status)
            os.close(exited)
        megabytes = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024) / 1e6
        cpu = usage.ru_utime + usage.ru_stime
        row: Row = {"ended": ended, "seconds": finished - start, "cpu": cpu, "megabytes": megabytes}
        output.seek(0)
        errors.seek(0)
        if process.returncode == -signal.SIGINT or process.returncode == 128 + signal.SIGINT:
            raise KeyboardInterrupt
        if ended == "done" and process.returncode not in (0, PARTIAL):
            row |= {"ended": "failed", "error": _last_line(errors.read())}
        return row, output.read()


def _last_line(text: str) -> str:
    return text.strip().rpartition("\n")[2]
