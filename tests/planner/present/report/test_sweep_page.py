"""A sweep's page says where its lost roads are, and how many they leave behind."""

import numpy as np
import pytest

from laneflow.planner.present.report.locator import draw_roads
from laneflow.planner.studies.sweep.page import write_sweep


def test_lost_roads_have_cross_streets_and_numbers_on_a_map(swept, tmp_path, read):
    result, where = swept
    write_sweep(result, "quake", tmp_path / "page.html", where)
    page = read(tmp_path / "page.html")
    rows = {row["Road"]: row for row in page.rows("losses-that-hurt-most")}
    assert set(rows["Hill Road"]["Between"].split("\nand ")) == {
        "Hill Road, 1.1 km north of High Street",
        "High Street / Hill Road",
    }
    spots = {str(number): (x, y) for number, x, y in where["drawing"]["numbered"]}
    assert spots.keys() == {row["No."] for row in rows.values()}
    # Hill Road is the furthest north and the furthest west.
    assert spots[rows["Hill Road"]["No."]] == tuple(np.min([*spots.values()], axis=0))
    assert sum(tag == "circle" for tag, _ in page.tags) == len(rows)
    most = max(row["stranded"] or 0 for row in result.table())
    assert most >= 300
    assert f"at worst, {most:,.0f} of the vehicles." in page.text
    assert f"Most left behind {most:,.0f}" in page.text


def test_a_sweep_that_was_stored_without_its_map_still_has_a_page(swept, tmp_path, read):
    write_sweep(swept[0], "quake", tmp_path / "page.html")
    page = read(tmp_path / "page.html")
    assert "map" not in page.tables
    assert "Hill Road" in [row["Road"] for row in page.rows("losses-that-hurt-most")]


def test_a_drawing_is_to_scale_and_needs_coordinates(town, sketch):
    drawing = draw_roads(town().network, {"lost": np.array([3, 4])}, {1: 3})
    ((_, _, east, south),) = drawing["layers"]["lost"]
    assert (east, abs(south) * drawing["metres_per_unit"]) == pytest.approx((0, 1112), abs=6)
    assert draw_roads(sketch.network, {"lost": np.array([0])}, {1: 0}) is None
