"""The lines in which an import says what it derived, assumed and left out."""

from collections import Counter
from collections.abc import Mapping, Sequence

import numpy as np

from ....planner.model.network import Network
from ....planner.units import counted, distance
from ..profiles import Profile
from ..summary import source_shares, street_lengths
from .pieces import Pieces
from .reading import Reading

Tallies = Sequence[tuple[Reading | str, int]]
"""Each distinct reading, or reason for leaving a way out, and how many ways have it."""

_MOST_LISTED = 12


def profile_used(profile: Profile, chosen: bool) -> str:
    why = ", chosen because the map lies in Nepal" if chosen and profile.name == "nepal" else ""
    return f"Profile: {profile.name}{why}. Capacities count {profile.counts} an hour."


def sources(network: Network) -> list[str]:
    size = "Widths" if network.counts == "people" else "Lanes"
    origin = "lanes" if network.counts == "people" else "width"
    lines = []
    for subject, column in ((size, network.roads.lanes_source), ("Speeds", network.roads.speed_source)):
        shares = (
            f"{_percent(share)} {source}{f' from {origin}' if source == 'derived' else ''}"
            for source, share in source_shares(network, column).items()
        )
        lines.append(f"{subject}, by length of road: {', '.join(shares)}.")
    return lines


def slopes(lengths: Mapping[str, float], level: float) -> list[str]:
    found = [f"{distance(length)} from {source}" for source, length in lengths.items() if length]
    rest = f" The other {distance(level)} count as level." if level else ""
    return [f"Slopes: {', '.join(found)}.{rest}"] if found else []


def left_out(tallies: Tallies) -> list[str]:
    reasons: Counter[str] = Counter()
    for outcome, count in tallies:
        if isinstance(outcome, str):
            reasons[outcome] += count
    return [f"Left out {counted(reasons.total(), 'way')}: {_commonest(reasons, _MOST_LISTED)}."] if reasons else []


def breaks(pieces: Pieces) -> list[str]:
    lines = []
    if pieces.broken_ways:
        lines.append(f"Split {counted(pieces.broken_ways, 'way')} at nodes that are missing from the map.")
    if pieces.barriers:
        lines.append(f"Cut roads at {counted(pieces.barriers, 'barrier')}, such as bollards and locked gates.")
    return lines


def passed_over(tallies: Tallies) -> list[str]:
    unread: Counter[str] = Counter()
    conditional = 0
    for outcome, count in tallies:
        if isinstance(outcome, Reading):
            unread.update({f"{key}={value[:30]}": count for key, value in outcome.unread})
            conditional += count * outcome.conditional
    lines = [f"Tags that give no usable value, so the default stands: {_commonest(unread, 6)}."] if unread else []
    if conditional:
        lines.append(f"Rules that hold only at certain times were not applied, on {counted(conditional, 'way')}.")
    return lines


def islands(network: Network) -> list[str]:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    roads, size = network.roads, len(network.junctions)
    links = coo_array((np.ones(len(roads)), (roads.tail, roads.head)), shape=(size, size))
    count, part = connected_components(links, directed=False)
    lengths = np.bincount(part[roads.tail], weights=street_lengths(network))
    if count == 1:
        return []
    apart = distance(float(lengths.sum() - lengths.max()))
    return [f"Not joined to the rest of the map, but kept: {apart} of road in {counted(count - 1, 'part')}."]


def marks(network: Network, unread_restrictions: int) -> list[str]:
    roads, lines = network.roads, []
    once = (roads.cautions != "") & (roads.opposite < np.arange(len(roads)))
    if cautions := Counter(each for text in roads.cautions[once].tolist() for each in text.split(";")):
        lines.append(f"Roads that are kept with a caution: {_commonest(cautions, _MOST_LISTED)}.")
    controls = Counter(roads.control[roads.control != ""].tolist())
    counts = {"signals": controls["signals"], "stop signs": controls["stop"], "give-way signs": controls["give_way"]}
    counts["banned turns"] = int((roads.banned_turns != "").sum())
    if found := +Counter(counts):
        lines.append(f"Roads that end at {_commonest(found, _MOST_LISTED)} are marked. Plans do not slow for them.")
    if unread_restrictions:
        lines.append(f"Left out {counted(unread_restrictions, 'turn restriction')} whose roads do not end at the turn.")
    return lines


def guessed_edges(count: int) -> list[str]:
    line = (
        f"The map does not show where it was cut, so {counted(count, 'end')} of main roads on its rim may be used as "
        "ways out. A plan names those that it uses, and a scenario's exits.exclude rules one out."
    )
    return [line] if count else []


def _commonest(counts: Counter[str], most: int) -> str:
    ranked = sorted(counts.items(), key=lambda item: (-item[1], item[0]))
    rest = sum(count for _, count in ranked[most:])
    return ", ".join([f"{name} ({count:,})" for name, count in ranked[:most]] + [f"others ({rest:,})"] * bool(rest))


def _percent(share: float) -> str:
    return "under 1%" if share < 0.005 else "over 99%" if 0.995 <= share < 1 else f"{share:.0%}"
