"""Maps an enum type to a Python Enum."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from enum import Enum

from plcpy._adapt.adapter import Buffer, Dumper, Loader, error
from plcpy._adapt.adapters_map import adapters_of
from plcpy._adapt.registry import TypeInfo, require_info
from plcpy.pq import Format
from plcpy.types._native import subclass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import Any

    from plcpy.abc import AdaptContext


class EnumInfo(TypeInfo):
    def __init__(
        self, name: str, oid: int, array_oid: int, labels: Sequence[str], *, regtype: str = ""
    ) -> None:
        super().__init__(name, oid, array_oid, regtype=regtype)
        self.labels = labels
        # Set by register_enum.
        self.enum: type[Enum] | None = None

    @classmethod
    def _details(cls, entry: dict[str, Any]) -> dict[str, Any] | None:
        return {"labels": entry["labels"]} if entry["kind"] == "e" else None


class EnumLoader(Loader):
    _enum: type[Enum]
    _members: Mapping[str, Enum]

    def load(self, data: Buffer) -> Enum:
        label = str(data, "utf-8", "surrogateescape")
        if label not in self._members:
            raise error("DataError", f"{self._enum.__name__} has no member for the label {label!r}")
        return self._members[label]


class EnumDumper(Dumper):
    """Writes a member's name."""

    _labels: Mapping[Enum, str] = {}

    def dump(self, obj: Enum) -> Buffer | None:
        return self._labels.get(obj, obj.name).encode("utf-8", "surrogateescape")


class EnumBinaryDumper(EnumDumper):
    format = Format.BINARY


def register_enum(
    info: EnumInfo,
    context: AdaptContext | None = None,
    enum: type[Enum] | None = None,
    *,
    mapping: Mapping[Any, str] | Iterable[tuple[Enum, str]] | None = None,
) -> None:
    """Pairs labels with the members of the same name, or as `mapping` says.

    Without `enum`, one is made from the labels. Either way it is left in `info.enum`. Where a
    member or a label is in several pairs of `mapping`, the last pair says what it becomes.
    """
    require_info(info, EnumInfo)
    if enum is None:
        make: Any = Enum
        enum = make(info.name.title(), list(info.labels), module=__name__)
    if not (isinstance(enum, type) and issubclass(enum, Enum)):
        raise TypeError(f"expected a subclass of Enum, not {enum!r}")
    pairs = list(mapping.items() if isinstance(mapping, Mapping) else mapping or ())
    members = {**enum.__members__, **{label: member for member, label in pairs}}

    adapters = adapters_of(context)
    info.register(adapters)
    info.enum = enum
    adapters.register_loader(info.oid, subclass(EnumLoader, _enum=enum, _members=members))
    adapters.register_dumper(enum, subclass(EnumDumper, oid=info.oid, _labels=dict(pairs)))
