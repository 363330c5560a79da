"""Maps a composite type to a named tuple, a dataclass or any other class."""

from __future__ import annotations

from collections import namedtuple

from plcpy._adapt.adapters_map import adapters_of
from plcpy._adapt.catalog import describe
from plcpy._adapt.registry import TypeInfo, require_info
from plcpy.types._fields import builder, identifier, names_in, reader
from plcpy.types._native import NativeDumper, NativeLoader, ParameterDumper, subclass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from collections.abc import Callable, Iterable, Sequence
    from typing import Any

    from plcpy.abc import AdaptContext, Buffer

_UNDEFINED_COLUMN = "42703"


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


def _check_positions(registered: Sequence[str], current: Iterable[str]) -> None:
    """A field that is renamed keeps its position. One that has moved shows some other change."""
    for position, name in enumerate(current):
        if name in registered and registered.index(name) != position:
            from plcpy.errors import UndefinedColumn

            raise UndefinedColumn(f'field "{name}" has moved since the class was registered')


class CompositeLoader(NativeLoader):
    _by_name: bool
    _names: tuple[str, ...]
    _make: Callable[[tuple[Any, ...]], Any]

    def load(self, data: Buffer) -> Any:
        row = super().load(data)
        # The type may have been altered since it was registered.
        if tuple(row) != self._names:
            if row.keys() == set(self._names):
                row = {name: row[name] for name in self._names}
            elif self._by_name:
                _check_positions(self._names, row)
        return self._make(tuple(row.values()))


class CompositeDumper(NativeDumper):
    _by_name: bool
    _names: tuple[str, ...]
    _fields: Callable[[Any], Sequence[Any]]

    def dump(self, obj: Any) -> Buffer | None:
        values = tuple(self._fields(obj))
        if len(values) == len(self._names):
            try:
                return super().dump(dict(zip(self._names, values, strict=True)))
            except Exception as error:
                if getattr(error, "sqlstate", None) != _UNDEFINED_COLUMN:
                    raise
            if self._by_name and (entry := describe(self.oid)):
                _check_positions(self._names, entry["field_names"])
        return super().dump(values)


def register_composite(
    info: CompositeInfo,
    context: AdaptContext | None = None,
    factory: Callable[..., Any] | None = None,
    *,
    make_object: Callable[[Sequence[Any], CompositeInfo], Any] | None = None,
    make_sequence: Callable[[Any, CompositeInfo], Sequence[Any]] | None = None,
) -> None:
    """Loads the type by calling `factory`, and dumps instances of `factory` if it is a class.

    Fields go by name if `factory` has the type's names, and otherwise by position.
    Without `factory`, a named tuple is made. Either way it is left in `info.python_type`.
    `make_object` and `make_sequence` replace the steps from fields to object and back.
    """
    require_info(info, CompositeInfo)
    make = factory or _named_tuple(info)
    names = info.field_names
    by_name = not (make_object or make_sequence) and names_in(make, names) is not None
    shared = {"_names": names, "_by_name": by_name}

    adapters = adapters_of(context)
    info.register(adapters)
    info.python_type = make
    build = _given(make_object, info) if make_object else builder(make, names)
    loader = subclass(CompositeLoader, _make=staticmethod(build), **shared)
    adapters.register_loader(info.oid, loader)
    if isinstance(make, type):
        read = _given(make_sequence, info) if make_sequence else reader(make, names)
        dumper = subclass(CompositeDumper, oid=info.oid, _fields=staticmethod(read), **shared)
        adapters.register_dumper(make, dumper)


def _given(step: Callable[[Any, CompositeInfo], Any], info: CompositeInfo) -> Callable[[Any], Any]:
    return lambda value: step(value, info)


def _named_tuple(info: CompositeInfo) -> Callable[..., Any]:
    make: Callable[..., type] = namedtuple
    return make(identifier(info.name), map(identifier, info.field_names), rename=True)
