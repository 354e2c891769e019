// Who had a way out but not the time, by demand and street, and why.
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:LEAVES]->(c:Caught)
RETURN
  c.demand AS demand, c.name AS street, c.cause AS cause, sum(c.vehicles) AS vehicles, sum(c.unready) AS unready,
  min(c.last_departure) AS last_departure
ORDER BY vehicles DESC, demand, street
