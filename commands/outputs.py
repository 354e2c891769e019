"""The files that a command writes of a plan that it does not store."""

from pathlib import Path

from ..planner.errors import InputError
from ..planner.files import check_output
from ..planner.plan import Plan, StoredPlan
from ..planner.progress import Progress
from .inputs import files_named_in


class PlanFiles:
    def __init__(self, scenario_file: Path, out: Path | None, report: Path | None) -> None:
        """A file that could not be written, or that the scenario reads, is refused before any solving."""
        self._title, self._out, self._report = scenario_file.stem, out, report
        paths = [path for path in (out, report) if path is not None]
        for path in paths:
            check_output(path, *files_named_in(scenario_file))
        if len({path.resolve() for path in paths}) < len(paths):
            raise InputError(f"--out and --report both name {out}")
        self.written = [f"Wrote {path}." for path in paths]

    def write(self, plan: Plan, stored_network: str | None, progress: Progress) -> None:
        if self._out is not None:
            plan.write_json(self._out)
        if self._report is not None:
            from ..planner.present.report import write_report

            progress(f"Writing {self._report}")
            network = stored_network or Path(plan.scenario.network or "").name
            write_report(StoredPlan(plan.record, plan.network, plan.scenario, self._title, network), self._report)
