"""Time `laneflow sweep` with two workers against one, and check that where it runs changes no result.

    python benchmarks/sweep.py --runs 100 --ways local-1,local-2,dask-1,dask-2,dask-2-killed

`dask-N` is a scheduler on the loopback interface with N worker processes, started before the clock is. In
`dask-2-killed`, one of them is killed a third of the way through, for good. The whole command is timed.
"""

from __future__ import annotations

import argparse
import json
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from folders import SHARED

WAYS = ("local-1", "local-2", "dask-1", "dask-2", "dask-2-killed")
LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")


@contextmanager
def cluster(workers: int, folder: Path) -> Iterator[tuple[str, list[subprocess.Popen[bytes]]]]:
    """The scheduler's address, and the workers' processes."""
    from distributed import Client

    file, processes = folder / "scheduler.json", []
    file.unlink(missing_ok=True)
    worker = ["worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)]
    try:
        for role in [["scheduler", "--port", "0"], *[worker] * workers]:
            command = [sys.executable, "-m", "dask", *role, *LOOPBACK, "--scheduler-file", str(file)]
            processes.append(subprocess.Popen(command, stderr=subprocess.DEVNULL))
        with Client(scheduler_file=str(file), timeout=60) as client:
            client.wait_for_workers(workers, timeout=60)
            address = client.scheduler.address
        yield address, processes[1:]
    finally:
        for process in processes:
            process.kill()
            process.wait()


def timed(sweep: Path, options: list[str], kill: tuple[subprocess.Popen[bytes], int] | None = None) -> dict[str, Any]:
    """The command's JSON, with its seconds. `kill` is a process, and after how many runs it dies."""
    journal, output = sweep.with_name(f"{sweep.stem}.unfinished.jsonl"), sweep.with_suffix(".json")
    command, start = [sys.executable, "-m", "laneflow", "sweep", str(sweep), "--json", *options], time.monotonic()
    with output.open("w") as file, subprocess.Popen(command, stdout=file) as process:
        while kill is not None:
            if process.poll() is not None:
                sys.exit("The sweep ended before a worker could be killed.")
            if journal.exists() and journal.read_bytes().count(b"\n") >= kill[1]:
                kill[0].kill()
                break
            time.sleep(0.2)
    seconds = time.monotonic() - start
    if process.returncode:
        sys.exit(f"The sweep ended with status {process.returncode}.")
    return json.loads(output.read_text()) | {"seconds": seconds}


def results(report: dict[str, Any]) -> list[Any]:
    runs = [{key: value for key, value in run.items() if key != "seconds"} for run in report["runs"]]
    return [runs, report["losses"], report["corridors"]]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--scenario", type=Path, default=SHARED / "cases" / "kathmandu-core" / "capacity.toml")
    parser.add_argument("--runs", type=int, default=100, help="one intact, and the rest drawn (default: %(default)s)")
    parser.add_argument("--gap", default="0.1", help="it alone stops each run (default: %(default)s)")
    parser.add_argument("--ways", default="local-1,local-2,dask-1,dask-2", help="default: %(default)s")
    arguments = parser.parse_args()
    if unknown := set(arguments.ways.split(",")) - set(WAYS):
        parser.error(f"there is no way {unknown.pop()!r}; there are {', '.join(WAYS)}")
    if not arguments.scenario.exists():
        print(f"Skipped: there is no {arguments.scenario}. Set LANEFLOW_SHARED, or give --scenario.")
        return

    reports, gap = {}, ["--gap", arguments.gap, "--time-limit", "3600"]
    with tempfile.TemporaryDirectory() as scratch:
        sweep = Path(scratch) / "sweep.toml"
        draws = f"runs = {arguments.runs - 1}\nseed = 1\nroad_failure = 0.01\ndemand_spread = 0.2\n"
        sweep.write_text(f"scenario = {json.dumps(str(arguments.scenario.resolve()))}\n[random]\n{draws}")
        # This fills the cache of compiled code.
        warm_up = [sys.executable, "-m", "laneflow", "solve", str(arguments.scenario), *gap]
        subprocess.run(warm_up, stdout=subprocess.DEVNULL, check=False)
        for way in arguments.ways.split(","):
            kind, workers, *killed = way.split("-")
            if kind == "local":
                reports[way] = timed(sweep, [*gap, "--workers", workers])
                continue
            with cluster(int(workers), Path(scratch)) as (address, processes):
                kill = (processes[0], arguments.runs // 3) if killed else None
                reports[way] = timed(sweep, [*gap, "--scheduler", address], kill)

    first = next(iter(reports))
    print(f"| Way | Runs | Seconds | Speed against one worker | Longest run (s) | Same results as {first} |")
    print("| --- | --- | --- | --- | --- | --- |")
    for way, report in reports.items():
        alone = reports.get(f"{way.split('-')[0]}-1")
        speed = f"{alone['seconds'] / report['seconds']:.2f}" if alone else ""
        longest = max(run["seconds"] for run in report["runs"])
        same = "" if way == first else "yes" if results(report) == results(reports[first]) else "NO"
        print(f"| {way} | {report['finished']} | {report['seconds']:.1f} | {speed} | {longest:.1f} | {same} |")


if __name__ == "__main__":
    main()
