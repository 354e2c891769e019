// The longest queues of each of a plan's simulations, by street, and when they formed.
// $plan = null: the plan; by default the newest active one
// $top = 10: how many for each simulation
MATCH (:Plan {name: $plan})-[:DRIVEN_AS]->(s:Simulation)-[:FORMS]->(q:Queue)
WHERE q.rank <= $top
RETURN
  s.name AS simulation, q.rank AS rank, q.name AS street, q.at AS at, q.vehicles AS vehicles, q.length AS length,
  q.formed AS formed, q.cleared AS cleared
ORDER BY simulation, rank
