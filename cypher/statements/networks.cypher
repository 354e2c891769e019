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
// Staged junctions have no index. An element id may pass to another node between transactions, so it only says where to
// look: the label and the position identify the junction, and the caller checks the count.
UNWIND range(0, size($id) - 1) AS i
MATCH (tail) WHERE elementId(tail) = $tail_hint[i]
MATCH (head) WHERE elementId(head) = $head_hint[i]
WITH i, tail, head
WHERE [tail:LaneflowStaged, tail.position, head:LaneflowStaged, head.position] = [true, $tail[i], true, $head[i]]
CREATE (tail)-[:ROAD {
  id: $id[i], position: $position[i], opposite: $opposite[i], name: $name[i], ref: $ref[i], highway: $highway[i],
  length: $length[i], lanes: $lanes[i], capacity: $capacity[i], transit_time: $transit_time[i],
  reversible: $reversible[i], closed: $closed[i], bridge: $bridge[i], cost: $cost[i], demand_costs: $demand_costs[i],
  lanes_source: $lanes_source[i], speed_source: $speed_source[i], shape: $shape[i], names: $names[i],
  cautions: $cautions[i], frontage: $frontage[i], control: $control[i], banned_turns: $banned_turns[i],
  vehicles: 0.0, peak_rate: 0.0, reversed_lanes: 0.0, reversed_capacity: 0.0, gained_capacity: 0.0,
  contraflow_vehicles: 0.0, saved_capacity: CASE WHEN $closed[i] THEN 0.0 ELSE $capacity[i] END
}]->(head)
RETURN count(*) AS done;

// == retire_junctions
// Those that an older plan or someone else's data is tied to stay as former junctions. The rest are leftovers.
MATCH (j:Junction {network: $name})
WITH j LIMIT $most
CALL (j) { MATCH (j)-[road:ROAD]-() DELETE road }
REMOVE j:Junction
SET j:FormerJunction:Laneflow, j.network = $former_name
RETURN count(*) AS done;

// == swap_header
CALL () { MATCH (old:Network:Laneflow {name: $name}) DETACH DELETE old }
CALL () { MATCH (plan:Plan:Laneflow {network: $name}) SET plan.stale = true, plan.active = false }
WITH $header AS header WHERE header IS NOT NULL
CREATE (network:Network:Laneflow)
SET network = header, network.created = datetime();

// == count_staged
RETURN COUNT { (:LaneflowStaged) } AS junctions;

// == publish_junctions
MATCH (j:LaneflowStaged)
WITH j LIMIT $most
CALL (j) { MATCH (j)-[road:ROAD]->() SET road.network = $name }
REMOVE j:LaneflowStaged
SET j:Junction, j.network = $name
RETURN count(*) AS done;

// == road_tails
MATCH (tail:Junction {network: $name})-[road:ROAD]->() WHERE road.id IN $ids AND tail.id IS NOT NULL
RETURN road.id AS id, tail.id AS tail;

// == update_roads
UNWIND range(0, size($id) - 1) AS i
MATCH (tail:Junction {network: $name, id: $tail[i]}) USING INDEX tail:Junction(network, id)
WITH i, tail
MATCH (tail)-[road:ROAD {id: $id[i]}]->()
SET road += $values[i];

// == has_junction
RETURN EXISTS { (:Junction {network: $name, id: $id}) } AS found;
