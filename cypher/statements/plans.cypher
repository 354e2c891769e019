// == headers
MATCH (plan:Plan:Laneflow) WHERE $name IS NULL OR plan.name = $name
RETURN properties(plan) AS header ORDER BY plan.created, plan.name;

// == count_graph
RETURN
  COUNT {
    MATCH (tail)-[planned:PLANNED {plan: $plan}]->() USING INDEX planned:PLANNED(plan) WHERE tail.network IN $networks
  } AS planned,
  COUNT { (:Laneflow {plan: $plan}) } AS parts;

// == delete_planned
MATCH (tail)-[planned:PLANNED {plan: $plan}]->() USING INDEX planned:PLANNED(plan) WHERE tail.network IN $networks
WITH planned LIMIT $most
DELETE planned
RETURN count(*) AS done;

// == delete_parts
MATCH (part:Laneflow {plan: $plan})
WITH part LIMIT $most
DETACH DELETE part
RETURN count(*) AS done;

// == swap_header
CALL () { MATCH (old:Plan:Laneflow {name: $plan}) DETACH DELETE old }
WITH $header AS header WHERE header IS NOT NULL
CREATE (plan:Plan:Laneflow)
SET plan = header, plan.created = datetime();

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

// == of_the_plan
MATCH (parent:Plan:Laneflow {name: $plan})
UNWIND $parts AS given;

// == of_demands
MATCH (parent:Demand:Laneflow {plan: $plan})
UNWIND $parts[parent.name] AS given;

// == of_a_simulation
MATCH (parent:Simulation:Laneflow {plan: $plan, name: $name})
UNWIND $parts AS given;

// == create_parts
// Follows one of the three above.
CREATE (parent)-[:$($type)]->(part:Laneflow:$($label))
SET part = given.properties, part.plan = $plan
WITH part, given
UNWIND given.ties AS tie
MATCH (j:Junction {network: $network, id: tie[1]}) USING INDEX j:Junction(network, id)
CREATE (part)-[:$(tie[0])]->(j);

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
