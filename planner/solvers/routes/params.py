"""The engine's tuning. No value here can make a plan infeasible or a bound false: they trade quality for seconds.

Weights are per vehicle, in the unit of a price, which is scaled so that a vehicle behind the bottleneck pays about 1.
`benchmarks/heuristics.py` measures what each switch is worth.
"""

from __future__ import annotations

from typing import NamedTuple


class Ramp(NamedTuple):
    """Rounds of pricing and descent, during which the penalty parameter moves geometrically between two values."""

    rounds: int
    first: float
    last: float


class Params(NamedTuple):
    seed: int = 0

    # Stages and heuristics that can be switched off alone.
    presolve: bool = True
    merge_rows: bool = True
    """Of a stretch of arcs that no route joins or leaves, only the narrowest gets a row."""
    waves: bool = True
    refine_buckets: bool = True
    exact_finish: bool = True
    """HiGHS solves small master LPs to their optimum."""
    fixed_charge: bool = True
    pruning: bool = True
    negotiation: bool = True
    earliest_arrival: bool = True
    storage: bool = True
    price_bounds: bool = True

    # The augmented Lagrangian.
    sweeps: int = 4
    """Passes of coordinate descent in a round."""
    dual_step: float = 0.2
    """The share of the way that a multiplier moves to its price after each sweep."""
    wave_dual_step: float = 0.12
    """With many buckets, longer steps oscillate between neighbouring windows."""
    travel_weight: float = 0.01
    """For a trip as long as the horizon. It breaks ties in favour of quick routes."""
    sparsity_weight: float = 0.02
    """For a wave under `small_wave` of its origin's vehicles. It keeps the number of routes and waves low."""
    small_wave: float = 0.05
    row_load: float = 0.7
    """An arc gets a row once its load reaches this share of its capacity."""
    margin: float = 0.002
    """The share of capacity that the waves leave unused, so that repair has room for the last overloads."""

    # Pricing.
    least_gain: float = 0.003
    """A column is added if it is cheaper by this share of its origin's price."""
    origins_a_round: int = 1200
    """More origins than this would all move into the same free capacity."""
    trees_a_round: int = 40

    # The temporally repeated flow.
    first_routes: Ramp = Ramp(30, 0.4, 3)
    more_routes: Ramp = Ramp(15, 1.5, 6)
    """Repeated until it gains less than `routes_stalled` of the cost."""
    routes_stalled: float = 0.004

    # Waves.
    buckets: int = 200
    most_buckets: int = 800
    epoch: Ramp = Ramp(40, 0.7, 6)
    most_epochs: int = 40
    waves_stalled: float = 3e-4
    """An epoch has stalled if it gains less than this share of the cost, or under a tenth of the gap."""
    refinement_reach: float = 0.008
    """On a large network, buckets are halved only if the gap is within this of its goal."""
    repair_rounds: int = 29

    # Contraflow.
    roads_a_corridor: float = 7
    """Each reversed road is charged this part of what a corridor must save."""
    charging: Ramp = Ramp(30, 0.3, 1.5)
    charging_passes: int = 4
    budget_tries: int = 6
    rounding_step: Ramp = Ramp(8, 1, 3)
    rounding_retries: int = 10
    rounding_loss: float = 0.03
    """Rounding that costs more than this share is tried again."""
    swaps: int = 12
    """How many single lanes are tried once the corridors are chosen."""

    # One route for each origin.
    negotiation_rounds: int = 400
    negotiation_visits: int = 20_000_000
    """The searches stop once they have visited this many nodes in all."""
    pinning_retries: int = 25

    # Earliest arrival.
    bottleneck_price: float = 0.3
    """An origin that pays more is behind the bottleneck, which is full throughout, so it has nothing to gain."""
    earliest: Ramp = Ramp(30, 0.3, 4)

    storing: Ramp = Ramp(60, 0.5, 5)

    # Sizes up to which HiGHS takes over.
    small_master: int = 1500
    """Arcs, summed over the columns."""
    tiny_graph: int = 150
    """Arcs. Up to this, storage is planned together with delivery, so that whom to deliver can depend on it."""
