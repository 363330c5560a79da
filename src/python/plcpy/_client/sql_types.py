"""From an annotation to an SQL type, by the native types."""

import dataclasses
import ipaddress
import re
import typing
from collections import abc
from dataclasses import dataclass
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, get_args, get_origin
from uuid import UUID

from plcpy._client.problem import Problem
from plcpy.types import Interval, multirange, numeric
from plcpy.types import range as ranges
from plcpy.types.json import Json, Jsonb

_SCALARS: dict[object, str] = {
    bool: "bool",
    int: "int8",
    float: "float8",
    Decimal: "numeric",
    str: "text",
    bytes: "bytea",
    date: "date",
    time: "time",
    datetime: "timestamptz",
    timedelta: "interval",
    Interval: "interval",
    UUID: "uuid",
    ipaddress.IPv4Address: "inet",
    ipaddress.IPv6Address: "inet",
    ipaddress.IPv4Interface: "inet",
    ipaddress.IPv6Interface: "inet",
    ipaddress.IPv4Network: "cidr",
    ipaddress.IPv6Network: "cidr",
    numeric.Int2: "int2",
    numeric.Int4: "int4",
    numeric.Int8: "int8",
    numeric.IntNumeric: "numeric",
    numeric.Oid: "oid",
    numeric.Float4: "float4",
    numeric.Float8: "float8",
    ranges.Int4Range: "int4range",
    ranges.Int8Range: "int8range",
    ranges.NumericRange: "numrange",
    ranges.DateRange: "daterange",
    ranges.TimestampRange: "tsrange",
    ranges.TimestamptzRange: "tstzrange",
    multirange.Int4Multirange: "int4multirange",
    multirange.Int8Multirange: "int8multirange",
    multirange.NumericMultirange: "nummultirange",
    multirange.DateMultirange: "datemultirange",
    multirange.TimestampMultirange: "tsmultirange",
    multirange.TimestamptzMultirange: "tstzmultirange",
}
_RANGE_PREFIXES = {
    "int4": "int4",
    "int8": "int8",
    "numeric": "num",
    "date": "date",
    "timestamp": "ts",
    "timestamptz": "tstz",
}
_SPELLINGS = {
    "int": "int4",
    "integer": "int4",
    "bigint": "int8",
    "decimal": "numeric",
    "time with time zone": "timetz",
    "time without time zone": "time",
    "timestamp with time zone": "timestamptz",
    "timestamp without time zone": "timestamp",
}

# The name goes into the script as it is, so it may hold nothing that could end a statement.
_WORD = r'(?:[^\W\d][\w$]*|"(?:[^"\0]|"")+")'
_MODIFIER = r"\([\w, -]+\)"
_TYPE_NAME = re.compile(
    rf"{_WORD}(?:\.{_WORD})?(?i: precision| varying)?(?: ?{_MODIFIER})?"
    r"(?i: with(?:out)? time zone)?(?:\[\d*\])*"
)


@dataclass(frozen=True)
class SqlType:
    sql: str
    classes: tuple[type, ...] = (object,)  # what a value of it may be in Python
    admits_none: bool = False
    element: "SqlType | None" = None  # of an array or a range, if the annotation tells

    @property
    def base(self) -> str:
        """A built-in type's name in the catalog, without any modifier or brackets."""
        name = re.sub(rf" ?{_MODIFIER}|\[\d*\]|\"", "", self.sql.lower())
        name = name.removeprefix("pg_catalog.")
        return _SPELLINGS.get(name, name)

    @property
    def is_array(self) -> bool:
        return self.sql.endswith("]")


def alternatives(annotation: Any) -> list[Any]:
    """The members of a union, or the annotation alone, without aliases and idle metadata."""
    origin, arguments = get_origin(annotation), get_args(annotation)
    if type(annotation).__name__ == "TypeAliasType":
        return alternatives(annotation.__value__)
    if type(origin).__name__ == "TypeAliasType":
        value = origin.__value__
        given = dict(zip(origin.__type_params__, arguments, strict=False))
        wanted = tuple(given[each] for each in getattr(value, "__parameters__", ()))
        return alternatives(value[wanted] if wanted else given.get(value, value))
    if hasattr(annotation, "__supertype__"):
        return alternatives(annotation.__supertype__)
    if origin is Annotated and _type_name(annotation) is None:
        return alternatives(arguments[0])
    if origin in (typing.Union, UnionType):
        return [each for member in arguments for each in alternatives(member)]
    if origin is Literal:
        return [type(value) for value in arguments]
    return [NoneType if annotation is None else annotation]


def is_row(annotation: Any) -> bool:
    return isinstance(annotation, type) and (
        dataclasses.is_dataclass(annotation) or hasattr(annotation, "_fields")
    )


def sql_type(annotation: Any, *, incoming: bool) -> SqlType:
    """`incoming` is for a parameter, whose value has to arrive as what the annotation says."""
    members = alternatives(annotation)
    found = [_member_type(each, incoming) for each in members if each is not NoneType]
    if len({each.sql for each in found}) != 1:
        raise _no_type(annotation, "a union needs one SQL type for all its members")
    return dataclasses.replace(
        found[0],
        classes=tuple(cls for each in found for cls in each.classes),
        admits_none=NoneType in members or any(each.admits_none for each in found),
    )


def _builtin(name: str, *classes: type, element: SqlType | None = None) -> SqlType:
    return SqlType(f"pg_catalog.{name}", classes, element=element)


def _member_type(annotation: Any, incoming: bool) -> SqlType:
    cls, arguments = get_origin(annotation) or annotation, get_args(annotation)
    if cls is Annotated:
        return _named_type(annotation, incoming)
    if not isinstance(cls, type):
        raise _no_type(annotation)
    if cls in _SCALARS:
        return _builtin(_SCALARS[cls], *_values_of(cls))
    if cls in (dict, abc.Mapping, abc.MutableMapping) or hasattr(cls, "__required_keys__"):
        return _builtin("jsonb", dict)
    if cls in (Json, Jsonb) and not incoming:
        return _builtin(cls.__name__.lower(), cls)
    if cls in (list, abc.Sequence, abc.MutableSequence) and arguments:
        element = sql_type(arguments[0], incoming=incoming)
        name = element.sql if element.is_array else f"{element.sql}[]"
        return SqlType(name, (list, tuple), element=element)
    if cls in (ranges.Range, multirange.Multirange) and arguments:
        bound = sql_type(arguments[0], incoming=incoming)
        if bound.base in _RANGE_PREFIXES and not bound.is_array:
            return _builtin(_RANGE_PREFIXES[bound.base] + cls.__name__.lower(), cls, element=bound)
    raise _no_type(annotation, _advice(cls))


def _values_of(cls: type) -> tuple[type, ...]:
    """An int serves for any number, and a plain value for a class that only chooses a type."""
    for plain in (bool, int, float, Decimal, timedelta, ranges.Range, multirange.Multirange):
        if issubclass(cls, plain):
            return (plain, int) if plain in (float, Decimal) else (plain,)
    return (cls,)


def _type_name(annotated: Any) -> str | None:
    """The outermost one, so that an alias can be given another type."""
    return next((each for each in reversed(annotated.__metadata__) if isinstance(each, str)), None)


def _named_type(annotated: Any, incoming: bool) -> SqlType:
    name = (_type_name(annotated) or "").strip()
    if not _TYPE_NAME.fullmatch(name):
        raise Problem(f"{name!r} is not the name of an SQL type")
    members = alternatives(get_args(annotated)[0])
    named = SqlType(name, admits_none=any(each in (NoneType, Any, object) for each in members))
    values = [each for each in members if each is not NoneType]
    if named.base in ("json", "jsonb") and values == [str]:
        raise Problem(
            f"as {name}, a str is a JSON string and not JSON text; "
            f'write dict, or Annotated[Any, "{name}"] for any document'
        )
    for cls in values if incoming else ():
        if is_row(cls) or isinstance(cls, type(Enum)):
            plain = "dict" if is_row(cls) else "str"
            raise Problem(f"a value of {name} arrives as a {plain}, not as {cls.__name__}")
    return named


def _advice(cls: type) -> str:
    if is_row(cls):
        return "a row can be a function's result, or in Iterator[T] the row of a set"
    if issubclass(cls, Enum):
        return 'write Annotated[str, "name_of_the_enum"]'
    if cls in (list, tuple, set, frozenset):
        return "write list[T] for an array, or a NamedTuple for a row of result columns"
    if cls in (Json, Jsonb):
        return 'a document arrives as a plain value, so write dict or Annotated[Any, "jsonb"]'
    return ""


def _no_type(annotation: Any, advice: str = "") -> Problem:
    is_class = isinstance(annotation, type) and not get_args(annotation)
    shown = annotation.__qualname__ if is_class else repr(annotation).replace("typing.", "")
    advice = advice or 'name one, as in Annotated[T, "citext"]'
    return Problem(f"{shown} has no SQL type; {advice}")
