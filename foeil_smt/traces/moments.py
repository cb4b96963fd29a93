"""Numbers and times as logs write them, read so that they can be put in order."""

from __future__ import annotations

import re
import unicodedata
from contextlib import suppress
from datetime import date, datetime
from decimal import Decimal, InvalidOperation
from functools import lru_cache
from typing import NamedTuple

Key = int | Decimal

_WHOLE = re.compile(r"\+?0*(\d{1,18})(?:[.,](?!000$)0*)?")
_NUMBER = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)(?:e[-+]?\d{1,3})?")
_COMMA_FOR_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}(?:[, ']\d{3})+(?:\.\d+)?")
_COMMA_FOR_THE_POINT = re.compile(r"[-+]?(?:\d+|[1-9]\d{0,2}(?:[. ']\d{3})+)(?:,\d+)?")
_CLOCK = re.compile(
    r"(\d\d?)[:.](\d\d)(?:[:.](\d\d)(?:[.,:](\d+))?)?\s*(?:([ap])\.?m\.?)?"
    r"\s*(z|utc|gmt)?\s*(?:([-+])(\d\d?):?(\d\d)?)?(?:\s*(?:\[[-+\w/]+\]|[a-z]{3,4}))?"
)
_DATE = re.compile(
    r"(?:(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+)?"
    r"(\d{1,4}|[a-z]{3,9})[-/.\s]+(\d\d?|[a-z]{3,9})[-/.,\s]+(\d{1,4})(?:$|[t_:,\s]\s*)"
)
_MONTHS = ["january", "february", "march", "april", "may", "june", "july", "august", "september",
           "october", "november", "december"]  # fmt: skip
_NANOSECONDS = 10**9
_LONGEST = 80


class Moment(NamedTuple):
    """A cell such as `01/02/2024` or `1,250` has two readings. None stands for an impossible one.

    `american` puts the month first and commas between thousands. `european` puts the day first,
    and takes a comma for the point.
    """

    kind: str
    american: Key | None
    european: Key | None
    zoned: bool = False


def whole_number(text: str) -> int | None:
    """Also `2.0` and `2,0`, as spreadsheets write 2, but not `2,000`, which may be thousands."""
    match = _WHOLE.fullmatch(text if text.isascii() else unicodedata.normalize("NFKC", text))
    return int(match[1]) if match else None


@lru_cache(1 << 14)
def _short_moment(text: str) -> Moment | None:
    text = unicodedata.normalize("NFKC", text).strip().lower().replace("−", "-")
    return _number(text) or _time(text)


def moment(text: str) -> Moment | None:
    return _short_moment(text) if len(text) <= _LONGEST else None


def runs_backwards(earlier: str, later: str) -> bool:
    """Only if it does so on every reading. Asked at each row, so the usual is tried first."""
    try:
        if later[4:5] == "-":
            return datetime.fromisoformat(later) < datetime.fromisoformat(earlier)
        if later.isdecimal() and earlier.isdecimal():
            return int(later) < int(earlier)
    except (ValueError, TypeError):
        pass
    # On one day, and with all fields of one width, the text is in the order of time.
    alike = len(later) == len(earlier) and later[:11] == earlier[:11] and later[-1] <= "9"
    if alike and later >= earlier:
        return False
    a, b = moment(earlier), moment(later)
    if a is None or b is None or a.kind != b.kind:
        return False
    readings = [(a.american, b.american), (a.european, b.european)]
    verdicts = [y < x for x, y in readings if x is not None and y is not None]
    return bool(verdicts) and all(verdicts)


def _number(text: str) -> Moment | None:
    if text.isdecimal():
        return Moment("number", int(text), int(text))
    with suppress(InvalidOperation):
        if _NUMBER.fullmatch(text):
            return Moment("number", Decimal(text), Decimal(text))
        american = european = None
        if _COMMA_FOR_THOUSANDS.fullmatch(text):
            american = Decimal(re.sub("[, ']", "", text))
        if _COMMA_FOR_THE_POINT.fullmatch(text):
            european = Decimal(re.sub("[. ']", "", text).replace(",", "."))
        if american is not None or european is not None:
            return Moment("number", american, european)
    return None


def _time(text: str) -> Moment | None:
    text = re.sub(r"^(\d{4})(\d\d)(\d\d)t(\d\d)(\d\d)(\d\d)", r"\1-\2-\3t\4:\5:\6", text)
    day = _DATE.match(text)
    rest = text[day.end() :] if day else text
    clock = _clock(rest) if rest else (0, False)
    if clock is None or not text:
        return None
    if day is None:
        return Moment("time of day", clock[0], clock[0], clock[1])
    american, european = (
        None if number is None else number * 86_400 * _NANOSECONDS + clock[0]
        for number in _days(day[1], day[2], day[3], dotted="." in day[0])
    )
    if american is None and european is None:
        return None
    return Moment("date", american, european, clock[1])


def _clock(text: str) -> tuple[int, bool] | None:
    """Nanoseconds from midnight in UTC, and whether a zone was given."""
    match = _CLOCK.fullmatch(text)
    if not match:
        return None
    hours, minutes, seconds, fraction, half, utc, sign, zone_hours, zone_minutes = match.groups("")
    # A zone's name alone, such as CST, may stand for several offsets.
    named_zone = not (sign or utc or half) and text[-1].isalpha()
    if int(hours) > (12 if half else 24) or int(minutes) > 59 or named_zone:
        return None
    hour = int(hours) % 12 + 12 * (half == "p") if half else int(hours)
    offset = (int(zone_hours or 0) * 60 + int(zone_minutes or 0)) * (-1 if sign == "-" else 1)
    whole = (hour * 60 + int(minutes) - offset) * 60 + int(seconds or 0)
    return whole * _NANOSECONDS + int(fraction[:9].ljust(9, "0")), bool(utc or sign)


@lru_cache(1 << 12)
def _days(first: str, second: str, third: str, *, dotted: bool) -> tuple[int | None, int | None]:
    if len(first) == 4 and first.isdecimal():
        return (_day(first, second, third),) * 2
    month_first, day_first = _day(third, first, second), _day(third, second, first)
    if first.isalpha():
        return month_first, month_first
    return (day_first, day_first) if second.isalpha() or dotted else (month_first, day_first)


def _day(year: str, month: str, day: str) -> int | None:
    named = [number for number, name in enumerate(_MONTHS, 1) if name.startswith(month)]
    try:
        # As POSIX reads a year of two digits.
        century = 0 if len(year) > 2 else 1900 if int(year) >= 69 else 2000
        return date(century + int(year), named[0] if named else int(month), int(day)).toordinal()
    except ValueError:
        return None
