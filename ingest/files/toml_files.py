"""TOML as people save it, for scenarios, sweeps and profiles."""

import re
import tomllib
from pathlib import Path
from typing import Any

from ...planner.errors import InputError
from .. import limits
from . import raw

_SPACES = re.compile(r"""(#.*|"(?:[^"\\\n]|\\.)*"|'.*?')|\xa0""")
"""A comment or a string, which stays as it is, or else a no-break space."""


def read_toml(path: Path) -> dict[str, Any]:
    text = raw.read_text(path, limits.TOML_BYTES)
    try:
        # Text that is pasted from a web page has no-break spaces, which TOML refuses between keys and values.
        return tomllib.loads(_SPACES.sub(lambda found: found[1] or " ", re.sub(r"\r\n?", "\n", text)))
    except RecursionError:
        raise InputError(f"{path} is not valid TOML: it is nested too deeply.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path} is not valid TOML: {error}.{_advice(text, str(error))}") from None


def _advice(text: str, fault: str) -> str:
    found = re.search(r"line (\d+)", fault)
    lines = text.splitlines() or [""]
    line = lines[min(int(found[1]), len(lines)) - 1] if found else lines[-1]
    if text.lstrip().startswith(("{", "<")):
        return " It looks like JSON or XML. `laneflow init` writes a scenario in TOML."
    if re.search("[“”‘’]", line):
        return ' Use straight quotation marks (").'
    if "\\" in line:
        return " Write paths with / between the folders."
    if re.search(r"=\s*\d+,\d", line):
        return " Write numbers with a decimal point, and with no mark between thousands."
    return " Text needs quotation marks." if re.search(r"=\s*[^\s\"'\[{][^\"']*[^\W\d]", line) else ""
