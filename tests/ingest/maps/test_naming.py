import pytest

from laneflow import Scenario, read_network, solve

NAMES = [
    {"name": "कान्ति पथ", "name:en": "Kanti Path"},
    {"name": "Kanti path"},
    {"name": "कान्ति पथ", "alt_name": "King's Way"},
    {"name": "Durbar Marg"},
]
TRIP = {"from": "0", "to": "4", "vehicles": 1}


@pytest.fixture
def network(write_map):
    ways = {at + 1: ([at, at + 1], {"highway": "primary"} | names) for at, names in enumerate(NAMES)}
    return read_network(write_map({at: (500 * at, 0) for at in range(5)}, ways))


@pytest.mark.parametrize(("language", "street"), [(None, "कान्ति पथ"), ("en", "Kanti Path"), ("fr", "कान्ति पथ")])
def test_a_street_has_one_name_in_the_chosen_language(network, language, street):
    plan = solve(network, Scenario(demand=[TRIP], language=language))
    assert plan.record["orders"][0]["streets"] == [street, "Durbar Marg"]
    assert plan.roads["name"][0] == street
    assert any("no street names in the language" in warning for warning in plan.warnings) == (language == "fr")


@pytest.mark.parametrize(("name", "ways"), [("कान्ति पथ", 3), ("kanti path", 3), ("King's Way", 1)])
def test_any_of_its_names_finds_it(network, name, ways):
    plan = solve(network, Scenario(demand=[TRIP], closures=[{"name": name, "factor": 0.5}], reversal={"mode": "none"}))
    narrowed = plan.roads.eval("saved_capacity + peak_rate < 0.9 * capacity")
    assert narrowed.sum() == 2 * ways


def test_a_slip_in_one_translation_does_not_join_two_streets(write_map):
    names = [{"name": "A", "name:en": "Ash"}] * 2 + [{"name": "A", "name:en": "Birch"}, {"name": "Birch"}]
    ways = {at + 1: ([at, at + 1], {"highway": "primary", "lanes": 2 * at + 2} | each) for at, each in enumerate(names)}
    network = read_network(write_map({at: (500 * at, 0) for at in range(5)}, ways))
    assert network.roads.name[::2].tolist() == ["A", "A", "A", "Birch"]
