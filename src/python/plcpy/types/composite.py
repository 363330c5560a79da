"""Maps a composite type to a named tuple, a dataclass or any other class."""

from __future__ import annotations

from collections import namedtuple
from keyword import iskeyword

from plcpy._adapters_map import adapters_of
from plcpy.types._native import NativeDumper, NativeLoader, ParameterDumper, subclass
from plcpy.types._registry import TypeInfo, require_info

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Sequence
    from typing import Any

    from plcpy.abc import AdaptContext, Buffer


class CompositeInfo(TypeInfo):
    def __init__(
        self,
        name: str,
        oid: int,
        array_oid: int,
        *,
        regtype: str = "",
        field_names: Sequence[str],
        field_types: Sequence[int],
    ) -> None:
        super().__init__(name, oid, array_oid, regtype=regtype)
        self.field_names = tuple(field_names)
        self.field_types = tuple(field_types)
        # Set by register_composite.
        self.python_type: Callable[..., Any] | None = None

    @classmethod
    def _details(cls, entry: dict[str, Any]) -> dict[str, Any] | None:
        details = {key: entry[key] or () for key in ("field_names", "field_types")}
        return details if entry["kind"] == "c" else None


class TupleDumper(ParameterDumper):
    pass


class CompositeLoader(NativeLoader):
    _make: Callable[[tuple[Any, ...]], Any]

    def load(self, data: Buffer) -> Any:
        return self._make(tuple(super().load(data).values()))


class CompositeDumper(NativeDumper):
    _fields: Callable[[Any], Sequence[Any]]

    def dump(self, obj: Any) -> Buffer | None:
        return super().dump(tuple(self._fields(obj)))


def register_composite(
    info: CompositeInfo,
    context: AdaptContext | None = None,
    factory: Callable[..., Any] | None = None,
    *,
    make_object: Callable[[Sequence[Any], CompositeInfo], Any] | None = None,
    make_sequence: Callable[[Any, CompositeInfo], Sequence[Any]] | None = None,
) -> None:
    """Loads the type as `factory(*fields)`, and dumps instances of `factory` if it is a class.

    Without `factory`, a named tuple is made. Either way it is left in `info.python_type`.
    `make_object` and `make_sequence` replace the steps from fields to object and back.
    """
    require_info(info, CompositeInfo)
    make = factory or _named_tuple(info)
    to_object = make_object or (lambda values, _: make(*values))
    to_fields = make_sequence or _fields_of

    adapters = adapters_of(context)
    info.register(adapters)
    info.python_type = make
    loader = subclass(CompositeLoader, _make=staticmethod(lambda values: to_object(values, info)))
    adapters.register_loader(info.oid, loader)
    if isinstance(make, type):
        fields = staticmethod(lambda obj: to_fields(obj, info))
        adapters.register_dumper(make, subclass(CompositeDumper, oid=info.oid, _fields=fields))


def _fields_of(obj: Any, info: CompositeInfo) -> Sequence[Any]:
    """Tuples and dataclasses go by position, as they were made; other objects by name."""
    if isinstance(obj, tuple | list):
        return obj
    if hasattr(obj, "__dataclass_fields__"):
        from dataclasses import fields

        return [getattr(obj, field.name) for field in fields(obj) if field.init]
    return [getattr(obj, name) for name in info.field_names]


def _named_tuple(info: CompositeInfo) -> Callable[..., Any]:
    make: Callable[..., type] = namedtuple
    return make(_identifier(info.name), map(_identifier, info.field_names), rename=True)


def _identifier(name: str) -> str:
    name = "".join(char if f"_{char}".isidentifier() else "_" for char in name)
    if name.startswith("_") or not name.isidentifier():
        return f"f{name}"
    return f"{name}_" if iskeyword(name) else name
