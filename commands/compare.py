"""`laneflow compare`: two stored plans side by side."""

from typing import Annotated

import typer

from .common import AsJson, PageFile, complain, print_first_rows, print_json, progress_display, say


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="The stored plan to compare with.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The stored plan whose gains and losses are told.")],
    out: PageFile = None,
    as_json: AsJson = False,
) -> None:
    """Set two plans side by side, and say who gains or loses."""
    from ..cypher.store import open_store
    from ..planner.files import check_output
    from ..planner.present.report.comparison import compare as compare_plans
    from ..planner.present.report.comparison_page import Compared
    from ..planner.present.summing import as_read

    if out is not None:
        check_output(out)
    with progress_display() as progress, open_store(progress) as store:
        first, second = store.load_plan(a), store.load_plan(b)
    shown = as_read(first), as_read(second)
    compared = Compared(*shown, compare_plans(*shown))
    if out is not None:
        compared.write(out)
    if as_json:
        print_json(compare_plans(first, second))
        return
    say(compared.lead())
    for section in compared.sections():
        if section.table is not None and section.table.rows:
            print_first_rows(section.title, section.table)
    for warning in compared.comparison["warnings"]:
        complain(f"Warning: {warning}")
    if out is not None:
        say(f"\nWrote {out}")
