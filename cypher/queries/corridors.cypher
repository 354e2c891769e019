// The stretches to reverse, and what each takes off the time and off the mean arrival.
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:REVERSES]->(c:Corridor)
RETURN
  c.rank AS rank, c.name AS corridor, c.entry AS entry, c.exit AS exit,
  c.length / 1000.0 AS km, c.lanes AS lanes, c.saving AS saving, c.mean_saving AS mean_saving
ORDER BY rank
