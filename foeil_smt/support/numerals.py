"""Exact numbers to and from text, at sizes that `int` and `str` refuse."""

from __future__ import annotations

import re
from fractions import Fraction

from foeil_smt.support.limits import MAX_NUMBER_DIGITS

Number = int | Fraction

_NUMERAL = re.compile(r"([-−–]?)([0-9]+)(?:\.([0-9]+)|\s*/\s*([0-9]+))?")
# Below the least digit limit that the interpreter can be set to.
_SAFE_DIGITS = 600


def simplest(number: Number) -> Number:
    """A whole number as an `int`, which is many times faster than a `Fraction`."""
    return number.numerator if number.denominator == 1 else number


def parse_number(text: str) -> Number:
    """Read `3`, `0.5`, `1/3` or `-2`. Raises ValueError with the cause."""
    match = _NUMERAL.fullmatch(text.strip())
    if not match:
        raise ValueError(f"'{text}' is not a number such as 3, 0.5, 1/3 or -2")
    if len(text) > MAX_NUMBER_DIGITS:
        raise ValueError(f"the number is past the limit of {MAX_NUMBER_DIGITS:,} digits")
    sign, whole, decimals, divisor = match.groups(default="")
    denominator = _from_digits(divisor) if divisor else 10 ** len(decimals)
    if denominator == 0:
        raise ValueError(f"'{text}' divides by zero")
    number = simplest(Fraction(_from_digits(whole + decimals), denominator))
    return -number if sign else number


def format_number(number: Number) -> str:
    text = ("-" if number < 0 else "") + _to_digits(abs(number.numerator))
    return text if number.denominator == 1 else f"{text}/{_to_digits(number.denominator)}"


def _from_digits(digits: str) -> int:
    if len(digits) <= _SAFE_DIGITS:
        return int(digits)
    half = len(digits) // 2
    return int(_from_digits(digits[:-half]) * 10**half + _from_digits(digits[-half:]))


def _to_digits(number: int) -> str:
    if number.bit_length() <= 3 * _SAFE_DIGITS:
        return str(number)
    half = number.bit_length() * 3 // 20
    high, low = divmod(number, 10**half)
    return _to_digits(high) + _to_digits(low).zfill(half)
