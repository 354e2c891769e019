"""Output files, which appear whole or not at all, and telling a file's name from a place's."""

import os
import re
import shutil
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from difflib import get_close_matches
from pathlib import Path

from .errors import InputError, LaneflowError

_ENDINGS = "bz2 csv dbf geojson gpkg graphml gz json kml kmz osm pbf shp tntp toml topojson tsv txt xls xlsx xml xz zip"
_ABBREVIATIONS = {"ft", "mt", "pt", "st", "sta", "ste", "sto"}


def has_file_ending(name: str) -> bool:
    """True of `roads.csv`, `city.gpkg#streets` and the mistyped `roads.cvs`, but not of `St.Louis` or `st.paul`."""
    if not (found := re.search(r"([^\W_]*)\.(\w{2,8})(#.+)?$", name)):
        return False
    before, ending = found[1], found[2]
    if found[3] or get_close_matches(ending.lower(), _ENDINGS.split(), cutoff=0.85):
        return True
    is_a_word = ending.istitle() or not ending.isascii() or before.lower() in _ABBREVIATIONS
    return not (is_a_word or ending.isdecimal())


def check_output(path: Path, *inputs: Path) -> None:
    """Refuse, before any long work, a file that cannot be written or that is one of the inputs."""
    if path.is_dir():
        raise InputError(f"{path} is a folder; give the name of a file to write")
    if not path.parent.is_dir():
        raise InputError(f"cannot write {path}: there is no folder {path.parent}")
    if not os.access(path if _is_stream(path) else path.resolve().parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
    if path.exists() and any(each.exists() and path.samefile(each) for each in inputs):
        raise InputError(f"{path} is an input of this command; write to another file")


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Give a scratch path with the same file name, which takes the place of `path` if the block succeeds."""
    check_output(path)
    try:
        if _is_stream(path):
            yield path
            return
        target = path.resolve()
        with tempfile.TemporaryDirectory(prefix=".laneflow-", dir=target.parent) as folder:
            scratch = Path(folder, path.name)
            yield scratch
            if target.exists():
                shutil.copymode(target, scratch)
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(target)
    except OSError as error:
        raise LaneflowError(f"cannot write {path}: {error.strerror or error}") from error


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written to, never replaced."""
    return path.exists() and not path.is_file()
