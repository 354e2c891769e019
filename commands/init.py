"""`laneflow init`: write a commented scenario to edit."""

import json
import shlex
from pathlib import Path
from typing import Annotated

import typer

from ..planner.errors import InputError
from .common import say

_TEMPLATE = """\
# A Laneflow scenario. Plan it with `laneflow plan`, or with `laneflow solve` if the network is a file.
# Paths are relative to this file. Remove the # from a line to use it.

network = {network}  # a stored network (`laneflow networks` lists them), or a file
objective = "quickest"  # or "maximum": the most people out within the horizon; or "earliest": the least mean arrival
# horizon = "90 min"
# A plan that can be signposted: one way on from each junction, but for at most this many staffed splits. It states its
# price against free routes. Remove the line for the free plan, which is quicker on paper but must be metered.
max_splits = 20
people_per_vehicle = 3
# safe_distance = "200 m"  # how far past the areas "outside" begins
# drives_on = "left"  # by default, as the profile or the map shows
# language = "en"  # show streets by their English names, where the map has them
# walk_past_closures = "300 m"  # let those whom a closure cuts off walk to an open street; by default they are stranded
# starts = "06:30"  # time 0 on the clock; any time may then be a clock time
# mobilisation = "residents"  # how soon people are ready; or "workers", "commuters", or [[0, 0], ["45 min", 1]]
# capacity_factor = 0.9  # rain or smoke
# speed_factor = 0.9

# Who leaves. As it stands, this clears a part of central Kathmandu.
[[demand]]
name = "centre"
area = [85.305, 27.695, 85.330, 27.720]  # west, south, east, north; or a file such as "wards.geojson"
people = 60000  # their total; or the property of the file that counts them
to = "outside"  # or a destination, a group of destinations, or a junction
# order_at = "06:45"  # or "15 min"; like the next keys, it may name a property of the file
# deadline = "12:00"  # when they must have arrived
# priority = 1  # the lowest is cleared first
# compliance = 0.9  # the share that leaves
# mix = {{car = 0.1, motorcycle = 0.4, bus = 0.2, foot = 0.3}}  # shares of its people

# [[demand]]
# name = "hospital"
# lat = 27.705  # or, instead of lat and lon: from = "a junction's id"
# lon = 85.314
# vehicles = 200
# to = "shelters"

# Where they may go.
# [[destinations]]
# name = "university grounds"
# group = "shelters"
# lat = 27.678  # or: node = "a junction's id"; area = "open_spaces.geojson"; or street = "Ring Road"
# lon = 85.291
# capacity_people = 9000

# Roads that are closed or narrowed.
# [[closures]]
# area = [85.315, 27.688, 85.319, 27.691]  # or by name, ref or road; or caution = "ford"
# factor = 0  # 0.5 halves their capacity
# at = "08:00"  # from then on; by default, from the start

# When a fire or a flood arrives. It closes each road that it reaches. `laneflow triggers` finds the latest orders.
# [hazard]
# file = "arrival.tif"  # a raster of times; or perimeters, isochrones or points, with time = "their property"
# unit = "min"
# margin = "10 min"  # taken off every time, for safety
# buffer = "100 m"  # how near a road it must come to close it

# Ways out that "outside" may not use, by street name or highway number. `only` lists those that it may.
# [exits]
# exclude = ["Tripura Marg"]

# Room for ambulances: some route keeps this many vehicles an hour free.
# [[keep_open]]
# name = "ambulances"
# from = [27.735, 85.331]  # [lat, lon], or a junction's id
# to = [27.705, 85.314]
# rate = 100

# What each kind of post needs: split, crossing, merge, banned_turn, corridor_entry, corridor_exit and side_street.
# [posts]
# officers = {{split = 2, side_street = 0}}
# cones = {{corridor_entry = 40}}

[reversal]
mode = "lanes"  # whole lanes; "capacity" for any fraction of a road; or "none"
# efficiency = 0.7  # what a reversed lane carries, against a normal one
# keep_lanes = 1  # lanes that each direction always keeps
# max_km = 10  # the most road to reverse
# classes = ["trunk", "primary"]  # by default, tertiary roads and above
# setup_time = "45 min"  # until then, lanes that change direction carry nothing
# force = [{{name = "Kanti Path", towards = "north"}}]  # reverse these, whatever they save
"""


def init(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="The file to write.")] = Path("scenario.toml"),
    network: Annotated[str, typer.Option(metavar="NAME", help="The network that it names.")] = "demo",
    replace: Annotated[bool, typer.Option("--replace", help="Overwrite the file.")] = False,
) -> None:
    """Write a commented scenario to edit."""
    from ..planner.files import replacing

    if file.is_file() and not replace:
        raise InputError(f"{file} exists already; give another name, or --replace")
    with replacing(file) as scratch:
        scratch.write_text(_TEMPLATE.format(network=json.dumps(network, ensure_ascii=False)), encoding="utf-8")
    say(f"Wrote {file}. Edit it, then run: laneflow plan {shlex.quote(str(file))}")


def register(app: typer.Typer) -> None:
    app.command()(init)
