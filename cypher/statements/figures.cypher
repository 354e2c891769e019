// A road is found by its id among those that leave its tail. The tail's index is named, since on a database that was
// small a moment ago, Neo4j may answer each look-up with a scan.

// == set_active
MATCH (plan:Plan:Laneflow {network: $network})
SET plan.active = coalesce(plan.name = $plan, false);

// == not_idle
MATCH (tail:Junction {network: $network})-[road:ROAD]->()
WITH tail, properties(road) AS r
WHERE NOT coalesce(
  r.saved_capacity = CASE WHEN r.closed = true THEN 0.0 ELSE r.capacity END
  AND r.vehicles = 0 AND r.peak_rate = 0 AND r.reversed_lanes = 0 AND r.reversed_capacity = 0
  AND r.gained_capacity = 0 AND r.contraflow_vehicles = 0 AND r.closes_at IS NULL,
  false
)
RETURN collect([tail.id, r.id]) AS roads;

// == of_plan
MATCH (tail)-[planned:PLANNED {plan: $plan}]->() USING INDEX planned:PLANNED(plan)
WHERE tail.network = $network
RETURN collect([tail.id, planned.road]) AS roads;

// == make_idle
UNWIND $roads AS key
MATCH (tail:Junction {network: $network, id: key[0]}) USING INDEX tail:Junction(network, id)
WITH key, tail
MATCH (tail)-[r:ROAD {id: key[1]}]->()
SET r += {
  vehicles: 0.0, peak_rate: 0.0, reversed_lanes: 0.0, reversed_capacity: 0.0, gained_capacity: 0.0,
  contraflow_vehicles: 0.0, closes_at: null, saved_capacity: CASE WHEN r.closed = true THEN 0.0 ELSE r.capacity END
};

// == copy
// Comparing lists keeps Neo4j from scanning the index of the plan's relationships for each road.
UNWIND $roads AS key
MATCH (tail:Junction {network: $network, id: key[0]}) USING INDEX tail:Junction(network, id)
WITH key, tail
MATCH (tail)-[planned:PLANNED]->(head) WHERE [planned.plan, planned.road] = [$plan, key[1]]
WITH tail, head, planned
MATCH (tail)-[road:ROAD {id: planned.road}]->(head)
WITH road, properties(planned) AS figures
SET road += figures {
  .vehicles, .peak_rate, .reversed_lanes, .reversed_capacity, .gained_capacity, .saved_capacity, .contraflow_vehicles,
  .closes_at
};
