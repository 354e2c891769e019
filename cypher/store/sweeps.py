"""Stored sweeps. A `Sweep` node lists the keys of the runs that its file last asked for, and each run is a `Run`."""

from __future__ import annotations

import json
from collections.abc import Mapping, Sequence
from typing import Any

from ...planner.errors import InputError
from ..connection import Runner
from . import headers, snapshot
from .headers import Header
from .pull import pull
from .values import plain, to_json

_PROPERTIES = ("network", "network_digest", "planned", "keys")


def header_of(name: str, outline: Mapping[str, Any]) -> Header:
    """What Cypher needs is in properties of its own, and the rest is JSON."""
    rest = {key: value for key, value in outline.items() if key not in _PROPERTIES}
    return {"name": name, "details": to_json(rest)} | {key: outline[key] for key in _PROPERTIES}


def outline_of(header: Header) -> dict[str, Any]:
    return {key: header[key] for key in _PROPERTIES} | json.loads(header["details"])


def runs(run: Runner, name: str) -> dict[str, dict[str, Any]]:
    return {key: json.loads(row) for key, row in run("sweeps.runs", sweep=name)}


def described(run: Runner, sweeps: Sequence[Header]) -> list[dict[str, Any]]:
    """How far each has got, and whether its network is still as it was."""
    digests = {network: _digest_now(run, network) for network in {sweep["network"] for sweep in sweeps}}
    return [
        {key: plain(sweep[key]) for key in ("name", "network", "created", "planned")}
        | dict(run("sweeps.progress", sweep=sweep["name"], keys=sweep["keys"])[0])
        | {"stale": digests[sweep["network"]] != sweep["network_digest"]}
        for sweep in sweeps
    ]


def _digest_now(run: Runner, network: str) -> str | None:
    """None if it is gone, or has been edited so that it cannot be read."""
    try:
        return snapshot.digest(pull(run, headers.require(run, "network", network)))
    except InputError:
        return None
