"""Charts as inline SVG, drawn by leather, so they are sharp in print. The page's style sheet sets their look."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any
from xml.etree import ElementTree

import leather
import numpy as np
from markupsafe import Markup

from ...model.arrays import Floats
from ...model.clock import Clock
from ...units import amount, duration

MOST_TICKS = 7
STROKES = (
    *(("#0b5c9e", "none"), ("#d55e00", "7 4"), ("#007a5a", "2 3"), ("#a8478a", "10 3 2 3")),
    *(("#222222", "14 4"), ("#b88600", "4 2"), ("#3d9bd1", "8 2 2 2 2 2")),
)
"""Colours after Okabe and Ito. Each has its own dashes, so that none rests on colour alone."""

_LETTER, _BESIDE_PLOT = 6.5, 120
"""In a chart's units: the width of a letter, and that of the margins and the other axis together."""
_CLOCK_STEPS = (1, 2, 5, 10, 15, 30, 60, 120, 300, 600, 900, 1200, 1800, 3600, 7200, 10800, 21600, 43200)


@dataclass(frozen=True)
class _Size:
    name: str
    """Its class in the page's style sheet, which shows the size that fits."""
    width: int
    height: int
    most_x_ticks: int
    overhang: int
    """Room on the right for half of the last tick's label."""


_WIDE, _NARROW = _Size("wide", 760, 380, MOST_TICKS, 0), _Size("narrow", 350, 300, 4, 20)


@dataclass(frozen=True)
class Axis:
    title: str
    time_unit: str | None = None
    """Given where the values are times."""
    from_zero: bool = True
    starts: str | None = None
    """Time 0, where the times are shown on the clock."""


@dataclass(frozen=True)
class Line:
    name: str
    x: Sequence[float]
    y: Sequence[float]
    dots: bool = False


@dataclass(frozen=True)
class Mark:
    """A labelled point."""

    label: str
    x: float
    y: float


@dataclass(frozen=True)
class Chart:
    svg: Markup
    legend: Sequence[tuple[str, str, str]] = ()
    """Each line's name, colour and dashes."""
    narrow: Markup | None = None
    """The same chart drawn for a phone, on which the text of `svg` would be too small."""


def line_chart(lines: Sequence[Line], x_axis: Axis, y_axis: Axis, marks: Sequence[Mark] = ()) -> Chart | None:
    """Points that are not finite are left out, and there is no chart if none is left."""
    chart, legend = leather.Chart(), []
    everything = [(mark.x, mark.y) for mark in marks]
    for number, line in enumerate(lines):
        points = np.array([line.x, line.y], dtype=float).T
        drawn = points[np.isfinite(points).all(axis=1)].tolist()
        if not drawn:
            continue
        colour, dashes = STROKES[number % len(STROKES)]
        chart.add_series(leather.Series(drawn), _Line(colour, 2.5, dashes))
        if line.dots:
            chart.add_series(leather.Series(drawn), _Dots(colour, 4))
        legend.append((line.name, colour, dashes))
        everything += drawn
    if not legend:
        return None
    if marks:
        chart.add_series(leather.Series([(mark.x, mark.y, mark.label) for mark in marks]), _Marks())
    x, y = np.array(everything).T
    wide, narrow = (_draw(chart, x_axis, x, _Scale(y_axis, y), size) for size in (_WIDE, _NARROW))
    return Chart(wide, legend if len(legend) > 1 else (), narrow)


def histogram(values: Iterable[float], x_axis: Axis, counted: str) -> Chart | None:
    """How many of the values fall in each of some equal ranges. `counted` says what each value stands for."""
    finite = np.array(list(values), dtype=float)
    finite = finite[np.isfinite(finite)]
    if not len(finite):
        return None
    bins = min(30, max(5, round(2 * math.sqrt(len(finite)))))
    edges = round_ticks(finite.min(), finite.max(), bins, x_axis.time_unit)
    counts, _ = np.histogram(finite.clip(edges[0], edges[-1]), edges)
    chart = leather.Chart()
    chart.add_series(leather.Series(list(zip(edges[:-1], counts.tolist(), edges[1:], strict=True))), _Bins())
    # A range of at least MOST_TICKS keeps the ticks of the counts whole.
    y_scale = _Scale(Axis(counted), np.append(counts, MOST_TICKS))
    x_axis = Axis(x_axis.title, x_axis.time_unit, from_zero=False)
    wide, narrow = (_draw(chart, x_axis, np.array(edges), y_scale, size) for size in (_WIDE, _NARROW))
    return Chart(wide, narrow=narrow)


def round_ticks(low: float, high: float, most: int, time_unit: str | None) -> list[float]:
    """Round values at equal steps that cover the range."""
    if high - low <= 1e-9 * abs(high):
        low, high = low - 0.05 * abs(low), high + (0.05 * abs(high) or 1.0)
    least = (high - low) / most
    decimal = [digit * 10.0 ** math.floor(math.log10(least)) for digit in (1, 2, 5, 10)]
    hours = [3600 * digit * 10.0 ** max(0, math.floor(math.log10(least / 3600))) for digit in (1, 2, 5, 10)]
    step = next(step for step in ([*_CLOCK_STEPS, *hours] if time_unit == "s" else decimal) if step >= least)
    return [step * float(n) for n in range(math.floor(low / step + 1e-9), math.ceil(high / step - 1e-9) + 1)]


class _Scale(leather.Scale):
    """A linear scale whose ticks are round on the clock, where leather's own are round in seconds."""

    def __init__(self, axis: Axis, values: Floats, most_ticks: int = MOST_TICKS) -> None:
        self.axis = axis
        self.low, self.high = min(values.min(), 0.0) if axis.from_zero else values.min(), values.max()
        self._ticks = round_ticks(self.low, self.high, most_ticks, axis.time_unit)
        self._labelled = 1

    def fit_labels(self, width: float) -> None:
        """Label only every second or third tick, if the labels would otherwise run into each other."""
        widest = _LETTER * (max(len(self._label(tick)) for tick in self._ticks) + 1)
        self._labelled = math.ceil(widest * (len(self._ticks) - 1) / width)

    def contains(self, value: float) -> bool:
        return bool(self.low <= value <= self.high)

    def project(self, value: float, start: float, end: float) -> float:
        first, last = self._ticks[0], self._ticks[-1]
        return round(start + (end - start) * (value - first) / (last - first), 2)

    def ticks(self) -> list[float]:
        return self._ticks

    def format_tick(self, value: float, index: int, count: int) -> str:
        return "" if self._ticks.index(value) % self._labelled else self._label(value)

    def _label(self, value: float) -> str:
        if self.axis.starts and self._ticks[1] - self._ticks[0] >= 60:
            return Clock(self.axis.starts).shown(value).partition(" ")[0]
        if self.axis.time_unit != "s" or not value:
            return f"{value:,.10g}" if abs(value) < 1e9 else amount(value)
        minutes, seconds = divmod(value, 60)
        return f"{duration(60 * minutes)} {seconds:.0f} s" if seconds and value > 600 else duration(value)


class _NoLegend:
    """The page sets the legend in HTML, where names in any script wrap and take their true width."""

    def legend_to_svg(self, series: leather.Series, palette: Any) -> list[Any]:
        return []

    def validate_series(self, series: leather.Series) -> None:
        """Every series here is numeric."""


class _Line(_NoLegend, leather.Line):
    pass


class _Dots(_NoLegend, leather.Dots):
    pass


class _Marks(_NoLegend, leather.Shape):
    def to_svg(self, width: float, height: float, x: _Scale, y: _Scale, series: Any, palette: Any) -> Any:
        group = ElementTree.Element("g", {"class": "marks"})
        for point in series.data():
            left, top = x.project(point.x, 0, width), y.project(point.y, height, 0)
            ElementTree.SubElement(group, "circle", cx=str(left), cy=str(top), r="4.5")
            side = {"text-anchor": "end", "dx": "-10"} if left > min(150, width / 2) else {"dx": "10"}
            ElementTree.SubElement(group, "text", side, x=str(left), y=str(top - 5)).text = point.row[2]
        return group


class _Bins(_NoLegend, leather.Shape):
    def to_svg(self, width: float, height: float, x: _Scale, y: _Scale, series: Any, palette: Any) -> Any:
        group = ElementTree.Element("g", {"class": "bins", "fill": STROKES[0][0]})
        for low, count, high in (point.row for point in series.data()):
            left, right, top = x.project(low, 0, width), x.project(high, 0, width), y.project(count, height, 0)
            box = {"x": left, "y": top, "width": right - left, "height": height - top}
            ElementTree.SubElement(group, "rect", {key: f"{value:.2f}" for key, value in box.items()})
        return group


def _draw(chart: leather.Chart, x_axis: Axis, x: Floats, y_scale: _Scale, size: _Size) -> Markup:
    x_scale = _Scale(x_axis, x, size.most_x_ticks)
    x_scale.fit_labels(size.width - _BESIDE_PLOT)
    chart.set_x_scale(x_scale)
    chart.set_y_scale(y_scale)
    chart.add_x_axis(name=x_scale.axis.title)
    chart.add_y_axis(name=y_scale.axis.title)
    label = f"{y_scale.axis.title} against {x_scale.axis.title}"
    # The box leaves out most of leather's margin, which is a twentieth of the width on every side.
    left, top = round(size.width / 32), round(size.width / 38)
    box = f"{left} {top} {size.width - left + size.overhang} {size.height - 2 * top - 2}"
    root = ElementTree.Element("svg", {"class": size.name, "viewBox": box, "role": "img", "aria-label": label})
    root.append(chart.to_svg_group(size.width, size.height))
    return Markup(ElementTree.tostring(root, encoding="unicode"))
