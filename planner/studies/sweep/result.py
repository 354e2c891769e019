"""A sweep as users get it. It needs neither the network nor the scenario, so a stored one is shown as it was."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..pools import Row
from .design import FIGURES
from .running import Runs
from .summary import Summary, summarise, tally

if TYPE_CHECKING:
    import pandas

_CUT_OFF = "It is still running, or was killed. Its losses and corridors come when `laneflow sweep` has ended it."


@dataclass(frozen=True, eq=False)
class Result:
    time_unit: str
    counts: str
    credit: str
    columns: list[str]
    summary: Summary
    rows: list[Row]

    @classmethod
    def of(cls, runs: Runs) -> Result:
        network = runs.network
        return cls(network.time_unit, network.counts, network.credit, runs.design.columns, summarise(runs), runs.rows)

    @classmethod
    def stored(cls, outline: Mapping[str, Any], kept: Mapping[str, Row]) -> Result:
        """From what a `Checkpoint` wrote."""
        rows = [kept[key] for key in outline["keys"] if key in kept]
        summary = tally(rows, outline["planned"]) | outline.get("findings", {"warnings": [_CUT_OFF]})
        return cls(outline["time_unit"], outline["counts"], outline["credit"], outline["columns"], summary, rows)

    @property
    def findings(self) -> dict[str, Any]:
        """The part of the summary that cannot be made from the runs alone."""
        summary = self.summary
        return {key: summary[key] for key in ("losses", "corridors", "risks", "warnings")}

    def table(self) -> list[Row]:
        """One flat row for each run."""
        return [{key: row.get(key) for key in self.columns} for row in self.rows]

    def to_frame(self) -> pandas.DataFrame:
        """The same, with the summary in `attrs`."""
        import pandas

        frame = pandas.DataFrame(self.table(), columns=self.columns)
        figures = [key for key in (*FIGURES, "reversed_km", "seconds", "caught", "mean_arrival") if key in self.columns]
        frame = frame.astype(dict.fromkeys(figures, float) | {"draw": "Int64"})
        frame.attrs.update(self.summary)
        return frame
