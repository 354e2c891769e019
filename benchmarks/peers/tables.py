"""The measured rows as Markdown: Laneflow's plans, each peer beside it, scaling, and the targets."""

from __future__ import annotations

import csv
import statistics
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import NamedTuple

from .catalogue import PEERS, parse
from .runs import Results, Row

LANEFLOW = "laneflow"
NEAR = 1.01
"""Laneflow has matched a peer when its time is at most this many times the peer's."""
GENERATED = "generated-"


class Race(NamedTuple):
    peer: Row
    goal: float
    """The time that Laneflow must plan."""
    winner: Row | None
    """Its fastest run that does."""


def race(results: Results, peer: Row) -> Race:
    """A peer that was cut off would have planned no less than its own bracket, nor than any proved bound."""
    runs = [row for row in results.of(peer["case"], peer["mode"], LANEFLOW) if is_sound(row)]
    least = peer.get("time") or max([peer.get("at_least", 0.0), *(row["lower_bound"] for row in runs)])
    near = [row for row in runs if row["time"] <= NEAR * least]
    return Race(peer, NEAR * least, min(near, key=lambda row: row["seconds"], default=None))


def is_sound(row: Row) -> bool:
    return row["ended"] == "done" and row.get("check", "accepted") == "accepted"


def markdown(results: Results, reference_file: Path) -> str:
    rows = [row for _, row in sorted(results.rows.items()) if not row["case"].startswith(GENERATED)]
    plans = [row for row in rows if row["runner"] == LANEFLOW]
    sections = [("Laneflow, with default settings", _plans(plans, _references(reference_file)))]
    for name in sorted({row["runner"] for row in rows if not row["runner"].startswith(LANEFLOW)}, key=_peer_order):
        peer, step = parse(name)
        table = _arrivals if name.startswith("earliest") else _beside
        title = f"{peer.title}, {step:g} s steps" if step else peer.title
        sections.append((title, table(results, [row for row in rows if row["runner"] == name])))
    sections.append(("Scaling, on generated cities", _scaling(results)))
    sections.append(
        ("Targets", _table(["Measure", "Target", "Measured", "Runs counted"], _targets(results, rows, plans)))
    )
    return "\n\n".join(f"## {title}\n\n{table}" for title, table in sections if table)


def _peer_order(name: str) -> tuple[int, float]:
    return list(PEERS).index(name.partition(":")[0]), -parse(name)[1]


def _references(path: Path) -> dict[tuple[str, str], float]:
    lines = path.read_text(encoding="utf-8").splitlines() if path.exists() else []
    return {(row["case"], row["mode"]): float(row["time"]) for row in csv.DictReader(lines)}


def _table(headings: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    body = [[*row, *[""] * (len(headings) - len(row))] for row in rows]
    lines = [headings, ["---"] * len(headings), *body] if body else []
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def _outcome(row: Row) -> str:
    if row["ended"] == "done":
        return f"{row['time']:,.0f}"
    return {"time": "cut off", "memory": "out of memory", "failed": f"failed: {row.get('error')}"}[row["ended"]]


def _plans(plans: list[Row], references: dict[tuple[str, str], float]) -> str:
    def cells(row: Row) -> list[str]:
        if row["ended"] != "done":
            return [row["case"], row["mode"], _outcome(row)]
        reference = references.get((row["case"], row["mode"]))
        return [
            *(row["case"], row["mode"], _outcome(row), f"{row['lower_bound']:,.0f}", f"{row['gap']:.1%}"),
            f"{row['time'] / reference - 1:+.1%}" if reference else "",
            *(f"{row['seconds']:.1f}", f"{row['megabytes']:,.0f}", f"{row['routes_a_demand']:.1f}"),
            *(f"{row['waves_a_route']:.1f}", f"{row['reversals']:,}", row.get("check", "not run")),
        ]

    headings = ["Case", "Mode", "Time (s)", "Bound (s)", "Gap", "Against reference", "Seconds", "MB"]
    return _table([*headings, "Routes a demand", "Waves a route", "Reversed roads", "Checker"], map(cells, plans))


def _beside(results: Results, peers: list[Row]) -> str:
    def cells(peer: Row) -> list[str]:
        more, winner = "" if peer["ended"] == "done" else "> ", race(results, peer).winner
        own = [peer["case"], peer["mode"], _outcome(peer), f"{more}{peer['seconds']:.1f}", f"{peer['megabytes']:,.0f}"]
        if peer["ended"] == "failed" or not results.of(peer["case"], peer["mode"], LANEFLOW):
            return own
        plan = _default_plan(results, peer)
        own.append(f"{plan['time'] / peer['time']:.3f}" if plan and not more else "")
        if winner is None:
            return [*own, "not shown" if more else "not reached"]
        options = winner["runner"].removeprefix(LANEFLOW).strip() or "defaults"
        return [*own, f"{winner['seconds']:.1f} ({options})", f"{more}{_ratio(peer['seconds'] / winner['seconds'])}"]

    headings = ["Case", "Mode", "Its time (s)", "Its seconds", "Its MB", "Our time ÷ its", "Our seconds to within 1%"]
    return _table([*headings, "Its seconds ÷ ours"], map(cells, peers))


def _arrivals(results: Results, peers: list[Row]) -> str:
    def cells(peer: Row) -> list[str]:
        if peer["ended"] != "done":
            return [peer["case"], _outcome(peer)]
        plan, least = _default_plan(results, peer), peer["mean_arrival"]
        ours = [f"{plan['mean_arrival']:,.0f}", f"{plan['mean_arrival'] / least - 1:+.1%}"] if plan else []
        return [peer["case"], f"{least:,.0f}", *ours]

    return _table(["Case", "Least mean arrival (s)", "Our mean arrival (s)", "Above the least"], map(cells, peers))


def _default_plan(results: Results, peer: Row) -> Row | None:
    row = results.rows.get((peer["case"], peer["mode"], LANEFLOW))
    return row if row and is_sound(row) else None


def _ratio(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.2g}" if value < 1 else f"{value:.1f}"


def _tenfold(results: Results) -> Iterator[tuple[Row, Row]]:
    for (case, mode, runner), small in sorted(results.rows.items()):
        if case.startswith(GENERATED) and (large := results.rows.get((f"{case}0", mode, runner))):
            yield small, large


def _scaling(results: Results) -> str:
    def cells(small: Row, large: Row) -> list[str]:
        sizes = " → ".join(f"{int(row['case'].removeprefix(GENERATED)):,}" for row in (small, large))
        start = [sizes, small["mode"], small["runner"].removeprefix(LANEFLOW).strip()]
        if not (is_sound(small) and is_sound(large)):
            return [*start, " → ".join(row.get("check") or _outcome(row) for row in (small, large))]
        return [
            *start,
            f"{small['gap']:.1%} → {large['gap']:.1%}",
            f"{small['seconds']:.1f} → {large['seconds']:.1f}",
            *(_ratio(large[clock] / small[clock]) for clock in ("seconds", "solver_seconds")),
        ]

    headings = ["Roads, about", "Mode", "Options", "Gap", "Seconds", "Ratio", "Ratio of the plans' own `seconds`"]
    return _table(headings, (cells(*pair) for pair in _tenfold(results)))


def _targets(results: Results, rows: list[Row], plans: list[Row]) -> Iterator[list[str]]:
    sound = [row for row in plans if is_sound(row)]
    free, lanes = ([row for row in sound if (row["mode"] == "lanes") == wanted] for wanted in (False, True))
    if plans:
        accepted = sum(row.get("check") == "accepted" for row in plans)
        yield ["Plans accepted by the checker", "all", str(accepted), str(len(plans))]
    if free:
        gaps, over = [row["gap"] for row in free], str(len(free))
        yield ["Median gap", "at most 1.5%", f"{statistics.median(gaps):.1%}", over]
        yield ["Worst gap", "at most 5%", f"{max(gaps):.1%}", over]
        for key in ("routes_a_demand", "waves_a_route"):
            mean = statistics.mean(row[key] for row in free)
            yield [key.replace("_", " ").capitalize(), "at most 3", f"{mean:.1f}", over]
    if lanes:
        median = statistics.median(row["gap"] for row in lanes)
        yield ["Median gap, whole lanes", "at most 3%", f"{median:.1%}", str(len(lanes))]
    yield from _speed_targets(results, rows)

    greedy = [row for row in rows if row["runner"].startswith("ccrp") and row["ended"] == "done"]
    if ratios := [plan["time"] / row["time"] for row in greedy if (plan := _default_plan(results, row))]:
        yield ["Our time ÷ CCRP's, at worst", "at most 1.01", f"{max(ratios):.3f}", str(len(ratios))]
    for mode in ("none", "capacity"):
        if runs := results.of("kathmandu-valley", mode, LANEFLOW):
            proved = [(row["seconds"], row["megabytes"]) for row in runs if is_sound(row) and row["gap"] <= 0.05]
            measured = "{:.1f} s, {:,.0f} MB".format(*min(proved)) if proved else "not reached"
            yield [f"A proved 5% on the valley, mode {mode}", "20 s, 2,000 MB", measured, f"the best of {len(runs)}"]
    if ratios := [large["seconds"] / small["seconds"] for small, large in _tenfold(results) if is_sound(large)]:
        yield [
            "Seconds for ten times the size, at worst",
            "at most 20 times",
            _ratio(max(ratios)),
            str(len(ratios)),
        ]


def _speed_targets(results: Results, rows: list[Row]) -> Iterator[list[str]]:
    flows, programs = (
        [race(results, row) for row in rows if row["runner"] == name and row["ended"] != "failed"]
        for name in ("max-flow:10", "lp:10")
    )
    if flows:
        won = [(each.peer, each.winner) for each in flows if each.winner]
        more = "> " if any(peer["ended"] != "done" for peer, _ in won) else ""
        ratios = [peer["seconds"] / winner["seconds"] for peer, winner in won]
        measured = more + _ratio(statistics.geometric_mean(ratios)) if won else "not reached"
        title = "OR-Tools at 10 s: its seconds ÷ ours, geometric mean"
        yield [title, "at least 10", measured, f"the {len(won)} of {len(flows)} where we came within 1%"]
    if programs:
        verdicts = Counter(map(_verdict, programs))
        measured = "; ".join(f"{verdict}: {count}" for verdict, count in sorted(verdicts.items()))
        yield ["HiGHS LP at 10 s", "100 times our seconds, or no answer in 10 minutes", measured, str(len(programs))]


def _verdict(program: Race) -> str:
    peer, winner = program.peer, program.winner
    if winner and peer["seconds"] >= 100 * winner["seconds"]:
        return "100 times or more"
    if peer["ended"] == "memory":
        return "out of memory"
    return "no answer in 10 minutes" if peer["ended"] == "time" and peer["cap"] >= 600 else "not shown"
