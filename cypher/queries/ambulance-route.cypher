// An ambulance's quickest way over the capacity that the active plan saves, if any.
// $from: the junction where it starts
// $to: the junction where it ends
// $rate = 1: the saved capacity that it needs on every road
// $at = 0: when it sets out. It is off each road before the plan has that road close
// $network = null: the network; by default that of the newest active plan
//
// Cypher's own shortest paths count roads, not seconds, so this is the Bellman-Ford method. Each round carries every
// way that has just improved one road further, and keeps each junction's quickest. It ends when none improves.
MATCH (start:Junction {network: $network, id: $from}), (goal:Junction {network: $network, id: $to})
WITH goal, reduce(
  search = {known: [{junction: start, time: 0.0, roads: [], fresh: true}], going: true},
  round IN range(1, COUNT { (:Junction {network: $network}) }) |
  CASE WHEN NOT search.going THEN search ELSE head(COLLECT {
    WITH coalesce(head([way IN search.known WHERE way.junction = goal | way.time]), Infinity) AS best, COLLECT {
      UNWIND [way IN search.known WHERE way.fresh] AS way
      WITH way, way.junction AS here
      WHERE here = start OR coalesce(here.through, true)
      MATCH (here)-[road:ROAD]->(next)
      WHERE road.saved_capacity >= $rate AND NOT coalesce(road.closed, false)
        AND $at + way.time + road.transit_time <= coalesce(road.closes_at, Infinity)
      RETURN {junction: next, time: way.time + road.transit_time, roads: way.roads + road, fresh: true}
    } AS further
    WITH COLLECT {
      UNWIND [way IN search.known | CASE WHEN way.fresh THEN way {.*, fresh: false} ELSE way END] + further AS way
      WITH way WHERE way.time <= best
      RETURN way ORDER BY way.junction, way.time, way.fresh
    } AS ways
    WITH [i IN range(0, size(ways) - 1) WHERE i = 0 OR ways[i].junction <> ways[i - 1].junction | ways[i]] AS quickest
    RETURN {known: quickest, going: any(way IN quickest WHERE way.fresh)}
  }) END
) AS search
UNWIND [way IN search.known WHERE way.junction = goal | way.roads] AS roads
UNWIND range(0, size(roads) - 1) AS step
WITH step, roads[step] AS road, reduce(time = 0.0, road IN roads[..step + 1] | time + road.transit_time) AS time
RETURN
  road.id AS road, coalesce(road.name, road.ref) AS street, startNode(road).id AS from, endNode(road).id AS to,
  road.saved_capacity AS saved_capacity, time
ORDER BY step
