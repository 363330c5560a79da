"""Adapters for arrays. An array follows the adapters of its elements with no registration."""

from __future__ import annotations

from plcpy._adapt.registry import TypeInfo, require_info
from plcpy.pq import Format
from plcpy.types._native import NativeLoader, ParameterDumper

TYPE_CHECKING = False
if TYPE_CHECKING:
    from plcpy.abc import AdaptContext


class ArrayLoader(NativeLoader):
    pass


class ArrayBinaryLoader(ArrayLoader):
    format = Format.BINARY


class ListDumper(ParameterDumper):
    pass


class ListBinaryDumper(ListDumper):
    format = Format.BINARY


def register_array(info: TypeInfo, context: AdaptContext | None = None) -> None:
    """Registers the type's name, which is all that its arrays lack."""
    require_info(info, TypeInfo)
    info.register(context)
