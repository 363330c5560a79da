"""The native value of any range type."""

from __future__ import annotations

from functools import partial, total_ordering
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from plcpy._adapt import oids
from plcpy._adapt.registry import TypeInfo, require_info
from plcpy.pq import Format
from plcpy.types._native import NativeLoader, ParameterDumper, register_native, subclasses_for

if TYPE_CHECKING:
    from datetime import date, datetime  # noqa: F401
    from decimal import Decimal  # noqa: F401

    from plcpy.abc import AdaptContext

T = TypeVar("T")


@total_ordering
class Range(Generic[T]):
    """An immutable range. A bound of None is no bound.

    It is not put in canonical form, so ranges are equal only if their bounds are. Their order is
    fit for sorting, and is not the server's.
    """

    __slots__ = ("_bounds", "_lower", "_upper")
    _oid = oids.UNKNOWN

    def __init__(
        self,
        lower: T | None = None,
        upper: T | None = None,
        bounds: str = "[)",
        empty: bool = False,
    ) -> None:
        self._lower = None if empty else lower
        self._upper = None if empty else upper
        self._bounds = ""
        if empty:
            return
        if bounds not in ("[)", "(]", "()", "[]"):
            raise ValueError(f"bounds must be '[)', '(]', '()' or '[]', not {bounds!r}")
        self._bounds = ("(" if lower is None else bounds[0]) + (")" if upper is None else bounds[1])

    @property
    def lower(self) -> T | None:
        return self._lower

    @property
    def upper(self) -> T | None:
        return self._upper

    @property
    def bounds(self) -> str:
        """The two brackets; nothing for an empty range."""
        return self._bounds

    @property
    def isempty(self) -> bool:
        return not self._bounds

    @property
    def lower_inc(self) -> bool:
        return "[" in self._bounds

    @property
    def upper_inc(self) -> bool:
        return "]" in self._bounds

    @property
    def lower_inf(self) -> bool:
        return self._lower is None and not self.isempty

    @property
    def upper_inf(self) -> bool:
        return self._upper is None and not self.isempty

    def __contains__(self, item: Any) -> bool:
        if self.isempty:
            return False
        above = self.lower_inf or (item >= self._lower if self.lower_inc else item > self._lower)
        below = self.upper_inf or (item <= self._upper if self.upper_inc else item < self._upper)
        return bool(above and below)

    def __bool__(self) -> bool:
        return not self.isempty

    def _key(self) -> tuple[Any, ...]:
        lower, upper = self._lower, self._upper
        return lower is not None, lower, upper is not None, upper, self._bounds

    def __eq__(self, other: object) -> bool:
        return self._key() == other._key() if isinstance(other, Range) else NotImplemented

    def __lt__(self, other: Range[T]) -> bool:
        return self._key() < other._key() if isinstance(other, Range) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._key())

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._lower, self._upper, self._bounds, self.isempty)

    def __repr__(self) -> str:
        if self.isempty:
            return f"{type(self).__name__}(empty=True)"
        return f"{type(self).__name__}({self._lower!r}, {self._upper!r}, {self._bounds!r})"

    def __str__(self) -> str:
        if self.isempty:
            return "empty"
        return f"{self._bounds[0]}{self._lower}, {self._upper}{self._bounds[1]}"


# As query parameters, these have a type whatever their bounds are.


class Int4Range(Range[int]):
    _oid = oids.INT4RANGE


class Int8Range(Range[int]):
    _oid = oids.INT8RANGE


class NumericRange(Range["Decimal"]):
    _oid = oids.NUMRANGE


class DateRange(Range["date"]):
    _oid = oids.DATERANGE


class TimestampRange(Range["datetime"]):
    _oid = oids.TSRANGE


class TimestamptzRange(Range["datetime"]):
    _oid = oids.TSTZRANGE


class RangeInfo(TypeInfo):
    def __init__(
        self, name: str, oid: int, array_oid: int, *, regtype: str = "", subtype_oid: int
    ) -> None:
        super().__init__(name, oid, array_oid, regtype=regtype)
        self.subtype_oid = subtype_oid

    @classmethod
    def _details(cls, entry: dict[str, Any]) -> dict[str, Any] | None:
        return {"subtype_oid": entry["subtype_oid"]} if entry["kind"] == "r" else None


class RangeLoader(NativeLoader):
    pass


class RangeBinaryLoader(RangeLoader):
    format = Format.BINARY


class RangeDumper(ParameterDumper):
    pass


class RangeBinaryDumper(RangeDumper):
    format = Format.BINARY


# psycopg's names for the built-in types. A loader reads whichever type it is registered on.
Int4RangeLoader = Int8RangeLoader = RangeLoader
NumericRangeLoader = DateRangeLoader = RangeLoader
TimestampRangeLoader = TimestampTZRangeLoader = RangeLoader
Int4RangeBinaryLoader = Int8RangeBinaryLoader = RangeBinaryLoader
NumericRangeBinaryLoader = DateRangeBinaryLoader = RangeBinaryLoader
TimestampRangeBinaryLoader = TimestampTZRangeBinaryLoader = RangeBinaryLoader


_dumpers = partial(subclasses_for, RangeDumper, RangeBinaryDumper)
Int4RangeDumper, Int4RangeBinaryDumper = _dumpers(oids.INT4RANGE)
Int8RangeDumper, Int8RangeBinaryDumper = _dumpers(oids.INT8RANGE)
NumericRangeDumper, NumericRangeBinaryDumper = _dumpers(oids.NUMRANGE)
DateRangeDumper, DateRangeBinaryDumper = _dumpers(oids.DATERANGE)
TimestampRangeDumper, TimestampRangeBinaryDumper = _dumpers(oids.TSRANGE)
TimestamptzRangeDumper, TimestamptzRangeBinaryDumper = _dumpers(oids.TSTZRANGE)


def register_range(info: RangeInfo, context: AdaptContext | None = None) -> None:
    """Converts the type to and from Range, as the native directive does for every range."""
    require_info(info, RangeInfo)
    register_native(info, context, RangeLoader, RangeDumper)
