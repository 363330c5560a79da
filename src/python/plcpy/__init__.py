"""The Python side of plcpy. Every backend imports this file, so it imports nothing itself."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from plcpy._client.decorator import function as function
    from plcpy.adapt import AdaptersMap
    from plcpy.errors import DatabaseError as DatabaseError
    from plcpy.errors import DataError as DataError
    from plcpy.errors import Error as Error
    from plcpy.errors import IntegrityError as IntegrityError
    from plcpy.errors import InterfaceError as InterfaceError
    from plcpy.errors import InternalError as InternalError
    from plcpy.errors import NotSupportedError as NotSupportedError
    from plcpy.errors import OperationalError as OperationalError
    from plcpy.errors import ProgrammingError as ProgrammingError
    from plcpy.errors import Warning as Warning

    __version__: str
    adapters: AdaptersMap
else:
    _SUBMODULES = ("abc", "adapt", "dbapi", "errors", "postgres", "pq", "sqlalchemy", "types")
    _EXPORTS = {
        "__version__": ("_plcpy", "version"),
        "adapters": ("plcpy._adapt.adapters_map", "backend_adapters"),
        "function": ("plcpy._client.decorator", "function"),
        "Warning": ("plcpy.errors", "Warning"),
    }

    def __getattr__(name):
        from importlib import import_module

        if name in _SUBMODULES:
            return import_module(f"plcpy.{name}")
        module, attribute = _EXPORTS.get(name, ("plcpy.errors", name))
        if name in _EXPORTS or (name.endswith("Error") and hasattr(import_module(module), name)):
            return globals().setdefault(name, getattr(import_module(module), attribute))
        raise AttributeError(f"module 'plcpy' has no attribute {name!r}")
