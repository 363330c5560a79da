"""The native types, a module for each family, and what describes and decorates types."""

from plcpy._adapt.decorator import TypeDecorator
from plcpy._adapt.registry import TypeInfo, TypesRegistry

__all__ = ["Interval", "TypeDecorator", "TypeInfo", "TypesRegistry"]

TYPE_CHECKING = False
if TYPE_CHECKING:
    from plcpy.types._interval import Interval
else:
    _FAMILIES = (
        *("array", "bool", "composite", "datetime", "enum", "hstore", "json"),
        *("multirange", "net", "numeric", "range", "string", "uuid"),
    )

    def __getattr__(name):
        from importlib import import_module

        if name == "Interval":
            return globals().setdefault(name, import_module("plcpy.types._interval").Interval)
        if name in _FAMILIES:
            return import_module(f"plcpy.types.{name}")
        raise AttributeError(f"module 'plcpy.types' has no attribute {name!r}")
