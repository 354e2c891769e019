// How a plan drove in SUMO under each kind of driver, beside what it promised.
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:DRIVEN_AS]->(s:Simulation)
RETURN
  s.name AS simulation, s.planned_time_90 AS planned_time_90, s.time_90 AS time_90, s.planned_time AS planned_time,
  s.time AS time, s.arrived AS arrived, s.caught AS caught, s.stuck AS stuck, s.teleports AS teleports
ORDER BY simulation
