"""Adapters for uuid."""

from plcpy import _oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader


class UUIDLoader(ScalarLoader):
    _reads = _oids.UUID


class UUIDBinaryLoader(UUIDLoader):
    format = Format.BINARY


class UUIDDumper(ScalarDumper):
    oid = _writes = _oids.UUID


class UUIDBinaryDumper(UUIDDumper):
    format = Format.BINARY
