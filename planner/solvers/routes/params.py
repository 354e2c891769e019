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


class Cooling(NamedTuple):
    """A share of the time, which falls geometrically."""

    first: float
    last: float

    def at(self, done: float) -> float:
        return float(self.first * (self.last / self.first) ** done)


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
    lanes_for_the_mean: bool = True
    joining: bool = True
    pruning: bool = True
    negotiation: bool = True
    earliest_arrival: bool = True
    storage: bool = True
    price_bounds: bool = True
    expansion_bound: bool = True
    branching_bound: bool = True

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
    costly_epoch: int = 100_000
    costly_gain: float = 0.004
    """On chosen lanes, epochs over more arcs than that, summed over the columns, go on only while they gain this."""
    refinement_reach: float = 0.008
    """On a large network, buckets are halved only if the gap is within this of its goal."""
    repair_rounds: int = 29

    # Bounds.
    static_flow: Ramp = Ramp(30, 3, 10)
    averaging: Ramp = Ramp(20, 3, 1)
    most_branchings: int = 24
    branching_work: int = 150_000
    """Branchings times arcs."""

    expansion_steps: int = 128
    expansion_iterations: int = 3000
    expansion_work: int = 12_000
    """Groups times arcs."""
    wide_gap: float = 0.025
    """Above this, a search that has stalled tries time-varying potentials, and gives up some sparsity."""

    # Contraflow.
    roads_a_corridor: float = 7
    """A road that is in no corridor yet is charged this part of `min_saving`."""
    charge_share: float = 0.4
    """Of what a corridor must save. Pruning follows, and can take a corridor out but cannot put one in."""
    mean_charge_share: float = 0.15
    """The same, while lanes are chosen for the mean arrival."""
    charging: Ramp = Ramp(20, 0.3, 1.5)
    charging_passes: int = 5
    brief_charging_passes: int = 2
    budget_tries: int = 6
    hairpin_share: float = 0.25
    """A slip road is not reversed if this share of the traffic on it would leave it by a hairpin turn."""
    gap_roads: int = 3
    gap_km: float = 0.15
    """Corridors are joined across at most this many roads, and this length."""
    stub_saving: float = 0.05
    """The share of the time that a corridor under `min_length` must save."""
    rounding_step: Ramp = Ramp(8, 1, 3)
    rounding_loss: float = 0.015
    """Rounding that costs more than this share is tried again."""
    rounding_retries: int = 10
    rounding_patience: int = 4
    """Retries end once this many in a row have stalled."""
    trip_scale: float = 0.65
    """With several groups, lanes are chosen with transit times this much shorter, which imitates waves."""
    branchings: int = 40
    branching: Ramp = Ramp(6, 4, 10)
    freed_share: float = 0.3
    pacing: Ramp = Ramp(20, 0.3, 1.5)
    least_mean_gain: float = 0.02
    """With one group, lanes are chosen for the mean arrival only if all of them could take this share off it."""
    least_share_ahead: float = 0.05
    """With several, only if this share of the vehicles could finish well before the last."""
    time_held: float = 0.005
    """The share by which the estimated time may rise with those lanes, which is about its noise."""

    # One route for each origin.
    negotiation_rounds: int = 400
    negotiation_visits: int = 20_000_000
    """The searches stop once they have visited this many nodes in all."""
    pinning_retries: int = 25

    # Earliest arrival.
    bottleneck_price: float = 0.3
    """An origin that pays more is behind the bottleneck, which is full throughout, so it has nothing to gain."""
    earliest_margin: float = 0.01
    """The share of capacity that is kept for repair. It grows with each try."""
    earliest_tries: int = 3
    earliest_gain: float = 0.004
    """A smaller share of the mean is not worth a repair."""
    earliest_retry_gain: float = 0.015
    """Nor is a smaller one worth a second try."""
    earliest: Ramp = Ramp(30, 0.3, 4)

    storing: Ramp = Ramp(60, 0.5, 5)

    bottlenecks: int = 10
    """How many are widened in turn, to measure what a lane would save."""

    # With time in the model. A vehicle that stays is charged 1.
    cohorts: int = 6000
    """About the most that are worth having."""
    least_pieces: int = 8
    most_pieces: int = 16
    """Of a mobilisation curve, however many origins there are and however few."""
    dividing_every: int = 8
    """Rounds between looks for cohorts whose early part could take a route that closes too soon for the rest."""
    least_division: float = 0.05
    """The least share of a cohort that is divided off, and the least share of its price that this must save."""
    timed_buckets: int = 200
    arrival_weight: float = 0.5
    """For arriving a whole horizon later."""
    urgency: float = 0.4
    """The share of that weight which the least threatened origin is spared, so that the most threatened go first."""
    detour_weight: float = 0.03
    caught_charge: float = 1.5
    """For staying, where a later horizon would be no help."""
    timed_sparsity: float = 0.02
    new_wave: float = 0.2
    """The share of its cohort that a new wave is expected to take."""
    priced_row: float = 1e-3
    dear_row: float = 0.05
    timed_row_load: float = 0.9
    timed_sweeps: int = 2
    timed_dual_step: float = 0.25
    timed_margin: float = 0.003
    timed_origins_a_round: int = 2000
    timed_trees: int = 3
    timed_first: Ramp = Ramp(50, 0.3, 4)
    timed_epoch: Ramp = Ramp(30, 1, 5)
    timed_epochs: int = 20
    warm_lanes_from: int = 10_000
    """From so many arcs on, the search goes on from the master that chose the lanes, and under its bound."""
    timed_stalled: float = 2e-3
    count_stalled: float = 0.6
    """Times the gap asked for: the share by which an epoch must raise the number delivered."""
    timed_repairs: int = 12
    repair_sweeps: int = 4
    repair_growth: float = 1.3
    repair_penalty: float = 1.0
    repair_weight: float = 0.05
    near_end: float = 2.0
    """The last chance is taken as the horizon if it is under this many times as late as the last vehicle is ready."""
    horizon_step: float = 0.4
    filling_rounds: int = 2
    timed_charging: Ramp = Ramp(15, 1, 3)
    timed_charging_passes: int = 3
    timed_charge_share: float = 0.1
    charge_where_caught: float = 0.1
    appraisal_layers: int = 10
    widenings: int = 6
    pinning_rounds: int = 6
    unwaiting_copies: int = 300_000
    """Nodes times layers."""
    wide_count_gap: float = 0.04
    """Above this, the bound on the number delivered is sought again without waiting on the way."""
    cut_layers: int = 20
    cut_refinements: int = 3
    cut_rounds: int = 12
    cut_accuracy: float = 0.02
    """A cut is refined once it is within this share of letting everybody through."""

    # The objective `earliest`.
    mean_horizon: tuple[float, float] = (1.02, 1.15)
    """Times the quickest time: with one sink, where the least mean is also the quickest, and otherwise."""
    curve_moments: tuple[int, int] = (6, 32)
    curve_work: int = 250_000
    """Moments times arcs times groups."""
    priced_moments: int = 8
    storage_tiers: int = 4

    # Signs. Prices and temperatures are shares of the time.
    sign_sweeps: int = 200
    sign_moves: int = 300
    """For each arc, in all sweeps together."""
    least_sign_moves: int = 60_000
    most_sign_moves: int = 4_500_000
    sign_tries_moves: int = 4_000_000
    """A network is annealed as many times as fit in this."""
    most_sign_tries: int = 3
    sign_softness: Cooling = Cooling(3.0, 0.1)
    sign_temperature: Cooling = Cooling(3e-4, 3e-6)
    sign_corrections: int = 2
    sign_correction: float = 0.6
    sign_restart: float = 0.85
    mean_idle: float = 0.7
    cool_arcs: int = 5000
    early_splits: float = 3.0
    """At first, so many times `max_splits` are allowed."""
    split_price: float = 1e-3
    crossing_price: float = 2e-3
    crowding_weight: float = 0.01
    sign_travel_weight: float = 0.5
    minor_road_factor: float = 2.0
    closing_fine: float = 1.0
    polished_arcs: int = 600
    queue_cells: int = 400_000
    queue_horizon: float = 1.12
    queue_moves: int = 30
    least_queue_moves: int = 4000
    most_queue_moves: int = 250_000
    queue_temperatures: tuple[float, ...] = (5e-3, 3e-4)
    mean_weight: float = 0.02
    lateness_power: int = 30
    epoch_legs: int = 4_000_000
    least_loading_epochs: int = 16
    most_loading_epochs: int = 60

    # Sizes up to which HiGHS takes over.
    small_master: int = 1500
    """Arcs, summed over the columns."""
    small_program: int = 2400
    """Flow variables, or routes, of a mixed-integer program."""
    program_gap: float = 0.002
    program_nodes: int = 120
    program_horizons: int = 4
    packing_origins: int = 60
    packing_trees: int = 24
    packing_seconds: float = 5.0
    """Granted even after the time limit, since without an assignment to places there is no plan."""
    tiny_graph: int = 150
    """Arcs. Up to this, storage is planned together with delivery, so that whom to deliver can depend on it."""

    def for_the_mean(self) -> Params:
        """With the timed master LP's other weights made small beside that of the arrival time."""
        return self._replace(arrival_weight=0.8, urgency=0.0, detour_weight=0.003, timed_sparsity=0.004)
