"""Adapters for uuid."""

from plcpy._adapt import oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader


class UUIDLoader(ScalarLoader):
    _reads = oids.UUID


class UUIDBinaryLoader(UUIDLoader):
    format = Format.BINARY


class UUIDDumper(ScalarDumper):
    oid = _writes = oids.UUID


class UUIDBinaryDumper(UUIDDumper):
    format = Format.BINARY
