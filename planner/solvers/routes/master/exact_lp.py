"""The small linear programs that HiGHS solves exactly, where the descent only comes close."""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from ....model.arrays import Ints
from ...program import Program
from ..instance import Instance
from ..instance.columns import Columns
from .grid import rows_for, usage_of
from .state import Master


def fit_rooms(instance: Instance, columns: Columns) -> Columns | None:
    """The nearest columns that overfill no place: move as few vehicles as can be, within each origin."""
    spare = instance.limits - np.bincount(columns.place, columns.vehicles, len(instance.limits))
    if (spare >= -1e-9 * instance.limits).all():
        return columns
    program, sign = Program(), np.array([[1.0], [-1.0]])
    changes = np.stack([program.columns(len(columns)), program.columns(len(columns), columns.vehicles)])
    program.put(program.rows(len(instance.vehicles), 0.0, 0.0)[columns.origin], changes, sign)
    program.put(program.rows(len(spare), upper=spare)[columns.place], changes, sign)
    # Changes to a small wave move its rate the most.
    cost = np.tile(1 / (columns.vehicles + 0.01 * instance.vehicles[columns.origin]), 2)
    if (values := program.optimum(changes.ravel(), -cost / cost.mean())) is None:
        return None
    return replace(columns, vehicles=np.maximum(columns.vehicles + (sign * values[changes]).sum(axis=0), 0.0))


def is_small(master: Master) -> bool:
    most = master.params.small_master * master.params.exact_finish
    return len(master.columns.arcs) <= most and len(master.columns) * master.grid.buckets <= 30 * most


def solved_exactly(master: Master) -> Master | None:
    """The master LP at its optimum over the columns in hand.

    With x = v / κ and θ = 1 / κ it is linear: maximise θ or, at θ = 1, minimise the charges, subject to

        each origin             Σ x_j = θ · its vehicles
        each place              Σ x_j ≤ θ · its room
        each arc and bucket     Σ x_j / length_j ≤ capacity(g)
    """
    instance, columns, program = master.instance, master.columns, Program()
    amounts, theta = program.columns(len(columns)), program.columns(1, 1e6)
    origins, limited = program.rows(len(instance.vehicles), 0.0, 0.0), np.isfinite(instance.limits)
    places = np.where(limited, program.rows(len(limited), upper=0.0), -1)
    for rows, member, total in ((origins, columns.origin, instance.vehicles), (places, columns.place, instance.limits)):
        program.put(rows[member], amounts)
        program.put(rows, theta, -total)
    _add_capacity_rows(program, master, amounts)
    if not instance.is_quickest:
        program.fix(theta, np.ones(1))
    gain = np.append(-columns.charge - 1e-5 * columns.transit / master.horizon, instance.vehicles.sum())
    values = program.optimum(np.append(amounts, theta), gain)
    if values is None or values[theta[0]] < 1e-9:
        return None
    vehicles = values[amounts] / values[theta]
    vehicles[vehicles < 1e-9 * instance.vehicles[columns.origin]] = 0.0
    return master.with_columns(replace(columns, vehicles=vehicles)).with_primal(scale=1 / values[theta[0]])


def _add_capacity_rows(program: Program, master: Master, amounts: Ints) -> None:
    """One row for each arc and each bucket in which a wave enters it: a load peaks nowhere else."""
    graph, columns, horizon, split = master.graph, master.columns, master.horizon, master.split
    used, row_of = rows_for(columns, len(graph.tail))
    usage, buckets = usage_of(columns, graph.time, row_of, master.grid, horizon), master.grid.buckets
    cells = np.unique(usage.row * buckets + usage.low)
    arcs = used[cells // buckets]
    rows = program.rows(len(cells), upper=horizon * graph.capacity_with(np.where(split.free, 0.0, split.given))[arcs])
    begin, end = (np.searchsorted(cells, usage.row * buckets + edge) for edge in (usage.low, usage.high))
    entry = np.repeat(np.arange(len(begin)), end - begin)
    column = np.repeat(np.arange(len(columns)), np.diff(usage.first))[entry]
    cell = begin[entry] + np.arange(len(entry)) - np.searchsorted(entry, entry)
    program.put(rows[cell], amounts[column], horizon / columns.lengths(horizon)[column])
    donors = np.flatnonzero(split.free & (row_of[graph.donors.gainer] >= 0))
    given = program.columns(len(donors), graph.spare[donors])
    for side, change in ((graph.donors.loser, 1.0), (graph.donors.gainer, -graph.efficiency)):
        variable = np.full(len(graph.tail), -1)
        variable[side[donors]] = given
        program.put(np.where(variable[arcs] >= 0, rows, -1), variable[arcs], change * horizon)
