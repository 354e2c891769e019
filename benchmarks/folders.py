"""Where the benchmarks find real networks."""

import os
from pathlib import Path

SHARED = Path(os.environ.get("LANEFLOW_SHARED", Path(__file__).resolve().parents[2] / "shared")).resolve()
