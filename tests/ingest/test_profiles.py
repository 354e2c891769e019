import json

import pytest

from laneflow.ingest.networks.profiles import BUILT_IN, lies_in_nepal, load_profile, profile_text
from laneflow.ingest.networks.sources import read_network
from laneflow.planner.errors import InputError

NEPAL = {"Kathmandu": (85.32, 27.70), "Pokhara": (83.99, 28.21), "Biratnagar": (87.28, 26.45), "Jumla": (82.18, 29.27)}
NEPAL |= {"Birgunj": (84.88, 27.02), "Nepalgunj": (81.62, 28.05), "Dhangadhi": (80.59, 28.70), "Ilam": (87.93, 26.91)}
ABROAD = {"Gorakhpur": (83.37, 26.76), "Darjeeling": (88.26, 27.04), "Siliguri": (88.43, 26.71)}
ABROAD |= {"Pithoragarh": (80.21, 29.58), "Tingri": (86.63, 28.57), "Bettiah": (84.50, 26.80), "Porto": (-8.6, 41.2)}


def street_at(folder, lon, lat):
    elements = [{"type": "node", "id": node, "lon": lon + node / 1000, "lat": lat} for node in (1, 2)]
    elements.append({"type": "way", "id": 1, "nodes": [1, 2], "tags": {"highway": "residential"}})
    (folder / "map.json").write_text(json.dumps({"elements": elements}))
    return folder / "map.json"


def test_towns_on_both_sides_of_nepals_border():
    assert [town for town, place in (NEPAL | ABROAD).items() if lies_in_nepal(*place)] == list(NEPAL)


def test_a_map_in_nepal_gets_its_profile_and_is_told_so(tmp_path):
    network = read_network(path := street_at(tmp_path, *NEPAL["Pokhara"]))
    assert network.roads.lanes[0] == 0.5
    assert network.notes[0].startswith("Profile: nepal, chosen because the map lies in Nepal.")
    assert read_network(path, profile="general").roads.lanes[0] == 1
    assert read_network(path, profile="Walking").counts == "people"
    assert read_network(street_at(tmp_path, *ABROAD["Gorakhpur"])).notes[0].startswith("Profile: general.")


@pytest.mark.parametrize("name", BUILT_IN)
def test_a_printed_profile_reads_back_the_same(tmp_path, name):
    (tmp_path / "mine.toml").write_text(profile_text(name), encoding="utf-16")
    assert load_profile(tmp_path / "mine.toml") == load_profile(name).model_copy(update={"name": "mine.toml"})


def test_a_file_need_hold_only_its_changes(tmp_path):
    (tmp_path / "mine.toml").write_text('base = "nepal"\nclasses.residential.capacity = 1000\n')
    roads = read_network(street_at(tmp_path, 0, 0), profile=tmp_path / "mine.toml").roads
    assert (roads.lanes[0], roads.capacity[0]) == (0.5, 500)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('base = "general"\nclasses.primary.sped = 3', r"unknown key classes.primary.sped \(is it speed\?\)"),
        (
            'base = "general"\nclasses.primary.speed = 0',
            "classes.primary.speed should be greater than or equal to 0.01",
        ),
        ('base = "general"\nclasses.primary.speed = nan', "classes.primary.speed should be a finite number"),
        ('base = "general"\nclasses.steps.speed = 3', "classes.steps needs a capacity"),
        ('base = "walking"\nflow_by_width = [[3, 1], [2, 1]]', "in order of width"),
        ('base = "india"', "mine.toml, base: There is no profile named 'india'"),
        ("narrowest = 2", 'counts is missing .base = "general" supplies'),
        ("narrowest = ", "not valid TOML"),
    ],
)
def test_bad_profiles(tmp_path, text, message):
    (tmp_path / "mine.toml").write_text(text)
    with pytest.raises(InputError, match=message):
        load_profile(tmp_path / "mine.toml")
