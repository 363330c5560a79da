"""Adapters for dates, times and intervals. A value that Python cannot hold raises DataError."""

from plcpy._adapt import oids
from plcpy.pq import Format
from plcpy.types._native import ScalarDumper, ScalarLoader, VaryingDumper


class DateLoader(ScalarLoader):
    _reads = oids.DATE


class DateBinaryLoader(DateLoader):
    format = Format.BINARY


class TimeLoader(ScalarLoader):
    _reads = oids.TIME


class TimeBinaryLoader(TimeLoader):
    format = Format.BINARY


class TimetzLoader(ScalarLoader):
    _reads = oids.TIMETZ


class TimetzBinaryLoader(TimetzLoader):
    format = Format.BINARY


class TimestampLoader(ScalarLoader):
    _reads = oids.TIMESTAMP


class TimestampBinaryLoader(TimestampLoader):
    format = Format.BINARY


class TimestamptzLoader(ScalarLoader):
    _reads = oids.TIMESTAMPTZ


class TimestamptzBinaryLoader(TimestamptzLoader):
    format = Format.BINARY


class IntervalLoader(ScalarLoader):
    _reads = oids.INTERVAL


class IntervalBinaryLoader(IntervalLoader):
    format = Format.BINARY


class DateDumper(ScalarDumper):
    oid = _writes = oids.DATE


class DateBinaryDumper(DateDumper):
    format = Format.BINARY


class TimeDumper(VaryingDumper):
    oid = _writes = oids.TIME


class TimeBinaryDumper(TimeDumper):
    format = Format.BINARY


class TimeTzDumper(ScalarDumper):
    oid = _writes = oids.TIMETZ


class TimeTzBinaryDumper(TimeTzDumper):
    format = Format.BINARY


class DatetimeDumper(VaryingDumper):
    oid = _writes = oids.TIMESTAMPTZ


class DatetimeBinaryDumper(DatetimeDumper):
    format = Format.BINARY


class DatetimeNoTzDumper(ScalarDumper):
    oid = _writes = oids.TIMESTAMP


class DatetimeNoTzBinaryDumper(DatetimeNoTzDumper):
    format = Format.BINARY


class TimedeltaDumper(ScalarDumper):
    oid = _writes = oids.INTERVAL


class TimedeltaBinaryDumper(TimedeltaDumper):
    format = Format.BINARY
