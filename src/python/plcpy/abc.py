"""Names for the annotations of adapters."""

from collections.abc import Callable
from typing import Any, Protocol, TypeAlias

from plcpy._adapt.adapter import DumperKey
from plcpy.adapt import AdaptersMap, Buffer, Dumper, Loader, PyFormat, Transformer

__all__ = [
    "AdaptContext",
    "Buffer",
    "DumpFunc",
    "Dumper",
    "DumperKey",
    "LoadFunc",
    "Loader",
    "PyFormat",
    "Transformer",
]

DumpFunc: TypeAlias = Callable[[Any], Buffer | None]
LoadFunc: TypeAlias = Callable[[Buffer], Any]


class AdaptContext(Protocol):
    """The plpy module, a plan, a cursor, a connection, a transformer or a map."""

    @property
    def adapters(self) -> AdaptersMap: ...
