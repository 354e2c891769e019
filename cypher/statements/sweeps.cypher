// == headers
MATCH (sweep:Sweep:Laneflow) WHERE $name IS NULL OR sweep.name = $name
RETURN properties(sweep) AS header ORDER BY sweep.created, sweep.name;

// == save_header
MERGE (sweep:Sweep:Laneflow {name: $header.name})
SET sweep = $header, sweep.created = datetime();

// == save_run
MERGE (run:Run:Laneflow {sweep: $sweep, key: $key})
SET run = $properties, run.sweep = $sweep, run.key = $key, run.row = $row, run.created = datetime();

// == runs
MATCH (run:Run:Laneflow {sweep: $sweep})
RETURN run.key AS key, run.row AS row ORDER BY run.created;

// == progress
MATCH (run:Run:Laneflow {sweep: $sweep}) WHERE run.key IN $keys
RETURN count(DISTINCT run.key) AS finished, count(DISTINCT CASE run.status WHEN 'failed' THEN run.key END) AS failed;

// == delete
MATCH (node:Laneflow) WHERE (node:Run AND node.sweep = $sweep) OR (node:Sweep AND node.name = $sweep)
DETACH DELETE node;
