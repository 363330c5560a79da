"""The backend's adapters and types, under the names that psycopg gives its global ones."""

from plcpy._adapt.adapters_map import backend_adapters as adapters
from plcpy._adapt.oids import TEXT as TEXT_OID
from plcpy._adapt.oids import UNKNOWN as INVALID_OID

__all__ = ["INVALID_OID", "TEXT_ARRAY_OID", "TEXT_OID", "adapters", "types"]

types = adapters.types
TEXT_ARRAY_OID = types["text"].array_oid
