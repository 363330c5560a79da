"""Adapters for boolean."""

from plcpy import _oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader


class BoolLoader(ScalarLoader):
    _reads = _oids.BOOL


class BoolBinaryLoader(BoolLoader):
    format = Format.BINARY


class BoolDumper(ScalarDumper):
    oid = _writes = _oids.BOOL


class BoolBinaryDumper(BoolDumper):
    format = Format.BINARY
