"""The base classes of adapters."""

from __future__ import annotations

from abc import ABC, abstractmethod
from enum import Enum

from plcpy.pq import Format

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any, TypeAlias

    from plcpy._adapt.context import HasAdapters

Buffer: TypeAlias = bytes | bytearray | memoryview
DumperKey: TypeAlias = type | tuple[object, ...]


class PyFormat(str, Enum):
    """The format asked of a dumper, by the letter of its placeholder."""

    __module__ = "plcpy.adapt"

    AUTO = "s"
    TEXT = "t"
    BINARY = "b"

    @classmethod
    def from_pq(cls, fmt: Format) -> PyFormat:
        return cls.BINARY if fmt == Format.BINARY else cls.TEXT

    @classmethod
    def as_pq(cls, fmt: PyFormat) -> Format:
        return {cls.TEXT: Format.TEXT, cls.BINARY: Format.BINARY}[fmt]


class Loader(ABC):
    """Makes Python objects from the text or binary form of the type `oid`."""

    __module__ = "plcpy.adapt"

    format: Format = Format.TEXT
    # There is no client connection. Adapters written for one take None to mean UTF-8.
    connection: Any = None

    def __init__(self, oid: int, context: HasAdapters | None = None) -> None:
        self.oid = oid

    @abstractmethod
    def load(self, data: Buffer) -> Any:
        """Converts a value other than NULL."""


class Dumper(ABC):
    """Writes instances of `cls` in a type's text or binary form."""

    __module__ = "plcpy.adapt"

    format: Format = Format.TEXT
    # The type that the value has as a query parameter. With 0, the query decides.
    oid: int = 0
    connection: Any = None

    def __init__(self, cls: type, context: HasAdapters | None = None) -> None:
        self.cls = cls

    def __repr__(self) -> str:
        source = getattr(getattr(self, "cls", None), "__name__", "any class")
        target = f"type {self.oid}" if self.oid else "any type"
        return f"<{dotted_name(type(self))} from {source} to {target}>"

    @abstractmethod
    def dump(self, obj: Any) -> Buffer | None:
        """Converts a value other than None. A result of None is NULL."""

    def quote(self, obj: Any) -> Buffer:
        """The text form as an SQL literal."""
        data = self.dump(obj)
        if data is None:
            return b"NULL"
        literal = b"'" + bytes(data).replace(b"'", b"''") + b"'"
        return b" E" + literal.replace(b"\\", b"\\\\") if b"\\" in literal else literal

    def get_key(self, obj: Any, format: PyFormat) -> DumperKey:
        """Values with equal keys share a dumper. Any key but `cls` calls for `upgrade`."""
        return self.cls

    def upgrade(self, obj: Any, format: PyFormat) -> Dumper:
        """The dumper for all values with the key of `obj`."""
        return self


def dotted_name(cls: type) -> str:
    return f"{cls.__module__}.{cls.__qualname__}"


def error(kind: str, message: str) -> Exception:
    """One of the standard exceptions, whose module is imported only when one is needed."""
    from plcpy import errors

    exception: Exception = getattr(errors, kind)(message)
    return exception
