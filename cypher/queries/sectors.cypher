// The areas of a signposted plan that drain to each exit or shelter, the busiest first.
// $plan = null: the plan; by default the newest active one
// $junction = null: only the sector in which people at this junction live
MATCH (:Plan {name: $plan})-[:DIVIDES_INTO]->(s:Sector)
WHERE $junction IS NULL OR EXISTS { (s)-[:COVERS]->(:Junction {id: $junction}) }
RETURN
  s.name AS sector, s.vehicles AS vehicles, COUNT { (s)-[:COVERS]->() } AS junctions,
  s.streets AS streets, s.demands AS demands
ORDER BY vehicles DESC, sector
