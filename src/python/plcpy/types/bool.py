"""Adapters for boolean."""

from plcpy._adapt import oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader


class BoolLoader(ScalarLoader):
    _reads = oids.BOOL


class BoolBinaryLoader(BoolLoader):
    format = Format.BINARY


class BoolDumper(ScalarDumper):
    oid = _writes = oids.BOOL


class BoolBinaryDumper(BoolDumper):
    format = Format.BINARY
