"""Sweep files, and the same keys given in Python."""

from __future__ import annotations

import glob
import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime, time
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from ...planner.errors import InputError
from ...planner.model.entries import Section, Text
from ...planner.model.keys import explain
from ...planner.model.own_method import OwnMethod
from ...planner.model.ranges import check_scenario
from ...planner.model.scenario import Scenario, require_resolved
from ...planner.studies.sweep.design import Close, Design, GridPoint, Random, Setting, check_size
from ..files.toml_files import read_toml
from .entries import path_from
from .reading import load_scenario, resolve

_OF_THE_NETWORK = ("network", "time_unit", "profile")
_OF_THE_HAZARD_FILE = ("hazard.time", "hazard.unit", "hazard.crs")


class _Variations(Section):
    vary: dict[str, Any] = Field(default_factory=dict)
    close: Close = Field(default_factory=Close)
    random: Random | None = None


class _File(_Variations):
    scenario: str
    name: Text | None = None


@dataclass(frozen=True)
class SweepFile:
    name: str
    scenario_file: Path
    design: Design


def load_sweep(path: Path) -> SweepFile:
    """Read a sweep file, its scenario, and every table or area that either names."""
    keys = read_toml(path)
    if "scenario" not in keys:
        advice = "this looks like a scenario. A sweep file names one" if "demand" in keys else "name its scenario"
        raise InputError(f'{path}: {advice} at its top, as in scenario = "wards.toml"')
    try:
        written = _File(**keys)
    except ValidationError as error:
        raise InputError(f"{path}: {explain(error)}") from None
    scenario_file = path_from(path.parent, written.scenario)
    scenario = load_scenario(scenario_file)
    try:
        hazard = Scenario(hazard=read_toml(scenario_file).get("hazard")).hazard
        hazard_file = None if hazard is None else path_from(scenario_file.parent.absolute(), hazard.file)
        return SweepFile(written.name or path.stem, scenario_file, _design(scenario, written, path.parent, hazard_file))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def design_sweep(scenario: Scenario, **sections: Any) -> Design:
    """From a resolved scenario, and `vary`, `close` and `random` as a sweep file has them."""
    try:
        variations = _Variations(**{name: keys for name, keys in sections.items() if keys is not None})
    except ValidationError as error:
        raise InputError(explain(error)) from None
    return _design(scenario, variations, Path())


def _design(scenario: Scenario, asked: _Variations, folder: Path, hazard_file: Path | None = None) -> Design:
    """`hazard_file` is the scenario's own, where it is known."""
    axes: dict[str, list[tuple[Setting, Any]]] = {}
    for key, values in _flattened(asked.vary):
        if key in axes:
            raise InputError(f"vary: {key} is given twice")
        axes[key] = _axis(key, _files(values, folder) if key in ("hazard", "hazard.file") else values)
    reread: dict[str, Any] = {}
    if (to_read := [key for key in _OF_THE_HAZARD_FILE if key in axes]) and not axes.keys() & {"hazard", "hazard.file"}:
        if hazard_file is None:
            raise InputError(f"vary: {to_read[0]} says how the hazard's file is read, so give hazard.file too")
        reread["hazard.file"] = hazard_file
    if not (axes or asked.close.roads or asked.close.bridges or asked.random):
        raise InputError("the sweep varies nothing; give `vary`, `close` or `random`")
    check_size(math.prod(map(len, axes.values())), asked.close, asked.random)
    grid = (
        _point(scenario, dict(zip(axes, chosen, strict=True)), reread, folder) for chosen in product(*axes.values())
    )
    return Design(scenario, tuple(grid), asked.close, asked.random)


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `reversal.mode = [...]` as a table within a table."""
    for key, values in keys.items():
        if isinstance(values, Mapping):
            yield from _flattened(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


def _files(values: Any, folder: Path) -> Any:
    """A pattern such as `fires/*.tif` stands for the files that it matches, in the order of their names."""
    found = []
    for value in [values] if isinstance(values, str) else values if isinstance(values, list | tuple) else ():
        if not isinstance(value, str) or not {*"*?"} & {*value}:
            found.append(value)
        elif matches := sorted(glob.glob(value.replace("\\", "/"), root_dir=folder)):  # noqa: PTH207 (it may be absolute)
            found += [Path(match).as_posix() for match in matches]
        else:
            raise InputError(f"vary: no hazard file matches {value!r}")
    return found or values


def _axis(key: str, values: Any) -> list[tuple[Setting, Any]]:
    """Each value as a table shows it, and as the scenario takes it."""
    if key in _OF_THE_NETWORK:
        raise InputError(f"vary: {key} cannot be varied, because every run is on the same network")
    if isinstance(values, str) or hasattr(values, "columns") or not isinstance(values, Iterable):
        raise InputError(f"vary: give {key} a list of values, in square brackets")
    if isinstance(values, range):
        check_size(len(values), Close(), None)
    plain = [value.item() if getattr(value, "shape", None) == () else value for value in values]
    shown = [_shown(value, number) for number, value in enumerate(plain, start=1)]
    if not shown or len(set(shown)) < len(shown):
        raise InputError(f"vary: {key} has {'the same value twice' if shown else 'no values'}")
    return list(zip(shown, plain, strict=True))


def _shown(value: Any, number: int) -> Setting:
    if value is None or isinstance(value, str | int | float | Path):
        return str(value) if isinstance(value, Path) else value
    if callable(value):
        return str(OwnMethod(value))
    if isinstance(value, datetime | time):
        return value.isoformat()
    try:
        return json.dumps(value, ensure_ascii=False)
    except TypeError:
        return f"value {number}"


def _point(
    scenario: Scenario, chosen: Mapping[str, tuple[Setting, Any]], reread: Mapping[str, Any], folder: Path
) -> GridPoint:
    # A table is read before any key inside it is changed, so that `demand` and `demand.to` can be varied together.
    # A hazard's file cannot be read without its other keys, so those change in one step.
    keys = sorted(chosen, key=lambda key: key.count("."))
    of_hazard = [key for key in keys if key.partition(".")[0] == "hazard"]
    varied = scenario
    for step in filter(None, [*([key] for key in keys if key not in of_hazard), of_hazard]):
        values = {key: chosen[key][1] for key in step} | (dict(reread) if step is of_hazard else {})
        if isinstance(values.get("hazard"), str | Path):
            values = {"hazard.file": values.pop("hazard")} | values
        try:
            varied = _resolved(varied.varied(values), folder)
        except InputError as error:
            shown = ", ".join(f"{key} = {chosen[key][0]!r}" for key in step)
            raise InputError(f"vary: with {shown}: {error}") from None
    before, after = scenario.given(), varied.given()
    changes = {key: after.get(key) for key in {**before, **after} if _differ(before.get(key), after.get(key))}
    return GridPoint({key: shown for key, (shown, _) in chosen.items()}, changes)


def _differ(one: Any, other: Any) -> bool:
    """Two users' methods can have the same name."""
    return one != other or getattr(one, "function", None) is not getattr(other, "function", None)


def _resolved(scenario: Scenario, folder: Path) -> Scenario:
    try:
        require_resolved(scenario)
    except InputError:
        return resolve(scenario, folder)
    check_scenario(scenario)
    return scenario
