"""What a reader wants first: the plan's answer in a sentence or two, and in a few large figures."""

from dataclasses import replace

from ...model.problem import base_objective
from ...model.record import PlanRecord
from ...plan import StoredPlan
from ...units import counted
from ...wording import Words, earliness, length, percent, total_people, weakness
from ..orders import price_of_signs
from ..timing import not_leaving, pace, time_zero
from .page import Figure

SOLVER_TOLERANCE = 1e-6
_NOTABLY_SOONER = 0.1
"""The lead gives the gain to 90% too, where it is this much more, as a share, than the gain to 100%."""
STALE = "The network has changed since this plan was made. The plan is shown on the roads as they were."


def lead(record: PlanRecord, words: Words) -> str:
    delivered, stored = words.flow(record["delivered"], total_people(record, "delivered")), stored_total(record)
    if not record["delivered"]:
        sentences = ["Nobody can reach a destination."]
    elif base_objective(record["objective"], record["horizon"]) == "quickest":
        sentences = [f"{delivered} can be out in {words.time_and_clock(record['time'])}."]
    else:
        within = "" if words.static else f" within {words.time(record['horizon'])}"
        sentences = [f"{delivered} can reach their destinations{within}."]
    if stored:
        sentences.append(
            f"Another {words.flow(stored, total_people(record, 'stored'))} can stop at shelters on the way."
        )
    sentences += [*not_leaving(record, words), earliness(record, words)]
    if gain := _gain(record, words):
        sentences.append(f"Reversing lanes {gain}.")
    if record["off_map"]:
        off_map = words.flow(record["off_map"], total_people(record, "off_map"))
        sentences.append(f"Not planned for: {off_map} beyond the edge of the map.")
    return " ".join(filter(None, [*sentences, price_of_signs(record, words), pace(record, words), weakness(record)]))


def figures(record: PlanRecord, words: Words, *, is_driven: bool = False) -> list[Figure]:
    has_no_horizon = base_objective(record["objective"], record["horizon"]) == "quickest"
    shown = _times(record, words) if has_no_horizon else _amounts(record, words)
    if is_driven:
        shown = []  # The driven times take their place, and give the planned ones in their notes.
    left = "Caught" if record["caught"] >= (1 - SOLVER_TOLERANCE) * record["stranded"] else "Left behind"
    for label, key, vehicles in (("Off the map", "off_map", record["off_map"]), (left, "stranded", record["stranded"])):
        if vehicles:
            people = f", {words.amount(total_people(record, key))} people" if words.has_people else ""
            shown.insert(not is_driven, Figure(label, words.amount(vehicles), words.flow_unit + people, alarming=True))
    if record["reversals"] or words.noun != "people":
        shown.append(_reversed(record))
    if record["max_splits"] is not None:
        shown.append(Figure("Officers", f"{record['officers']:,}", f"at {counted(len(record['posts']), 'post')}"))
    return [*shown, replace(_proof(record, words), alarming=record["weak"])]


def warnings(stored: StoredPlan) -> list[str]:
    in_lead = weakness(stored.record)
    return [*([STALE] if stored.stale else []), *(each for each in stored.record["warnings"] if each != in_lead)]


def stored_total(record: PlanRecord) -> float:
    return sum(row["stored"] for row in record["demands"])


def reversed_length(record: PlanRecord) -> float | None:
    lengths = [row["length"] for row in record["corridors"]]
    return None if None in lengths else sum(filter(None, lengths))


def _gain(record: PlanRecord, words: Words) -> str:
    time, without = record["time"], record["time_without_reversal"]
    delivered_without = record.get("delivered_without_reversal")
    if delivered_without is not None and record["delivered"] > delivered_without * (1 + SOLVER_TOLERANCE):
        more = words.amount(record["delivered"] - delivered_without)
        return f"gets {more} more {words.flow_unit} {'out' if record['caught'] else 'there'}"
    gains = []
    if (
        base_objective(record["objective"], record["horizon"]) == "quickest"
        and time is not None
        and without is not None
        and without > time * (1 + SOLVER_TOLERANCE)
    ):
        gains.append(f"saves {words.time(without - time)}, or {percent(1 - time / without)} of the time")
    time_90, without_90 = record["time_90"], record["time_90_without_reversal"]
    if time and without and time_90 and without_90 and time_90 / without_90 < time / without - _NOTABLY_SOONER:
        gains.append(f"gets 90% out {words.time(without_90 - time_90)} sooner")
    return ", and ".join(gains)


def _times(record: PlanRecord, words: Words) -> list[Figure]:
    def without(time: float | None) -> str:
        return "" if time is None or not record["reversals"] else f"{words.moment(time)} without reversal"

    whole = without(record["time_without_reversal"]) or f"{words.amount(record['delivered'])} {words.noun}"
    is_part = record["stranded"] or record["off_map"]
    shown = [Figure("Last arrival" if is_part else "100% out", words.moment(record["time"]), whole)]
    if record["time_90"] is not None:
        label = "90% of arrivals" if is_part else "90% out"
        shown.append(Figure(label, words.moment(record["time_90"]), without(record["time_90_without_reversal"])))
    if record["mean_arrival"] is not None:
        since = "on the clock" if words.starts else f"from {time_zero(record)}"
        shown.append(Figure("Mean arrival", words.moment(record["mean_arrival"]), since))
    return shown


def _amounts(record: PlanRecord, words: Words) -> list[Figure]:
    without, note = record.get("delivered_without_reversal"), words.flow_unit
    if without is not None and record["reversals"]:
        note += f"; {words.amount(without)} without reversal"
    label = "Greatest flow" if words.static else f"Out within {words.time(record['horizon'])}"
    shown = [Figure(label, words.amount(record["delivered"]), note)]
    if any(place["kind"] == "storage" for place in record["places"]):
        used = len({row["place"] for row in record["stored"]})
        note = f"{words.flow_unit}, at {counted(used, 'place')}"
        shown.append(Figure("Sheltered on the way", words.amount(stored_total(record)), note))
    return shown


def _reversed(record: PlanRecord) -> Figure:
    if not record["reversals"]:
        return Figure("Lanes reversed", "None", "every road runs as usual")
    metres, corridors = reversed_length(record), counted(len(record["corridors"]), "corridor")
    size = length(metres) if metres else counted(len(record["reversals"]), "road")
    return Figure("Lanes reversed", size, f"in {corridors}")


def _proof(record: PlanRecord, words: Words) -> Figure:
    gap, where = record["gap"], " on this part of the map" if record["bound_area"] else ""
    if gap is None:
        return Figure("Proved gap", "Unknown", "no bound was proved for this plan")
    if (least := record["mean_arrival_bound"]) is not None:
        return Figure("Proved gap", percent(max(gap, 0)), f"no plan{where} has a mean under {words.at_least(least)}")
    quickest = record["objective"] == "quickest" and record["lower_bound"] is not None
    if gap <= SOLVER_TOLERANCE:
        return Figure("Proved gap", "0%", f"no plan{where} can {'finish sooner' if quickest else 'deliver more'}")
    if quickest and (bound := record["lower_bound"]) is not None:
        return Figure("Proved gap", percent(gap), f"no plan{where} can beat {words.at_least(bound)}")
    return Figure("Proved gap", percent(gap), f"no plan{where} can deliver over {words.amount(record['upper_bound'])}")
