"""The files that `laneflow export` writes."""

import json
from contextlib import ExitStack
from pathlib import Path

from ...errors import InputError
from ...files import check_output, replacing
from ...model.network import Network
from ...model.record import PlanRecord
from ...model.scenario import Scenario
from ...tables.columns import TABLES, summary, table_of
from ...tables.graph import write_graphml
from ...tables.layers import SHAPES, to_frame, to_geodataframe
from .sheets import write_csv

FORMATS = ("json", "geojson", "gpkg", "csv", "graphml", "sumo")


def choose_format(path: Path, wanted: str | None, only: str | None) -> str:
    """The format asked for, or else the one that the file's name implies. Refuse what could not be written."""
    ending = path.suffix.lower().removeprefix(".")
    chosen = ending if wanted is None else wanted.lower()
    if chosen not in FORMATS:
        cause = f"cannot tell the format from the name {path}" if wanted is None else f"unknown format {wanted!r}"
        raise InputError(f"{cause}; give --format as one of {', '.join(FORMATS)}")
    choices = {"csv": TABLES, "geojson": tuple(SHAPES), "gpkg": TABLES}.get(chosen)
    if only is not None and choices is None:
        raise InputError(f"--table goes with csv, geojson and gpkg, not with {chosen}")
    if only is not None and choices is not None and only not in choices:
        raise InputError(f"{chosen} has no table {only!r}; its tables are {', '.join(choices)}")
    if not _is_folder(path, chosen):
        check_output(path)
    elif not path.is_dir():
        check_output(path)
        if path.exists():
            what = "SUMO's files" if chosen == "sumo" else "all the tables, or a name ending in .csv for one"
            raise InputError(f"{path} is a file; give a folder for {what}")
    return chosen


def write_export(
    network: Network,
    record: PlanRecord,
    path: Path,
    wanted: str | None = None,
    only: str | None = None,
    scenario: Scenario | None = None,
) -> list[str]:
    """Write the plan, or `only` one table of it. Returns the names of the tables written, where a format has any.

    SUMO's folder is written by `studies.driving`.
    """
    chosen = choose_format(path, wanted, only)
    names = [only] if only else list(TABLES)
    if _is_folder(path, chosen):
        _write_folder(network, record, path, names)
        return names
    with replacing(path) as scratch:
        if chosen == "json":
            scratch.write_text(json.dumps(record, allow_nan=False) + "\n", encoding="utf-8")
            return []
        if chosen == "graphml":
            write_graphml(network, record, scratch)
            return []
        if chosen == "gpkg":
            return _write_geopackage(network, record, scenario, scratch, names)
        if chosen == "csv":
            write_csv(table_of(network, record, only or "roads"), scratch)
        else:
            _write_geojson(network, record, scenario, scratch, only or "roads")
        return [only or "roads"]


def _is_folder(path: Path, chosen: str) -> bool:
    return chosen == "sumo" or (chosen == "csv" and (path.is_dir() or path.suffix.lower() != ".csv"))


def _write_folder(network: Network, record: PlanRecord, folder: Path, names: list[str]) -> None:
    """No table takes an older one's place until all are written."""
    folder.mkdir(exist_ok=True)
    with ExitStack() as files:
        for name in names:
            write_csv(table_of(network, record, name), files.enter_context(replacing(folder / f"{name}.csv")))


def _write_geojson(network: Network, record: PlanRecord, scenario: Scenario | None, path: Path, table: str) -> None:
    collection = to_geodataframe(network, record, table, scenario).to_geo_dict(drop_id=True)
    collection |= {"name": table, "plan": summary(network, record)}
    path.write_text(json.dumps(collection, ensure_ascii=False, allow_nan=False), encoding="utf-8", errors="replace")


def _write_geopackage(
    network: Network, record: PlanRecord, scenario: Scenario | None, path: Path, names: list[str]
) -> list[str]:
    """The roads come first, since readers open the first layer by default. Empty tables are left out."""
    import pyogrio

    # GDAL warns of any other ending, and the scratch folder is ours alone.
    package, written = path.with_suffix(".gpkg"), []
    for name in sorted(names, key=lambda name: (name != "roads", name not in SHAPES)):
        frame = to_geodataframe(network, record, name, scenario) if name in SHAPES else to_frame(network, record, name)
        if len(frame) or len(names) == 1:
            # Version 1.2 opens in older QGIS without a warning.
            options = {"geometry_type": SHAPES.get(name), "dataset_options": {"VERSION": "1.2"}}
            try:
                pyogrio.write_dataframe(frame, package, layer=name, driver="GPKG", **options)
            except (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
                raise OSError(str(error)) from error
            written.append(name)
    package.rename(path)
    return written
