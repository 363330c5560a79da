"""Random Python values, well-behaved and not. This module runs in the server."""

import array
import collections
import datetime
import decimal
import enum
import fractions
import ipaddress
import random
import types
import uuid

import plpy
from plcpy.types import Interval
from plcpy.types.json import Json, Jsonb
from plcpy.types.multirange import Multirange
from plcpy.types.range import Range

FIELDS = ("a", "b", "c")
Triple = collections.namedtuple("Triple", FIELDS)
Mood = enum.Enum("Mood", "ok sad")
ZONE = datetime.timezone(datetime.timedelta(hours=-23, minutes=-59, microseconds=1))

INTEGERS = [0, 1, -1, True, False, 10**30, 10**5000]
INTEGERS += [sign * 2**bits + by for sign in (1, -1) for bits in (15, 31, 63) for by in (-1, 0)]
FLOATS = [0.0, -0.0, 1.5, 5e-324, 1e39, 1.7e308, float("inf"), float("nan"), 1j]
# No larger exponent: the standard library may call int() on one, which cannot be cancelled.
DECIMALS = "0 -0.00 1.005 1e131072 1e-16384 NaN -sNaN7 -Infinity".split()
TEXTS = ["", " ", "1", "t", "ok", "é", "\0", "\ud800", "😀", "x" * 3000, "NULL", "%s%n", "{", "{1}"]
TEXTS += ["(1,a,)", "[1,2)", "empty", '{"a": 1}', "2024-02-29", "infinity", "::1", "a=>b", "1 day"]
BUFFERS = [b"", b"\0\xff", bytearray(b"12"), memoryview(b"abcdef")[::2], array.array("d", [1.5])]
BUFFERS += [memoryview(bytes(8)).cast("h", (2, 2)), memoryview(b"a").cast("B", ())]
BUFFERS += [array.array("Q", [2**64 - 1]), array.array("i")]
MOMENTS = [datetime.date.min, datetime.date.max, datetime.datetime.max, datetime.time.max]
MOMENTS += [datetime.datetime.min.replace(tzinfo=ZONE), datetime.time(tzinfo=ZONE)]
MOMENTS += [datetime.timedelta.max, datetime.timedelta.min, datetime.timedelta(1), Interval(days=3)]
ADDRESSES = [ipaddress.ip_address("::1"), ipaddress.ip_network("10.0.0.0/8"), uuid.UUID(int=1)]
ADDRESSES += [ipaddress.ip_interface("10.0.0.1/8"), ipaddress.ip_address("fe80::1%scope")]
OTHERS = [None, None, ..., object(), int, plpy, Mood.ok, fractions.Fraction(1, 3), range(3)]
LEAVES = [INTEGERS, FLOATS, [*map(decimal.Decimal, DECIMALS)], TEXTS, BUFFERS, MOMENTS]
LEAVES += [ADDRESSES, OTHERS]

# A class to derive from, and the arguments that make an instance.
BASES = [
    (object, ()),
    (int, (7,)),
    (float, (1.5,)),
    (str, ("1",)),
    (bytes, (b"1",)),
    (list, ([1, 2, 3],)),
    (tuple, ([1, 2, 3],)),
    (dict, (dict.fromkeys(FIELDS, 1),)),
    (decimal.Decimal, ("1.5",)),
    (datetime.date, (2024, 2, 29)),
    (datetime.datetime, (2024, 2, 29, 1, 2, 3, 4, ZONE)),
    (datetime.time, (1, 2, 3, 4, ZONE)),
    (datetime.timedelta, (1,)),
    (Interval, (1,)),
    (uuid.UUID, ("0" * 32,)),
    (ipaddress.IPv4Address, (1,)),
    (ipaddress.IPv6Network, (1,)),
    (Range, (1, 2)),
    (Multirange, ([Range(1, 2)],)),
    (Jsonb, ([1],)),
]
METHODS = """__str__ __repr__ __bool__ __len__ __getitem__ __iter__ __next__ __bytes__ __index__
    __int__ __float__ __getattr__ __eq__ __format__ items keys isoformat utcoffset""".split()
ATTRIBUTES = """__class__ a b c int bytes packed version prefixlen network_address tzinfo months
    days lower upper isempty lower_inc bounds obj dumps""".split()
EXCEPTIONS = [ValueError, KeyError, IndexError, AttributeError, StopIteration, MemoryError]
EXCEPTIONS += [SystemExit, RecursionError, plpy.SPIError, plpy.Error]


class Maker:
    def __init__(self, seed):
        self.random = random.Random(seed)
        self.containers = []
        self.mischief_left = 200

    def leaf(self):
        return self.random.choice(self.random.choice(LEAVES))

    def value(self, depth=0):
        roll = self.random.random()
        if depth > 3 or roll < 0.35:
            return self.leaf()
        if roll < 0.65:
            return self.misbehaving(depth)
        if roll < 0.68 and self.containers:
            return self.random.choice(self.containers)
        return self.container(depth)

    def container(self, depth):
        items = []
        self.containers.append(items)
        count = self.random.choice([0, 1, 2, 3, 3, 3])
        if self.random.random() < 0.5:
            items += [self.value(depth + 1)] * count
        else:
            items += [self.value(depth + 1) for _ in range(count)]
        named = dict(zip(FIELDS, items, strict=False))
        self.containers.append(named)
        first, second, third = [*items, None, None, None][:3]
        forms = [items] * 6 + [named] * 3 + [tuple(items), iter(items), collections.deque(items)]
        forms += [types.SimpleNamespace(**named), types.MappingProxyType(named)]
        forms += [Triple(first, second, third), {self.random.choice(INTEGERS + TEXTS): first}]
        forms += [Range(first, second), Multirange([Range(first, second)]), Json(first)]
        return self.random.choice(forms)

    def misbehaving(self, depth):
        base, arguments = self.random.choice(BASES)
        members = {name: self.mischief(depth) for name in self.random.sample(METHODS, 3)}
        for name in self.random.sample(ATTRIBUTES, self.random.randrange(4)):
            members[name] = property(self.mischief(depth), lambda self, value: None)
        if self.random.random() < 0.1:
            members["__del__"] = self.query
        try:
            return type("Odd", (base,), members)(*arguments)
        except BaseException:
            return self.leaf()

    def mischief(self, depth):
        act = self.random.choice([self.throw, self.change, self.query, None, None, None])
        number = self.random.choice([-1, 0, 1, 3, 2**31, 2**62])
        plausible = self.random.random() < 0.4

        def method(*arguments):
            self.mischief_left -= 1
            if self.mischief_left < 0:  # or an iteration might never end
                raise OverflowError
            if act:
                act()
            return number if plausible else self.value(depth + 2)

        return method

    def throw(self):
        error = self.random.choice(EXCEPTIONS)(self.leaf())
        for name in self.random.sample(["sqlstate", "spidata", "detail", "hint"], 2):
            setattr(error, name, self.random.choice([self.leaf(), (self.leaf(),) * 10]))
        raise error

    def change(self):
        if self.containers:
            self.random.choice(self.containers).clear()

    def query(self):
        try:
            plpy.execute("SELECT 1 / $1", [self.random.randrange(2)])
        except (plpy.SPIError, RuntimeError):
            return


def make(seed):
    return Maker(seed).value()
