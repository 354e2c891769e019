"""The report's tables for a signposted plan."""

from ...model.record import PlanRecord
from ...units import counted, listed
from ...wording import Words
from ..orders import by_zone, when_to_go, where_to_go
from .page import Section
from .sections import columns_table

_PRINTED_POSTS = 60


def kind_in_words(kind: str) -> str:
    return kind.replace("_", " ").capitalize()


def zone_orders(record: PlanRecord, words: Words) -> Section:
    orders = by_zone(record["orders"], words)
    rows = [(at, row) for at, row in enumerate(record["demands"]) if row["name"] in orders]
    columns = {
        "Demand": [row["name"] for _, row in rows],
        "Go": [when_to_go(row, words) for _, row in rows],
        "Follow the signs": ["\n".join(where_to_go(orders[row["name"]])) for _, row in rows],
    }
    text = (
        "Everybody leaves as soon as they are ready, and follows the signs. Nobody is metered, so expect queues. "
        "For a page to hand to each zone and each post, run the report with --sheets."
    )
    return Section("Orders", text if rows else "", table=columns_table(columns, [], [f"demand {at}" for at, _ in rows]))


def sectors(record: PlanRecord, words: Words) -> Section:
    rows = record["sectors"]
    columns = {
        "Sector": [row["name"] for row in rows],
        words.flow_heading: [words.amount(row["vehicles"]) for row in rows],
        "Main streets": [listed(row["streets"], 4) for row in rows],
        "Demands": [listed(row["demands"], 4) for row in rows],
    }
    text = (
        "The area that drains to each exit or shelter. Officers at a split send some of one sector's traffic to "
        f"another's place, and the {words.noun} are those that end there."
    )
    table = columns_table(columns, [words.flow_heading], [f"sector {at}" for at in range(len(rows))])
    return Section("Sectors", text if rows else "", table=table)


def posts(record: PlanRecord, words: Words) -> Section:
    rows = record["posts"]
    columns = {
        "No.": [f"P{number}" for number in range(1, len(rows) + 1)],
        "At": [row["name"] for row in rows],
        "Kind": [kind_in_words(", ".join(row["kinds"])) for row in rows],
        "Instruction": [row["instruction"] for row in rows],
        "Officers": [f"{row['officers']:,}" for row in rows],
        "Cones": [f"{row['cones']:,}" for row in rows],
    }
    text = (
        f"Where somebody must stand: {counted(record['officers'] or 0, 'officer')} and "
        f"{counted(record['cones'] or 0, 'cone')} in all, for one shift. The scenario's [posts] sets the figures."
    )
    table = columns_table(columns, ["Officers", "Cones"], [f"post {at}" for at in range(len(rows))], _PRINTED_POSTS)
    return Section("Posts", text if rows else "", table=table)
