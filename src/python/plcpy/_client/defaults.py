"""From a parameter's default to an SQL constant that no setting can give another meaning."""

import ipaddress
import json
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from enum import Enum
from typing import Any
from uuid import UUID

from plcpy._client.problem import Problem
from plcpy._client.quoting import literal
from plcpy._client.sql_types import SqlType
from plcpy.types import Interval
from plcpy.types.multirange import Multirange
from plcpy.types.range import Range

_WRITTEN_BY_STR = (
    *(str, Decimal, UUID),
    *(ipaddress.IPv4Address, ipaddress.IPv6Address, ipaddress.IPv4Network, ipaddress.IPv6Network),
)
_WITH_ZONE = ("timestamptz", "timetz", "tstzrange", "tstzmultirange")
_WITHOUT_ZONE = ("timestamp", "time", "tsrange", "tsmultirange")


def constant(value: Any, type: SqlType) -> str:
    """It has no cast, so the server reads it as the parameter's type."""
    if value is None:
        return "NULL"
    text = _text(value, type)
    # Unquoted, a number that is too large would be an error only when the default is used.
    is_plain = type.sql in ("pg_catalog.int8", "pg_catalog.bool") and abs(value) < 2**31
    return text if is_plain else literal(text)


def _text(value: Any, type: SqlType) -> str:
    if not isinstance(value, type.classes) or isinstance(value, Enum):
        raise Problem(f"the default {value!r} is not of the annotation's type")
    if isinstance(value, list | tuple) and type.is_array:
        return _array(value, type)
    if type.base in ("json", "jsonb"):
        return _json(value, type)
    match value:
        case bool() if int not in type.classes:
            return str(value).lower()
        case int():
            return str(Decimal(value))
        case float():
            return repr(float(value))
        case Decimal() if value.is_zero() and value.is_signed() and type.base == "numeric":
            raise Problem(f"the default {value!r} has a sign, which numeric would drop")
        case bytes():
            return f"\\x{value.hex()}"
        case date() | time():
            return _moment(value, type)
        case timedelta():
            return _interval(value)
        case Range():
            return _range(value, type)
        case Multirange():
            return "{" + ",".join(_range(each, type) for each in value) + "}"
    if isinstance(value, _WRITTEN_BY_STR):
        return str(value)
    raise Problem(f"the default {value!r} cannot be written as a constant of {type.sql}")


def _quoted(text: str) -> str:
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def _array(values: list[Any] | tuple[Any, ...], type: SqlType) -> str:
    def item(value: Any) -> str:
        if value is None:
            return "NULL"
        element = type.element or (type if isinstance(value, list) else SqlType(type.base))
        text = _text(value, element)
        return text if element.is_array else _quoted(text)

    return "{" + ",".join(map(item, values)) + "}"


def _json(value: Any, type: SqlType) -> str:
    try:
        text = json.dumps(value, allow_nan=False)
    except (TypeError, ValueError) as error:
        raise Problem(f"the default {value!r} is not JSON: {error}") from None
    if json.loads(text) != value:
        raise Problem(f"as JSON, the default {value!r} would become {text}")
    if type.base == "jsonb":
        returned = json.dumps(json.loads(text, parse_float=_through_numeric))
        if returned != text:
            raise Problem(f"as jsonb, the default {value!r} would become {returned}")
    return text


def _through_numeric(number: str) -> int | float:
    """jsonb has no negative zero, and writes no exponent, so 1e+22 reads as an integer."""
    digits = format(Decimal(number), "f")
    return (float(digits) or 0.0) if "." in digits else int(digits)


def _moment(value: date | time, type: SqlType) -> str:
    has_zone = isinstance(value, datetime | time) and value.utcoffset() is not None
    if type.base in _WITH_ZONE and not has_zone:
        raise Problem(f"the default {value!r} has no time zone, which {type.base} needs")
    if type.base in _WITHOUT_ZONE and has_zone:
        raise Problem(f"the default {value!r} has a time zone, which {type.base} would drop")
    if type.base == "date" and isinstance(value, datetime):
        raise Problem(f"the default {value!r} has a time, which date would drop")
    return value.isoformat()


def _interval(value: timedelta) -> str:
    """With a sign on every field, IntervalStyle plays no part."""
    plain = (0, value.days, value.seconds * 1_000_000 + value.microseconds)
    months, days, microseconds = value._sql if isinstance(value, Interval) else plain
    return f"{months:+} months {days:+} days {microseconds:+} microseconds"


def _range(value: Range[Any], type: SqlType) -> str:
    if value.isempty:
        return "empty"
    bound = type.element or SqlType(type.sql)
    lower, upper = (
        "" if each is None else _quoted(_text(each, bound)) for each in (value.lower, value.upper)
    )
    return f"{value.bounds[0]}{lower},{upper}{value.bounds[1]}"
