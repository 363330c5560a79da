"""Conversions on demand, for adapters whose values have parts."""

from __future__ import annotations

from plcpy._adapt.adapter import Dumper, Loader, PyFormat
from plcpy._adapt.adapters_map import adapters_of
from plcpy.pq import Format

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Sequence
    from typing import Any

    from plcpy._adapt.adapter import Buffer
    from plcpy._adapt.context import HasAdapters
    from plcpy._adapt.resolver import Resolver


class Transformer:
    """Hands out the loaders and dumpers of a context, making each once."""

    __module__ = "plcpy.adapt"

    connection = None
    encoding = "utf-8"

    def __init__(self, context: HasAdapters | None = None) -> None:
        from plcpy._adapt.resolver import Resolver

        self.adapters = adapters_of(context)
        self._maker: Resolver = Resolver(self.adapters)
        self._row_loaders: list[Loader] = []
        self._row_dumpers: list[Dumper] | None = None
        # Those of the values last given to dump_sequence.
        self.types: tuple[int, ...] | None = None
        self.formats: list[Format] | None = None

    @classmethod
    def from_context(cls, context: HasAdapters | None) -> Transformer:
        return context if isinstance(context, Transformer) else cls(context)

    def get_loader(self, oid: int, format: Format) -> Loader:
        """A loader for any type; with none registered, it gives the native value."""
        from plcpy._adapt.builtin_adapters import native_loader

        cls = self.adapters.get_loader(oid, format) or native_loader(format)
        return self._maker.make_loader(cls, oid)

    def get_dumper(self, obj: Any, format: PyFormat) -> Dumper:
        return self._maker.make_dumper(self.adapters.get_dumper(type(obj), format), obj)

    def set_loader_types(self, types: Sequence[int], format: Format) -> None:
        self._row_loaders = [self.get_loader(oid, format) for oid in types]

    def set_dumper_types(self, types: Sequence[int], format: Format) -> None:
        classes = [self.adapters.get_dumper_by_oid(oid, format) for oid in types]
        self._row_dumpers = [cls(type(None), self) for cls in classes]

    def load_sequence(self, record: Sequence[Buffer | None]) -> tuple[Any, ...]:
        """Loads a value of each type given to `set_loader_types`."""
        pairs = zip(self._row_loaders, record, strict=True)
        return tuple(None if data is None else loader.load(data) for loader, data in pairs)

    def dump_sequence(
        self, params: Sequence[Any], formats: Sequence[PyFormat]
    ) -> Sequence[Buffer | None]:
        """Dumps each value, as the type given to `set_dumper_types` if that was called."""
        dumpers = self._row_dumpers or list(map(self.get_dumper, params, formats))
        self.types = tuple(dumper.oid for dumper in dumpers)
        self.formats = [dumper.format for dumper in dumpers]
        pairs = zip(dumpers, params, strict=True)
        return [None if value is None else dumper.dump(value) for dumper, value in pairs]


class RecursiveLoader(Loader):
    """A loader that finds the loaders of a value's parts in `self._tx`."""

    __module__ = "plcpy.adapt"

    def __init__(self, oid: int, context: HasAdapters | None = None) -> None:
        super().__init__(oid, context)
        self._tx = Transformer.from_context(context)


class RecursiveDumper(Dumper):
    """A dumper that finds the dumpers of a value's parts in `self._tx`."""

    __module__ = "plcpy.adapt"

    def __init__(self, cls: type, context: HasAdapters | None = None) -> None:
        super().__init__(cls, context)
        self._tx = Transformer.from_context(context)
