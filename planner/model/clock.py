"""Moments as people write them: `900`, `"1 h 15 min"`, `"08:49"`, `"8:49 pm"`, `"2018-11-08 08:49"`."""

from __future__ import annotations

import re
from contextlib import suppress
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from typing import Any

from .quantities import duration

_DAY = 86_400.0
_LOOKING_BACK = 6 * 3600.0
"""A time of day that is at most this long before the start is past, and an earlier one is the next day's."""
_TIME_OF_DAY = re.compile(r"(\d{1,2}):(\d\d)(?::(\d\d(?:\.\d*)?))?\s*(?:([ap])\.?m\.?)?", re.IGNORECASE)
_DATED = re.compile(r"(\d{4})[-/](\d\d)[-/](\d\d)[ T]+(\d{1,2}:.+)")


def as_written(value: Any) -> float | str:
    """A moment as a number or as text. TOML and pandas have types of their own for those on the clock."""
    if isinstance(value, timedelta):
        value = value.total_seconds()
    if isinstance(value, datetime | time):
        return value.isoformat()
    if isinstance(value, date):
        raise ValueError(f"{value} is a date; give the time of day too")
    if on_the_clock(value) is None:
        try:
            amount = duration(value)
        except ValueError:
            raise ValueError(
                f'{value!r} is not a time: give seconds, text such as "1 h 30 min", or a clock time such as "08:49" '
                'or "2018-11-08 08:49"'
            ) from None
    return value.strip() if isinstance(value, str) else amount


def is_moment(value: Any) -> bool:
    with suppress(ValueError):
        as_written(value)
        return True
    return False


def on_the_clock(value: Any) -> float | datetime | None:
    """The seconds since midnight, or a date and time, or None for anything else."""
    text = value.strip() if isinstance(value, str) else ""
    if found := _TIME_OF_DAY.fullmatch(text):
        hours, minutes, seconds, half = int(found[1]), int(found[2]), float(found[3] or 0), (found[4] or "").lower()
        if minutes < 60 and seconds < 60 and (1 <= hours <= 12 if half else hours * 60 + minutes <= 24 * 60):
            return 3600.0 * (hours % 12 + 12 * (half == "p") if half else hours) + 60 * minutes + seconds
    elif found := _DATED.fullmatch(text):
        with suppress(ValueError):
            day, of_day = datetime(*map(int, found.groups()[:3])), on_the_clock(found[4])  # type: ignore[arg-type]
            if isinstance(of_day, float):
                return day + timedelta(seconds=of_day)
            return datetime.fromisoformat(f"{day.date()}T{found[4].replace(' ', '')}")
    return None


@dataclass(frozen=True)
class Clock:
    starts: str | None = None
    """Time 0, as it was written."""

    def since_start(self, value: Any, time_unit: str = "s") -> float:
        """Below zero for a clock time that is past."""
        if (moment := on_the_clock(value)) is None:
            return duration(value, time_unit)
        if (start := on_the_clock(self.starts)) is None:
            raise ValueError(
                f'{value!r} is a clock time, so say when time 0 is, as in starts = "06:30". Write a duration as '
                '"1 h 30 min"'
            )
        if not isinstance(moment, datetime):
            return (moment - _of_day(start) + _LOOKING_BACK) % _DAY - _LOOKING_BACK
        if not isinstance(start, datetime):
            raise ValueError(f'{value!r} has a date, so `starts` needs one too, as in "{moment.date()} {self.starts}"')
        if (moment.tzinfo is None) != (start.tzinfo is None):
            if moment.tzinfo is not None:
                raise ValueError(f'{value!r} has a time zone, so `starts` needs one too, as in "{start}-08:00"')
            moment = moment.replace(tzinfo=start.tzinfo)
        return (moment - start).total_seconds()

    @property
    def zero(self) -> float | None:
        """The seconds from midnight to time 0."""
        start = on_the_clock(self.starts)
        return None if start is None else _of_day(start)

    def shown(self, seconds: float, *, rounding: float = 0.5) -> str:
        """`08:49`, or `01:10 on day 2`. With a `rounding` of 0, it is never later than the true time."""
        day, minutes = divmod(int(((self.zero or 0.0) + seconds) / 60 + rounding + 1e-9), 1440)
        return f"{minutes // 60:02}:{minutes % 60:02}" + f" on day {day + 1}" * (day > 0)


def _of_day(moment: float | datetime) -> float:
    return 3600.0 * moment.hour + 60 * moment.minute + moment.second if isinstance(moment, datetime) else moment
