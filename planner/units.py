"""Figures as people read them."""

from collections.abc import Iterable


def duration(time: float, time_unit: str = "s") -> str:
    """`45 s`, `4 min 10 s`, `42 min`, `1 h 23 min`, or `8.5 steps`."""
    if time_unit == "step":
        steps = f"{time:,.3f}".rstrip("0").rstrip(".")
        return f"{steps} step" if steps == "1" else f"{steps} steps"
    if time < 0:
        return "-" + duration(-time)
    if round(time) < 600:
        large, small = divmod(round(time), 60)
        names = ("min", "s")
    else:
        large, small = divmod(round(time / 60), 60)
        names = ("h", "min")
    parts = [f"{value:,} {name}" for value, name in zip((large, small), names, strict=True) if value]
    return " ".join(parts) or "0 s"


def amount(value: float) -> str:
    """Vehicles or a rate: `40,102`, and `2.5` where it is small enough for the fraction to matter."""
    if abs(value) >= 100:
        return f"{value:,.0f}"
    if 0 < abs(value) < 0.01:
        return f"{value:.1g}"
    return f"{value + 0.0:.2f}".rstrip("0").rstrip(".")


def counted(value: float, singular: str, plural: str = "") -> str:
    """`1 road`, `3,330 roads`."""
    text = amount(value)
    return f"{text} {singular if text == '1' else plural or singular + 's'}"


def distance(metres: float) -> str:
    """`350 m`, `12.4 km`."""
    return f"{metres:.0f} m" if round(metres) < 1000 else f"{metres / 1000:,.1f} km"


def listed(items: Iterable[str], most: int = 5) -> str:
    """`a, b and c`, or `a, b and 12 more`."""
    names = list(items)
    shown = [*names[:most], f"{len(names) - most:,} more"] if len(names) > most else names
    return " and ".join(filter(None, (", ".join(shown[:-1]), *shown[-1:])))
