"""The classes of plcpy.types that do what the library does with no registration.

A table entry "module.Stem" stands for StemLoader and StemBinaryLoader, or their dumpers. Those
classes are built on this folder, so they are named here and imported when they are asked for.
"""

from __future__ import annotations

from importlib import import_module

from plcpy._adapt import oids
from plcpy._adapt.adapter import PyFormat, dotted_name
from plcpy.pq import Format

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from plcpy._adapt.adapter import Dumper, Loader

# OID: (loader, dumper)
_TYPES = {
    oids.BOOL: ("bool.Bool", "bool.Bool"),
    oids.BYTEA: ("string.Bytea", "string.Bytes"),
    oids.TEXT: ("string.Text", "string.Str"),
    oids.INT2: ("numeric.Int2", "numeric.Int2"),
    oids.INT4: ("numeric.Int4", "numeric.Int4"),
    oids.INT8: ("numeric.Int8", "numeric.Int8"),
    oids.OID: ("numeric.Oid", "numeric.Oid"),
    oids.FLOAT4: ("numeric.Float4", "numeric.Float4"),
    oids.FLOAT8: ("numeric.Float8", "numeric.Float"),
    oids.NUMERIC: ("numeric.Numeric", "numeric.Decimal"),
    oids.DATE: ("datetime.Date", "datetime.Date"),
    oids.TIME: ("datetime.Time", "datetime.Time"),
    oids.TIMETZ: ("datetime.Timetz", "datetime.TimeTz"),
    oids.TIMESTAMP: ("datetime.Timestamp", "datetime.DatetimeNoTz"),
    oids.TIMESTAMPTZ: ("datetime.Timestamptz", "datetime.Datetime"),
    oids.INTERVAL: ("datetime.Interval", "datetime.Timedelta"),
    oids.UUID: ("uuid.UUID", "uuid.UUID"),
    oids.INET: ("net.Inet", "net.Interface"),
    oids.CIDR: ("net.Cidr", "net.Network"),
    oids.JSON: ("json.Json", "json.Json"),
    oids.JSONB: ("json.Jsonb", "json.Jsonb"),
}

# By the dotted name of the class, so that no module is imported before it is needed.
DUMPERS = {
    "builtins.NoneType": "_native.None",
    "builtins.bool": "bool.Bool",
    "builtins.int": "numeric.Int",
    "builtins.float": "numeric.Float",
    "builtins.str": "string.Str",
    "builtins.bytes": "string.Bytes",
    "builtins.bytearray": "string.Bytes",
    "builtins.memoryview": "string.Bytes",
    "builtins.dict": "json.Jsonb",
    "builtins.list": "array.List",
    "builtins.tuple": "_native.Parameter",
    "decimal.Decimal": "numeric.Decimal",
    "datetime.date": "datetime.Date",
    "datetime.time": "datetime.Time",
    "datetime.datetime": "datetime.Datetime",
    "datetime.timedelta": "datetime.Timedelta",
    "uuid.UUID": "uuid.UUID",
    "enum.Enum": "enum.Enum",
    "ipaddress.IPv4Address": "net.Interface",
    "ipaddress.IPv6Address": "net.Interface",
    "ipaddress.IPv4Interface": "net.Interface",
    "ipaddress.IPv6Interface": "net.Interface",
    "ipaddress.IPv4Network": "net.Network",
    "ipaddress.IPv6Network": "net.Network",
    "numpy.generic": "_native.Parameter",
    "numpy.ndarray": "_native.Parameter",
    "plcpy.types.json.Json": "json.Json",
    "plcpy.types.json.Jsonb": "json.Jsonb",
    "plcpy.types.range.Range": "range.Range",
    "plcpy.types.multirange.Multirange": "multirange.Multirange",
} | {
    f"plcpy.types.numeric.{name}": f"numeric.{name}"
    for name in ("Int2", "Int4", "Int8", "IntNumeric", "Oid", "Float4", "Float8")
}

# For a type that has no entry, and for any object that is to be one JSON value.
_ANY_TYPE = "_native.Native"
_DOCUMENT = "json.Json"


def _find(entry: str | None, binary: bool, role: str) -> Any:
    if entry is None:
        return None
    module, stem = entry.split(".")
    name = f"{stem}Binary{role}" if binary else f"{stem}{role}"
    return getattr(import_module(f"plcpy.types.{module}"), name)


def builtin_loader(oid: int, format: Format) -> type[Loader] | None:
    if oid in (oids.NAME, oids.BPCHAR, oids.VARCHAR):
        oid = oids.TEXT
    entry = _TYPES[oid][0] if oid in _TYPES else None
    loader: type[Loader] | None = _find(entry, format == Format.BINARY, "Loader")
    return loader


def native_loader(format: Format) -> type[Loader]:
    loader: type[Loader] = _find(_ANY_TYPE, format == Format.BINARY, "Loader")
    return loader


def document_dumper() -> type[Dumper]:
    dumper: type[Dumper] = _find(_DOCUMENT, False, "Dumper")
    return dumper


def builtin_dumper(cls: type, format: PyFormat) -> type[Dumper] | None:
    entry = next(filter(None, (DUMPERS.get(dotted_name(base)) for base in cls.__mro__)), None)
    binary = format == PyFormat.BINARY
    role = "DumperUnknown" if entry == "string.Str" and not binary else "Dumper"
    dumper: type[Dumper] | None = _find(entry, binary, role)
    return dumper


def builtin_dumper_by_oid(oid: int, format: Format) -> type[Dumper] | None:
    entry = _TYPES[oid][1] if oid in _TYPES else None
    dumper: type[Dumper] | None = _find(entry, format == Format.BINARY, "Dumper")
    return dumper
