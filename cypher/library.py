"""The named queries in `queries/*.cypher`.

Each file opens with comments: what it answers, then a line for each parameter, as `$name: meaning`, or
`$name = JSON: meaning` where it has a default.
"""

from __future__ import annotations

import json
import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cache
from importlib.resources import files
from typing import Any

from ..planner.errors import InputError

_PARAMETER = re.compile(r"^// \$(\w+)(?: = (\S+))?: (.+)$", re.MULTILINE)


@dataclass(frozen=True)
class NamedQuery:
    name: str
    description: str
    parameters: Mapping[str, str]
    """The meaning of each."""
    defaults: Mapping[str, Any]
    text: str

    def arguments(self, given: Mapping[str, Any]) -> dict[str, Any]:
        """With the defaults filled in. A plan or network that is not named is left as None."""
        if unknown := given.keys() - self.parameters.keys():
            raise InputError(
                f"Query {self.name} has no parameter {min(unknown)!r}; it takes {', '.join(self.parameters)}."
            )
        arguments = {**self.defaults, **given}
        for name, meaning in self.parameters.items():
            if name not in arguments:
                raise InputError(f"Query {self.name} needs --param {name}=...: {meaning}.")
            if isinstance(self.defaults.get(name), int | float):
                try:
                    arguments[name] = float(arguments[name])
                except (TypeError, ValueError):
                    arguments[name] = math.nan
                if not 0 <= arguments[name] < math.inf:
                    raise InputError(f"{name} must be a number, 0 or more, not {given[name]!r}.")
            elif arguments[name] is not None:
                arguments[name] = str(arguments[name])
        return arguments


@cache
def named_queries() -> dict[str, NamedQuery]:
    queries = {}
    for file in sorted((files(__package__) / "queries").iterdir(), key=lambda file: file.name):
        if file.name.endswith(".cypher"):
            name, text = file.name.removesuffix(".cypher"), file.read_text(encoding="utf-8")
            declared = _PARAMETER.findall(text)
            queries[name] = NamedQuery(
                name,
                description=text.partition("\n")[0].removeprefix("// "),
                parameters={parameter: meaning for parameter, _, meaning in declared},
                defaults={parameter: json.loads(default) for parameter, default, _ in declared if default},
                text=text,
            )
    return queries


def find(text: str) -> NamedQuery | None:
    """The query of that name, or None if the text is Cypher, which is never a single word."""
    if not re.fullmatch(r"[\w-]*", text.strip()):
        return None
    queries, name = named_queries(), text.strip().lower().replace("_", "-")
    if name in queries:
        return queries[name]
    hint = f"Did you mean {near[0]}? " if (near := get_close_matches(name, queries, n=1)) else ""
    raise InputError(f"There is no query named {text!r}. {hint}`laneflow query --list` describes them all.")
