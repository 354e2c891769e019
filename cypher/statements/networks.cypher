// Lists of equal length are columns: the i-th entries belong together.

// == headers
MATCH (network:Network:Laneflow) WHERE $name IS NULL OR network.name = $name
RETURN properties(network) AS header ORDER BY network.name;

// == count_junctions
MATCH (j:Junction {network: $name})
RETURN count(j) AS junctions;

// == summary
RETURN
  COUNT { (:Junction {network: $name}) } AS junctions,
  COUNT { (:Junction {network: $name})-[:ROAD]->() } AS roads,
  COUNT { (:Plan:Laneflow {network: $name}) } AS plans,
  head(COLLECT { MATCH (plan:Plan:Laneflow {network: $name, active: true}) RETURN plan.name }) AS active_plan;

// == stage_junctions
// With neither the label nor the network's name, they match nothing that looks for a network.
UNWIND range(0, size($id) - 1) AS i
CREATE (j:LaneflowStaged {
  id: $id[i], position: $position[i], map_edge: $map_edge[i], through: $through[i],
  edge_guessed: $edge_guessed[i], ferry_slip: $ferry_slip[i],
  location: point({longitude: $lon[i], latitude: $lat[i]})
})
RETURN collect(elementId(j)) AS elements;

// == stage_roads
UNWIND range(0, size($id) - 1) AS i
MATCH (tail) WHERE elementId(tail) = $tail[i]
MATCH (head) WHERE elementId(head) = $head[i]
CREATE (tail)-[:ROAD {
  id: $id[i], position: $position[i], opposite: $opposite[i], name: $name[i], ref: $ref[i], highway: $highway[i],
  length: $length[i], lanes: $lanes[i], capacity: $capacity[i], transit_time: $transit_time[i],
  reversible: $reversible[i], closed: $closed[i], bridge: $bridge[i], cost: $cost[i], demand_costs: $demand_costs[i],
  lanes_source: $lanes_source[i], speed_source: $speed_source[i], shape: $shape[i], names: $names[i],
  cautions: $cautions[i], frontage: $frontage[i], control: $control[i], banned_turns: $banned_turns[i],
  vehicles: 0.0, peak_rate: 0.0, reversed_lanes: 0.0, reversed_capacity: 0.0, gained_capacity: 0.0,
  contraflow_vehicles: 0.0, saved_capacity: CASE WHEN $closed[i] THEN 0.0 ELSE $capacity[i] END
}]->(head);

// == junction_elements
MATCH (j:Junction {network: $name})
RETURN collect(elementId(j)) AS elements;

// == retire_junctions
// Those that an older plan or someone else's data is tied to stay as former junctions. The rest are leftovers.
UNWIND $element AS element
MATCH (j) WHERE elementId(j) = element
CALL (j) { MATCH (j)-[road:ROAD]-() DELETE road }
REMOVE j:Junction
SET j:FormerJunction:Laneflow;

// == swap_header
CALL () { MATCH (old:Network:Laneflow {name: $name}) DETACH DELETE old }
CALL () { MATCH (plan:Plan:Laneflow {network: $name}) SET plan.stale = true, plan.active = false }
WITH $header AS header WHERE header IS NOT NULL
CREATE (network:Network:Laneflow)
SET network = header, network.created = datetime();

// == staged_elements
MATCH (j:LaneflowStaged)
RETURN collect(elementId(j)) AS elements;

// == publish_junctions
UNWIND $element AS element
MATCH (j) WHERE elementId(j) = element
REMOVE j:LaneflowStaged
SET j:Junction, j.network = $name
WITH j
MATCH (j)-[road:ROAD]->()
SET road.network = $name;

// == road_tails
MATCH (tail:Junction {network: $name})-[road:ROAD]->() WHERE road.id IN $ids
RETURN road.id AS id, elementId(tail) AS tail;

// == update_roads
UNWIND range(0, size($id) - 1) AS i
MATCH (tail) WHERE elementId(tail) = $tail[i]
WITH i, tail
MATCH (tail)-[road:ROAD {id: $id[i]}]->()
SET road += $values[i];

// == has_junction
RETURN EXISTS { (:Junction {network: $name, id: $id}) } AS found;
