// The demands that cross a bridge, or use any other road or street.
// $road: a road's id, a street's name or a highway's number
// $plan = null: the plan; by default the newest active one
MATCH ()-[p:PLANNED {plan: $plan}]->()
WHERE p.road = $road OR toLower($road) IN [name IN [p.name, p.ref] + coalesce(p.names, []) | toLower(name)]
WITH collect(p.road) AS roads
MATCH (:Plan {name: $plan})-[:MOVES]->(d:Demand)-[:TAKES]->(route:Route)
WHERE any(road IN route.roads WHERE road IN roads)
RETURN d.name AS demand, sum(route.vehicles) AS vehicles, count(route) AS routes, collect(DISTINCT route.place) AS places
ORDER BY vehicles DESC, demand
