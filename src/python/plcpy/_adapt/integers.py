"""Integers to and from text of any length. str() and int() have a limit that is the user's."""

from decimal import MAX_EMAX, MAX_PREC, Context, Decimal

# Decimal() takes quadratic time, and cannot be interrupted.
_MOST_BITS = 4096
# The lowest limit that Python can be given.
_MOST_DIGITS = 640


def digits_of(number: int) -> str:
    exact = Context(prec=MAX_PREC, Emax=MAX_EMAX)

    def convert(part: int) -> Decimal:
        if part.bit_length() <= _MOST_BITS:
            return Decimal(part)
        half = part.bit_length() // 2
        high = part >> half
        return exact.fma(convert(high), exact.power(2, half), convert(part - (high << half)))

    return str(convert(int.__index__(number)))


def integer_of(text: str) -> int:
    digits = text.removeprefix("-")
    if len(digits) <= _MOST_DIGITS or not digits.isdecimal():
        return int(text)
    half = len(digits) // 2
    size: int = integer_of(digits[:-half]) * 10**half + integer_of(digits[-half:])
    return -size if text.startswith("-") else size
