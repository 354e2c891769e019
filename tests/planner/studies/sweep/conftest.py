import pytest

# The river is crossed by the Main Bridge (2,000 an hour, and as much again when reversed) and the Old Bridge (1,000).
# The hamlet has one lane out, which nobody can do without.
ROADS = """id,from,to,capacity,transit_time,length,name,bridge,reversible
a,town,bank,9000,10,100,High Street,false,false
b,bank,safe,2000,50,800,Main Bridge,true,true
b2,safe,bank,2000,50,800,Main Bridge,true,true
c,town,safe,1000,60,900,=Old <Bridge>,true,false
d,hamlet,town,900,10,300,Lane,false,false
"""
SCENARIO = """network = "roads.csv"
demand = [
  {name = "town", from = "town", to = "safe", vehicles = 4900},
  {name = "hamlet", from = "hamlet", to = "safe", vehicles = 100},
]
reversal = {efficiency = 1}
"""


@pytest.fixture
def folder(tmp_path):
    (tmp_path / "roads.csv").write_text(ROADS)
    (tmp_path / "town.toml").write_text(SCENARIO)
    return tmp_path


@pytest.fixture
def sweep_file(folder):
    def write(text):
        (folder / "trial.toml").write_text(f'scenario = "town.toml"\n{text}')
        return folder / "trial.toml"

    return write
