"""The native value of any multirange type."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, MutableSequence
from functools import partial, total_ordering
from typing import TYPE_CHECKING, Any, TypeVar, overload

from plcpy import _oids
from plcpy.pq import Format
from plcpy.types._native import NativeLoader, ParameterDumper, register_native, subclasses_for
from plcpy.types._registry import TypeInfo, require_info
from plcpy.types.range import Range

if TYPE_CHECKING:
    from datetime import date, datetime  # noqa: F401
    from decimal import Decimal  # noqa: F401

    from plcpy.abc import AdaptContext

T = TypeVar("T")


def _checked(item: object) -> Range[Any]:
    if not isinstance(item, Range):
        raise TypeError(f"a Multirange holds Range objects, not {type(item).__name__}")
    return item


@total_ordering
class Multirange(MutableSequence[Range[T]]):
    """A list of ranges. Sorting and merging them is left to the server."""

    _oid = _oids.UNKNOWN

    def __init__(self, items: Iterable[Range[T]] = ()) -> None:
        self._ranges: list[Range[T]] = [_checked(item) for item in items]

    @overload
    def __getitem__(self, index: int) -> Range[T]: ...
    @overload
    def __getitem__(self, index: slice) -> Multirange[T]: ...
    def __getitem__(self, index: int | slice) -> Range[T] | Multirange[T]:
        return type(self)(self._ranges[index]) if isinstance(index, slice) else self._ranges[index]

    def __setitem__(self, index: int | slice, value: Any) -> None:
        if isinstance(index, slice):
            self._ranges[index] = [_checked(item) for item in value]
        else:
            self._ranges[index] = _checked(value)

    def __delitem__(self, index: int | slice) -> None:
        del self._ranges[index]

    def insert(self, index: int, value: Range[T]) -> None:
        self._ranges.insert(index, _checked(value))

    def __len__(self) -> int:
        return len(self._ranges)

    def __iter__(self) -> Iterator[Range[T]]:
        return iter(self._ranges)

    def __eq__(self, other: object) -> bool:
        return self._ranges == other._ranges if isinstance(other, Multirange) else NotImplemented

    def __lt__(self, other: Multirange[T]) -> bool:
        return self._ranges < other._ranges if isinstance(other, Multirange) else NotImplemented

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self._ranges,)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({self._ranges!r})"

    def __str__(self) -> str:
        return "{" + ", ".join(map(str, self._ranges)) + "}"


# As query parameters, these have a type whatever their bounds are.


class Int4Multirange(Multirange[int]):
    _oid = _oids.INT4MULTIRANGE


class Int8Multirange(Multirange[int]):
    _oid = _oids.INT8MULTIRANGE


class NumericMultirange(Multirange["Decimal"]):
    _oid = _oids.NUMMULTIRANGE


class DateMultirange(Multirange["date"]):
    _oid = _oids.DATEMULTIRANGE


class TimestampMultirange(Multirange["datetime"]):
    _oid = _oids.TSMULTIRANGE


class TimestamptzMultirange(Multirange["datetime"]):
    _oid = _oids.TSTZMULTIRANGE


class MultirangeInfo(TypeInfo):
    def __init__(
        self,
        name: str,
        oid: int,
        array_oid: int,
        *,
        regtype: str = "",
        range_oid: int,
        subtype_oid: int,
    ) -> None:
        super().__init__(name, oid, array_oid, regtype=regtype)
        self.range_oid = range_oid
        self.subtype_oid = subtype_oid

    @classmethod
    def _details(cls, entry: dict[str, Any]) -> dict[str, Any] | None:
        details = {key: entry[key] for key in ("range_oid", "subtype_oid")}
        return details if entry["kind"] == "m" else None


class MultirangeLoader(NativeLoader):
    pass


class MultirangeBinaryLoader(MultirangeLoader):
    format = Format.BINARY


class MultirangeDumper(ParameterDumper):
    pass


class MultirangeBinaryDumper(MultirangeDumper):
    format = Format.BINARY


# psycopg's names for the built-in types. A loader reads whichever type it is registered on.
Int4MultirangeLoader = Int8MultirangeLoader = MultirangeLoader
NumericMultirangeLoader = DateMultirangeLoader = MultirangeLoader
TimestampMultirangeLoader = TimestampTZMultirangeLoader = MultirangeLoader
Int4MultirangeBinaryLoader = Int8MultirangeBinaryLoader = MultirangeBinaryLoader
NumericMultirangeBinaryLoader = DateMultirangeBinaryLoader = MultirangeBinaryLoader
TimestampMultirangeBinaryLoader = TimestampTZMultirangeBinaryLoader = MultirangeBinaryLoader


_dumpers = partial(subclasses_for, MultirangeDumper, MultirangeBinaryDumper)
Int4MultirangeDumper, Int4MultirangeBinaryDumper = _dumpers(_oids.INT4MULTIRANGE)
Int8MultirangeDumper, Int8MultirangeBinaryDumper = _dumpers(_oids.INT8MULTIRANGE)
NumericMultirangeDumper, NumericMultirangeBinaryDumper = _dumpers(_oids.NUMMULTIRANGE)
DateMultirangeDumper, DateMultirangeBinaryDumper = _dumpers(_oids.DATEMULTIRANGE)
TimestampMultirangeDumper, TimestampMultirangeBinaryDumper = _dumpers(_oids.TSMULTIRANGE)
TimestamptzMultirangeDumper, TimestamptzMultirangeBinaryDumper = _dumpers(_oids.TSTZMULTIRANGE)


def register_multirange(info: MultirangeInfo, context: AdaptContext | None = None) -> None:
    """Converts the type to and from Multirange, as the native directive does for all of them."""
    require_info(info, MultirangeInfo)
    register_native(info, context, MultirangeLoader, MultirangeDumper)
