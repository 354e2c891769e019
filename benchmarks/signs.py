"""Signposted plans beside the free plan of the same scenario.

python benchmarks/signs.py [paradise wards porto portland valley]
"""

import argparse
import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from folders import SHARED

AREA = 'network = "{data}/%s"\ndemand = [{{area = %s, people = %d}}]\n'
CASES = {
    "paradise": (10, SHARED / "cases/real/paradise.toml"),
    "wards": (40, SHARED / "cases/real/kathmandu-wards.toml"),
    "centre": (10, SHARED / "cases/real/kathmandu-centre.toml"),
    "porto": (30, AREA % ("osm/porto_portugal.osm.pbf", [-8.66, 41.145, -8.57, 41.18], 200_000)),
    "portland": (20, AREA % ("osm/portland_central.osm.pbf", [-122.69, 45.51, -122.645, 45.535], 120_000)),
    "valley": (80, AREA % ("kathmandu/valley-rebuilt.osm.pbf", [85.26, 27.65, 85.40, 27.76], 1_500_000)),
}
# Each step has a process of its own, so that the peak memory is the command's alone.
FIGURES = """
import json, sys
plan = json.load(open(sys.argv[1], encoding="utf-8"))
print(json.dumps({key: value for key, value in plan.items() if not isinstance(value, list)}))
"""


def python(*arguments: object) -> str:
    return subprocess.run([sys.executable, *map(str, arguments)], capture_output=True, text=True, check=True).stdout


def solved(text: str, folder: Path, limit: int) -> dict:
    (scenario := folder / "scenario.toml").write_text(text, encoding="utf-8")
    command = [
        sys.executable,
        "-m",
        "laneflow",
        "solve",
        scenario,
        "--out",
        folder / "plan.json",
        f"--time-limit={limit}",
    ]
    started, process = time.monotonic(), subprocess.Popen(command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(process.pid, 0)
    measured = {"seconds": time.monotonic() - started, "megabytes": usage.ru_maxrss / 1024}
    if os.waitstatus_to_exitcode(status) not in (0, 3):
        sys.exit(f"laneflow solve failed on:\n{text}")
    return json.loads(python("-c", FIGURES, folder / "plan.json")) | measured


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("cases", nargs="*", default=list(CASES))
    options = parser.parse_args()
    print(
        "| Case | Splits | Crossings | Time, s | 90% out, s | Free plan, s | Over it | Gap | Officers | Seconds | MB |"
    )
    print("|---|" + "--:|" * 10)
    for name in options.cases:
        most, source = CASES[name]
        text = source.format(data="../../data") if isinstance(source, str) else source.read_text(encoding="utf-8")
        text = text.replace("../../data", (SHARED / "data").as_posix())
        with tempfile.TemporaryDirectory() as folder:
            free, plan = (solved(keys + text, Path(folder), 110) for keys in ("", f"max_splits = {most}\n"))
            print(
                f"| {name} | {plan['splits']} of {most} | {plan['crossings']} | {plan['time']:,.0f} | "
                f"{plan['time_90']:,.0f} | {free['time']:,.0f} | {plan['time'] / free['time'] - 1:+.1%} | "
                f"{plan['gap']:.1%} | {plan['officers']:,} | {plan['seconds']:.1f} ({free['seconds']:.1f}) | "
                f"{plan['megabytes']:,.0f} |",
                flush=True,
            )


if __name__ == "__main__":
    main()
