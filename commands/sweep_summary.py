"""A sweep in the terminal and in files, whether it has just run or is a stored one."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from ..planner.errors import InputError
from ..planner.files import check_output, replacing
from ..planner.present.export.sheets import write_csv
from ..planner.studies.sweep.page import headline, tables, write_sweep
from ..planner.studies.sweep.result import Result
from ..planner.studies.sweep.whereabouts import Whereabouts
from ..planner.tables.columns import columns_of
from .common import ROWS_SHOWN, complain, print_first_rows, print_json, say


def check_files(paths: Sequence[Path], *inputs: Path) -> None:
    for path in paths:
        if path.suffix.lower() not in (".html", ".csv"):
            raise InputError(f"{path}: give a name that ends in .html for the page, or .csv for the runs")
        check_output(path, *inputs)


def present(
    result: Result, where: Whereabouts | None, about: Mapping[str, Any], paths: Sequence[Path], *, as_json: bool
) -> None:
    """Write the files, and print the sweep. `about` has its name, and whatever else the JSON is to say of it."""
    for path in paths:
        if path.suffix.lower() == ".html":
            write_sweep(result, about["name"], path, where)
        else:
            with replacing(path) as scratch:
                write_csv(columns_of(result.rows, result.columns), scratch)
    if as_json:
        print_json({**about, "time_unit": result.time_unit, **result.summary, "runs": result.table()})
    else:
        _show(result, where)
    for path in paths:
        complain(f"Wrote {path}.")


def _show(result: Result, where: Whereabouts | None) -> None:
    say(headline(result))
    for title, table in tables(result, where).items():
        print_first_rows(title, table)
    for warning in result.summary["warnings"]:
        complain(f"Warning: {warning}")
    for row in [row for row in result.rows if row["status"] == "failed"][:ROWS_SHOWN]:
        complain(f"Failed: {row['run']}: {row['error']}")
