// Where officers stand in a signposted plan, and what they do.
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:STAFFS]->(p:Post)
RETURN
  p.rank AS rank, p.name AS post, p.kind AS kind, p.officers AS officers, p.cones AS cones,
  p.instruction AS instruction, p.junction AS junction
ORDER BY rank
