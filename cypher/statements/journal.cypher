// == state
MATCH (state:LaneflowSchema)
RETURN state.format AS format, state.change AS change, state.busy AS busy;

// == await_indexes
CALL db.awaitIndexes(300);

// == lock
// Never committed. While its transaction is open, the uniqueness constraint makes every other one wait.
CREATE (:LaneflowLock {name: 'write'});

// == begin
MERGE (state:LaneflowSchema)
  ON CREATE SET state.format = $format
SET state.change = $change
WITH state, state.busy AS unfinished
SET state.busy = true
RETURN unfinished, state.format AS format, state.kind AS kind, state.details AS details;

// == fence
// Writing locks the node, so whoever takes over waits for this transaction, and then sees all that it did.
MATCH (state:LaneflowSchema)
SET state.busy = state.busy
RETURN state.change AS change;

// == decide
MATCH (state:LaneflowSchema)
SET state.kind = $kind, state.details = $details;

// == end
MATCH (state:LaneflowSchema {change: $change})
SET state.busy = false;

// == set_format
MATCH (state:LaneflowSchema)
SET state.format = $format;

// == count_leftovers
RETURN
  COUNT { (former:FormerJunction:Laneflow) WHERE NOT EXISTS { (former)--() } } AS former,
  COUNT { (blob:LaneflowBlob) WHERE NOT EXISTS { (:Plan:Laneflow {key: blob.owner}) } } AS blobs;

// == delete_staged
MATCH (staged:LaneflowStaged)
WITH staged LIMIT $most
DETACH DELETE staged
RETURN count(*) AS done;

// == delete_former
MATCH (former:FormerJunction:Laneflow) WHERE NOT EXISTS { (former)--() }
WITH former LIMIT $most
DELETE former
RETURN count(*) AS done;

// == delete_blobs
MATCH (blob:LaneflowBlob) WHERE NOT EXISTS { (:Plan:Laneflow {key: blob.owner}) }
WITH blob LIMIT $most
DETACH DELETE blob
RETURN count(*) AS done;

// == put_blob
CREATE (:LaneflowBlob {owner: $owner, name: $name, part: $part, bytes: $bytes});

// == get_blob
MATCH (blob:LaneflowBlob {owner: $owner, name: $name})
RETURN blob.bytes AS bytes ORDER BY blob.part;

// == is_empty
RETURN NOT EXISTS { MATCH (node) WHERE NOT node:LaneflowSchema } AS empty;
