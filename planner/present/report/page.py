"""The frame that every page shares: an answer, some large figures, and sections of text, charts and tables."""

import base64
import gzip
import json
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import metadata, resources
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup

from ...files import replacing
from ...wording import NONE
from .charts import Chart

_PHONE_LETTERS = 46
"""How many letters of a table's row fit across a phone."""
_WRAPPED_LETTERS = 16
"""The narrowest that a column of text can be wrapped to and still be read."""


@dataclass(frozen=True)
class Figure:
    label: str
    value: str
    note: str = ""
    alarming: bool = False


@dataclass(frozen=True)
class Table:
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    right: Collection[str] = ()
    """The headings of the columns that hold figures."""
    targets: Sequence[str] = ()
    """What each row shows on the map, such as `corridor 3`."""
    printed: int = 200
    """The rows set in the page itself. Any more are packed, and a reader can still search and unfold them."""

    @cached_property
    def is_wide(self) -> bool:
        """Whether its columns cannot stand side by side on a phone, where each row is then set as a card."""
        letters = 0
        for at, heading in enumerate(self.headings):
            longest = self._longest(at) if heading in self.right else min(self._longest(at), _WRAPPED_LETTERS)
            letters += max(longest, *map(len, heading.split(" ")))
        return letters > _PHONE_LETTERS or len(self.headings) > 4

    @cached_property
    def classes(self) -> list[str]:
        """Each column's. A card's title is its first cell, or its first two where the first is only a number."""
        titles = 2 if self.headings[0] in ("No.", "Mark") else 1
        return [
            " ".join(["right"] * (heading in self.right) + ["title"] * (at < titles))
            for at, heading in enumerate(self.headings)
        ]

    def _longest(self, column: int) -> int:
        return max((len(str(row[column])) for row in self.rows[: self.printed]), default=0)


@dataclass(frozen=True)
class Section:
    title: str
    text: str = ""
    chart: Chart | None = None
    table: Table | None = None
    points: Sequence[tuple[str, str]] = ()
    """Terms, each with what there is to say of it."""

    @property
    def anchor(self) -> str:
        return re.sub(r"\W+", "-", self.title.lower()).strip("-")


def write_page(
    path: Path,
    *,
    kind: str,
    title: str,
    lead: str = "",
    figures: Sequence[Figure] = (),
    warnings: Sequence[str] = (),
    sections: Sequence[Section] = (),
    credit: str = "",
    map_view: Any = None,
) -> None:
    """Write one self-contained HTML file. Every string is shown as text, and empty sections are left out."""
    write_template(
        path,
        "page.html" if map_view is None else "map.html",
        kind=kind,
        title=title,
        lead=lead,
        figures=figures,
        warnings=warnings,
        sections=[each for each in sections if each.text or each.chart or each.points or _has_rows(each)],
        credit=credit,
        map=map_view,
    )


def write_template(path: Path, name: str, **values: Any) -> None:
    html = _environment().get_template(name).render(**values, version=metadata.version("laneflow"))
    with replacing(Path(path)) as scratch:
        scratch.write_text(html, encoding="utf-8", errors="replace")


def _has_rows(section: Section) -> bool:
    return section.table is not None and len(section.table.rows) > 0


def _pack(value: Any) -> str:
    """JSON, gzipped, in base 64: a fifth of the size, and no name in it can end the element that holds it."""
    text = json.dumps(value, separators=(",", ":"), allow_nan=False)
    return base64.b64encode(gzip.compress(text.encode(), compresslevel=4, mtime=0)).decode()


def _asset(name: str) -> Markup:
    return Markup((resources.files(__package__) / "assets" / name).read_text(encoding="utf-8"))


def _leaflet(name: str) -> Markup:
    text = (resources.files("xstatic.pkg.leaflet") / "data" / name).read_text(encoding="utf-8")
    # The source map is not inlined, so a browser's tools must not go looking for it.
    return Markup(text.partition("//# sourceMappingURL")[0])


@cache
def _environment() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FunctionLoader(lambda name: str(_asset(name))),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.globals.update(asset=_asset, leaflet=_leaflet, NONE=NONE)
    environment.filters["pack"] = _pack
    return environment
