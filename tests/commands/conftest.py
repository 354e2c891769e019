"""Run commands as a user does, in a folder of their own."""

import json
import sys
from typing import NamedTuple

import pytest

from laneflow import cli

ROADS = """from,to,capacity,transit_time,lanes,length,name
a,b,1800,60,2,900,High Street
b,a,1800,60,2,900,High Street
b,c,7200,30,4,400,Bridge Road
c,b,7200,30,4,400,Bridge Road
c,island,600,10,1,100,Causeway
"""
SCENARIO = """network = "roads.csv"
people_per_vehicle = 2

[reversal]
efficiency = 1
classes = ["all"]

[[demand]]
name = "old town"
from = "a"
to = "c"
vehicles = 1800
"""


class Result(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


@pytest.fixture
def run(capsys, monkeypatch, tmp_path):
    """Call the command line in this process, and require the exit status."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, status=0):
        monkeypatch.setattr(sys, "argv", ["laneflow", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            cli.main()
        result = Result(ended.value.code or 0, *capsys.readouterr())
        assert result.status == status, result.err or result.out
        return result

    return run


@pytest.fixture
def old_town(tmp_path):
    """1,800 vehicles behind a street that takes 1,800 an hour each way: out at 3,690 s, or 1,890 s with reversal."""
    (tmp_path / "roads.csv").write_text(ROADS)
    (tmp_path / "town.toml").write_text(SCENARIO)
    return tmp_path / "town.toml"
