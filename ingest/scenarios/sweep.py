"""Sweep files, and the same keys given in Python."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from itertools import product
from pathlib import Path
from typing import Any

from pydantic import Field, ValidationError

from ...planner.errors import InputError
from ...planner.model.entries import Section, Text
from ...planner.model.keys import explain
from ...planner.model.scenario import Scenario, require_resolved
from ...planner.studies.sweep.design import Close, Design, GridPoint, Random, Setting, check_size
from ..files.toml_files import read_toml
from .entries import path_from
from .reading import load_scenario, resolve

_OF_THE_NETWORK = ("network", "time_unit", "profile")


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
        return SweepFile(written.name or path.stem, scenario_file, _design(scenario, written, path.parent))
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def design_sweep(scenario: Scenario, **sections: Any) -> Design:
    """From a resolved scenario, and `vary`, `close` and `random` as a sweep file has them."""
    try:
        variations = _Variations(**{name: keys for name, keys in sections.items() if keys is not None})
    except ValidationError as error:
        raise InputError(explain(error)) from None
    return _design(scenario, variations, Path())


def _design(scenario: Scenario, asked: _Variations, folder: Path) -> Design:
    axes: dict[str, list[tuple[Setting, Any]]] = {}
    for key, values in _flattened(asked.vary):
        if key in axes:
            raise InputError(f"vary: {key} is given twice")
        axes[key] = _axis(key, values)
    if not (axes or asked.close.roads or asked.close.bridges or asked.random):
        raise InputError("the sweep varies nothing; give `vary`, `close` or `random`")
    check_size(math.prod(map(len, axes.values())), asked.close, asked.random)
    grid = (_point(scenario, dict(zip(axes, chosen, strict=True)), folder) for chosen in product(*axes.values()))
    return Design(scenario, tuple(grid), asked.close, asked.random)


def _flattened(keys: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `reversal.mode = [...]` as a table within a table."""
    for key, values in keys.items():
        if isinstance(values, Mapping):
            yield from _flattened(values, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", values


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
    try:
        return json.dumps(value, ensure_ascii=False)
    except TypeError:
        return f"value {number}"


def _point(scenario: Scenario, chosen: Mapping[str, tuple[Setting, Any]], folder: Path) -> GridPoint:
    # A table is read before any key inside it is changed, so that `demand` and `demand.to` can be varied together.
    varied = scenario
    for key in sorted(chosen, key=lambda key: key.count(".")):
        shown, value = chosen[key]
        try:
            varied = _resolved(varied.varied({key: value}), folder)
        except InputError as error:
            raise InputError(f"vary: with {key} = {shown!r}: {error}") from None
    before, after = scenario.given(), varied.given()
    changes = {key: after.get(key) for key in {**before, **after} if before.get(key) != after.get(key)}
    return GridPoint({key: shown for key, (shown, _) in chosen.items()}, changes)


def _resolved(scenario: Scenario, folder: Path) -> Scenario:
    try:
        require_resolved(scenario)
    except InputError:
        return resolve(scenario, folder)
    return scenario
