"""Run a sweep's variants, and pass over those that an earlier attempt finished."""

from __future__ import annotations

import json
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property

from ...errors import InputError, SolverError
from ...model.network import Network
from ...model.solution import Search
from .. import pools
from ..pools import Pool, Row
from .checkpoint import Checkpoint, digest
from .design import Close, Design, GridPoint, Variant
from .losses import Losses
from .worker import Common, run

WATCHED = 30
"""How many of the busiest roads, and bridges, random failures are traced back to."""


@dataclass(frozen=True, eq=False)
class Runs:
    network: Network
    design: Design
    rows: list[Row]
    """Those finished, by grid point. Each also has the number of its `point`."""
    planned: int
    resumed: int
    interrupted: bool


def run_sweep(
    network: Network,
    design: Design,
    search: Search,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    checkpoint: Checkpoint | None = None,
) -> Runs:
    """Each run has one thread, and the whole time limit. After Ctrl-C, what had finished is returned.

    Of the runs that the checkpoint has from an earlier attempt, only those that failed are run again.
    """
    _check(network, design, workers, scheduler)
    with ExitStack() as stack:

        def open_pool() -> Pool:
            packed = Common(network, design.scenario, search.time_limit, search.gap).packed()
            pool = pools.open_pool(packed, workers, scheduler, search.progress, run)
            stack.callback(pool.close)
            return pool

        sweep, interrupted = _Sweep(network, design, search, open_pool, checkpoint), False
        try:
            sweep.run()
        except KeyboardInterrupt:
            interrupted = True
    runs = Runs(network, design, sweep.rows(), sweep.planned, sweep.resumed, interrupted)
    if not interrupted and all(row["status"] == "failed" for row in runs.rows):
        raise (InputError if runs.rows[0]["bad_input"] else SolverError)(f"every run failed: {runs.rows[0]['error']}")
    return runs


def _check(network: Network, design: Design, workers: int | None, scheduler: str | None) -> None:
    pools.check_choice(workers, scheduler)
    if (design.close.bridges or (design.random and design.random.bridge_failure)) and not network.roads.bridge.any():
        raise InputError("the sweep takes out bridges, but no road of the network is marked as one (`bridge`)")


class _Sweep:
    def __init__(
        self,
        network: Network,
        design: Design,
        search: Search,
        open_pool: Callable[[], Pool],
        checkpoint: Checkpoint | None,
    ) -> None:
        self._design, self._progress, self._losses = design, search.progress, Losses(network)
        self._open_pool, self._checkpoint = open_pool, checkpoint
        self._rows: dict[Variant, Row] = {}
        self._point_keys = {point: digest([point.settings, point.changes]) for point in design.grid}
        self._numbers = {point: number for number, point in enumerate(design.grid)}
        self._variants: list[Variant] = []
        self.planned = self.resumed = 0
        self._about = {"time_unit": network.time_unit, "counts": network.counts, "credit": network.credit}

    def run(self) -> None:
        """Closures come last, because an intact plan says which roads are the busiest."""
        grid, close, random = self._design.grid, self._design.close, self._design.random
        watched = WATCHED if random and (random.road_failure or random.bridge_failure) else 0
        rank = Close(roads=max(close.roads, watched), bridges=max(close.bridges, watched))
        intact = [Variant(point, rank=rank if rank.roads or rank.bridges else None) for point in grid]
        self._run(intact + self._draws(), to_come=len(grid) * (close.roads + close.bridges))
        names = {}
        if ranking := next((row for row in map(self._rows.__getitem__, intact) if "busiest_roads" in row), None):
            roads = ranking["busiest_roads"][: close.roads] + ranking["busiest_bridges"][: close.bridges]
            names = {self._losses.roads_of(road): self._losses.name(road) for road in roads}
        self._run([Variant(point, "closure", ids, name) for point in grid for ids, name in names.items()])

    def rows(self) -> list[Row]:
        return [
            self._rows[each] | {"point": self._numbers[each.point]} for each in self._variants if each in self._rows
        ]

    def _draws(self) -> list[Variant]:
        if (random := self._design.random) is None:
            return []
        failures = {draw: self._losses.failures(random, draw) for draw in range(1, random.runs + 1)}
        return [
            Variant(point, "random", closed, draw=draw, seed=random.seed, demand_spread=random.demand_spread)
            for point in self._design.grid
            for draw, closed in failures.items()
        ]

    @cached_property
    def _pool(self) -> Pool:
        return self._open_pool()

    def _run(self, variants: Sequence[Variant], to_come: int = 0) -> None:
        self._variants += variants
        self._variants.sort(key=lambda each: (self._numbers[each.point], each.kind == "random"))
        self.planned = len(self._variants) + to_come
        if self._checkpoint is not None:
            keys = list(map(self._key, self._variants))
            self._checkpoint.note(keys=keys, planned=self.planned, columns=self._design.columns, **self._about)
        for variant in variants:
            row = self._checkpoint.finished.get(self._key(variant)) if self._checkpoint else None
            if row and row["status"] != "failed":
                self._rows[variant] = row
                self.resumed += 1
        if not (waiting := [variant for variant in variants if variant not in self._rows]):
            return
        self._progress(f"Finished {len(self._rows):,} of {self.planned:,} runs")
        for variant, outcome in self._pool.run(waiting):
            row = _described(variant) | outcome
            if self._checkpoint is not None:
                self._checkpoint.keep(self._key(variant), row)
            self._rows[variant] = row
            self._progress(f"Finished {len(self._rows):,} of {self.planned:,} runs")

    def _key(self, variant: Variant) -> str:
        drawn = [variant.draw, variant.seed, variant.demand_spread]
        return digest([self._point_keys[variant.point], variant.kind, variant.closed, drawn, variant.rank])


def _described(variant: Variant) -> Row:
    parts = [_settings(variant.point)] if variant.point.settings else []
    if variant.kind == "closure":
        parts.append(f"without {variant.loss} (road {variant.closed[0]})")
    if variant.kind == "random":
        parts.append(f"draw {variant.draw}")
    own = {"kind": variant.kind, "loss": variant.loss, "closed": list(variant.closed), "draw": variant.draw}
    return {"run": ", ".join(parts) or "intact", **variant.point.settings, **own}


def _settings(point: GridPoint) -> str:
    shown = {key: value if isinstance(value, str) else json.dumps(value) for key, value in point.settings.items()}
    return ", ".join(f"{key} = {value}" for key, value in shown.items())
