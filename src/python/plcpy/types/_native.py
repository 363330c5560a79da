"""Adapters that hand the work to the library's own conversions."""

from __future__ import annotations

import _plcpy
from plcpy._adapt import oids, parameters
from plcpy._adapt.adapter import Dumper, Loader, PyFormat, error
from plcpy._adapt.adapters_map import adapters_of
from plcpy.pq import Format

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable
    from typing import Any

    from _plcpy import Resolver
    from plcpy._adapt.adapters_map import AdaptersMap
    from plcpy.abc import AdaptContext, Buffer, DumperKey


def convert(function: Callable[..., Any], *arguments: object) -> Any:
    """Calls the library, and raises DataError for a value that does not convert."""
    try:
        return function(*arguments)
    except Exception as cause:
        if not str(getattr(cause, "sqlstate", None)).startswith("22"):
            raise
        from plcpy import errors

        if isinstance(cause, errors.Error):
            raise
        server_error: Any = cause
        raise errors._from_spi(server_error) from None


def _beneath(adapters: AdaptersMap, oid: int, cls: type | None = None) -> Resolver | None:
    from plcpy._adapt.resolver import Beneath

    resolver = adapters._resolver()
    return resolver and Beneath(resolver, oid, cls)


class ScalarLoader(Loader):
    """Reads the type `_reads`, whichever type it is registered on."""

    _reads: int

    def load(self, data: Buffer) -> Any:
        return convert(_plcpy.load, self._reads, int(self.format), bytes(data), None)


class ScalarDumper(Dumper):
    """Writes the type `_writes`, whichever `oid` a subclass claims."""

    _writes: int

    def dump(self, obj: Any) -> Buffer | None:
        data: bytes | None = convert(_plcpy.dump, obj, self._writes, int(self.format), None)
        return data


class VaryingDumper(ScalarDumper):
    """For a class whose values are not all of one SQL type, such as naive and aware times."""

    def _type_of(self, obj: Any) -> int:
        return parameters.natural_type(obj) or oids.UNKNOWN

    def get_key(self, obj: Any, format: PyFormat) -> DumperKey:
        return self.cls, self._type_of(obj)

    def upgrade(self, obj: Any, format: PyFormat) -> Dumper:
        """A copy, so that the methods of a subclass still apply."""
        from copy import copy

        dumper = copy(self)
        dumper._writes = self._type_of(obj)
        if self.oid == self._writes:
            dumper.oid = dumper._writes
        return dumper


class NativeLoader(Loader):
    """Gives the native value of any type, with the context's adapters applied to its parts."""

    def __init__(self, oid: int, context: AdaptContext | None = None) -> None:
        super().__init__(oid, context)
        self._parts = _beneath(adapters_of(context), oid)

    def load(self, data: Buffer) -> Any:
        return convert(_plcpy.load, self.oid, int(self.format), bytes(data), self._parts)


class NativeBinaryLoader(NativeLoader):
    format = Format.BINARY


class NativeDumper(Dumper):
    """Writes the type `oid` by the native rules, with the context's adapters for its parts."""

    def __init__(self, cls: type, context: AdaptContext | None = None) -> None:
        super().__init__(cls, context)
        self._adapters = adapters_of(context)
        self._parts = _beneath(self._adapters, self.oid, cls)

    def dump(self, obj: Any) -> Buffer | None:
        if self.oid != oids.UNKNOWN:
            data: bytes | None = convert(_plcpy.dump, obj, self.oid, int(self.format), self._parts)
            return data
        if self.format == Format.BINARY:
            message = f"this {type(obj).__name__} has no type of its own, and so no binary form"
            raise error("ProgrammingError", message)
        text = parameters.literal(obj, self._parts)
        return None if text is None else text.encode("utf-8", "surrogateescape")


class ParameterDumper(NativeDumper):
    """Writes a value as the type that it has as a query parameter, unless `oid` is set."""

    def get_key(self, obj: Any, format: PyFormat) -> DumperKey:
        return self.cls if self.oid else (self.cls, _plcpy.parameter_type(obj, self._parts))

    def upgrade(self, obj: Any, format: PyFormat) -> Dumper:
        from copy import copy

        dumper = copy(self)
        dumper.oid = self.oid or _plcpy.parameter_type(obj, self._parts)
        dumper._parts = _beneath(self._adapters, dumper.oid, self.cls)
        return dumper


class ParameterBinaryDumper(ParameterDumper):
    format = Format.BINARY


class NoneDumper(Dumper):
    def dump(self, obj: None) -> Buffer | None:
        return None


class NoneBinaryDumper(NoneDumper):
    format = Format.BINARY


def subclass(base: Any, **attributes: object) -> Any:
    """An adapter class like `base`, set up for one type."""
    return type(base)(base.__name__, (base,), {"__module__": base.__module__, **attributes})


def subclasses_for(text: type[Dumper], binary: type[Dumper], oid: int) -> tuple[Any, Any]:
    return subclass(text, oid=oid), subclass(binary, oid=oid)


def register_native(
    info: Any, context: AdaptContext | None, loader: type[Loader], dumper: type[Dumper]
) -> None:
    """Gives a type its native values, even in a function without the native directive."""
    adapters = adapters_of(context)
    info.register(adapters)
    adapters.register_loader(info.oid, loader)
    adapters.register_dumper(None, subclass(dumper, oid=info.oid))
