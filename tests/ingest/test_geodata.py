import json
import zipfile

import geopandas as gpd
import pandas as pd
import pytest
import shapely

from laneflow import InputError
from laneflow.ingest.files import geodata_layers, layer_contents
from laneflow.ingest.files.geodata import read_features

SHAPES = [shapely.box(85.30, 27.70, 85.31, 27.71), shapely.box(85.32, 27.70, 85.33, 27.72)]
FRAME = gpd.GeoDataFrame({"name": ["असन", "Café"], "people": [1200, 1.125]}, geometry=SHAPES, crs=4326)
KML = """<?xml version="1.0" encoding="UTF-8"?>
<kml xmlns="http://www.opengis.net/kml/2.2"><Document>{}</Document></kml>"""
FOLDER = """<Folder><name>{0}</name><Placemark><name>{0}</name>
<ExtendedData><Data name="people"><value>{1}</value></Data></ExtendedData>
<MultiGeometry><Point><coordinates>85,27,0</coordinates></Point>
<Polygon><outerBoundaryIs><LinearRing><coordinates>{2}</coordinates></LinearRing></outerBoundaryIs></Polygon>
</MultiGeometry></Placemark></Folder>"""


def assert_is_the_frame(features):
    assert features.table.texts("name").tolist() == ["असन", "Café"]
    assert features.table.numbers("people").tolist() == [1200, 1.125]
    assert shapely.equals_exact(shapely.normalize(features.shapes), shapely.normalize(SHAPES), 1e-7).all()


def zipped(path, members):
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return path


@pytest.mark.parametrize("crs", [4326, 32645, 3857])
@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_every_format_and_coordinate_system_reads_alike(tmp_path, suffix, crs):
    FRAME.to_crs(crs).to_file(tmp_path / f"a.{suffix}")
    assert_is_the_frame(read_features(tmp_path / f"a.{suffix}"))


def test_a_geodataframe():
    assert_is_the_frame(read_features(FRAME.to_crs(32645).set_index("name")))


def test_a_shapefile_zipped_on_a_mac_without_its_encoding(tmp_path):
    FRAME.to_crs(32645).to_file(tmp_path / "a.shp")
    members = {f"wards/{part.name}": part.read_bytes() for part in tmp_path.iterdir() if part.suffix != ".cpg"}
    assert_is_the_frame(read_features(zipped(tmp_path / "a.zip", members | {"__MACOSX/wards/._a.shp": "x"})))


def test_the_folders_of_kml_are_layers_and_a_pin_does_not_hide_its_polygon(tmp_path):
    rings = [" ".join(f"{x},{y},1300" for x, y in shape.exterior.coords) for shape in SHAPES]
    text = KML.format("".join(map(FOLDER.format, FRAME["name"], ["1200", "1.125"], rings)))
    (tmp_path / "a.kml").write_text(text, encoding="utf-8")
    for path in (tmp_path / "a.kml", zipped(tmp_path / "a.kmz", {"doc.kml": text})):
        with pytest.raises(InputError, match=r"several folders. Pick one of असन, Café"):
            read_features(path)
        assert read_features(f"{path}#Café").table.texts("name").tolist() == ["Café"]
        assert_is_the_frame(read_features(f"{path}#*"))


def test_a_placemark_with_no_shape_is_skipped_and_counted(tmp_path):
    school = "<Placemark><name>School</name><Point><coordinates>85,27</coordinates></Point></Placemark>"
    note = "<Placemark><name>Read me</name></Placemark>"
    (tmp_path / "a.kml").write_text(
        KML.format(f"<Folder><name>Notes</name>{note}</Folder><Folder>{note}{school}</Folder>")
    )
    table = read_features(tmp_path / "a.kml").table
    assert (table.texts("name").tolist(), table.notes) == (
        ["School"],
        ("Left out 2 placemarks of a.kml with no shape",),
    )


@pytest.mark.parametrize("name", ["a.topojson", "a.json"])
def test_topojson_with_shared_and_quantised_arcs(tmp_path, name):
    west = {"type": "Polygon", "arcs": [[0, 1]], "properties": {"name": "West", "people": 7}}
    east = {"type": "Polygon", "arcs": [[2, -1]], "properties": {"name": "East", "people": 9}}
    topology = {
        "type": "Topology",
        "transform": {"scale": [0.01, 0.01], "translate": [85, 27]},
        "arcs": [[[1, 0], [0, 1]], [[1, 1], [-1, 0], [0, -1], [1, 0]], [[1, 0], [1, 0], [0, 1], [-1, 0]]],
        "objects": {"wards": {"type": "GeometryCollection", "geometries": [west, east]}},
    }
    (tmp_path / name).write_text(json.dumps(topology))
    features = read_features(tmp_path / name)
    assert features.table.numbers("people").tolist() == [7, 9]
    assert features.shapes[1].bounds == pytest.approx((85.01, 27, 85.02, 27.01))
    topology["objects"]["pin"] = {"type": "Point", "coordinates": [3, 4]}
    (tmp_path / name).write_text(json.dumps(topology))
    with pytest.raises(InputError, match="several layers"):
        read_features(tmp_path / name)
    assert read_features(tmp_path / f"{name}#pin").shapes[0].coords[0] == pytest.approx((85.03, 27.04))


@pytest.mark.parametrize("suffix", ["geojson", "gpkg", "shp"])
def test_a_long_id_stays_exact_beside_a_blank(tmp_path, suffix):
    frame = FRAME.assign(code=pd.array([2**53 + 1, None], dtype="Int64"))
    frame.to_file(tmp_path / f"a.{suffix}")
    for source in (tmp_path / f"a.{suffix}", frame):
        assert read_features(source).table.ids("code").tolist() == ["9007199254740993", ""]


def test_one_of_several_layers_must_be_picked(tmp_path):
    FRAME.to_file(tmp_path / "a.gpkg", layer="wards")
    FRAME[:1].to_file(tmp_path / "a.gpkg", layer="parks")
    with pytest.raises(InputError, match=r'several layers.*"a.gpkg#'):
        read_features(tmp_path / "a.gpkg")
    assert_is_the_frame(read_features(tmp_path / "a.gpkg#wards"))


@pytest.mark.parametrize(
    ("part", "message"), [("prj", "states no other coordinate system"), ("shx", ".shx file is missing")]
)
def test_a_shapefile_that_lacks_a_part(tmp_path, part, message):
    FRAME.to_crs(32645).to_file(tmp_path / "a.shp")
    (tmp_path / f"a.{part}").unlink()
    with pytest.raises(InputError, match=message):
        read_features(tmp_path / "a.shp")


@pytest.mark.parametrize("name", ["a.geojson", "a.gpkg", "a.shp", "a.dbf", "a.kml"])
def test_a_truncated_file_is_refused(tmp_path, name):
    path = tmp_path / name.replace("dbf", "shp")
    FRAME.to_file(path, driver="KML" if name == "a.kml" else None)
    whole = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(whole[: len(whole) * 2 // 3])
    with pytest.raises(InputError, match=path.name):
        read_features(path).geometry(1)


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.geojson", "[1]", "is not GeoJSON"),
        ("a.geojson", '{"type": "FeatureCollection", "features": []}', "no features"),
        ("a.geojson", '{"type": "Polygon"}', "no features|not valid GeoJSON"),
        ("a.geojson", '{"type": "Point", "coordinates": [39.4, -121.3]}', "look swapped"),
        ("a.geojson", '{"type": "Point", "coordinates": [1, 2], "crs": "EPSG:1"}', "not known"),
        ("a.gpkg", "name,lat,lon", "is not a GeoPackage"),
        ("a.kml", "<OGRVRTDataSource/>", "is not KML"),
        ("a.kml", KML.format("<NetworkLink><Link><href>b.kml</href></Link></NetworkLink>"), "not fetched"),
        ("a.zip", "PK", "cannot be unzipped"),
        ("a.pdf", "%PDF", "is not GeoJSON, a GeoPackage"),
    ],
)
def test_faults_name_their_cause(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        read_features(tmp_path / name)


def test_limits(tmp_path, monkeypatch):
    monkeypatch.setattr(geodata_layers, "MOST_BYTES", 1000)
    with pytest.raises(InputError, match="unpacks to more than the limit"):
        read_features(zipped(tmp_path / "a.kmz", {"doc.kml": KML.format(" " * 2000)}))
    monkeypatch.setattr(layer_contents, "MOST_FEATURES", 1)
    with pytest.raises(InputError, match="more than the limit of 1 entries"):
        read_features(json.loads(FRAME.to_json()))
