// == headers
MATCH (sweep:Sweep:Laneflow) WHERE $name IS NULL OR sweep.name = $name
RETURN properties(sweep) AS header ORDER BY sweep.created, sweep.name;

// == unless_taken
// Writers take turns on the one schema node. All of a sweep's runs have the same inputs, so any one of them tells.
MATCH (schema:LaneflowSchema) SET schema.format = schema.format
WITH count(*) AS locked
WITH COLLECT { MATCH (kept:Run:Laneflow {sweep: $sweep}) RETURN kept.inputs LIMIT 1 } AS kept
WHERE none(inputs IN kept WHERE coalesce(inputs <> $inputs, false));

// == save_header
MERGE (sweep:Sweep:Laneflow {name: $sweep})
SET sweep = $header, sweep.created = datetime()
RETURN true;

// == save_run
MERGE (run:Run:Laneflow {sweep: $sweep, key: $key})
SET run = $properties, run.sweep = $sweep, run.key = $key, run.row = $row, run.created = datetime()
RETURN true;

// == runs
MATCH (run:Run:Laneflow {sweep: $sweep})
RETURN run.key AS key, run.row AS row ORDER BY run.created;

// == progress
MATCH (run:Run:Laneflow {sweep: $sweep}) WHERE run.key IN $keys
RETURN count(DISTINCT run.key) AS finished, count(DISTINCT CASE run.status WHEN 'failed' THEN run.key END) AS failed;

// == delete
MATCH (node:Laneflow) WHERE (node:Run AND node.sweep = $sweep) OR (node:Sweep AND node.name = $sweep)
DETACH DELETE node;
