"""Scenario files, and the tables and areas that they name."""

import os
import re
from pathlib import Path
from typing import Any

import numpy as np

from ...planner.errors import InputError
from ...planner.model import mobilisation
from ...planner.model.entries import DemandEntry
from ...planner.model.network import Network
from ...planner.model.problem import base_objective
from ...planner.model.ranges import check_scenario
from ...planner.model.scenario import Scenario
from ..files.toml_files import read_toml
from .curves import read_curve, read_load_table
from .entries import EntryReader, one_area, path_from

_MARGIN = 0.005
"""Degrees, about 500 m."""


def load_scenario(path: str | os.PathLike[str]) -> Scenario:
    """Read a scenario file and everything that it names, except the network."""
    path = Path(path)
    keys = read_toml(path)
    if "scenario" in keys:
        raise InputError(f"{path} names a `scenario`, so it is a sweep file. Run it with `laneflow sweep`.")
    try:
        scenario = Scenario(**keys)
    except InputError as error:
        raise InputError(f"{path}: {error}{_misplaced_key(str(error))}") from None
    if scenario.profile is not None and (profile := path_from(path.parent, scenario.profile)).is_file():
        scenario = scenario.varied({"profile": profile})
    try:
        return resolve(scenario, path.parent)
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def resolve(scenario: Scenario, folder: Path = Path()) -> Scenario:
    """The scenario with its tables, areas and population layer read in, so that it needs no file.

    Paths are relative to `folder`. Resolving twice changes nothing.
    """
    reader = EntryReader(
        needs_amounts=base_objective(scenario.objective, scenario.horizon) == "quickest"
        and scenario.population is None,
        pools={entry.pool for entry in scenario.demand},
    )
    changes: dict[str, Any] = {}
    for key in ("demand", "destinations", "storage", "closures"):
        if entries := getattr(scenario, key):
            changes[key] = [each for entry in entries for each in reader.expand(entry, folder)]
    if scenario.reversal.area is not None:
        changes["reversal.area"] = one_area(path_from(folder, scenario.reversal.area))
    for number, forced in enumerate(scenario.reversal.force):
        if forced.area is not None:
            changes[f"reversal.force.{number}.area"] = one_area(path_from(folder, forced.area))
    if not mobilisation.is_resolved(scenario.mobilisation):
        changes["mobilisation"] = read_curve(scenario.mobilisation, folder, reader.notes)
    for number, curve in enumerate(scenario.congestion):
        if not isinstance(curve.table, tuple | None):
            changes[f"congestion.{number}.table"] = read_load_table(curve.table, folder, reader.notes)
    if "demand" in changes:
        changes["demand"] = _with_curves_read(changes["demand"], folder, reader.notes)
    if scenario.hazard is not None and scenario.hazard.file is not None:
        from .hazards import read_hazard

        changes["hazard"] = read_hazard(path_from(folder, scenario.hazard.file), scenario.hazard, reader.notes)
    if scenario.population is not None and scenario.population.file is not None:
        from .population import read_population

        areas = [entry.area for entry in changes.get("demand", ()) if entry.area is not None]
        source = path_from(folder, scenario.population.file)
        changes["population"] = read_population(source, scenario.population, areas, reader.notes)
    if reader.notes:
        changes["_notes"] = list(dict.fromkeys([*scenario.notes, *reader.notes]))
    check_scenario(resolved := scenario.varied(changes))
    return resolved


def _with_curves_read(entries: list[DemandEntry], folder: Path, notes: list[str]) -> list[DemandEntry]:
    curves: dict[object, Any] = {}

    def read(entry: DemandEntry) -> DemandEntry:
        key = entry.mobilisation if isinstance(entry.mobilisation, str) else id(entry.mobilisation)
        if key not in curves:
            curves[key] = mobilisation.as_written(read_curve(entry.mobilisation, folder, notes))
        return entry.model_copy(update={"mobilisation": curves[key]})

    return [entry if mobilisation.is_resolved(entry.mobilisation) else read(entry) for entry in entries]


def network_path(scenario_path: str | os.PathLike[str], scenario: Scenario) -> Path:
    """The network file that a scenario file names."""
    if scenario.network is None:
        raise InputError(f'{scenario_path} names no network; add a line such as network = "roads.csv" at its top')
    return path_from(Path(scenario_path).parent, scenario.network)


def area_scenario(network: str | None, area_path: str | os.PathLike[str], people: float | str) -> Scenario:
    """Clear the polygons of a file. `people` is their total, or the property that counts them."""
    if isinstance(people, str) and re.fullmatch(r"-?\d[\d_]*(\.\d+)?|\d{1,3}(,\d{2,3})*,\d{3}", people):
        people = float(people.replace(",", "").replace("_", ""))
    return resolve(Scenario(network=network, demand=[{"area": area_path, "people": people}]))


def population_on(network: Network, source: Any, people: str | None) -> Scenario | None:
    """A scenario that holds a layer's people in one area, which is all around the network. None for no layer."""
    if source is None:
        if people is not None:
            raise InputError("`people` names a property of the population layer, but no layer is given")
        return None
    if not network.has_coordinates:
        raise InputError("the network has no coordinates, so no population layer can be laid on it")
    lon, lat = network.junctions.lon, network.junctions.lat
    low = np.maximum(np.nanmin([lon, lat], axis=1) - _MARGIN, (-180, -90))
    high = np.minimum(np.nanmax([lon, lat], axis=1) + _MARGIN, (180, 90))
    if high[0] - low[0] > 180:
        raise InputError("a population layer cannot be laid on a whole network that crosses the antimeridian")
    return resolve(Scenario(demand=[{"area": [*low, *high]}], population={"file": source, "people": people}))


def _misplaced_key(fault: str) -> str:
    """In TOML, a key that is written below a [section] belongs to that section."""
    found = re.search(r"^\S.*: unknown key '(\w+)'", fault)
    is_top_level = found and found[1] in Scenario.known_keys()
    return f"\nFor the whole scenario, move `{found[1]}` above the first [section]." if found and is_top_level else ""
