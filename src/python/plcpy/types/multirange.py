"""The native value of any multirange type."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Iterator, MutableSequence
from functools import partial
from typing import TYPE_CHECKING, Any, TypeVar, overload

from plcpy._adapt import oids
from plcpy._adapt.registry import TypeInfo, require_info
from plcpy.pq import Format
from plcpy.types._native import NativeLoader, ParameterDumper, register_native, subclasses_for
from plcpy.types.range import Range

if TYPE_CHECKING:
    from datetime import date, datetime  # noqa: F401
    from decimal import Decimal  # noqa: F401

    from plcpy.abc import AdaptContext

T = TypeVar("T")


def _only_ranges(items: Iterable[object]) -> Iterator[Range[Any]]:
    for item in items:
        if not isinstance(item, Range):
            raise TypeError(f"a Multirange holds Range objects, not {type(item).__name__}")
        yield item


def _comparison(test: Callable[[Any, Any], bool]) -> Callable[[Multirange[Any], object], bool]:
    def compare(left: Multirange[Any], right: object) -> Any:
        return test([*left], [*right]) if isinstance(right, Multirange) else NotImplemented

    return compare


class Multirange(MutableSequence[Range[T]]):
    """Ranges in the order given. Only the server sorts and merges them.

    Two multiranges compare as lists of their ranges do, whatever their classes.
    """

    _oid = oids.UNKNOWN

    __eq__ = _comparison(operator.eq)
    __lt__ = _comparison(operator.lt)
    __le__ = _comparison(operator.le)
    __gt__ = _comparison(operator.gt)
    __ge__ = _comparison(operator.ge)

    def __init__(self, items: Iterable[Range[T]] = ()) -> None:
        self._members: list[Range[T]] = []
        self[:] = items

    def __setitem__(self, where: int | slice, value: Any) -> None:
        """Every range comes in through here. If one is refused, nothing changes."""
        if isinstance(where, slice):
            self._members[where] = [*_only_ranges(value)]
        else:
            [self._members[where]] = _only_ranges([value])

    def insert(self, index: int, value: Range[T]) -> None:
        self[index:index] = [value]

    def __delitem__(self, where: int | slice) -> None:
        del self._members[where]

    @overload
    def __getitem__(self, where: int) -> Range[T]: ...
    @overload
    def __getitem__(self, where: slice) -> Multirange[T]: ...
    def __getitem__(self, where: int | slice) -> Range[T] | Multirange[T]:
        found = self._members[where]
        return type(self)(found) if isinstance(found, list) else found

    def __iter__(self) -> Iterator[Range[T]]:
        return iter(self._members)

    def __len__(self) -> int:
        return len(self._members)

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), ([*self],)

    def __repr__(self) -> str:
        return f"{type(self).__name__}({[*self]})"

    def __str__(self) -> str:
        return "{" + ", ".join(str(member) for member in self) + "}"


# As query parameters, these have a type whatever their bounds are.


class Int4Multirange(Multirange[int]):
    _oid = oids.INT4MULTIRANGE


class Int8Multirange(Multirange[int]):
    _oid = oids.INT8MULTIRANGE


class NumericMultirange(Multirange["Decimal"]):
    _oid = oids.NUMMULTIRANGE


class DateMultirange(Multirange["date"]):
    _oid = oids.DATEMULTIRANGE


class TimestampMultirange(Multirange["datetime"]):
    _oid = oids.TSMULTIRANGE


class TimestamptzMultirange(Multirange["datetime"]):
    _oid = oids.TSTZMULTIRANGE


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
Int4MultirangeDumper, Int4MultirangeBinaryDumper = _dumpers(oids.INT4MULTIRANGE)
Int8MultirangeDumper, Int8MultirangeBinaryDumper = _dumpers(oids.INT8MULTIRANGE)
NumericMultirangeDumper, NumericMultirangeBinaryDumper = _dumpers(oids.NUMMULTIRANGE)
DateMultirangeDumper, DateMultirangeBinaryDumper = _dumpers(oids.DATEMULTIRANGE)
TimestampMultirangeDumper, TimestampMultirangeBinaryDumper = _dumpers(oids.TSMULTIRANGE)
TimestamptzMultirangeDumper, TimestamptzMultirangeBinaryDumper = _dumpers(oids.TSTZMULTIRANGE)


def register_multirange(info: MultirangeInfo, context: AdaptContext | None = None) -> None:
    """Converts the type to and from Multirange, as the native directive does for all of them."""
    require_info(info, MultirangeInfo)
    register_native(info, context, MultirangeLoader, MultirangeDumper)
