"""Adapters for inet and cidr."""

from plcpy._adapt import oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader


class InetLoader(ScalarLoader):
    _reads = oids.INET


class InetBinaryLoader(InetLoader):
    format = Format.BINARY


class CidrLoader(ScalarLoader):
    _reads = oids.CIDR


class CidrBinaryLoader(CidrLoader):
    format = Format.BINARY


class InterfaceDumper(ScalarDumper):
    oid = _writes = oids.INET


class InterfaceBinaryDumper(InterfaceDumper):
    format = Format.BINARY


class NetworkDumper(ScalarDumper):
    oid = _writes = oids.CIDR


class NetworkBinaryDumper(NetworkDumper):
    format = Format.BINARY


AddressBinaryDumper = InetBinaryDumper = InterfaceBinaryDumper
