"""How a network and a plan show themselves in a notebook."""

from __future__ import annotations

from markupsafe import Markup

from ..model.network import Network
from ..plan import Plan
from ..units import counted
from ..wording import Words, earliness, percent
from .figure import LABELLED, ORIGIN, PLACE, REVERSED, USED, figure

_WARNINGS = 5


def network_html(network: Network) -> str:
    words = Words(network.time_unit, network.counts)
    title = f"A network of {counted(len(network.junctions), 'junction')} and {counted(len(network.roads), 'road')}"
    unit = "seconds" if network.time_unit == "s" else "steps"
    key = f"Each road has its capacity in {network.counts} {words.period}, and its transit time in {unit}."
    caption = " ".join([key] * (len(network.roads) <= LABELLED) + [network.credit])
    return _page(title, [], figure(network), caption, network.notes)


def plan_html(plan: Plan) -> str:
    record, network = plan.record, plan.network
    words, mean = Words.of(record, network.counts), record["mean_arrival"]
    rows = [
        ("Delivered", words.flow(record["delivered"])),
        ("In storage places", (stored := sum(row["vehicles"] for row in record["stored"])) and words.flow(stored)),
        ("Left behind", record["stranded"] and words.flow(record["stranded"])),
        ("Last arrival", record["time"] and words.time(record["time"])),
        ("Without reversal", record["time_without_reversal"] and words.time(record["time_without_reversal"])),
        ("Mean arrival", mean and words.time(mean)),
        ("Roads reversed", len(record["reversals"]) and f"{len(record['reversals']):,}"),
        ("Cost", record["cost"] and words.amount(record["cost"])),
        ("Proved gap", "no bound is proved" if record["gap"] is None else percent(max(record["gap"], 0.0))),
    ]
    swatch = Markup('<span style="color:{}">{}</span> {}')
    keys = [(USED, "━", words.flow_unit), (ORIGIN, "●", "origins"), (PLACE, "●", "where routes end")]
    keys[1:1] = [(REVERSED, "━", "with reversed lanes")] * bool(record["reversals"])
    caption = Markup(" &ensp; ").join([*(swatch.format(*each) for each in keys), network.credit])
    title = f"A {record['status']} plan: {record['objective']}, by {record['method']}"
    notes = tuple(filter(None, [earliness(record, words), *record["warnings"]]))
    return _page(title, [(name, text) for name, text in rows if text], figure(network, record), caption, notes)


def _page(title: str, rows: list[tuple[str, object]], drawing: Markup, caption: str, notes: tuple[str, ...]) -> str:
    cells = Markup().join(
        Markup('<tr><th style="text-align:left;padding-right:1em">{}</th><td>{}</td></tr>').format(*row) for row in rows
    )
    lines = [*notes[:_WARNINGS], *[f"and {len(notes) - _WARNINGS} more"] * (len(notes) > _WARNINGS)]
    shown = (
        Markup("{}<p><small>{}</small></p>").format(drawing, caption)
        if drawing
        else Markup("<p>It is too large to draw here.</p>")
    )
    items = Markup().join(Markup("<li>{}</li>").format(line) for line in lines)
    return str(
        Markup("<div><p><strong>{}</strong></p><table>{}</table>{}<ul>{}</ul></div>").format(title, cells, shown, items)
    )
