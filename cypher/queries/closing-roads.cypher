// When the hazard or a timed closure first shuts each street, the soonest first, and how many pass it before then.
// $plan = null: the plan; by default the newest active one
MATCH ()-[p:PLANNED {plan: $plan}]->() WHERE p.closes_at IS NOT NULL
RETURN
  coalesce(p.name, p.ref, '(unnamed)') AS street, count(*) AS roads, min(p.closes_at) AS closes_at,
  max(p.vehicles + p.contraflow_vehicles) AS vehicles
ORDER BY closes_at, vehicles DESC, street
