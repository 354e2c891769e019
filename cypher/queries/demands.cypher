// When each demand is out, and how many are left, the slowest first.
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:MOVES]->(d:Demand)
RETURN
  d.name AS demand, d.vehicles AS vehicles, d.delivered AS delivered, d.stored AS stored,
  d.stranded AS stranded, d.off_map AS off_map, d.time AS time, d.caught AS caught, d.order_at AS order_at
ORDER BY time DESC, demand
