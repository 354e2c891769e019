"""What a scenario file names: its network, which is a file or a stored one, and its other files."""

from collections.abc import Iterable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

from ..ingest.files.toml_files import read_toml
from ..ingest.networks.sources import Options, read_source
from ..ingest.scenarios.entries import path_from
from ..ingest.scenarios.reading import network_path
from ..planner import jobs
from ..planner.errors import InputError
from ..planner.files import has_file_ending
from ..planner.model.network import Network
from ..planner.model.problem import Problem
from ..planner.model.scenario import Scenario
from ..planner.places import build_problem
from ..planner.progress import Progress


def names_a_file(scenario_file: Path, scenario: Scenario) -> bool:
    """A name with a folder or a file ending is taken for a file even if there is none, so that the error says so."""
    if scenario.network is None:
        return False
    written, path = Path(scenario.network), network_path(scenario_file, scenario)
    if path.is_dir() and len(written.parts) == 1:
        # A city's data often lie in a folder with the name of its stored network.
        from ..ingest.networks.gmns import find_table

        return find_table(path, "link") is not None
    has_ending = has_file_ending(written.name) and written.suffix[1:].partition("#")[0].isalpha()
    return path.exists() or len(written.parts) != 1 or has_ending


def read_network_of(scenario_file: Path, scenario: Scenario, progress: Progress) -> Network:
    path = network_path(scenario_file, scenario)
    if not names_a_file(scenario_file, scenario):
        raise InputError(f"{scenario_file}: there is no network file {path}. For a stored network, use `laneflow plan`")
    keys = ("time_unit", "profile", "crs", "columns", "speed_unit", "capacity_hours", "lane_capacity")
    return read_source(path, Options(progress=progress, **{key: getattr(scenario, key) for key in keys}))


def network_called(name: str | None, progress: Progress) -> tuple[str, Network]:
    """A network file, or else the stored network of that name, or else the only one that is stored."""
    if name is not None and names_a_file(Path("here"), Scenario(network=name)):
        return Path(name).name, read_source(Path(name), Options(progress=progress))
    from ..cypher.store import open_store

    with open_store(progress) as store:
        name = jobs.network_to_plan_on(store, name)
        return name, store.load_network(name)


def problem_of(
    scenario_file: Path, scenario: Scenario, stored_name: str | None, progress: Progress, roads: Iterable[str] = ()
) -> Problem:
    """The scenario on its network, or on the stored one of that name. A part that is pulled holds `roads`."""
    if stored_name is None and names_a_file(scenario_file, scenario):
        return build_problem(read_network_of(scenario_file, scenario, progress), scenario)
    from ..cypher.store import open_store

    with open_store(progress) as store:
        name = jobs.network_to_plan_on(store, stored_name or scenario.network)
        problem = jobs.pull(store, name, scenario, progress)
        if problem.network.road_index.keys() >= set(roads):
            return problem
        # Another tool's plan may well use roads beyond the part that Laneflow would pull.
        return build_problem(store.load_network(name), scenario)


def files_named_in(*toml_files: Path) -> list[Path]:
    """The files themselves, and every file that a text in them names, such as a table of demand."""
    found = list(toml_files)
    for file in toml_files:
        for text in _texts(read_toml(file)):
            # Some texts could not be a path at all.
            with suppress(OSError):
                if (path := path_from(file.parent, text)).is_file():
                    found.append(path)
    return found


def _texts(value: Any) -> Iterator[str]:
    if isinstance(value, str):
        yield value
    elif isinstance(value, dict | list):
        for item in value.values() if isinstance(value, dict) else value:
            yield from _texts(item)
