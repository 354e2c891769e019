// == headers
MATCH (plan:Plan:Laneflow) WHERE $name IS NULL OR plan.name = $name
RETURN properties(plan) AS header ORDER BY plan.created, plan.name;

// == graph_elements
RETURN
  COLLECT {
    MATCH (tail)-[planned:PLANNED {plan: $plan}]->() USING INDEX planned:PLANNED(plan)
    WHERE tail.network IN $networks
    RETURN elementId(planned)
  } AS planned,
  COLLECT { MATCH (part:Laneflow {plan: $plan}) RETURN elementId(part) } AS parts;

// == delete_planned
MATCH ()-[planned]->() WHERE elementId(planned) IN $element
DELETE planned;

// == swap_header
CALL () { MATCH (old:Plan:Laneflow {name: $plan}) DETACH DELETE old }
WITH $header AS header WHERE header IS NOT NULL
CREATE (plan:Plan:Laneflow)
SET plan = header, plan.created = datetime()
RETURN elementId(plan) AS element;

// == set_stale
MATCH (plan:Plan:Laneflow) WHERE plan.key IN keys($stale)
SET plan.stale = $stale[plan.key];

// == create_planned
UNWIND range(0, size($road) - 1) AS i
MATCH (tail:Junction {network: $network, id: $tail[i]}) USING INDEX tail:Junction(network, id)
WITH i, tail
MATCH (tail)-[road:ROAD {id: $road[i]}]->(head {id: $head[i]})
CREATE (tail)-[:PLANNED {
  plan: $plan, road: $road[i], name: $name[i], names: $names[i], ref: $ref[i], length: $length[i],
  vehicles: $vehicles[i], peak_rate: $peak_rate[i],
  reversed_lanes: $reversed_lanes[i], reversed_capacity: $reversed_capacity[i], gained_capacity: $gained_capacity[i],
  saved_capacity: $saved_capacity[i], contraflow_vehicles: $contraflow_vehicles[i], closes_at: $closes_at[i]
}]->(head)
RETURN count(
  CASE WHEN road.capacity = $capacity[i] AND road.transit_time = $transit_time[i]
    AND coalesce(road.closed, false) = $closed[i] THEN road END
) AS unchanged;

// == create_parts
UNWIND range(0, size($parent) - 1) AS i
MATCH (parent) WHERE elementId(parent) = $parent[i]
CREATE (parent)-[:$($type)]->(part:Laneflow:$($label))
SET part = $properties[i], part.plan = $plan
RETURN collect(elementId(part)) AS elements;

// == tie_to_junctions
UNWIND range(0, size($part) - 1) AS i
MATCH (part) WHERE elementId(part) = $part[i]
MATCH (j:Junction {network: $network, id: $junction[i]}) USING INDEX j:Junction(network, id)
CREATE (part)-[:$($type)]->(j);

// == demand_names
MATCH (demand:Demand:Laneflow {plan: $plan})
RETURN collect(demand.name) AS names;

// == subgraph
MATCH (plan:Plan:Laneflow {name: $plan})
WITH plan, COLLECT {
  MATCH (plan)-[tie]->(:Laneflow) RETURN tie
  UNION ALL
  MATCH (:Laneflow {plan: $plan})-[tie]->() RETURN tie
  UNION ALL
  MATCH (tail)-[tie:PLANNED {plan: $plan}]->() WHERE tail.network = plan.network RETURN tie
} AS ties
RETURN
  COLLECT {
    UNWIND [plan] + [tie IN ties | startNode(tie)] + [tie IN ties | endNode(tie)] AS node
    WITH DISTINCT node
    RETURN [elementId(node), labels(node), properties(node)]
  } AS nodes,
  [tie IN ties | [elementId(startNode(tie)), type(tie), elementId(endNode(tie)), properties(tie)]] AS relationships;

// == has_road
MATCH (plan:Plan:Laneflow {name: $plan})
CALL (plan) {
  MATCH ()-[p:PLANNED {plan: $plan}]->() RETURN p.road AS id, p.name AS name, p.ref AS ref, null AS names
  UNION ALL
  MATCH (:Junction {network: plan.network})-[r:ROAD]->() RETURN r.id AS id, r.name AS name, r.ref AS ref, r.names AS names
}
WITH id, toLower(toStringOrNull(name)) AS name, toLower(toStringOrNull(ref)) AS ref,
  toLower(toStringOrNull(names)) + '|' AS names
WHERE id = $road OR name = toLower($road) OR ref = toLower($road) OR names CONTAINS '=' + toLower($road) + '|'
RETURN id LIMIT 1;
