"""surface.txt lists every public name. A line may gain names in a later release, and may never lose one.

The test that fails on a new name writes the whole list to its temporary folder, to be copied over.
"""

import inspect
import re
from pathlib import Path
from typing import get_args, get_type_hints, is_typeddict

import typer
from pydantic import BaseModel

import laneflow
from laneflow.cli import app
from laneflow.cypher import library
from laneflow.ingest.scenarios import sweep
from laneflow.planner.model.record import PlanRecord
from laneflow.planner.present.export import formats
from laneflow.planner.present.report.comparison import Comparison
from laneflow.planner.simulate.record import SimulationRecord
from laneflow.planner.studies.replanning import Round
from laneflow.planner.studies.splits import SplitPoint
from laneflow.planner.studies.sweep.summary import Summary
from laneflow.planner.studies.tradeoff import Point
from laneflow.planner.studies.triggers import Trigger
from laneflow.planner.tables import columns as tables

SURFACE, ROOT = Path(__file__).with_name("surface.txt"), Path(__file__).parents[2]
BOOKKEEPING = {
    **dict.fromkeys(("Junction", "ROAD"), "position"),
    "Network": "key",
    "Plan": "key network_digest network_junctions network_key whole_network",
    "Sweep": "details keys network_digest",
    "Run": "busiest_bridges busiest_roads demands demands_caught inputs key may_reverse objective row savings warnings",
}
GRAPH = """
MATCH (n) UNWIND labels(n) AS label UNWIND keys(n) AS key RETURN label, collect(DISTINCT key) AS keys
UNION ALL
MATCH ()-[r]->() UNWIND keys(r) + [null] AS key RETURN type(r) AS label, collect(DISTINCT key) AS keys
"""
COMMANDS = (
    "demo",
    "import roads.csv --name town",
    "overlay counts.csv --network town",
    "solve town.toml --out plan.json",
    "verify town.toml plan.json",
    "tradeoff town.toml --km 0",
    "plan kept.toml --name kept",
    "sweep trial.toml --network demo --workers 1 --gap 20%",
    "simulate demo",
    "report demo",
    "export demo --out tables --format csv",
    "query --list",
    "access --network demo",
    *(f"{group} list" for group in ("networks", "plans", "sweeps")),
    *("networks show town", "plans show demo", "sweeps show trial", "plans activate demo"),
)
DELETIONS = ("sweeps delete trial", "plans delete kept", "networks delete town")
QUERY_PARAMS = {"demand": "Thamel", "road": "Ring Road", "other": "kept", "from": "Teku", "to": "Thamel"}


def python_names():
    owners = {"laneflow": laneflow, "Store": laneflow.Store, "Plan": laneflow.Plan, "Simulation": laneflow.Simulation}
    for title, owner in owners.items():
        members = [name for name in (*dir(owner), *vars(owner).get("__dataclass_fields__", ())) if name[0] != "_"]
        yield f"python {title}", members
        for name in members:
            if inspect.isfunction(call := getattr(owner, name, None)):
                yield from signature(f"{title}.{name}", call)
    yield from signature("Scenario.varied", laneflow.Scenario.varied)


def signature(title, call):
    """An argument that may be given by position has its place too."""
    arguments = [each for each in inspect.signature(call).parameters.values() if each.name != "self"]
    yield (
        f"python {title}()",
        [each.name + f"@{place}" * (each.kind != each.KEYWORD_ONLY) for place, each in enumerate(arguments, 1)],
    )


def flags(command, title):
    yield title, [flag for each in command.params for flag in (*each.opts, *each.secondary_opts) if flag[0] == "-"]
    for name, verb in getattr(command, "commands", {}).items():
        yield from flags(verb, f"{title} {name}")


def keys(kind, title):
    """Of a model or a typed dictionary, and of those within it."""
    if is_typeddict(kind):
        members = get_type_hints(kind)
    elif inspect.isclass(kind) and issubclass(kind, BaseModel):
        members = {field.alias or name: field.annotation for name, field in kind.model_fields.items()}
    else:
        for inner in get_args(kind):
            yield from keys(inner, title)
        return
    members = {name: inner for name, inner in members.items() if name[0] != "_"}
    yield title, list(members)
    for name, inner in members.items():
        yield from keys(inner, f"{title}.{name}")


def printed(run, commands):
    for command in commands:
        found, words = run(*command.split(), "--json").json, command.split()
        title = " ".join(words[:2] if words[0] in ("networks", "plans", "sweeps", "query") else words[:1])
        names = set(found[0] if isinstance(found, list) else found)
        whole_plan = set(PlanRecord.__annotations__) - {"routes", "roads"}
        yield f"json {title}", names - whole_plan | {"PLAN"} if names >= whole_plan else names
        if title == "sweep":
            yield "json sweep.runs", found["runs"][0]


def stored_names(run, store):
    Path("counts.csv").write_text("road,capacity\n1,1500\n")
    Path("trial.toml").write_text('scenario = "kept.toml"\n[close]\nroads = 1')
    Path("kept.toml").write_text(
        'network = "demo"\ndemand = [{from = "Teku", to = "Kalanki", vehicles = 900}]\n'
        'keep_open = [{from = "Thamel", to = "Teku", rate = 10}]'
    )
    yield from printed(run, COMMANDS)
    plan = store.load_plan("demo")
    for table in tables.TABLES:
        yield f"export {table}", tables.table_of(plan.network, plan.record, table)
    for name, query in library.named_queries().items():
        yield f"query {name}()", query.parameters
        given = {key: value for key, value in QUERY_PARAMS.items() if key in query.parameters}
        yield f"query {name}", store.answer(name, given).columns
    for label, held in map(dict.values, store.query(GRAPH)):
        if not label.startswith("Laneflow"):
            yield f"graph {label}", set(held) - set(BOOKKEEPING.get(label, "").split())
    yield from printed(run, DELETIONS)


def promised():
    lines = (line.partition(":") for line in SURFACE.read_text(encoding="utf-8").splitlines())
    return {title: set(names.split()) for title, _, names in lines}


def test_the_public_names_are_the_promised_ones(sumo, run, store, old_town, tmp_path):
    found = [
        *python_names(),
        *flags(typer.main.get_command(app), "laneflow"),
        *keys(laneflow.Scenario, "scenario"),
        *keys(sweep._File, "sweep"),
        *keys(PlanRecord, "json PLAN"),
        *keys(Comparison, "json compare"),
        *keys(Point, "json tradeoff.points"),
        *keys(SplitPoint, "json tradeoff --splits.points"),
        *(
            (title, names)
            for title, names in keys(SimulationRecord, "json simulate")
            if re.search(r"\.(?!tracks)", title)
        ),
        *keys(Round, "json simulate.rounds"),
        *keys(Trigger, "json triggers.demands"),
        *((title, names) for title, names in keys(Summary, "json sweep") if "." in title),
        ("export", formats.FORMATS),
        *stored_names(run, store),
    ]
    surface = {title: set(names) for title, names in found}
    lines = (" ".join([f"{title}:", *sorted(surface[title])]) + "\n" for title in sorted(surface))
    (tmp_path / SURFACE.name).write_text("".join(lines), encoding="utf-8")
    assert surface == promised(), f"the names as they are now: {tmp_path / SURFACE.name}"


def test_every_promised_name_is_in_the_manual():
    manual = "\n".join(page.read_text(encoding="utf-8") for page in (ROOT / "docs").glob("*.md"))
    code = " ".join(re.findall(r"```.*?```|`[^`]+`", manual, re.DOTALL))
    written = {*re.findall(r"--[\w-]+", code), *re.findall(r"\w+", code)}
    names = {name.partition("@")[0] for each in promised().values() for name in each}
    assert names - written == set()
