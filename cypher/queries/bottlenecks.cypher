// The roads that set the time, who is held behind them, and what one more lane would save.
// $plan = null: the plan; by default the newest active one
MATCH (:Plan {name: $plan})-[:HELD_BY]->(b:Bottleneck)
RETURN
  b.rank AS rank, b.road AS road, b.name AS street, b.vehicles AS vehicles,
  b.lane_saving AS lane_saving, b.lanes_source AS lanes_source, b.demands AS demands,
  b.roads AS stretch, b.stretch_saving AS stretch_saving
ORDER BY rank
