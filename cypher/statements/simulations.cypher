// == names
MATCH (:Plan:Laneflow {key: $key})-[:DRIVEN_AS]->(simulation:Simulation)
RETURN simulation.name AS name ORDER BY name;

// == replace
MATCH (plan:Plan:Laneflow {name: $plan})
CALL (plan) {
  MATCH (plan)-[:DRIVEN_AS]->(:Simulation {name: $name})-[*0..1]->(old:Laneflow {plan: $plan})
  DETACH DELETE old
}
CALL (plan) { MATCH (blob:LaneflowBlob {owner: plan.key, name: $blob}) DELETE blob }
CREATE (plan)-[:DRIVEN_AS]->(simulation:Simulation:Laneflow)
SET simulation = $properties, simulation.plan = $plan, simulation.created = datetime();
