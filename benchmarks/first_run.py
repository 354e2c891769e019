"""The first `laneflow demo` after installing, beside the second: how much of it is compiling, and in which kernels.

    python benchmarks/first_run.py [--kernels 15] [--keep-jars]

It starts with no compiled kernel, no database and no jars, all in a scratch folder. The second run finds all three,
with the server stopped. A kernel's time includes the parts of NumPy that Numba compiles for it, but not the other
kernels that it calls. Processor time is the compiling thread's, and so is less disturbed by other work on the machine.
"""

import argparse
import atexit
import json
import os
import subprocess
import sys
import tempfile
import time
from collections import Counter
from pathlib import Path
from typing import Any

TIMES = "compiling.json"


def watched_demo() -> None:
    """Run the demo in this process, and leave each kernel's seconds in the working folder."""
    from numba.core import event

    wall, processor, copies = Counter(), Counter(), Counter()

    class Watcher(event.Listener):
        """Numba compiles on one thread at a time, so one stack holds what is under way."""

        def __init__(self) -> None:
            self.stack: list[str] = []
            self.since = (0.0, 0.0)

        def charge(self) -> None:
            now = time.perf_counter(), time.thread_time()
            if self.stack:
                wall[self.stack[-1]] += now[0] - self.since[0]
                processor[self.stack[-1]] += now[1] - self.since[1]
            self.since = now

        def on_start(self, started: Any) -> None:
            self.charge()
            function = started.data["dispatcher"].py_func
            name = f"{function.__module__}.{function.__name__}"
            if name.startswith("laneflow.") or not self.stack:
                copies[name] += 1
            self.stack.append(name if name in copies else self.stack[-1])

        def on_end(self, _: Any) -> None:
            self.charge()
            self.stack.pop()

    event.register("numba:compile", Watcher())
    atexit.register(lambda: Path(TIMES).write_text(json.dumps([wall, processor, copies])))
    from laneflow import cli

    sys.argv = ["laneflow", "demo"]
    cli.main()


def seconds(arguments: list[str], folder: str, *, keep_jars: bool) -> float:
    environment = {name: value for name, value in os.environ.items() if not name.startswith("NEO4J_")}
    for name in ("LANEFLOW_HOME", "NUMBA_CACHE_DIR", *["LANEFLOW_CACHE"] * (not keep_jars)):
        environment[name] = str(Path(folder, name.lower()))
    started = time.perf_counter()
    done = subprocess.run([sys.executable, *arguments], cwd=folder, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(f"{' '.join(arguments)} failed:\n{done.stderr}")
    return time.perf_counter() - started


def print_shares(heading: str, wall: Counter, processor: Counter, copies: Counter, most: int) -> None:
    print(f"\n| {heading} | Compilations | Seconds | Processor, s |\n|---|--:|--:|--:|")
    shown = [name for name, _ in wall.most_common(most)]
    groups = {f"`{name.removeprefix('laneflow.planner.')}`": [name] for name in shown}
    if others := wall.keys() - set(shown):
        groups[f"{len(others)} others"] = list(others)
    for label, names in groups.items():
        count, elapsed, busy = (sum(column[name] for name in names) for column in (copies, wall, processor))
        print(f"| {label} | {count} | {elapsed:.1f} | {busy:.1f} |")


def by_module(kernels: Counter) -> Counter:
    modules = Counter()
    for name, value in kernels.items():
        modules[name.rpartition(".")[0]] += value
    return modules


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--kernels", type=int, default=15, help="how many kernels and modules to list")
    parser.add_argument("--keep-jars", action="store_true", help="use the usual cache of jars, and download none")
    parser.add_argument("--watched-demo", action="store_true", help=argparse.SUPPRESS)
    options = parser.parse_args()
    if options.watched_demo:
        watched_demo()
        return
    print("| `laneflow demo` | Seconds | Compiling, s | Its processor time, s | Compilations |\n|---|--:|--:|--:|--:|")
    runs = []
    with tempfile.TemporaryDirectory() as folder:
        for label in ("The first run", "The second"):
            try:
                total = seconds([str(Path(__file__).resolve()), "--watched-demo"], folder, keep_jars=options.keep_jars)
            finally:
                seconds(["-m", "laneflow", "db", "stop"], folder, keep_jars=options.keep_jars)
            runs.append([Counter(column) for column in json.loads(Path(folder, TIMES).read_text())])
            wall, processor, copies = (column.total() for column in runs[-1])
            print(f"| {label} | {total:.1f} | {wall:.1f} | {processor:.1f} | {copies} |", flush=True)
    print_shares("Module", *map(by_module, runs[0]), options.kernels)
    print_shares("Kernel", *runs[0], options.kernels)


if __name__ == "__main__":
    main()
