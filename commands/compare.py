"""`laneflow compare`: two stored plans side by side."""

from typing import TYPE_CHECKING, Annotated

import typer

from ..planner.errors import InputError
from ..planner.units import listed
from .common import AsJson, PageFile, complain, print_first_rows, print_json, progress_display, say

if TYPE_CHECKING:
    from ..cypher.store import Store
    from ..planner.plan import StoredPlan


def register(app: typer.Typer) -> None:
    app.command()(compare)


def compare(
    a: Annotated[str, typer.Argument(metavar="A", help="The stored plan to compare with, or PLAN:SIMULATION.")],
    b: Annotated[str, typer.Argument(metavar="B", help="The one whose gains and losses are told.")],
    out: PageFile = None,
    as_json: AsJson = False,
) -> None:
    """Set two plans or simulations side by side, and say who gains or loses.

    A simulation is called after its plan and its drivers, as in wards:unguided.
    """
    from ..cypher.store import open_store
    from ..planner.files import check_output
    from ..planner.present.report.comparison import compare as compare_plans
    from ..planner.present.report.comparison_page import Compared
    from ..planner.present.summing import as_read

    if out is not None:
        check_output(out)
    with progress_display() as progress, open_store(progress) as store:
        first, second = _plan_or_simulation(store, a), _plan_or_simulation(store, b)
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


def _plan_or_simulation(store: "Store", name: str) -> "StoredPlan":
    """A plan's own name may hold a colon, and comes first."""
    from ..planner.present.driven import as_driven

    plan, _, wanted = name.rpartition(":")
    if name in (plans := store.names("plan")) or plan not in plans:
        return store.load_plan(name)
    stored = store.load_plan(plan)
    if wanted not in (simulations := store.simulations(stored)):
        known = f"it has {listed(simulations, 10)}" if simulations else "make one with `laneflow simulate`"
        raise InputError(f"plan {plan!r} has no simulation {wanted!r}; {known}")
    return as_driven(stored, simulations[wanted])
