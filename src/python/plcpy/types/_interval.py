"""The native value of an interval."""

from __future__ import annotations

from datetime import timedelta
from operator import index

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

_MICROSECOND = timedelta(microseconds=1)


class Interval(timedelta):
    """A timedelta that remembers the months, days and time of an SQL interval.

    As a timedelta it counts a year as 365 days and each further month as 30. Comparisons and
    arithmetic are timedelta's, and arithmetic gives a plain timedelta.
    """

    __module__ = "plcpy.types"
    __slots__ = ("_sql",)
    _sql: tuple[int, int, int]

    def __new__(cls, days: float = 0, *args: float, months: int = 0, **units: float) -> Interval:
        """Takes timedelta's arguments, and `months`. Hours are never folded into days."""
        whole_days, fraction = divmod(days + 7 * units.pop("weeks", 0), 1)
        time = timedelta(fraction, *args, **units)
        return cls._from_sql(index(months), int(whole_days), time // _MICROSECOND)

    @classmethod
    def _from_sql(cls, months: int, days: int, microseconds: int) -> Interval:
        years, rest = divmod(abs(months), 12)
        month_days = (365 * years + 30 * rest) * (-1 if months < 0 else 1)
        self = timedelta.__new__(cls, month_days + days, 0, microseconds)
        self._sql = (months, days, microseconds)
        return self

    @property
    def months(self) -> int:
        """The years and months of the interval, in months."""
        return self._sql[0]

    def __reduce__(self) -> tuple[Any, ...]:
        return self._from_sql, self._sql

    def __repr__(self) -> str:
        months, days, microseconds = self._sql
        sign = -1 if microseconds < 0 else 1
        seconds, rest = divmod(abs(microseconds), 1_000_000)
        parts = {
            "months": months,
            "days": days,
            "seconds": sign * seconds,
            "microseconds": sign * rest,
        }
        arguments = ", ".join(f"{name}={count}" for name, count in parts.items() if count)
        return f"{type(self).__name__}({arguments or 0})"
