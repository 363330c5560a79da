"""Adapters for text and bytea."""

from __future__ import annotations

from plcpy._adapt import oids
from plcpy._adapt.adapter import Buffer, Dumper, Loader, error
from plcpy.pq import Format
from plcpy.types._native import ScalarLoader

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any


class TextLoader(Loader):
    """Registered on any type, it gives that type's text as a str."""

    def load(self, data: Buffer) -> Any:
        return str(data, "utf-8", "surrogateescape")


class TextBinaryLoader(TextLoader):
    format = Format.BINARY


class StrDumperUnknown(Dumper):
    """Leaves the type of a query parameter to the query."""

    def dump(self, obj: str) -> Buffer | None:
        if "\0" in obj:
            raise error("DataError", "text cannot contain the character NUL")
        return obj.encode("utf-8", "surrogateescape")


class StrDumper(StrDumperUnknown):
    oid = oids.TEXT


class StrDumperVarchar(StrDumperUnknown):
    oid = oids.VARCHAR


class StrDumperName(StrDumperUnknown):
    oid = oids.NAME


class StrBinaryDumper(StrDumper):
    format = Format.BINARY


class StrBinaryDumperVarchar(StrDumperVarchar):
    format = Format.BINARY


class StrBinaryDumperName(StrDumperName):
    format = Format.BINARY


class ByteaLoader(ScalarLoader):
    _reads = oids.BYTEA


class ByteaBinaryLoader(Loader):
    """Registered on any type, it gives that type's binary form."""

    format = Format.BINARY

    def load(self, data: Buffer) -> Any:
        return bytes(data)


class BytesDumper(Dumper):
    oid = oids.BYTEA

    def dump(self, obj: Buffer) -> Buffer | None:
        return b"\\x" + obj.hex().encode()


class BytesBinaryDumper(Dumper):
    format = Format.BINARY
    oid = oids.BYTEA

    def dump(self, obj: Buffer) -> Buffer | None:
        return obj
