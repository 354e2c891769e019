import re

import numpy as np
import pytest
import rasterio

from laneflow import InputError
from laneflow.commands.init import init
from laneflow.ingest import demo
from laneflow.ingest.scenarios.reading import load_scenario
from laneflow.planner.places import build_problem


def test_the_scenario_fits_the_demo_as_written_and_with_every_line_in_use(tmp_path):
    path = tmp_path / "s.toml"
    init(path, network='say "hi"')
    assert load_scenario(path).network == 'say "hi"'
    assert build_problem(demo.network(), load_scenario(path)).origins.vehicles.sum() == pytest.approx(20_000)
    path.write_text(re.sub(r"(?m)^# (?=\[|\w+ = )", "", path.read_text()))
    options = {"width": 2, "height": 2, "count": 1, "dtype": "float32", "crs": "EPSG:4326"}
    with rasterio.open(
        tmp_path / "arrival.tif", "w", transform=rasterio.Affine(0.2, 0, 85.1, 0, -0.2, 27.9), **options
    ) as tif:
        tif.write(np.full((1, 2, 2), 600, dtype="float32"))
    problem = build_problem(demo.network(), load_scenario(path))
    assert [(demand.name, demand.unplaced) for demand in problem.demands] == [("centre", 0), ("hospital", 0)]
    assert len(problem.keep_open) == 1
    assert (problem.demands[0].order_at, problem.reversal.setup_time) == (900, 2700)
    assert (problem.closes.min(), problem.closes.max()) == (5400, 590 * 60)
    assert problem.reversal.forced.any()


def test_an_existing_file_is_kept_unless_replaced(tmp_path):
    path = tmp_path / "s.toml"
    path.write_text("mine")
    with pytest.raises(InputError, match="exists already"):
        init(path)
    assert path.read_text() == "mine"
    init(path, replace=True)
    assert load_scenario(path).network == "demo"
