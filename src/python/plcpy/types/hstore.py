"""Adapters for the hstore extension."""

from __future__ import annotations

from plcpy._adapt.adapters_map import adapters_of
from plcpy._adapt.registry import TypeInfo, require_info
from plcpy.pq import Format
from plcpy.types._native import NativeDumper, NativeLoader, subclass

TYPE_CHECKING = False
if TYPE_CHECKING:
    from plcpy.abc import AdaptContext


class HstoreLoader(NativeLoader):
    pass


class HstoreBinaryLoader(HstoreLoader):
    format = Format.BINARY


class BaseHstoreDumper(NativeDumper):
    """A subclass sets `oid`, which differs between databases."""


class BaseHstoreBinaryDumper(BaseHstoreDumper):
    format = Format.BINARY


def register_hstore(info: TypeInfo, context: AdaptContext | None = None) -> None:
    """Converts hstore to and from dict, and makes a dict parameter hstore instead of jsonb."""
    require_info(info, TypeInfo)
    adapters = adapters_of(context)
    info.register(adapters)
    adapters.register_loader(info.oid, HstoreLoader)
    adapters.register_dumper(dict, subclass(BaseHstoreDumper, oid=info.oid))
