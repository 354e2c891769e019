"""Solve the 30 benchmark cases and the scenarios on real maps, and set the plans beside a recorded run.

    python benchmarks/regression.py                    # compare with recorded.json
    python benchmarks/regression.py --only lanes,real  # cases or modes, by name
    python benchmarks/regression.py --record           # make this run the recorded one

It exits with status 1 if a plan is refused by the independent checker, or is worse than the recorded one by more than
the tolerance. Seconds compare only between runs on one machine, so they are shown and never judged.
"""

from __future__ import annotations

import argparse
import json
import statistics
import sys
import tempfile
from pathlib import Path

from folders import SHARED
from peers.generated import MODES, write_city
from peers.runs import Caps, Row, run_laneflow

CAPS = Caps(seconds=300, gigabytes=8)
KEPT = ("time", "lower_bound", "gap", "time_90", "mean_arrival", "corridors", "km", "seconds", "megabytes")


def scenarios(only: list[str]) -> dict[str, Path]:
    folders = sorted(SHARED.glob("cases/*/roads.csv"), key=lambda table: table.stat().st_size)
    files = [table.parent / f"{mode}.toml" for table in folders for mode in MODES]
    files += sorted(SHARED.glob("cases/real/*.toml"))
    named = {f"{file.parent.name}/{file.stem}": file for file in files}
    return {name: file for name, file in named.items() if not only or {name, *name.split("/")} & set(only)}


def solve_all(files: dict[str, Path], options: list[str]) -> dict[str, Row]:
    with tempfile.TemporaryDirectory() as folder:  # No timed run should pay for compiling the kernels.
        write_city(Path(folder), 600)
        for mode in MODES:
            run_laneflow(Path(folder, f"{mode}.toml"), [], CAPS, None)
    rows = {}
    for name, file in files.items():
        checker = SHARED / "tools" / "check_plan.py" if (file.parent / "roads.csv").exists() else None
        rows[name] = run_laneflow(file, options, CAPS, checker)
        print(f"{name}: {rows[name].get('time', 0):,.0f} in {rows[name]['seconds']:.1f} s", file=sys.stderr)
    return rows


def compare(rows: dict[str, Row], recorded: dict[str, Row], tolerance: float) -> list[str]:
    """Print each figure with the recorded one in brackets, and return the faults."""
    faults = []
    print("| Case | Time, s | Change | Gap | 90% out, s | Mean, s | Corridors | km | Seconds | MB |")
    print("|---|" + "--:|" * 9)
    for name, row in rows.items():
        if row["ended"] != "done" or row.get("check", "accepted") != "accepted":
            faults.append(f"{name}: {row.get('check') or row.get('error') or 'cut off'}")
            continue
        old = recorded.get(name, row)
        change = row["time"] / old["time"] - 1
        styles = {"gap": ".1%", "time_90": ",.0f", "mean_arrival": ",.0f", "corridors": "d", "km": ".1f"}
        styles = {"time": ",.0f"} | styles | {"seconds": ".1f", "megabytes": ".0f"}
        time, *others = (f"{row[key]:{style}} ({old[key]:{style}})" for key, style in styles.items())
        print("|", " | ".join([name, time, f"{change:+.2%}", *others]), "|")
        if change > tolerance:
            faults.append(f"{name}: {change:.2%} longer than recorded")
    print()
    for label, modes in (("`none` and `capacity`", MODES[:2]), ("`lanes`", MODES[2:])):
        names = [name for name in rows if name.split("/")[1] in modes and name in recorded and "gap" in rows[name]]
        for run, figures in (("now", rows), ("recorded", recorded)) if names else ():
            gaps, seconds = [figures[name]["gap"] for name in names], sum(figures[name]["seconds"] for name in names)
            print(f"{label}, {run}: median gap {statistics.median(gaps):.1%}, worst {max(gaps):.1%}, {seconds:.0f} s")
    return faults


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("--only", default="", help="cases or modes, such as porto,lanes or sydney/none")
    parser.add_argument("--recorded", type=Path, default=Path(__file__).with_name("recorded.json"))
    parser.add_argument("--record", action="store_true", help="write this run's figures over the recorded ones")
    parser.add_argument("--tolerance", type=float, default=0.005, help="share of the time (default: %(default)s)")
    parser.add_argument("options", nargs="*", help="for `laneflow solve`, after --")
    arguments = parser.parse_args()

    files = scenarios([name for name in arguments.only.split(",") if name])
    if not files:
        sys.exit(f"There are no such cases in {SHARED / 'cases'}. Set LANEFLOW_SHARED.")
    recorded = json.loads(arguments.recorded.read_text(encoding="utf-8")) if arguments.recorded.exists() else {}
    rows = solve_all(files, arguments.options)
    faults = compare(rows, recorded, arguments.tolerance)
    if arguments.record:
        recorded |= {name: {key: round(row[key], 4) for key in KEPT} for name, row in rows.items() if "time" in row}
        lines = [f"{json.dumps(name)}: {json.dumps(row)}" for name, row in recorded.items()]
        arguments.recorded.write_text("{\n" + ",\n".join(lines) + "\n}\n", encoding="utf-8")
    elif faults:
        sys.exit("\n".join(faults))


if __name__ == "__main__":
    main()
