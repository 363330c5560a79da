"""Adapters for dates, times and intervals. A value that Python cannot hold raises DataError."""

from plcpy import _oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader, VaryingDumper


class DateLoader(ScalarLoader):
    _reads = _oids.DATE


class DateBinaryLoader(DateLoader):
    format = Format.BINARY


class TimeLoader(ScalarLoader):
    _reads = _oids.TIME


class TimeBinaryLoader(TimeLoader):
    format = Format.BINARY


class TimetzLoader(ScalarLoader):
    _reads = _oids.TIMETZ


class TimetzBinaryLoader(TimetzLoader):
    format = Format.BINARY


class TimestampLoader(ScalarLoader):
    _reads = _oids.TIMESTAMP


class TimestampBinaryLoader(TimestampLoader):
    format = Format.BINARY


class TimestamptzLoader(ScalarLoader):
    _reads = _oids.TIMESTAMPTZ


class TimestamptzBinaryLoader(TimestamptzLoader):
    format = Format.BINARY


class IntervalLoader(ScalarLoader):
    _reads = _oids.INTERVAL


class IntervalBinaryLoader(IntervalLoader):
    format = Format.BINARY


class DateDumper(ScalarDumper):
    oid = _writes = _oids.DATE


class DateBinaryDumper(DateDumper):
    format = Format.BINARY


class TimeDumper(VaryingDumper):
    oid = _writes = _oids.TIME


class TimeBinaryDumper(TimeDumper):
    format = Format.BINARY


class TimeTzDumper(ScalarDumper):
    oid = _writes = _oids.TIMETZ


class TimeTzBinaryDumper(TimeTzDumper):
    format = Format.BINARY


class DatetimeDumper(VaryingDumper):
    oid = _writes = _oids.TIMESTAMPTZ


class DatetimeBinaryDumper(DatetimeDumper):
    format = Format.BINARY


class DatetimeNoTzDumper(ScalarDumper):
    oid = _writes = _oids.TIMESTAMP


class DatetimeNoTzBinaryDumper(DatetimeNoTzDumper):
    format = Format.BINARY


class TimedeltaDumper(ScalarDumper):
    oid = _writes = _oids.INTERVAL


class TimedeltaBinaryDumper(TimedeltaDumper):
    format = Format.BINARY
