// One demand's routes: from where, when, by which streets, and to where.
// $demand: the demand's name
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:MOVES]->(:Demand {name: $demand})-[:TAKES]->(route:Route)
RETURN
  route.origin AS origin, route.place AS place, route.vehicles AS vehicles,
  head(route.wave_starts) AS first_departure, last(route.wave_ends) AS last_departure,
  route.transit_time AS transit_time, route.streets AS streets
ORDER BY vehicles DESC, route.number
