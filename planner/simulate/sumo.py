"""Find SUMO's programs, and run one so that it cannot outlive its caller."""

from __future__ import annotations

import os
import re
import signal
import subprocess
import time
from collections.abc import Callable
from importlib import metadata, util
from pathlib import Path

from ..errors import InputError, LaneflowError

_STEP = re.compile(rb"Step #(\d+)\S* \(.*?TOT (\d+) ACT (\d+)")


def home() -> Path:
    """The package is not imported, since that would point PROJ at SUMO's data for the whole process."""
    found = util.find_spec("sumo")
    if found is None or found.origin is None or not any((Path(found.origin).parent / "bin").glob("netconvert*")):
        raise InputError("a simulation needs SUMO. In Laneflow's folder, run: pip install -e '.[simulate]'")
    return Path(found.origin).parent


def version() -> str:
    return metadata.version("eclipse-sumo")


def run(program: str, folder: Path, *options: str, on_step: Callable[[int, int], None] | None = None) -> float:
    """Returns its seconds. `on_step` is told the simulated second, and how many cars have ended their trips.

    SUMO reports its steps on a pipe, so it also ends if this process is killed outright.
    """
    log, started = folder / f"{program}.log", time.monotonic()
    with log.open("wb") as errors:
        try:
            process = subprocess.Popen(
                [home() / "bin" / program, *options],
                cwd=folder,
                env=os.environ | {"SUMO_HOME": str(home())},
                stdin=subprocess.DEVNULL,
                stdout=subprocess.PIPE,
                stderr=errors,
            )
        except OSError as error:
            raise LaneflowError(f"SUMO's {program} could not be started: {error.strerror}") from None
        with process:
            try:
                was_stopped = _follow(process, on_step)
            except BaseException:
                process.kill()
                raise
    if process.returncode or was_stopped:
        lines = log.read_text(encoding="utf-8", errors="replace").splitlines()
        cause = next((line for line in lines if line.startswith("Error")), lines[-1] if lines else "")
        if -process.returncode in (signal.SIGSEGV, signal.SIGABRT):
            cause = "it crashed; another seed may avoid that"
        elif was_stopped or process.returncode < 0:
            cause = "it was stopped from outside, perhaps for want of memory"
        raise LaneflowError(f"SUMO's {program} failed: {cause or f'status {process.returncode}'}")
    log.unlink()
    return time.monotonic() - started


def _follow(process: subprocess.Popen[bytes], on_step: Callable[[int, int], None] | None) -> bool:
    """Whether it heard a signal. It then ends early with status 0, and its files would pass for a whole run's."""
    assert process.stdout is not None
    text, was_stopped = b"", False
    while chunk := os.read(process.stdout.fileno(), 65536):
        text = text[-200:] + chunk
        was_stopped |= b"Interrupt" in text
        if on_step is not None and (steps := _STEP.findall(text)):
            second, started, driving = map(int, steps[-1])
            on_step(second, started - driving)
    return was_stopped
