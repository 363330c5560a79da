"""Draws SQL literals of each native type, in forms that every DateStyle reads alike."""

import json
from datetime import date, datetime, timedelta
from decimal import Decimal
from ipaddress import IPv4Address, IPv6Address, ip_network
from uuid import UUID

CHARACTERS = "ab \"'\\,{}()[]=>\n\té€😀"


def text(rng):
    if rng.random() < 0.1:
        return rng.choice(["", "NULL", "null", "empty"])
    return "".join(rng.choices(CHARACTERS, k=rng.randrange(1, 6)))


def quoted(literal):
    return '"' + literal.replace("\\", "\\\\").replace('"', '\\"') + '"'


def day(rng):
    first, last = rng.choice([(1, 9999), (1880, 1980), (1995, 2045)])
    ordinal = rng.randint(date(first, 1, 3).toordinal(), date(last, 12, 29).toordinal())
    return date.fromordinal(ordinal).isoformat()


def clock(rng):
    unit = rng.choice([1, 1000, 10**6, 3600 * 10**6])
    microseconds = rng.randrange(0, 86400 * 10**6, unit)
    return (datetime.min + timedelta(microseconds=microseconds)).time().isoformat()


def offset(rng):
    hours, minutes, seconds = rng.randrange(15), rng.choice([0, 30, 7]), rng.choice([0, 0, 13])
    return f"{rng.choice('+-')}{hours:02}:{minutes:02}:{seconds:02}"


def timestamp(rng):
    return f"{day(rng)} {clock(rng)}"


def interval(rng):
    months, days, seconds = (rng.choice([0, rng.randint(-n, n)]) for n in (3000, 5000, 10**7))
    return f"{months:+} mons {days:+} days {seconds:+}.{rng.choice([0, 5, 123456])} secs"


def interface(rng):
    address = rng.choice([IPv4Address(rng.getrandbits(32)), IPv6Address(rng.getrandbits(128))])
    longest = address.max_prefixlen
    return f"{address}/{rng.choice([longest, rng.randint(0, longest)])}"


def digits(rng):
    whole = rng.randint(-1, 1) * rng.getrandbits(rng.choice([3, 31, 64, 90]))
    fraction = "".join(rng.choices("0123456789", k=rng.choice([0, 0, 1, 2, 17, 30])))
    return f"{whole}.{fraction}".rstrip(".")


def double(rng):
    return repr(rng.uniform(-1, 1) * 10.0 ** rng.randint(-30, 30))


def document(rng, depth=0):
    """Any JSON text but a top-level null, which goes back as SQL NULL."""
    kind = rng.randrange(6 if depth < 3 else 4)
    if kind < 4:
        word = rng.choice(["true", "false", "null"] if depth else ["true", "false"])
        string = json.dumps(text(rng), ensure_ascii=rng.random() < 0.5)
        return [digits(rng), double(rng), word, string][kind]
    parts = [document(rng, depth + 1) for _ in range(rng.randrange(4))]
    if kind == 4:
        return f"[{','.join(parts)}]"
    return "{" + ",".join(f"{json.dumps(text(rng))}:{part}" for part in parts) + "}"


def hstore(rng):
    values = [rng.choice([quoted(text(rng)), "NULL"]) for _ in range(rng.randrange(4))]
    return ",".join(f"{quoted(text(rng))}=>{value}" for value in values)


def range_of(bound, key=str):
    def draw(rng):
        if rng.random() < 0.1:
            return "empty"
        bounds = sorted([bound(rng), bound(rng)], key=key)
        lower, upper = (quoted(each) if rng.random() < 0.8 else "" for each in bounds)
        return f"{rng.choice('[(')}{lower},{upper}{rng.choice('])')}"

    return draw


def multirange_of(draw):
    return lambda rng: "{" + ",".join(draw(rng) for _ in range(rng.randrange(4))) + "}"


def array_of(draw):
    def element(rng):
        return quoted(draw(rng)) if rng.random() < 0.8 else "NULL"

    return lambda rng: "{" + ",".join(element(rng) for _ in range(rng.randrange(4))) + "}"


def integer(bits):
    return lambda rng: str(rng.randrange(1 - 2**bits, 2**bits - 1))


RANGES = {
    "int4range": range_of(integer(31), int),
    "int8range": range_of(integer(63), int),
    "numrange": range_of(digits, Decimal),
    "daterange": range_of(day),
    "tsrange": range_of(timestamp),
    "tstzrange": range_of(lambda rng: f"{timestamp(rng)}+00"),
}

TYPES = {
    "bool": lambda rng: rng.choice("tf"),
    "int8": integer(63),
    "float8": double,
    "numeric": digits,
    "text": text,
    "bytea": lambda rng: "\\x" + rng.randbytes(rng.randrange(5)).hex(),
    "date": day,
    "time": clock,
    "timetz": lambda rng: clock(rng) + offset(rng),
    "timestamp": timestamp,
    "timestamptz": lambda rng: timestamp(rng) + offset(rng),
    "interval": interval,
    "uuid": lambda rng: str(UUID(int=rng.getrandbits(128))),
    "inet": interface,
    "cidr": lambda rng: str(ip_network(interface(rng), strict=False)),
    "json": document,
    "jsonb": document,
    "hstore": hstore,
    "money": lambda rng: f"{rng.randint(-(10**16), 10**16)}.{rng.randrange(100):02}",
    "textrange": range_of(text),
    **RANGES,
    **{name.replace("range", "multirange"): multirange_of(draw) for name, draw in RANGES.items()},
}
