// One row of columns is far quicker to send than a row for each road. But collect() drops nulls, so each value has
// a stand-in: its default, or [] where it has none.

// == all
MATCH (j:Junction {network: $name});

// == in_box
MATCH (inside:Junction) USING POINT INDEX inside:Junction(location)
WHERE inside.network = $name AND point.withinBBox(
  inside.location, point({longitude: $west, latitude: $south}), point({longitude: $east, latitude: $north})
)
MATCH (inside)-[:ROAD]-{0,1}(j)
WITH DISTINCT j;

// == by_id
UNWIND $ids AS id
MATCH (j:Junction {network: $name, id: id}) USING INDEX j:Junction(network, id);

// == junction_columns
// Follows one of the three above.
WITH j, CASE WHEN j.location IS :: POINT NOT NULL AND j.location.srid IN [4326, 4979] THEN j.location END AS location
RETURN
  collect(coalesce(j.id, [])) AS id,
  collect(coalesce(toIntegerOrNull(j.position), -1)) AS position,
  collect(coalesce(location.x, j.location, NaN)) AS lon,
  collect(coalesce(location.y, NaN)) AS lat,
  collect(coalesce(j.map_edge, false)) AS map_edge,
  collect(coalesce(j.through, true)) AS through,
  collect(coalesce(j.edge_guessed, false)) AS edge_guessed,
  collect(coalesce(j.ferry_slip, false)) AS ferry_slip,
  collect(CASE WHEN NOT coalesce(j:Junction AND j.network = $name, false) THEN coalesce(j.id, '?') END) AS strangers,
  sum(COUNT { (j)<-[:ROAD]-() }) AS incoming;

// == road_columns
UNWIND range(0, size($ids) - 1) AS i
MATCH (tail:Junction {network: $name, id: $ids[i]}) USING INDEX tail:Junction(network, id)
WITH i, tail
MATCH (tail)-[road:ROAD]->(head)
// Reading them all at once is quicker than looking each one up.
WITH i, head, properties(road) AS r
RETURN
  collect(i + $first) AS tail,
  collect(coalesce(CASE WHEN head:Junction AND head.network = $name THEN toStringOrNull(head.id) END, false)) AS head,
  collect(coalesce(r.id, [])) AS id,
  collect(coalesce(toIntegerOrNull(r.position), -1)) AS position,
  collect(coalesce(toStringOrNull(r.opposite), false)) AS opposite,
  collect(coalesce(r.capacity, [])) AS capacity,
  collect(coalesce(r.transit_time, [])) AS transit_time,
  collect(coalesce(r.lanes, 1.0)) AS lanes,
  collect(coalesce(r.reversible, true)) AS reversible,
  collect(coalesce(r.closed, false)) AS closed,
  collect(coalesce(r.cost, 0.0)) AS cost,
  collect(coalesce(r.length, NaN)) AS length,
  collect(coalesce(r.name, '')) AS name,
  collect(coalesce(r.ref, '')) AS ref,
  collect(coalesce(r.highway, '')) AS highway,
  collect(coalesce(r.bridge, false)) AS bridge,
  collect(coalesce(r.lanes_source, '')) AS lanes_source,
  collect(coalesce(r.speed_source, '')) AS speed_source,
  collect(coalesce(r.shape, '')) AS shape,
  collect(coalesce(r.names, '')) AS names,
  collect(coalesce(r.cautions, '')) AS cautions,
  collect(coalesce(r.frontage, true)) AS frontage,
  collect(coalesce(r.control, '')) AS control,
  collect(coalesce(r.banned_turns, '')) AS banned_turns,
  collect(CASE WHEN $has_demand_costs THEN coalesce(r.demand_costs, []) END) AS demand_costs;

// == strangers
MATCH (:Junction {network: $name})-[:ROAD]-(j)
WHERE NOT coalesce(j:Junction AND j.network = $name, false)
RETURN collect(coalesce(j.id, '?')) AS strangers;
