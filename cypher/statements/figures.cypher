// Relationships are found by `IN` and not one by one: on a database that was small a moment ago, Neo4j may answer
// each look-up with a scan.

// == set_active
MATCH (plan:Plan:Laneflow {network: $network})
SET plan.active = coalesce(plan.name = $plan, false);

// == not_idle
MATCH (:Junction {network: $network})-[road:ROAD]->()
WITH road, properties(road) AS r
WHERE NOT coalesce(
  r.saved_capacity = CASE WHEN r.closed = true THEN 0.0 ELSE r.capacity END
  AND r.vehicles = 0 AND r.peak_rate = 0 AND r.reversed_lanes = 0 AND r.reversed_capacity = 0
  AND r.gained_capacity = 0 AND r.contraflow_vehicles = 0 AND r.closes_at IS NULL,
  false
)
RETURN collect(elementId(road)) AS elements, collect(coalesce(toStringOrNull(r.id), false)) AS ids;

// == of_plan
MATCH (tail)-[planned:PLANNED {plan: $plan}]->() USING INDEX planned:PLANNED(plan)
WHERE tail.network = $network
RETURN collect(elementId(planned)) AS planned, collect(toStringOrNull(planned.road)) AS roads;

// == make_idle
MATCH ()-[r]->() WHERE elementId(r) IN $road
SET r += {
  vehicles: 0.0, peak_rate: 0.0, reversed_lanes: 0.0, reversed_capacity: 0.0, gained_capacity: 0.0,
  contraflow_vehicles: 0.0, closes_at: null, saved_capacity: CASE WHEN r.closed = true THEN 0.0 ELSE r.capacity END
};

// == copy
MATCH (tail)-[planned]->(head) WHERE elementId(planned) IN $planned
WITH tail, head, planned
MATCH (tail)-[road:ROAD {id: planned.road}]->(head)
WITH road, properties(planned) AS figures
SET road += figures {
  .vehicles, .peak_rate, .reversed_lanes, .reversed_capacity, .gained_capacity, .saved_capacity, .contraflow_vehicles,
  .closes_at
};
